"""Run tasks in worker processes, one thread each, so that a failure loses only its own task."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import loky
import psutil
from threadpoolctl import threadpool_limits

from ..errors import require_count
from ..inference.compat import hush_arviz
from ..progress import Progress

Key = TypeVar("Key", bound=Hashable)
#: A function and its arguments.
Task = tuple[Callable[..., object], tuple[object, ...]]

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
#: Loky would take a lag table for a leak, and restart the worker that holds it.
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
#: Seconds for which idle workers wait for the next search, with PyMC already imported.
_IDLE = 120


def job_count(jobs: int | None) -> int:
    """The number of processes: by default the cores that this process may use, up to 16.

    A daemonic process, such as a worker of multiprocessing or Celery, may start none of its own.
    """
    if jobs is None:
        jobs = min(loky.cpu_count(), 16)
    jobs = require_count("jobs", jobs, 1, 1024)
    return 1 if multiprocessing.current_process().daemon else jobs


def _prepare(parent: int) -> None:
    # Ctrl-C reaches the whole process group; the parent alone answers it, and ends the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    hush_arviz()


def _end_with(parent: int) -> None:
    """End this worker once its parent has gone. A parent that is killed cannot end it."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Hold back Ctrl-C while workers start. They inherit that, so it cannot break their imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would let Ctrl-C through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def attempt(function: Callable[..., object], arguments: tuple[object, ...]) -> Any:
    """Return a task's result, or the exception that it raised."""
    try:
        with Progress(show=False):  # a worker shares the user's terminal
            return function(*arguments)
    except Exception as error:
        return error


def run_tasks(tasks: Mapping[Key, Task], jobs: int) -> Iterator[tuple[Key, Any]]:
    """Yield each task's key with its result or its exception, as they finish."""
    if jobs == 1:
        for key, task in tasks.items():
            with threadpool_limits(1):
                outcome = attempt(*task)
            yield key, outcome
        return
    # A worker that dies breaks the whole pool. Whatever was lost then runs again alone, so
    # only the task that kills its worker fails.
    lost = []
    for key, outcome in _run_in_pool(tasks, jobs):
        if isinstance(outcome, BrokenExecutor):
            lost.append(key)
        else:
            yield key, outcome
    for key in lost:
        for _, outcome in _run_in_pool({key: tasks[key]}, jobs):
            died = isinstance(outcome, BrokenExecutor)
            yield key, RuntimeError("its process died, perhaps out of memory") if died else outcome


def dismiss_workers(jobs: int) -> None:
    """End the idle workers now, with the memory that they hold."""
    if jobs > 1:
        _pool(jobs).shutdown(wait=True)


def _pool(jobs: int) -> loky.ProcessPoolExecutor:
    return loky.get_reusable_executor(
        jobs, timeout=_IDLE, initializer=_prepare, initargs=(os.getpid(),), env=_ENVIRONMENT
    )


def _run_in_pool(tasks: Mapping[Key, Task], jobs: int) -> Iterator[tuple[Key, Any]]:
    pool = _pool(jobs)
    try:
        with _interrupts_held():
            futures = {pool.submit(attempt, *task): key for key, task in tasks.items()}
        for future in as_completed(futures):
            yield futures.pop(future), future.exception() or future.result()
    except BaseException:
        pool.shutdown(wait=True, kill_workers=True)
        raise
