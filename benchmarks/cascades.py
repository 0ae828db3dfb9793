"""Reddit's discussions as cascades, without their parents.

BAYESHAWKES_DATA=FOLDER python benchmarks/cascades.py
"""

import warnings

import numpy as np
import pandas as pd
from common import data_folder, show, timed

import bayeshawkes as bh

#: The hours for which a discussion was observed, and those after which its size is forecast.
OBSERVED, SEEN = 48, (1e-6, 1)
PATHS = 200


def discussions(name: str) -> bh.Events:
    """Each in hours since its opening post."""
    table = pd.read_csv(data_folder() / "cascades" / f"ireland_{name}.csv")
    hours = table.time_hours - table.groupby("discussion").time_hours.transform("min")
    return bh.Events(hours, 0, OBSERVED, sequence=table.discussion, unit="hour")


def held(result: object, test: bh.Events, seen: float) -> float:
    """The share of the test discussions whose size after 48 hours lies in its 90% interval."""
    limits, found = {}, []
    for sequence in test.sequences:
        so_far = tuple(sequence.times[sequence.times <= seen])
        if so_far not in limits:
            start = bh.Events(so_far, 0, seen, unit="hour", resolution=0)
            future = bh.forecast(
                result, OBSERVED - seen, events=start, paths=PATHS, seed=1, widen=False
            )
            limits[so_far] = len(so_far) + np.quantile(future.counts, [0.05, 0.95])
        found.append(limits[so_far][0] <= len(sequence.times) <= limits[so_far][1])
    return float(np.mean(found))


if __name__ == "__main__":
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    train, test = discussions("train"), discussions("test")
    seconds, result = timed(bh.search, train, seed=1, holdout=None, jobs=1)
    print(bh.explain(result), f"\n\n{seconds:.0f} s\n", flush=True)
    models = {
        f"the search's {result.choice}": result.best,
        "EXP without a background": bh.fit(train, "EXP", priors={"mu": 0}, seed=1),
    }
    rows = []
    for name, fit in models.items():
        ratio = "{:.3f} ({:.3f} to {:.3f})".format(*bh.branching_ratio(fit))
        rows.append([name, ratio, *(held(fit, test, seen) for seen in SEEN)])
    show(["model", "branching ratio", "held, from the post", "held, from the first hour"], rows)
