"""How often forecast intervals hold the count that follows, and how often a true model fails.

python benchmarks/forecast_backtest.py
BAYESHAWKES_DATA=FOLDER python benchmarks/forecast_backtest.py --ncsn
"""

from __future__ import annotations

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshawkes as bh

#: The kernel and the further arguments of each simulated process.
PROCESSES = {
    "EXP": (bh.EXP(1.2, 2), {}),
    "PWL": (bh.PWL(0.12, 0.2, 2), {}),
    "SNS": (bh.SNS(0.3, 1), {}),
    "EXP, marks": (bh.EXP(0.6, 2), {"marks": np.linspace(0, 1, 11) ** 3, "mark_effect": 1.5}),
    "EXP, cycle": (bh.EXP(1, 2), {"background": bh.Periodic(24, coefficients=[0.8, 0.3])}),
}
#: On the catalog: PWL over a constant or a drift, the latter with magnitudes too, or the model that
#: `auto` finds each January.
MODELS = ("constant", "drift", "marks", "auto")
RECORD, HORIZON, PATHS = 500, 30, 400
#: With 400 paths, chance alone moves the catalog's mean CRPS by over 0.1.
NCSN_PATHS = 2000


def outcome(counts: np.ndarray, actual: int) -> dict[str, float]:
    low, high = np.quantile(counts, [0.05, 0.95])
    crps = abs(counts - actual).mean() - abs(np.subtract.outer(counts, counts)).mean() / 2
    inside = low <= actual <= high
    return {"covered": inside, "below": actual < low, "above": actual > high, "CRPS": crps}


def until(events: bh.Events, end: float) -> bh.Events:
    return bh.Events(events.times, events.start, end, marks=events.marks, unit=events.unit)


def simulated(name: str, seed: int, checked: bool) -> dict[str, float]:
    """Fit the true structure to a fresh record, and forecast the part that was held back."""
    kernel, extra = PROCESSES[name]
    whole = bh.simulate(kernel, 0.5, RECORD + HORIZON, seed=seed, **extra)
    past = until(whole, RECORD)
    background = bh.Periodic(24, 1) if "background" in extra else None
    fit = bh.fit(past, name.split(",")[0], seed=seed, background=background)
    counts = bh.forecast(fit, HORIZON, paths=PATHS, seed=seed + 10_000).counts
    failed = not bh.check(fit).passed if checked else np.nan
    return outcome(counts, len(whole) - len(past)) | {"check fails": failed}


def ncsn(folder: Path, model: str, month: int) -> list[dict[str, float]]:
    """Refit at the start of one month of every quarter from 1974, and forecast 30 days."""
    where = ["mag >= 3", "type == eq"]
    path = folder / "ncss_1966-1983_m2.5.csv"
    mark = "mag" if model == "marks" else False
    events = bh.read_events(path, "time", where=where, mark=mark, unit="day", start="1972-01-01")
    drift = bh.Drift() if model in ("drift", "marks") else None
    rows, arguments = [], {"kernel": "PWL", "background": drift}
    starts = pd.date_range("1974", "1983-12", freq="MS")[month - 1 :: 3]
    for seed, now in enumerate(events.to_axis(starts)):
        past = until(events, now)
        if model == "auto" and seed % 4 == 0:
            options = {"holdout": None, "max_refits": 0, "max_evaluations": 25_000, "jobs": 1}
            found = bh.search(past, auto=True, seed=seed, **options).best.specification
            # A drift's span, and a gap factor's steps, must follow the record as it grows.
            parts = [bh.Drift() if x.prefix == "drift" else x for x in found.background.components]
            arguments = {"kernel": found.structure, "background": parts}
            arguments["gap_effect"] = bool(found.effects.modulator)
            print(events.to_dates(now)[0].year, found.structure, *found.effects.labels)
        fit = bh.fit(past, seed=seed, **arguments)
        counts, narrow = (
            bh.forecast(fit, 30, paths=NCSN_PATHS, seed=seed, widen=x).counts for x in (True, False)
        )
        actual = np.sum((events.times > now) & (events.times <= now + 30))
        plain = {f"unwidened {x}": outcome(narrow, actual)[x] for x in ("covered", "CRPS")}
        rows.append(
            outcome(counts, actual) | plain | {"median": np.median(counts), "actual": actual}
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=60, help="for each process")
    parser.add_argument("--checks", type=int, default=20, help="how many of them to check")
    parser.add_argument("--ncsn", nargs="*", choices=MODELS, help="backtest on the catalog instead")
    parser.add_argument(
        "--month", type=int, default=1, help="of the quarter; make choices on 2 and 3"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    results = {}
    if arguments.ncsn is not None:
        if not (folder := os.environ.get("BAYESHAWKES_DATA")):
            parser.error("--ncsn needs the catalog's folder in BAYESHAWKES_DATA")
        for model in arguments.ncsn or MODELS:
            results[f"NCSN, {model}"] = ncsn(Path(folder), model, arguments.month)
    else:
        for index, name in enumerate(PROCESSES):
            runs = range(arguments.records)
            results[name] = [simulated(name, 1000 * index + k, k < arguments.checks) for k in runs]
        results["all simulated"] = [row for rows in results.values() for row in rows]
    table = pd.DataFrame({name: pd.DataFrame(x, dtype=float).mean() for name, x in results.items()})
    print(table.T.assign(forecasts=list(map(len, results.values()))).round(3).to_string())
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
