"""Time and memory: a real search, the fast path against the direct sum, growth, a million events.

Usage: speed.py [catalog] [direct] [growth] [extensions] [auto] [marked]
                [million [PWL] [EXP] [SQR] [marks] [drift]]
"""

from __future__ import annotations

import json
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from common import data_folder, fastest, record, show, timed, whole_process
from threadpoolctl import threadpool_limits

import bayeshawkes as bh
from bayeshawkes.effects import Parameters
from bayeshawkes.likelihood import TableSolver

PWL = bh.PWL(0.08, 0.1, 1.5)
TRUTHS = {"PWL": PWL, "EXP": bh.EXP(1.0, 2.0), "SQR": bh.SQR(0.5, 1.0)}


def whole_search(path: Path, *flags: str) -> None:
    command = [
        sys.executable,
        "-m",
        "bayeshawkes",
        "search",
        str(path),
        "--seed",
        "1",
        "--json",
        "--no-auto",
    ]
    seconds, gigabytes, output = whole_process([*command, *flags])
    result = json.loads(output)
    fitted = [candidate for candidate in result["candidates"] if candidate["elpd"] is not None]
    converged = f"{sum(candidate['converged'] for candidate in fitted)} of {len(fitted)}"
    row = [result["events"]["count"], round(seconds), gigabytes, result["best"], converged]
    show(["events", "seconds", "GB, all processes", "choice", "converged, of those fitted"], [row])


def catalog() -> None:
    whole_search(data_folder() / "ncss_1999-2003_m2.5.csv")


def million() -> None:
    marks = np.random.default_rng(1).exponential(0.43, 5000)
    walk = bh.Drift(coefficients=np.random.default_rng(1).normal(0, 0.1, 64).cumsum())
    cases = {name: (kernel, {}, []) for name, kernel in TRUTHS.items()}
    cases["marks"] = PWL * 0.5, {"marks": marks, "mark_effect": 1.2}, ["--mark", "mark"]
    cases["drift"] = PWL, {"background": walk}, ["--drift"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "million.csv")
        for name in [name for name in cases if name in sys.argv[1:]] or ["PWL"]:
            kernel, options, flags = cases[name]
            events = record(kernel, 1_000_000, 1, **options)
            pd.DataFrame({"time": events.times, "mark": events.marks}).dropna(axis=1).to_csv(
                path, index=False
            )
            whole_search(path, *flags)


def marked() -> None:
    """A marked fit beside a plain one, on the first 15,000 and 20,000 of two real catalogs."""
    rows = []
    for name, count in (("SCEDC_20", 15_000), ("ComCat_25", 20_000)):
        table = pd.read_csv(data_folder() / "quakes" / f"{name}.csv.gz")[:count]
        pair = [bh.Events(table.time_days, marks=x, resolution=0) for x in (None, table.magnitude)]
        bh.fit(pair[1].split(0.5)[0], "EXP", seed=1)  # import and compile
        for kernel in ("PWL", "PWL+PWL"):
            (plain, one), (with_marks, other) = (timed(bh.fit, x, kernel, seed=1) for x in pair)
            rows.append(
                [
                    name,
                    kernel,
                    plain,
                    with_marks,
                    with_marks / plain,
                    one.converged and other.converged,
                ]
            )
    show(["catalog", "kernel", "plain, seconds", "marked", "ratio", "converged"], rows)


def direct() -> None:
    events = record(PWL, 10_000, 1)
    batch, likelihood = bh.fit(events, "PWL", seed=1).parameters, TableSolver(events)
    with threadpool_limits(1):
        fast = fastest(likelihood.terms, batch) / len(batch.mu)
        slow = fastest(lambda: bh.log_likelihood(events, PWL, 0.5, method="direct"), repeats=3)
    show(
        ["direct sum, ms", "a draw in a batch, ms", "ratio"],
        [[slow * 1e3, fast * 1e3, round(slow / fast)]],
    )


def growth() -> None:
    """Build the table and evaluate 2,000 posterior draws, which is all that grows with a record."""

    def evaluate(events: bh.Events, batch: Parameters) -> None:
        TableSolver(events).terms(batch)

    rows = []
    for name in ("PWL", "PWL+SNS"):
        batch = bh.fit(record(PWL, 10_000, 1), name, seed=1).parameters
        costs = []
        for count in (10_000, 100_000, 1_000_000):
            events = record(PWL, count, 1)
            with threadpool_limits(1):
                seconds = fastest(evaluate, events, batch, repeats=3)
                tracemalloc.start()
                evaluate(events, batch)
                costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
                tracemalloc.stop()
            ratios = np.divide(costs[-1], costs[-2]).tolist() if costs[1:] else ["", ""]
            rows.append([name, count, seconds, ratios[0], round(costs[-1][1]), ratios[1]])
    show(["structure", "events", "seconds", "growth", "MB", "growth"], rows)


def extensions() -> None:
    rng = np.random.default_rng(1)
    with_marks = record(PWL * 0.5, 5000, 1, marks=rng.exponential(0.43, 5000), mark_effect=1.2)
    plain = bh.Events(with_marks.times, start=0, end=with_marks.end)
    bh.search(record(PWL, 100, 1), auto=False, seed=1, progress=False)  # start the workers
    seconds = [
        timed(bh.search, events, auto=False, seed=1, background=background, progress=False)[0]
        for events, background in ((plain, None), (with_marks, None), (plain, bh.Periodic(24)))
    ]
    labels = ["plain", "marked", "periodic"]
    show(
        ["search", "seconds", "ratio"],
        [[n, x, x / seconds[0]] for n, x in zip(labels, seconds, strict=True)],
    )


def auto() -> None:
    """The automatic search, and the plain search's rivals, beside the plain search."""
    bh.search(
        record(PWL, 100, 1), auto=False, seed=1, candidates=["SQR"], jobs=1
    )  # import and compile
    ramp, rows = bh.Profile(np.arange(100) * 50, np.linspace(1, 2, 100)), []
    for name, background in (("constant", None), ("rising", ramp)):
        events = record(PWL, 5000, 1, background=background)
        plain = timed(bh.search, events, auto=False, seed=1, jobs=1)[0]
        rivals = plain - timed(bh.search, events, auto=False, seed=1, jobs=1, rivals=False)[0]
        grown = timed(bh.search, events, auto=True, seed=1, jobs=1)[0]
        rows.append([name, plain, rivals / (plain - rivals), grown / plain])
    show(["background", "plain, seconds", "rivals / the rest", "auto / plain"], rows)


if __name__ == "__main__":
    for part in (catalog, direct, growth, extensions, auto, marked, million):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
