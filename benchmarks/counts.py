"""Whether the likelihood of counts recovers a kernel from bins, and sees none in bad reporting.

python benchmarks/counts.py [bins] [scale] [reporting] [real] [--records N] [--first 0]
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from itertools import cycle, islice, product
from typing import Any

import numpy as np
import pandas as pd
from common import data_folder, each, show, timed
from recovery import scaled

import bayeshawkes as bh

RATIO, MU, EVENTS = 0.5, 0.25, 1000
#: Each kernel has a time scale of 1: the lag by which EXP has decayed by e, and the c of PWL.
KERNELS = {"EXP": scaled(bh.EXP(1, 1), RATIO), "PWL": scaled(bh.PWL(1, 1, 2), RATIO)}
WIDTHS = 0.25, 0.5, 1, 2, 4, 8, 16
FAULTS = "repeated rows", "noisy days", "missing days", "a weekly backlog"
DAYS = pd.date_range("2023-01-02", periods=280)


def in_bins(name: str, width: float, rng: np.random.Generator) -> bh.Events:
    end = 16 * round(EVENTS * (1 - RATIO) / MU / 16)
    times = bh.simulate(KERNELS[name], MU, end, seed=rng).times
    counts, limits = np.histogram(times, np.arange(0, end + width / 2, width))
    return bh.read_events(pd.DataFrame({"time": limits[:-1], "n": counts}), count="n")


def time_scales(fit: Any) -> np.ndarray:
    return 1 / fit.draws["exp_beta"] if fit.name == "EXP" else fit.draws["pwl_c"]


def holds(draws: np.ndarray, truth: float) -> bool:
    return bool(np.quantile(draws, 0.05) < truth < np.quantile(draws, 0.95))


def bins(name: str, width: float, rng: np.random.Generator, seed: int) -> dict[str, Any]:
    fit = bh.fit(in_bins(name, width, rng), name, seed=seed)
    return {
        "bin": width,
        "holds the ratio": holds(fit.draws["branching_ratio"], RATIO),
        "holds the time scale": holds(time_scales(fit), 1),
        "converged": fit.converged,
    }


def scale(width: float, rng: np.random.Generator, seed: int) -> dict[str, Any]:
    fit = bh.fit(in_bins("EXP", width, rng), "EXP", seed=seed, priors={"batch_share": 0})
    return {"bin": width, "time scale": np.median(time_scales(fit))}


def badly_reported(fault: str, rng: np.random.Generator) -> bh.Events:
    """Poisson events, as they reach a file."""
    if fault == "repeated rows":
        seconds = np.floor(rng.uniform(0, 8000, 900))
        return bh.Events(np.r_[seconds, rng.choice(seconds, 90)], 0, 8000, unit="second")
    counts = rng.negative_binomial(2, 0.25, 280) if fault == "noisy days" else rng.poisson(6, 280)
    if fault == "a weekly backlog":
        by_week = counts.reshape(-1, 7)
        by_week[:, 0] += np.roll(by_week[:, 5:].sum(axis=1), 1)
        by_week[:, 5:] = 0
    table = pd.DataFrame({"date": DAYS, "cases": counts})
    if fault == "missing days":
        lost = [
            start + day for start in rng.integers(5, 265, 6) for day in range(rng.integers(1, 10))
        ]
        table = table.drop(index=set(lost))
    return bh.read_events(table)


def reporting(fault: str, rng: np.random.Generator, seed: int) -> dict[str, Any]:
    """The hold-out score is left out, as it has no part in the choice."""
    events = badly_reported(fault, rng)
    result = bh.search(events, seed=seed, holdout=None, jobs=1, progress=False)
    return {
        "fault": fault,
        "claims excitation": result.choice != "POISSON",
        "keeps the weekdays": bool(result.best.specification.effects.steps.calendar),
    }


def one_record(study: Callable[..., dict[str, Any]], case: Sequence[Any], number: int) -> Any:
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    outcome = study(*case, np.random.default_rng([*study.__name__.encode(), number]), number)
    print(number, case, outcome, file=sys.stderr, flush=True)
    return outcome


def run(study: Callable[..., dict[str, Any]], cases: Any, records: int, first: int) -> None:
    numbered = enumerate(islice(cycle(cases), records), first)
    table = pd.DataFrame(each(one_record, [(study, case, number) for number, case in numbered]))
    groups = table.groupby(table.columns[0], sort=False)
    summary = groups.median() if study is scale else groups.sum()
    summary.insert(0, "records", groups.size())
    total = [] if study is scale else [("all", *summary.sum())]
    show([summary.index.name, *summary], [*summary.itertuples(), *total])


def real() -> None:
    trades, rows = bh.read_events(data_folder() / "mtgox_2013-04-20_trades.csv"), []
    for events, seed in [*product([trades], range(4)), (bh.Events(trades, ties="merge"), 0)]:
        seconds, result = timed(bh.search, events, seed=seed, holdout=None, progress=False)
        ratio = "{:.2f} ({:.2f} to {:.2f})".format(*bh.branching_ratio(result))
        kept = ", ".join(step.effect for step in result.tried if step.kept)
        rows.append([events.tie_rule or "", seed, result.choice, kept, ratio, round(seconds)])
    show(["MtGox, ties", "seed", "kernel", "effects", "branching ratio", "seconds"], rows)
    measles = bh.read_events(data_folder() / "counts" / "tokyo_measles_weekly.csv")
    results = {"EXP": bh.fit(measles, "EXP", seed=1), "search": bh.search(measles, seed=1)}
    show(
        ["measles", "mean", "low", "high"],
        [[k, *bh.branching_ratio(x)] for k, x in results.items()],
    )


STUDIES = {
    bins: (list(product(KERNELS, WIDTHS)), 560),
    scale: ([(width,) for width in WIDTHS[:5]], 100),
    reporting: ([(fault,) for fault in FAULTS], 100),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help="by default, all")
    parser.add_argument("--records", type=int, help="for each study")
    parser.add_argument("--first", type=int, default=0, help="the number of the first record")
    options = parser.parse_args()
    for study, (cases, records) in STUDIES.items():
        if study.__name__ in options.studies or not options.studies:
            run(study, cases, options.records or records, options.first)
    if "real" in options.studies or not options.studies:
        real()
