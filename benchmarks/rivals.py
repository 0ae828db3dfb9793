"""Whether the search tells a changing background from a kernel, in both directions.

python benchmarks/rivals.py [--records 20] [--rows step ramp ...] [--candidates EXP,PWL,...]
"""

import argparse
import json
import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from common import each, show
from recovery import scaled

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference import Settings
from bayeshawkes.parallel.runner import Runner
from bayeshawkes.selection.growth import Growth
from bayeshawkes.selection.space import ModelSpace
from bayeshawkes.selection.trials import Trials

HOURS, EVENTS, RATIO = 2000, 2000, 0.4
GRID = (np.arange(400) + 0.5) / 400
#: The shape of each background over the record, given a random generator.
BACKGROUNDS = {
    "step": lambda rng: np.where(GRID < rng.uniform(0.25, 0.75), 1, 2.5),  # noqa: SIM300
    "ramp": lambda rng: 1 + 2 * GRID,
    "decay": lambda rng: 1 / (GRID + 0.1),
    "walk": lambda rng: np.exp(np.cumsum(rng.normal(0, 1.2 / 20, 400))),
    "cycle": None,
}
KERNELS = {
    "EXP": scaled(bh.EXP(1, 2), 0.5),
    "PWL": scaled(bh.PWL(1, 0.2, 2), 0.5),
    "SQR": scaled(bh.SQR(1, 1), 0.5),
    "SNS": scaled(bh.SNS(1, 2), 0.5),
    "heavy tail": scaled(bh.PWL(1, 0.02, 1.2), 0.6),
}
ROWS = [*BACKGROUNDS, *KERNELS]
#: The budget is several times what a base kernel needs, and cuts short only sums that add nothing.
QUICK = {"holdout": None, "max_refits": 0, "max_evaluations": 25_000, "jobs": 1, "progress": False}


def record(row: str, replicate: int) -> bh.Events:
    rng = np.random.default_rng([ROWS.index(row), replicate])
    if row in KERNELS:
        return bh.simulate(KERNELS[row], 0.5 * EVENTS / HOURS, HOURS, seed=rng, unit="hour")
    if row == "cycle":
        background, mean = bh.Periodic(24, coefficients=[0.7, 0]), np.i0(0.7)
    else:
        rates = BACKGROUNDS[row](rng)
        background, mean = bh.Profile(np.arange(400) * HOURS / 400, rates), rates.mean()
    mu = (1 - RATIO) * EVENTS / HOURS / mean
    kernel = scaled(bh.EXP(1, 2), RATIO)
    return bh.simulate(kernel, mu, HOURS, seed=rng, background=background, unit="hour")


def kept_by_auto(events: bh.Events, seed: int) -> list[str]:
    """What `auto` adds. When that is nothing, the rest of it is the plain search once more."""
    space = ModelSpace(events, Effects.bind(events), None, Settings(seed))
    return list(Growth(Trials(space, Runner()), None, 2).run().model.additions)


def trial(row: str, replicate: int, candidates: str | None) -> dict[str, Any]:
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    events = record(row, replicate)
    plain = bh.search(events, seed=replicate, candidates=candidates, **QUICK)
    cause = "daily cycle" if row == "cycle" else "drift"
    found = {
        "row": row,
        "plain": plain.choice,
        "ratio": plain.best.draws["branching_ratio"].mean(),
        "rival": any("--auto" in text or "unexplained" in text for text in plain.warnings),
        "named": any(cause in text for text in plain.warnings),
    }
    if row in KERNELS:
        found["kept"] = kept_by_auto(events, replicate)
    else:
        auto = bh.search(events, auto=True, seed=replicate, **QUICK)
        low, high = np.quantile(auto.best.draws["branching_ratio"], [0.05, 0.95])
        found |= {"auto": auto.choice, "covered": bool(low <= RATIO <= high)}
        found |= {
            "converged": auto.best.converged,
            "kept": list(auto.steps.effect[auto.steps.kept]),
        }
    print(json.dumps(found), file=sys.stderr, flush=True)
    return found


def summarize(outcomes: list[dict[str, Any]]) -> None:
    table = pd.DataFrame(outcomes)

    def groups(names: Any) -> list[tuple[str, pd.DataFrame]]:
        some = table[table.row.isin(names)]
        return [*some.groupby("row", sort=False), ("all", some)] if len(some) else []

    rows = []
    for name, x in groups(BACKGROUNDS):
        off = x[abs(x.ratio - RATIO) > 0.1]
        auto = (x.auto == "EXP").sum(), int(x.covered.sum()), int(x.converged.sum())
        rows.append([name, len(x), *auto, (x.plain == "EXP").sum(), len(off), off.named.sum()])
    auto = ["auto: EXP", "auto: holds the ratio", "auto: converged"]
    show(
        ["background", "records", *auto, "plain: EXP", "plain: off by 0.1", "of those, warned"],
        rows,
    )
    rows = [
        [name, len(x), (x.kept.map(len) == 0).sum(), (~x.rival).sum()]
        for name, x in groups(KERNELS)
    ]
    show(["kernel", "records", "auto adds nothing", "plain warns of no rival"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=20, help="for each row")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--candidates", help="of the plain search, as in EXP,PWL (all 22)")
    options = parser.parse_args()
    summarize(
        each(
            trial,
            [(row, k, options.candidates) for k in range(options.records) for row in options.rows],
        )
    )
