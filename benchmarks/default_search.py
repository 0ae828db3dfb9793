"""Whether the default search finds what is there, and adds nothing that is not.

python benchmarks/default_search.py [changing] [constant] [delays] [links] [--records 100]
"""

import argparse
import json
import sys
import warnings
from collections.abc import Callable, Iterable
from itertools import cycle, islice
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
from bayeshawkes.selection.trials import Trial, Trials

HOURS, EVENTS, RATIO = 2000, 2000, 0.4
DECAY = scaled(bh.EXP(1, 2), RATIO)
GRID = (np.arange(400) + 0.5) / 400
#: The shape of each background over the record, given a random generator.
SHAPES = {
    "step": lambda rng: np.where(GRID < rng.uniform(0.25, 0.75), 1, 2.5),  # noqa: SIM300
    "ramp": lambda rng: 1 + 2 * GRID,
    "decay": lambda rng: 1 / (GRID + 0.1),
    "walk": lambda rng: np.exp(np.cumsum(rng.normal(0, 1.2 / 20, 400))),
}
KERNELS = {
    "EXP": bh.EXP(1, 2),
    "PWL": bh.PWL(1, 0.2, 2),
    "SQR": bh.SQR(1, 1),
    "SNS": bh.SNS(1, 2),
    "heavy tail": bh.PWL(1, 0.02, 1.2),
}
DAILY = bh.Periodic(24, coefficients=[0.7, 0])
ALONE = {"jobs": 1, "progress": False}

Outcome = dict[str, Any]


def over_a_changing_background(kind: str, rng: np.random.Generator) -> bh.Events:
    mu = (1 - RATIO) * EVENTS / HOURS
    if kind == "uneven sequences":
        levels = bh.BySequence(0.7)
        parts = [bh.simulate(DECAY, 0.8 * mu, 50, seed=rng, background=levels) for _ in range(40)]
        return bh.Events(parts, unit="hour")
    if kind == "outages":
        times = bh.simulate(DECAY, 1.1 * mu, HOURS, seed=rng).times
        for start in rng.uniform(0, HOURS - 200, 2):
            times = times[(times < start) | (times > start + rng.uniform(40, 200))]
        return bh.Events(times, start=0, end=HOURS, unit="hour")
    if kind == "cycle":
        background, mean = DAILY, np.i0(0.7)
    else:
        rates = SHAPES[kind](rng)
        background, mean = bh.Profile(np.arange(400) * HOURS / 400, rates), rates.mean()
    return bh.simulate(DECAY, mu / mean, HOURS, seed=rng, background=background, unit="hour")


def changing(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """The hold-out score is left out, as it has no part in the choice or the branching ratio."""
    result = bh.search(over_a_changing_background(kind, rng), seed=seed, holdout=None, **ALONE)
    ratio = bh.branching_ratio(result)
    return {
        "chooses EXP": result.choice == "EXP",
        "holds the ratio": ratio.low <= RATIO <= ratio.high,
        "off by over 0.1": abs(ratio["mean"] - RATIO) > 0.1,
        "converged": result.best.converged,
    }


def grown(events: bh.Events, seed: int) -> Trial:
    """The first stage of the search, which alone decides what is added."""
    space = ModelSpace(events, Effects.bind(events), None, Settings(seed))
    return Growth(Trials(space, Runner()), None, 2).run()


def constant(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    ratio = rng.uniform(0.3, 0.9)
    mu = (1 - ratio) * EVENTS / HOURS
    events = bh.simulate(scaled(KERNELS[kind], ratio), mu, HOURS, seed=rng, unit="hour")
    added = grown(events, seed).model.additions
    return {"adds nothing": not added, "a false silence": "silence" in added}


def delays(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """The mean gap is an hour."""
    low, high = map(float, kind.split(" to "))
    delay, width = low * (high / low) ** rng.random(), rng.uniform(0.3, 1.5)
    pulse = bh.SQR(0.5 / width, delay + width) * bh.LAG(delay)
    events = bh.simulate(pulse, 0.5, HOURS, seed=rng, unit="hour")
    fits = [bh.fit(events, "SQR*LAG", seed=seed) for seed in range(8)]
    onsets = np.array([np.median(fit.draws["lag_d"]) for fit in fits])
    ratios = [fit.draws["branching_ratio"].mean() for fit in fits]
    found = grown(events, seed)
    return {
        "finds the delay": abs(found.values.get("lag_d", np.inf) - delay) < width / 4,
        "as SQR*LAG": found.model.structure.name == "SQR*LAG",
        "eight seeds agree": np.ptp(ratios) < 0.02 and (abs(onsets - delay) < width / 4).all(),
    }


def links(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """Four types. The only link is from A to B."""
    link, mu = {("A", "B"): DECAY}, dict.fromkeys("ABCD", EVENTS / HOURS / 4.4)
    if kind == "levels":
        scaled_rates = (
            {k: x * level for k, x in mu.items()} for level in rng.lognormal(0, 0.7, 40)
        )
        parts = [bh.simulate(link, rates, 40, seed=rng) for rates in scaled_rates]
        events = bh.Events(parts, unit="hour")
    elif kind == "lifetimes":
        whole = bh.simulate(link, {k: 1.4 * x for k, x in mu.items()}, HOURS, seed=rng)
        late = np.isin(whole.types, ["C", "D"]) & (whole.times < rng.uniform(0.3, 0.7) * HOURS)
        events = bh.Events(whole.times[~late], 0, HOURS, types=whole.types[~late], unit="hour")
    else:
        rates = SHAPES["walk"](rng)
        drift = bh.Profile(np.arange(400) * HOURS / 400, rates / rates.mean())
        background = DAILY if kind == "cycle" else drift
        events = bh.simulate(link, mu, HOURS, seed=rng, background=background, unit="hour")
    found = bh.search_network(events, seed=seed, **ALONE).links
    true = int(((found.source == "A") & (found.target == "B")).sum())
    return {"true links found": true, "false links, of 15 pairs each": len(found) - true}


STUDIES = {
    changing: [*SHAPES, "cycle", "outages", "uneven sequences"],
    constant: [*KERNELS],
    delays: ["3 to 10", "10 to 30", "30 to 100"],
    links: ["cycle", "drift", "levels", "lifetimes"],
}


def one_record(study: Callable[..., Outcome], kind: str, number: int) -> Outcome:
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    rng = np.random.default_rng([*study.__name__.encode(), number])
    outcome = {"kind": kind} | {name: int(x) for name, x in study(kind, rng, number).items()}
    print(number, json.dumps(outcome), file=sys.stderr, flush=True)
    return outcome


def run(study: Callable[..., Outcome], kinds: Iterable[str], records: int) -> None:
    cases = [(study, kind, number) for number, kind in enumerate(islice(cycle(kinds), records))]
    table = pd.DataFrame(each(one_record, cases)).assign(records=1)
    sums = table.groupby("kind", sort=False).sum()
    sums = sums[["records", *sums.columns[:-1]]]
    show([study.__name__, *sums], [*sums.itertuples(), ("all", *sums.sum())])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help="by default, all")
    parser.add_argument("--records", type=int, default=100, help="for each study")
    options = parser.parse_args()
    for study, kinds in STUDIES.items():
        if study.__name__ in options.studies or not options.studies:
            run(study, kinds, options.records)
