import csv
import os
import signal
import threading
import time

import h5py
import pandas as pd
import pytest

import bayeshawkes as bh

OPTIONS = {"candidates": ["POISSON", "EXP"], "holdout": None}


def simulated(seed):
    return bh.simulate(bh.EXP(1.2, 2), 0.3, 200, seed=seed)


def test_groups_give_a_row_each_and_a_rerun_resumes(tmp_path):
    times = {"=cmd()": simulated(1).times, "../b": simulated(2).times, "short": [1.0, 2.5]}
    frame = pd.DataFrame(
        [(t, name) for name in times for t in times[name]], columns=["time", "site"]
    )

    def run(frame, **options):
        table = bh.search_many(frame, group="site", out=tmp_path, jobs=1, **OPTIONS | options)
        return table, [(tmp_path / name).stat().st_mtime_ns for name in table.file.dropna()]

    table, first = run(frame)
    assert list(table.status) == ["ok", "ok", "failed"] and "too few events" in table.reason[2]
    alone = bh.search(bh.Events(times["../b"]), seed=0, jobs=1, **OPTIONS)
    assert table.elpd[1] == pytest.approx(alone.table.elpd[alone.choice])
    with (tmp_path / "results.csv").open() as file:
        assert next(csv.DictReader(file))["name"] == "'=cmd()"

    again, unchanged = run(frame, draws=500)
    pd.testing.assert_frame_equal(again, table)
    assert unchanged == first
    _, edited = run(frame.drop(5))
    assert edited[0] != first[0] and edited[1] == first[1]
    assert run(frame, seed=1)[1][1] != first[1]


def test_a_file_that_cannot_be_read_is_a_row(tmp_path):
    table = bh.search_many([tmp_path / "absent.csv", simulated(1)], jobs=1, **OPTIONS)
    assert list(table.status) == ["failed", "ok"] and "absent.csv" in table.reason[0]


def test_dask_gives_the_same_results_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    sequences = [simulated(seed) for seed in range(6)]
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    killed = []
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        pids = client.run(os.getpid)

        def kill_a_busy_worker():
            for _ in range(3000):
                busy = [worker for worker, tasks in client.processing().items() if tasks]
                if busy and any(tmp_path.glob("*.nc")):
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    return killed.append(busy[0])
                time.sleep(0.05)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        remote = bh.search_many(
            sequences, scheduler=cluster.scheduler_address, out=tmp_path, **OPTIONS
        )
        killer.join()
    assert killed and (remote.status == "ok").all()
    local = bh.search_many(sequences, jobs=1, **OPTIONS)
    pd.testing.assert_frame_equal(remote.drop(columns="file"), local.drop(columns="file"))


def test_no_absolute_path_is_written(tmp_path):
    files = [tmp_path / "secret" / name for name in ("a/x.csv", "b/x.csv", "y.csv", "absent.csv")]
    for file in files[:3]:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("\n".join(map(str, simulated(1).times)))
    out = tmp_path / "out"
    table = bh.search_many(files, out=out, jobs=1, candidates=["POISSON"], rivals=False)
    assert list(table.name) == ["a/x.csv", "b/x.csv", "y.csv", "absent.csv"]
    assert list(table.status) == ["ok", "ok", "ok", "failed"]
    for path in out.iterdir():
        assert "secret" not in path.name and b"secret" not in path.read_bytes()


def test_a_result_of_another_version_is_searched_again(tmp_path):
    def written_by():
        (name,) = bh.search_many(simulated(1), out=tmp_path, jobs=1, **OPTIONS).file
        with h5py.File(tmp_path / name, "r+") as file:
            version, file.attrs["written_by"] = file.attrs["written_by"], "0.0.9"
        return version

    assert written_by() == written_by() == bh.__version__
