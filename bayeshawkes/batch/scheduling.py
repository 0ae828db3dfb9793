"""Run many searches, on local processes or a Dask cluster, and sum each up in a row."""

import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..errors import InputError
from ..events import Events
from ..inference import INTERVAL
from ..sampling.convergence import ConvergenceWarning
from ..selection import Search, search
from ..selection.tournament import affordable_jobs
from ..selection.workers import attempt, job_count, run_tasks

#: A Dask worker may have several threads, and PyTensor's settings are global to a process.
_one_at_a_time = threading.Lock()


def _search_one(events: Events, options: dict[str, Any]) -> Search:
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the row says so
        return search(events, **options, jobs=1, progress=False)


def run_searches(
    sequences: Mapping[str, Events], options: dict[str, Any], jobs: int | None, scheduler: Any
) -> Iterator[tuple[str, Search | Exception]]:
    """Yield each sequence's name with its search, or its error, as they finish."""
    tasks = {name: (_search_one, (events, options)) for name, events in sequences.items()}
    if not tasks:
        return
    if scheduler is None:
        # A sequence too long for this machine fails on its own, in its row.
        room = attempt(affordable_jobs, (max(sequences.values(), key=len), job_count(jobs)))
        yield from run_tasks(tasks, room if isinstance(room, int) else 1)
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


def summarize(result: Search) -> dict[str, Any]:
    """One search as a row of the batch's table."""
    best, row, paper = result.best, result.table.loc[result.choice], result.paper
    ratio = best.draws["branching_ratio"]
    low, high = np.quantile(ratio, INTERVAL)
    return {
        "events": len(best.events),
        "best": best.name,
        "probability": row.probability,
        "indistinguishable": " ".join(result.indistinguishable),
        "branching_ratio": ratio.mean(),
        "branching_ratio_low": low,
        "branching_ratio_high": high,
        "elpd": row.elpd,
        "holdout": row.holdout,
        "converged": best.converged,
        "paper_k1": paper and paper.k1,
        "paper_k2": paper and paper.k2,
        "paper_choice": paper and paper.choice,
        "paper_holdout": result.paper_holdout,
        "effects": ", ".join(step.effect for step in result.tried if step.kept),
        "average_holdout": result.average_holdout,
        "warnings": " | ".join(result.warnings),
    }


COLUMNS = (
    "name status reason events best probability indistinguishable branching_ratio "
    "branching_ratio_low branching_ratio_high elpd holdout converged paper_k1 paper_k2 "
    "paper_choice paper_holdout warnings file effects average_holdout"
)
