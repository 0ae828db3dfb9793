"""Read-only homes, full disks, interruptions and daemonic processes."""

import multiprocessing
import os
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import psutil
import pytest

import bayeshawkes as bh
from bayeshawkes.cli import main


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
from bayeshawkes.likelihood.table.sliding import scatter_columns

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


FULL_CACHE = """
import resource
import numpy as np
from bayeshawkes.likelihood.table.sliding import scatter_columns

resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))
out = np.zeros((1, 2))
scatter_columns(np.array([[1.0, 2.0]]), np.array([1, 0]), out)
print(out.tolist(), len(scatter_columns.stats.cache_hits))
"""


def test_compiled_code_is_kept_if_it_can_be_and_runs_if_it_cannot(tmp_path):
    """This also fails if Numba changes the private attribute that `compiling.py` sets."""
    for limit, hits in (4096, 0), (10**9, 0), (10**9, 1):
        done = python("-c", FULL_CACHE.format(limit), NUMBA_CACHE_DIR=tmp_path)
        assert done.stdout.strip() == f"[[2.0, 1.0]] {hits}"


ABANDONED = """
import os, time
from bayeshawkes.parallel.workers import run_tasks

for _ in run_tasks({"quick": (os.getpid, ()), "slow": (time.sleep, (600,))}, 2):
    print("started", flush=True)
"""


def test_workers_end_with_a_parent_that_is_killed():
    command = [sys.executable, "-c", ABANDONED]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline().strip() == b"started"
        workers = psutil.Process(parent.pid).children()
        parent.kill()
        parent.communicate(timeout=120)  # the workers hold its output open while they live
    assert len(workers) >= 2


SWALLOWED = """
import signal, sys, time
from bayeshawkes.cli import commands, main

signal.signal(signal.SIGINT, signal.default_int_handler)


class Lost:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
        time.sleep(1)


def lost(_):
    Lost()
    for _ in range(600):
        time.sleep(0.1)
    print("ran on")


def disguised(_):
    try:
        signal.raise_signal(signal.SIGINT)
        time.sleep(1)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


commands.inspect = {}
print(main(["inspect", "-"]))
"""


@pytest.mark.parametrize("how", ["lost", "disguised"])
def test_ctrl_c_gives_one_line_whatever_a_library_makes_of_it(how):
    done = python("-c", SWALLOWED.format(how))
    assert (done.stdout.strip(), done.stderr.strip()) == ("130", "bayeshawkes: interrupted")
