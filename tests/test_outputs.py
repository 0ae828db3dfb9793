"""No output replaces a user's file, and each appears whole or not at all."""

import os
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

import bayeshawkes as bh
from bayeshawkes.cli import main

SAVED = Path(__file__).parent / "release" / "saved"
SEARCH, EVENTS = SAVED / "format2" / "search.nc", SAVED / "events.csv"
FEW_DRAWS = ["--draws", 50, "--max-evaluations", 1000]
QUICK = ["--candidates", "POISSON", "--holdout", 0, "--no-rivals", "--jobs", 1, *FEW_DRAWS]
FORECAST = ["forecast", SEARCH, "--horizon", 1, "--paths", 20]
NETWORK = ["network", SAVED / "orders.csv", "--type", "side", "--candidates", "EXP", "--jobs", 1]
#: The words of a command, and the file that it writes in the working folder.
COMMANDS = {
    "simulate": (["simulate", "--kernel", "EXP(1, 2)", "--mu", 1, "--end", 9, "--out", "f"], "f"),
    "decompose": (["decompose", EVENTS, "--grid", 10, "--out", "f"], "f"),
    "report": (["search", EVENTS, *QUICK, "--report", "f"], "f"),
    "paths": ([*FORECAST, "--out", "f"], "f"),
    "csep": ([*FORECAST, "--csep", "f"], "f"),
    "batch": (["batch", EVENTS, *QUICK, "--out", "."], "results.csv"),
    "edges": ([*NETWORK, *FEW_DRAWS, "--edges", "f"], "f"),
}
WRITERS = {
    "save": bh.save,
    "report": bh.report,
    "csep": lambda result, path, **given: bh.forecast(result, 1, seed=1).to_csep(path, **given),
}

pytestmark = pytest.mark.filterwarnings("ignore::bayeshawkes.ConvergenceWarning")


def run(*words):
    return main(list(map(str, words)))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_replaces_only_its_own_output(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words, name = COMMANDS[command]
    Path(name).write_text("time\n1.5\n")
    assert run(*words) == 2
    printed = capsys.readouterr()
    assert not printed.out and "--overwrite" in printed.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "time\n1.5\n"}
    assert run(*words, "--overwrite") == 0 and Path(name).read_bytes() != b"time\n1.5\n"
    assert run(*words) == 0


@pytest.mark.parametrize("writer", WRITERS)
def test_a_function_replaces_only_its_own_output(writer, tmp_path):
    result, path = bh.load(SEARCH), tmp_path / "data"
    with h5py.File(path, "w") as file:
        file["times"] = [1.5]
    with pytest.raises(bh.InputError, match="overwrite=True"):
        WRITERS[writer](result, path)
    with h5py.File(path) as file:
        assert file["times"][0] == 1.5
    WRITERS[writer](result, path, overwrite=True)
    WRITERS[writer](result, path)


def test_an_edited_table_is_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words, name = COMMANDS["simulate"]
    assert run(*words) == 0
    with open(name, "a") as file:
        file.write("9.5\n")
    assert run(*words) == 2


def test_no_output_takes_the_place_of_the_input(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    shutil.copy(EVENTS, tmp_path / "results.csv")
    assert run("decompose", "~/results.csv", "--out=~/results.csv", "--overwrite") == 2
    assert run("batch", "~/results.csv", "--out=~", "--overwrite") == 2
    assert capsys.readouterr().err.count("would overwrite the input") == 2
    assert (tmp_path / "results.csv").read_bytes() == EVENTS.read_bytes()


@contextmanager
def files_up_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_write_that_fails_leaves_the_old_file(writer, tmp_path):
    result, path = bh.load(SEARCH), tmp_path / "output"
    WRITERS[writer](result, path)
    before = path.read_bytes()
    with pytest.raises(bh.InputError, match="file too large"), files_up_to(20_480):
        WRITERS[writer](result, path)
    assert os.listdir(tmp_path) == ["output"] and path.read_bytes() == before
