import html
import io
import json
import re
import shlex
from contextlib import chdir, redirect_stderr, redirect_stdout

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import bayeshawkes as bh
from bayeshawkes.cli import main

UP, DOWN = "-up", "=it's down"


def run(folder, *arguments):
    with (
        chdir(folder),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
    ):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


@pytest.fixture(scope="session")
def searched(tmp_path_factory):
    """A folder with every output of one run, and its JSON. Each UP triggers 0.75 of DOWN."""
    folder = tmp_path_factory.mktemp("network")
    events = bh.simulate({(UP, DOWN): bh.EXP(6, 8)}, {UP: 1, DOWN: 0.4}, 200, seed=1)
    labels = np.array(events.type_names)[events.type_codes]
    pd.DataFrame({"time": events.times, "side": labels}).to_csv(folder / "e.csv", index=False)
    flags = ["--forbid", DOWN, UP, "--forbid", DOWN, DOWN, "--require", UP, DOWN]
    flags += ["--prior", "mu=Exponential(lam=1)", "--period", 50, "--harmonics", 1]
    flags += [
        "--link-probability",
        "0.1",
        "--candidates",
        "EXP",
        "--jobs",
        "1",
        "--json",
        "--resume",
        "kept",
    ]
    flags += ["--out", "n.nc", "--edges", "edges.csv", "--report", "n.html"]
    status, out, err = run(folder, "network", "e.csv", "--type", "side", *flags)
    assert status == 0, err
    return folder, json.loads(out)


def test_the_json_the_table_and_the_file_agree(searched):
    folder, data = searched
    edges = {(x["source"], x["target"]): x for x in data["edges"]}
    assert edges[UP, DOWN]["branching_ratio"] == pytest.approx(0.75, abs=0.15)
    assert (edges[UP, DOWN]["probability"], edges[DOWN, UP]["probability"]) == (1, 0)
    assert edges[DOWN, UP]["kernel"] is None and data["drivers"][0]["type"] == UP
    table, saved = pd.read_csv(folder / "edges.csv"), bh.load(folder / "n.nc")
    assert set(table.source) == {f"'{UP}", f"'{DOWN}"}
    np.testing.assert_allclose(table.branching_ratio, saved.edges.branching_ratio)


def test_the_report_s_command_resumes_the_same_search(searched):
    folder, _ = searched
    command = re.search('class="shell">(.*)</code>', (folder / "n.html").read_text("utf-8"))[1]
    times = {x: x.stat().st_mtime_ns for x in (folder / "kept").glob("*-*.nc")}
    words = shlex.split(html.unescape(command))[1:]
    status, out, _ = run(folder, *words, "--resume", "kept", "--jobs", 1)
    assert status == 0 and f"{UP} > {DOWN}" in out and "hidden common cause" in out
    # A target is only skipped if every setting is the same.
    assert len(times) == 2 and times == {x: x.stat().st_mtime_ns for x in times}


def test_a_cluster_gives_the_same_edges(searched):
    command = ["network", "e.csv", "--type", "side", "--candidates", "EXP", "--seed", 1, "--json"]
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", processes=False, protocol="tcp", **options) as cluster:
        status, remote, err = run(searched[0], *command, "--scheduler", cluster.scheduler_address)
        assert status == 0 and cluster.scheduler.n_tasks >= 2, err
    local = run(searched[0], *command, "--jobs", 1)[1]
    assert json.loads(remote)["edges"] == json.loads(local)["edges"]


def test_a_forecast_by_type_and_of_one_type(searched):
    folder, _ = searched
    words = [
        "forecast",
        "n.nc",
        "--horizon",
        "10",
        "--paths",
        "50",
        "--seed",
        "1",
        "--json",
        "--out",
    ]
    whole = json.loads(run(folder, *words, "all.csv")[1])
    one = json.loads(run(folder, *words, "one.csv", f"--type={UP}")[1])
    mean = next(x["mean"] for x in whole["by_type"] if x["type"] == UP)
    assert one["type"] == UP and one["count"]["mean"] == mean == pytest.approx(10, rel=0.3)
    paths = pd.read_csv(folder / "all.csv").query(f'''type == "'{UP}"''').reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "one.csv"), paths)


def test_the_gap_flags_reach_the_search(searched, monkeypatch):
    def refuse(events, gap_effect=False, **options):
        raise bh.InputError(f"gap_effect is {gap_effect!r}")

    monkeypatch.setattr(bh, "search_network", refuse)
    for flag, value in (("--gap-effect", "True"), ("--gap-by-type", "'type'")):
        assert value in run(searched[0], "network", flag, "e.csv", "--type", "side")[2]


@pytest.mark.parametrize(
    "command, message",
    [
        ("network e.csv", "needs --type COLUMN"),
        ("network e.csv --type side --forbid a b", 'no type "a"'),
        ("network e.csv --type side --forbid a", "expected 2 arguments"),
        ("network e.csv --type side --gap-effect --gap-by-type", "not allowed with"),
        ("network e.csv --type side --edges e.csv", "would overwrite the input"),
        ("search e.csv --type side", "bayeshawkes network"),
        ("fit e.csv --type side --kernel EXP", "bayeshawkes network"),
        ("decompose e.csv --type side", "bayeshawkes network"),
        ("forecast n.nc --horizon 1 --type a", 'no type "a"'),
    ],
)
def test_bad_input_gets_one_message(searched, command, message):
    status, out, err = run(searched[0], *command.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
