import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import bayeshawkes as bh
from bayeshawkes.cli import main

CATALOG = str(Path(__file__).parents[2] / "examples" / "ridgecrest.csv")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bayeshawkes", "search", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--where" in done.stdout and "pymc" not in done.stderr and "numpy" not in done.stderr


def test_search_prints_the_promised_json_and_saves(run, tmp_path):
    options = ["--where", "M >= 3", "--candidates", "poisson,pwl", "--jobs", 1, "--seed", 1]
    options += ["--no-auto"]  # or the mainshock is taken as given, and POISSON is ruled out
    status, out, _ = run("search", CATALOG, *options, "--json", "--out", tmp_path / "r.nc")
    data, saved = json.loads(out), bh.load(tmp_path / "r.nc")
    count = (np.loadtxt(CATALOG, delimiter=",", skiprows=1, usecols=2) >= 3).sum()
    assert status == 0 and data["events"]["count"] == count and data["events"]["unit"] == "day"
    assert data["best"] == "PWL" and {"k1", "k2", "choice"} <= set(data["paper"])
    first, second = data["candidates"]
    assert {"kernel", "elpd_diff", "dse", "weight", "r_hat", "ess_bulk", "pareto_k"} <= set(first)
    assert first["elpd"] == saved.table.elpd["PWL"] and data["warnings"] == saved.warnings
    assert second["branching_ratio"] == {"mean": 0, "low": 0, "high": 0}


def test_simulate_fit_and_forecast_make_a_round_trip(run, tmp_path):
    events, saved, page = tmp_path / "events.csv", tmp_path / "fit.nc", tmp_path / "fit.html"
    run(
        "simulate",
        "--kernel",
        "exp(1, beta=2)",
        "--mu",
        0.5,
        "--end",
        200,
        "--seed",
        1,
        "--out",
        events,
    )
    expected = bh.simulate(bh.EXP(1, 2), 0.5, 200, seed=1)
    np.testing.assert_allclose(bh.read_events(events).times, expected.times, rtol=1e-14)
    prior = ["--prior", "mu=Exponential(lam=2)"]
    _, out, _ = run(
        "fit", events, "--kernel", "exp", "--seed", 1, *prior, "--out", saved, "--report", page
    )
    fit = bh.load(saved)
    assert "exp_beta" in out and fit.priors["mu"] == bh.Prior("Exponential", lam=2)
    assert "mu=Exponential(lam=2" in page.read_text()
    _, out, _ = run("forecast", saved, "--horizon", 10, "--seed", 1, "--at-least", 12, "--json")
    counts = bh.forecast(fit, 10, seed=1).counts
    assert json.loads(out)["at_least"][0]["probability"] == pytest.approx(np.mean(counts >= 12))


def test_inspect_and_decompose(run):
    assert "time_string" in run("inspect", CATALOG)[1]
    data = json.loads(run("decompose", CATALOG, "--grid", 20, "--json")[1])
    assert data["paper"]["k1"] == bh.decompose(bh.read_events(CATALOG), grid=20).k1
    assert len(data["paper"]["residues"]) == 12


def test_batch_lists_a_bad_file_and_goes_on(run):
    status, out, err = run(
        "batch", CATALOG, "absent.csv", "--candidates", "EXP", "--jobs", 1, "--json"
    )
    assert status == 0 and "absent.csv" in err
    assert [row["best"] for row in json.loads(out)["sequences"]] == ["EXP", None]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["search", "absent.csv"], "absent.csv"),
        (["search", CATALOG, "--time", "when"], "when"),
        (["search", CATALOG, "--where", "M > 5.4"], "too few events"),
        (["search", CATALOG, "--out", "no/such/folder/r.nc"], "folder does not exist"),
        (["search", CATALOG, "--report", CATALOG], "would overwrite the input"),
        (["search", CATALOG, "--depth", "two"], "--depth"),
        (["search", CATALOG, "--period", "fortnightly"], "fortnightly"),
        (["fit", CATALOG, "--kernel", "GAUSS\x1b[2J"], "unknown kernel"),
        (["fit", CATALOG, "--kernel", "EXP", "--prior", "mu=three"], "cannot read the prior"),
        (["fit", CATALOG, "--kernel", "EXP", "--prior", "mu=Normal(mu=[1], sigma=1)"], "1 value"),
        (["batch", CATALOG, CATALOG, "--prior", "muu=Exponential(lam=1)"], "no prior is named"),
        (["simulate", "--kernel", "print(1)", "--mu", 1, "--end", 1], "cannot read the kernel"),
        (["forecast", CATALOG, "--horizon", 1], "not a result saved"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, arguments, message):
    status, out, err = run(*arguments)
    assert status == 2 and not out and message in err
    assert err.count("\n") == 1 and "\x1b" not in err


def is_working(process):
    """Whether it has run for a while and not ended. A compiler can end at any moment."""
    try:
        return process.status() != psutil.STATUS_ZOMBIE and process.cpu_times().user > 2
    except psutil.NoSuchProcess:
        return False


def test_ctrl_c_ends_the_workers_and_keeps_the_old_file(tmp_path):
    (tmp_path / "r.nc").write_text("old")
    command = [sys.executable, "-m", "bayeshawkes", "search", CATALOG, "--jobs=2", "--out=r.nc"]
    command.append("--overwrite")
    process = subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    workers = []
    while sum(map(is_working, workers)) < 2:
        assert process.poll() is None
        time.sleep(0.2)
        workers = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1].strip() == "bayeshawkes: interrupted"
    assert process.returncode == 130
    left = psutil.wait_procs(workers, timeout=5)[1]
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in left)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_simulate_takes_marks_and_shocks(run):
    flags = "--mu 0.5 --end 50 --marks 0,1 --mark-effect 0.5 --reference 1 --shock 10 30 --seed 1"
    status, out, _ = run("simulate", "--kernel", "EXP(1, 2)", *flags.split(), "--json")
    effects = {"marks": [0, 1], "mark_effect": 0.5, "reference": 1, "shocks": {10: 30}}
    expected = bh.simulate(bh.EXP(1, 2), 0.5, 50, seed=1, **effects)
    assert status == 0 and json.loads(out)["times"] == expected.times.tolist()


def test_a_saved_fit_is_simulated_and_has_parents(run, tmp_path):
    own = bh.simulate(bh.EXP(0.5, 2), 0.5, 100, seed=1, marks=[0, 1], mark_effect=0.5)
    sequences = {"=a": own.times, "b": own.times}
    events = bh.Events(sequences, 0, 100, marks=dict.fromkeys(sequences, own.marks))
    bh.save(fit := bh.fit(events, "EXP", seed=1), saved := tmp_path / "fit.nc")
    status, out, _ = run("simulate", "--fit", saved, "--seed", 1)
    assert status == 0 and out.startswith("time,sequence,mark\n") and ",'=a," in out
    assert out.count("\n") - 1 == len(bh.simulate(fit, seed=1))
    assert run("simulate", "--mu", 1)[0] == run("simulate", "--kernel", "EXP(1, 2)")[0] == 2
    status, out, _ = run("parents", saved, "--json", "--out", tmp_path / "pairs.csv")
    assert status == 0 and len(json.loads(out)["parents"]) == len(events)
    assert len((tmp_path / "pairs.csv").read_text().splitlines()) - 1 == len(bh.parents(fit))
