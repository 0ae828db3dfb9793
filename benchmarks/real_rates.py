"""Covariates, outbreaks and inhibition on real or published data.

BAYESHAWKES_DATA=FOLDER python benchmarks/real_rates.py [NAME ...]

The names are neuron, basel, epidemics, spycon20 and ren20.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import data_folder, each, show, timed
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.prediction.backtesting import crps

SERIAL_INTERVALS = {
    "flu1918": (2.596, 1.535),
    "flu2009": (2.596, 1.535),
    "sars2003": (8.372, 3.761),
}
HORIZON, PATHS = 7, 1000


def neuron(options: argparse.Namespace) -> None:
    folder = data_folder() / "covariates"
    spikes = bh.read_events(folder / "stn_spikes.csv", "time_s", sequence="trial", start=0, end=2)
    table = bh.Covariates(folder / "stn_covariates.csv")
    fits = {
        "POISSON": bh.fit(spikes, "POISSON", background=table, seed=1),
        "POISSON and a gap factor": bh.fit(
            spikes, "POISSON", background=table, gap_effect=True, seed=1
        ),
    }
    result = bh.search(spikes, background=table, seed=1, holdout=None, jobs=options.jobs)
    kept = [step.effect for step in result.tried if step.kept]
    fits[f"the search: {', '.join([result.choice, *kept])}"] = result.best
    rows = [
        [name, *(f"{x.mean():.3f} ({x.std():.3f})" for x in fit.draws["covariates"].T)]
        for name, fit in fits.items()
    ]
    show(["model", "movement", "direction"], rows)
    print(bh.explain(result), end="\n\n")


def basel(options: argparse.Namespace) -> None:
    """As in the published fit, the flow is taken as linear between its points."""
    folder = data_folder() / "covariates"
    points = pd.read_csv(folder / "basel_injection.csv")
    flow = pd.DataFrame(
        {"time": points.time_days, "flow": points.flow_m3_per_day.rolling(2).mean()}
    )
    flow = flow.assign(flow=flow.flow.shift(-1)).dropna()
    window = {"start": points.time_days.min(), "end": points.time_days.max(), "unit": "day"}
    file = folder / "basel_simulated_events.csv"
    quakes = bh.read_events(file, "time_days", where="magnitude > 0.85", **window)
    exposure = bh.Covariates(flow, exposure="flow")
    result = bh.search(quakes, background=exposure, seed=1, holdout=None, jobs=options.jobs)
    rate = result.fits["POISSON"].table.loc["mu"]
    kept = ", ".join(step.effect for step in result.tried if step.kept) or "none"
    per_volume = "{mean:.4f} ({low:.4f} to {high:.4f})".format(**rate)
    show(
        ["events", "choice", "effects", "a cubic metre"],
        [[len(quakes), result.choice, kept, per_volume]],
    )


def daily(cases: np.ndarray) -> bh.Events:
    table = pd.DataFrame({"day": np.arange(len(cases)) + 1, "cases": cases})
    return bh.read_events(table, "day", count="cases", unit="day", cumulative=False)


def cori_projection(cases: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw R from its posterior over the last week, and run the renewal equation on with it."""
    pressure = np.convolve(cases, weights)[: len(cases)]
    ratios = rng.gamma(1 + cases[-7:].sum(), 1 / (0.2 + pressure[-7:].sum()), PATHS)
    paths = np.tile(np.r_[np.zeros(len(weights)), cases], (PATHS, 1))
    for _ in range(HORIZON):
        means = ratios * (paths[:, : -len(weights) : -1] @ weights[1:])
        paths = np.column_stack([paths, rng.poisson(means)])
    return paths[:, -HORIZON:].sum(axis=1)


def from_one_origin(name: str, cases: np.ndarray, weights: np.ndarray, day: int) -> list[float]:
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    fitter = partial(bh.fit_outbreak, serial_interval=SERIAL_INTERVALS[name], seed=day)
    ours = bh.backtest(daily(cases), {name: fitter}, [day + 1], HORIZON, seed=day).iloc[0]
    theirs = cori_projection(cases[:day], weights, np.random.default_rng(day))
    low, high = np.quantile(theirs, [0.05, 0.95])
    return [ours.held, low <= ours.observed <= high, ours.crps, crps(theirs, ours.observed)]


def first_day_below_one(ratios: pd.Series) -> int:
    after_the_peak = ratios.loc[ratios.idxmax() :]
    return int(after_the_peak.index[after_the_peak < 1][0])


def epidemics(options: argparse.Namespace) -> None:
    """Forecasts of the next week's cases start on day 14, and then on every third day."""
    folder, rows = data_folder() / "outbreaks", []
    laws = pd.read_csv(folder / "serial_intervals.csv").groupby("outbreak").probability
    reference = pd.read_csv(folder / "reference_weekly_r.csv").set_index("last_day")
    for name, interval in SERIAL_INTERVALS.items():
        cases = pd.read_csv(folder / f"{name}.csv").cases.to_numpy()
        fit = bh.fit_outbreak(daily(cases), interval, seed=1)
        weekly = bh.branching_ratio(fit, np.arange(2, len(cases) + 1))["mean"].rolling(7).mean()
        crossings = map(first_day_below_one, (weekly, reference.r_mean[reference.outbreak == name]))
        weights, origins = laws.get_group(name).to_numpy(), range(14, len(cases) - HORIZON + 1, 3)
        found = np.array(each(from_one_origin, [(name, cases, weights, day) for day in origins]))
        held, scores = found[:, :2].sum(axis=0).astype(int), found[:, 2:].mean(axis=0)
        rows.append([name, *crossings, len(origins), *held, *scores])
    header = [
        "outbreak",
        "R falls below 1",
        "Cori's",
        "forecasts",
        "held",
        "Cori's",
        "CRPS",
        "Cori's",
    ]
    show(header, rows)


def matthews(found: pd.Series, true: pd.Series) -> float:
    return float(stats.pearsonr(found * 1.0, true * 1.0).statistic)


def connections(name: str) -> None:
    folder = data_folder() / "inhibition"
    spikes = bh.read_events(
        folder / f"{name}_spikes.csv.gz", "time_s", type="neuron", unit="second"
    )
    seconds, table = timed(bh.connections, spikes, "10ms")
    true = pd.read_csv(folder / f"{name}_connections.csv", dtype={"source": str, "target": str})
    pairs = table.merge(true.assign(sign=true.get("sign", 1)), how="left", on=["source", "target"])
    kinds = {
        "exciting": (pairs.excites > 0.5, pairs.sign > 0),
        "inhibiting": (pairs.inhibits > 0.5, pairs.sign < 0),
        "either": (pairs.excites + pairs.inhibits > 0.5, pairs.sign.notna()),
    }
    rows = [
        [name, kind, real.sum(), (found & real).sum(), (found & ~real).sum(), matthews(found, real)]
        for kind, (found, real) in kinds.items()
        if real.any()
    ]
    show(["network", "connections", "true", "found", "false", "Matthews"], rows)
    print(f"{len(spikes):,} spikes in {seconds:.0f} s\n")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (neuron, basel, epidemics)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*studies, "spycon20", "ren20"])
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    for name in options.names:
        studies[name](options) if name in studies else connections(name)
