"""Run the automatic search on the catalogs of EarthquakeNPP, and score each test part once."""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshawkes as bh

#: The days at which training, validation and testing start, and the benchmark's own scores.
CATALOGS = pd.DataFrame.from_dict(
    {
        "ComCat_25": [3653, 9862, 13149, 0.5124, 1.4344, 1.4868],
        "SCEDC_20": [1461, 8766, 12053, 0.6437, 2.5465, 2.6194],
        "SCEDC_30": [1461, 8766, 12053, -1.0634, 1.8420, np.nan],
        "SaltonSea_10": [366, 2192, 2922, 0.1249, 2.3315, 2.4337],
        "WHITE_06": [366, 2192, 3288, 1.7146, 2.0211, 2.0669],
    },
    orient="index",
    columns=["train", "validation", "test", "Poisson", "ETAS", "best neural"],
)
SETTINGS = {"seed": 1, "holdout": None, "max_refits": 0}
BLOCKS = 20


def parts(folder, name, validation):
    """The events to fit and those to score. All earlier events are history to each."""
    table, days = pd.read_csv(folder / "quakes" / f"{name}.csv.gz"), CATALOGS.loc[name]
    cut, end = (days.validation, days.test) if validation else (days.test, None)
    # The benchmark scores the times as they stand, so they are not spread within their rounding.
    options = {"marks": table.magnitude, "unit": "day", "resolution": 0}
    windows = (days.train, cut), (cut, end)
    return [bh.Events(table.time_days, *window, **options) for window in windows]


def score_with_error(result, events):
    """Nats an event, and its standard error by the jackknife over equal blocks of time."""
    stretches = bh.score(result, events, weights="probability", pointwise=True)
    blocks = stretches.groupby(pd.cut(stretches.index, BLOCKS), observed=True).sum()
    without = (blocks.score.sum() - blocks.score) / (len(events) - blocks.events)
    return blocks.score.sum() / len(events), np.std(without) * np.sqrt(len(blocks) - 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("--catalogs", nargs="+", choices=CATALOGS.index, default=CATALOGS.index)
    parser.add_argument("--validation", action="store_true", help="leave the test parts unseen")
    parser.add_argument("--out", type=Path, help="save the searches in this folder")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--budget", type=int, default=1_000_000, help="max_evaluations of a fit")
    options = parser.parse_args()
    rows = {}
    for name in options.catalogs:
        train, later = parts(options.data, name, options.validation)
        start = time.perf_counter()
        result = bh.search(train, jobs=options.jobs, max_evaluations=options.budget, **SETTINGS)
        minutes = (time.perf_counter() - start) / 60
        if options.out:
            options.out.mkdir(parents=True, exist_ok=True)
            bh.save(result, options.out / f"{name}.nc")
        score, error = score_with_error(result, later)
        rows[name] = {
            "kernel": result.choice,
            "converged": result.best.converged,
            "R-hat": result.best.r_hat,
        }
        rows[name] |= {"minutes": minutes, "score": score, "SE": error}
        print(f"## {name}\n\n{bh.explain(result)}\n\n{rows[name]}\n", flush=True)
    table = pd.DataFrame.from_dict(rows, orient="index")
    if not options.validation:
        table = table.join(CATALOGS[["Poisson", "ETAS", "best neural"]])
    print(table.round(4).to_string())


if __name__ == "__main__":
    main()
