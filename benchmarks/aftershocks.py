"""Forecasts of aftershocks from the first day of a sequence, beside Reasenberg and Jones's.

BAYESHAWKES_DATA=FOLDER python benchmarks/aftershocks.py [--tuning] [--search]

The test sequences are the 35 of quakes/mainshocks.csv. Choices are made on the others, `--tuning`.
"""

import argparse
import warnings
from functools import cache

import numpy as np
import pandas as pd
from common import data_folder, each, show

import bayeshawkes as bh

#: The days, after the first, that are forecast.
HORIZONS = 7, 29, 364
PATHS = 1000


@cache
def catalog(name: str) -> pd.DataFrame:
    return pd.read_csv(data_folder() / name)


def near(quakes: pd.DataFrame, place: pd.Series, kilometres: float) -> pd.DataFrame:
    (a, b), (c, d) = (np.radians([x.latitude, x.longitude]) for x in (quakes, place))
    haversine = np.sin((a - c) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((b - d) / 2) ** 2
    return quakes[2 * 6371 * np.arcsin(np.sqrt(haversine)) <= kilometres]


def sequence(name: str, mainshock: pd.Series, smallest: float) -> bh.Events:
    """The earthquakes within 60 km, from the mainshock on, in days since it."""
    quakes = near(catalog(name), mainshock, 60)
    days = (quakes.time_days - mainshock.time_days).round(9)
    end = min(365.0, catalog(name).time_days.max() - mainshock.time_days)
    table = pd.DataFrame({"days": days, "magnitude": quakes.magnitude})
    table = table[days.between(0, end) & (quakes.magnitude >= smallest)]
    return bh.read_events(table, "days", unit="day", start=0, end=end)


def test_sequences() -> list[bh.Events]:
    mainshocks = catalog("quakes/mainshocks.csv")
    return [sequence("quakes/ComCat_25.csv.gz", row, 3) for _, row in mainshocks.iterrows()]


def tuning_sequences() -> list[bh.Events]:
    """Those of California from M 2.5 and of Italy from M 3, with a mainshock of M 4.8 or more.

    None lies within 120 km and a year of a test sequence.
    """
    found, tested = [], catalog("quakes/mainshocks.csv")
    for name, smallest in ("quakes/ComCat_25.csv.gz", 2.5), ("space/italy.csv", 3):
        for _, row in catalog(name).query("magnitude >= 4.8").iterrows():
            around = near(catalog(name), row, 60)
            around = around[(around.time_days - row.time_days).between(-30, 1)]
            overlaps = (abs(near(tested, row, 120).time_days - row.time_days) < 365).any()
            if (around.magnitude >= row.magnitude).sum() == 1 and not overlaps:
                events = sequence(name, row, smallest)
                found += [events] * int(np.sum(events.times <= 1) > 12 and events.end > 8)
    return found


def reasenberg_jones(events: bh.Events, horizon: float, rng: np.random.Generator) -> np.ndarray:
    """Draw Poisson counts under K / (t + 0.05) ** p, with p Normal(1.1, 0.15) a priori."""
    times, p = events.times[(events.times > 0) & (events.times <= 1)], np.arange(0.405, 2, 0.01)

    def integral(start: float, end: float) -> np.ndarray:
        return ((end + 0.05) ** (1 - p) - (start + 0.05) ** (1 - p)) / (1 - p)

    logs = -p * np.log(times + 0.05).sum() - len(times) * np.log(integral(0, 1))
    weights = np.exp((logs := logs - ((p - 1.1) / 0.15) ** 2 / 2) - logs.max())
    drawn = rng.choice(len(p), PATHS, p=weights / weights.sum())
    growth = (integral(1, 1 + horizon) / integral(0, 1))[drawn]
    return rng.poisson(rng.gamma(len(times), 1, PATHS) * growth)


def from_the_first_day(events: bh.Events, seed: int, search: bool) -> pd.DataFrame:
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    results = []

    def fitter(past: bh.Events) -> object:
        if not results and search:
            results.append(bh.search(past, seed=seed, holdout=None, jobs=1, progress=False))
        elif not results:
            results.append(bh.fit_aftershocks(past, seed=seed))
        return results[0]

    rows, name = [], "search" if search else "fit_aftershocks"
    for horizon in (x for x in HORIZONS[: 1 if search else None] if 1 + x <= events.end):
        table = bh.backtest(events, {name: fitter}, [1], horizon, seed=seed, paths=PATHS)
        ours = table.iloc[0].to_dict() | {"days": horizon}
        draws = reasenberg_jones(events, horizon, np.random.default_rng(seed))
        low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
        theirs = {"model": "Reasenberg and Jones", "median": median, "low": low, "high": high}
        rows += [ours, ours | theirs | {"capped": 0.0}]
    return pd.DataFrame(rows)


def summary(table: pd.DataFrame) -> None:
    """The factor is exp(median |log((median + 1) / (observed + 1))|)."""
    rows = []
    for (days, model), own in table.groupby(["days", "model"]):
        errors = np.log((own["median"] + 1) / (own.observed + 1))
        misses = (own.observed < own.low).sum(), (own.observed > own.high).sum()
        factors = np.exp([errors.abs().median(), errors.median()])
        rows.append(
            [days, model, len(own), len(own) - sum(misses), *misses, *factors, own.capped.mean()]
        )
    header = "days ahead,model,sequences,held,too high,too low,off by,median over observed,capped"
    show(header.split(","), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="the sequences for making choices")
    parser.add_argument("--search", action="store_true", help="the default search, for a week")
    options = parser.parse_args()
    sequences = tuning_sequences() if options.tuning else test_sequences()
    cases = [(events, seed, options.search) for seed, events in enumerate(sequences)]
    summary(pd.concat(each(from_the_first_day, cases)))
