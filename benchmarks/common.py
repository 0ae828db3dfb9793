"""What the benchmarks share: timing, tables, simulated records and whole-process measurements."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import bayeshawkes as bh
from bayeshawkes.parallel.workers import job_count, run_tasks


def data_folder() -> Path:
    if "BAYESHAWKES_DATA" not in os.environ:
        raise SystemExit(
            "set BAYESHAWKES_DATA to the folder of real data (see docs/contributing.md)"
        )
    return Path(os.environ["BAYESHAWKES_DATA"])


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def fastest(function: Callable[..., Any], *arguments: Any, repeats: int = 5) -> float:
    return min(timed(function, *arguments)[0] for _ in range(repeats))


def record(kernel: Any, count: int, seed: int, mu: float = 0.5, **options: Any) -> bh.Events:
    """The first `count` events of a simulation, with the window ending just before the next."""
    events = bh.simulate(kernel, mu, 2 * count / mu + 20, seed=seed, **options)
    marks = None if events.marks is None else events.marks[:count]
    return bh.Events(events.times[:count], start=0, end=events.times[count], marks=marks)


def each(function: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> list[Any]:
    """Apply a function to every case, on all cores or on JOBS of them. No case may fail."""
    tasks = {index: (function, case) for index, case in enumerate(cases)}
    outcomes = {}
    for index, outcome in run_tasks(tasks, job_count(int(os.environ.get("JOBS", 0)) or None)):
        if isinstance(outcome, Exception):
            raise RuntimeError(f"case {tasks[index][1]} failed") from outcome
        outcomes[index] = outcome
    return [outcomes[index] for index in tasks]


def whole_process(command: Sequence[str], **options: Any) -> tuple[float, float, str]:
    """A command's seconds, the peak gigabytes resident in it and its workers, and its output."""
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    parent = psutil.Process(process.pid)
    while True:
        with suppress(psutil.Error):
            family = [parent, *parent.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with suppress(subprocess.TimeoutExpired):
            output = process.communicate(timeout=0.1)[0]
            if process.returncode:
                raise SystemExit(f"{command} failed")
            return time.perf_counter() - start, peak / 1e9, output


def show(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{x:.3g}" if isinstance(x, float) else str(x).replace("*", r"\*") for x in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
