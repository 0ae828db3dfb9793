"""Containers, read-only homes and daemonic processes."""

import multiprocessing
import os
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import loky
import psutil
import pytest

import bayeshawkes as bh
from bayeshawkes import errors
from bayeshawkes.cli import main
from bayeshawkes.selection.workers import job_count

GB = 10**9
V1 = "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n1:name=systemd:/other\n0::/\n"


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Lay out control groups on a machine with 64 GB free and 12 cores."""
    monkeypatch.setattr(errors, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(errors, "_GROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64 * GB))
    monkeypatch.setattr(loky, "cpu_count", lambda: 12)

    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


LAYOUTS = {
    "not Linux": ({}, 64 * GB, 12),
    "v2": (
        {
            "membership": "0::/",
            "memory.max": 4 * GB,
            "memory.current": 3 * GB,
            "memory.stat": f"anon {GB}\nactive_file {GB // 2}\ninactive_file {3 * GB // 2}",
            "cpu.max": "250000 100000",
        },
        3 * GB,
        3,
    ),
    "v2, no limits": (
        {"membership": "0::/", "memory.max": "max", "memory.current": GB, "cpu.max": "max 100000"},
        64 * GB,
        12,
    ),
    "v2, limits on a job above the process's own group": (
        {
            "membership": "0::/job/step",
            "job/memory.max": 8 * GB,
            "job/memory.current": 6 * GB,
            "job/cpu.max": "50000 100000",
            "job/step/memory.max": 7 * GB,
            "job/step/memory.current": GB,
            "job/step/cpu.max": "max 100000",
            "other/memory.max": 1,
        },
        2 * GB,
        1,
    ),
    "v2, over its limit": ({"membership": "0::/", "memory.max": 5, "memory.current": 6}, 0, 12),
    "v1, with its own group at the top": (
        {
            "membership": V1,
            "memory/memory.limit_in_bytes": 2 * GB,
            "memory/memory.usage_in_bytes": 2 * GB,
            "memory/memory.stat": f"inactive_file 7\ntotal_inactive_file {GB}",
            "cpu,cpuacct/cpu.cfs_quota_us": 200000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        GB,
        2,
    ),
    "v1, no limits": (
        {
            "membership": V1,
            "memory/docker/abc/memory.limit_in_bytes": 2**63 - 4096,
            "memory/docker/abc/memory.usage_in_bytes": GB,
            "cpu/docker/abc/cpu.cfs_quota_us": -1,
            "cpu/docker/abc/cpu.cfs_period_us": 100000,
        },
        64 * GB,
        12,
    ),
    "unreadable": ({"membership": "0::/\nnoise", "memory.max": "", "cpu.max": "?"}, 64 * GB, 12),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_container_s_limits_are_respected(container, layout):
    files, memory, cores = LAYOUTS[layout]
    container(files)
    assert (errors.free_memory(), job_count(None), job_count(5)) == (memory, cores, 5)


def test_work_beyond_a_container_s_memory_is_refused(container):
    container(LAYOUTS["v2"][0])
    with pytest.raises(bh.InputError, match="3.0 GB is free"):
        errors.require_memory(5 * GB, "this", "ask for less")


def python(*arguments, **environment):
    inherited = {k: x for k, x in os.environ.items() if k not in environment}
    given = {k: str(x) for k, x in environment.items() if x is not None}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=inherited | given, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


HOMELESS = """
import sys
from numba.core import caching

# Permissions do not bind root, so the folder beside the sources is taken away like this.
caching.InTreeCacheLocator.from_function = classmethod(lambda *_: None)
import numpy as np
import bayeshawkes as bh
from bayeshawkes.likelihood.sliding import scatter_columns

out = np.zeros((1, 2))
scatter_columns(np.array([[1.0, 2.0]]), np.array([1, 0]), out)
print(scatter_columns.stats.cache_path, out.tolist(), bh.load(sys.argv[1]).choice)
import arviz, pytensor
"""


def test_no_folder_for_caches_is_needed(tmp_path):
    saved = Path(__file__).parent / "release" / "saved" / "format2" / "search.nc"
    (file := tmp_path / "file").touch()
    unset = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "PYTENSOR_FLAGS", "PYTENSORRC"])
    done = python("-c", HOMELESS, saved, HOME=file / "home", TMPDIR=tmp_path, **unset)
    assert done.stdout.strip() == f"None [[2.0, 1.0]] {bh.load(saved).choice}"
    assert list(tmp_path.iterdir()) == [file]


def search_with_two_jobs():
    events = bh.simulate(None, 1, 40, seed=1)
    options = {"jobs": 2, "holdout": None, "rivals": False, "seed": 1}
    assert list(bh.search_many({"a": events}, candidates="POISSON", **options).status) == ["ok"]
    assert len(bh.search(events, candidates="POISSON,EXP", **options).fits) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="forks, to spare the imports")
@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_a_daemonic_process_can_search():
    process = multiprocessing.get_context("fork").Process(target=search_with_two_jobs, daemon=True)
    process.start()
    process.join(300)
    process.kill()
    assert process.exitcode == 0


@pytest.fixture
def times(tmp_path):
    (file := tmp_path / "times.csv").write_text("\n".join(str(x**1.1) for x in range(30)))
    return file


@pytest.mark.skipif(not version("arviz").startswith("0."), reason="only ArviZ 0.23 has the notice")
def test_arviz_s_notice_stays_out_of_the_workers_output(times, tmp_path):
    flags = ["--candidates", "POISSON", "--holdout", 0, "--no-rivals", "--jobs", 2]
    done = python("-m", "bayeshawkes", "batch", times, *flags, XDG_CACHE_HOME=tmp_path)
    assert list(tmp_path.glob("arviz/daily_warning")), "ArviZ had no notice to give"
    assert "ArviZ" not in done.stderr


def test_the_command_hides_that_notice_and_no_other(times, monkeypatch, recwarn):
    def search(*_, **__):
        for text in ("\nArviZ is undergoing a major refactor", "another"):
            warnings.warn(text, FutureWarning, stacklevel=1)
        raise bh.InputError("that is enough")

    monkeypatch.setitem(vars(bh), "search", search)
    assert main(["search", str(times)]) == 2
    assert [str(x.message) for x in recwarn if x.category is FutureWarning] == ["another"]
