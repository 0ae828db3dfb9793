"""How often forecast intervals hold the count that follows, and how often a true model fails.

python benchmarks/forecast_backtest.py
BAYESHAWKES_DATA=FOLDER python benchmarks/forecast_backtest.py --ncsn
"""

from __future__ import annotations

import argparse
import os
import time
import warnings
from functools import partial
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
#: On the catalog: PWL over a constant or a drift, the latter with magnitudes too.
MODELS = ("constant", "drift", "marks")
RECORD, HORIZON, PATHS = 500, 30, 400
#: With 400 paths, chance alone moves the catalog's mean CRPS by over 0.1.
NCSN_PATHS = 2000


def outcomes(table: pd.DataFrame) -> pd.DataFrame:
    sides = {"below": table.observed < table.low, "above": table.observed > table.high}
    return table.assign(**sides)[["held", *sides, "crps", "median", "observed"]]


def simulated(name: str, seed: int, checked: bool) -> pd.DataFrame:
    """Fit the true structure to a fresh record, and forecast the part that was held back."""
    kernel, extra = PROCESSES[name]
    whole, fails = bh.simulate(kernel, 0.5, RECORD + HORIZON, seed=seed, **extra), []
    background = bh.Periodic(24, 1) if "background" in extra else None

    def fitter(past: bh.Events) -> object:
        fit = bh.fit(past, name.split(",")[0], seed=seed, background=background)
        fails.append(not bh.check(fit).passed if checked else np.nan)
        return fit

    table = bh.backtest(whole, {name: fitter}, [RECORD], HORIZON, paths=PATHS, seed=seed + 10_000)
    return outcomes(table).assign(check_fails=fails)


def ncsn(folder: Path, model: str, month: int, **options: object) -> pd.DataFrame:
    """Refit at the start of one month of every quarter from 1974, and forecast 30 days."""
    where = ["mag >= 3", "type == eq"]
    path = folder / "ncss_1966-1983_m2.5.csv"
    mark = "mag" if model == "marks" else False
    events = bh.read_events(path, "time", where=where, mark=mark, unit="day", start="1972-01-01")
    drift = None if model == "constant" else bh.Drift()
    fitters = {model: partial(bh.fit, kernel="PWL", background=drift, seed=1)}
    origins = pd.date_range("1974", "1983-12", freq="MS")[month - 1 :: 3]
    return outcomes(bh.backtest(events, fitters, origins, 30, paths=NCSN_PATHS, **options))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=60, help="for each process")
    parser.add_argument("--checks", type=int, default=20, help="how many of them to check")
    parser.add_argument("--ncsn", nargs="*", choices=MODELS, help="backtest on the catalog instead")
    parser.add_argument(
        "--month", type=int, default=1, help="of the quarter; make choices on 2 and 3"
    )
    parser.add_argument("--widen", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--gutenberg-richter", action=argparse.BooleanOptionalAction)
    arguments = parser.parse_args()
    options = {"widen": arguments.widen, "gutenberg_richter": arguments.gutenberg_richter}
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    results = {}
    if arguments.ncsn is not None:
        if not (folder := os.environ.get("BAYESHAWKES_DATA")):
            parser.error("--ncsn needs the catalog's folder in BAYESHAWKES_DATA")
        for model in arguments.ncsn or MODELS:
            results[f"NCSN, {model}"] = ncsn(Path(folder), model, arguments.month, **options)
    else:
        for index, name in enumerate(PROCESSES):
            runs = range(arguments.records)
            results[name] = pd.concat(
                simulated(name, 1000 * index + k, k < arguments.checks) for k in runs
            )
        results["all simulated"] = pd.concat(results.values())
    table = pd.DataFrame({name: x.astype(float).mean() for name, x in results.items()})
    print(table.T.assign(forecasts=list(map(len, results.values()))).round(3).to_string())
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
