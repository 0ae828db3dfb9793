"""Run tasks on local processes, or on a Dask cluster."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import ConvergenceWarning, InputError
from ..inference.compat import hush_arviz
from .workers import Task, attempt, run_tasks

#: A Dask worker may have several threads, and PyTensor's settings are global to a process.
_one_at_a_time = threading.Lock()


def _alone(function: Callable[..., object], arguments: tuple[object, ...]) -> Any:
    with _one_at_a_time, warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)  # the result says so
        hush_arviz()
        return function(*arguments)


def schedule(tasks: Mapping[str, Task], jobs: int, scheduler: Any) -> Iterator[tuple[str, Any]]:
    """Yield each task's name with its result, or its error, as they finish."""
    tasks = {name: (_alone, task) for name, task in tasks.items()}
    if not tasks:
        return
    if scheduler is None:
        yield from run_tasks(tasks, jobs)
        return
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; install the package's dask extra") from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=15, set_as_default=False)
                )
            except (OSError, ValueError, TypeError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        futures = {client.submit(attempt, *task, pure=False): name for name, task in tasks.items()}
        stack.callback(lambda: client.cancel(list(futures)) if futures else None)
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures.pop(future), attempt(future.result, ())
