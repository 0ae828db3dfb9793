"""The search in space: simulated shapes, the benchmark's catalogs, published fits, and its speed.

python benchmarks/space.py simulated speed
BAYESHAWKES_DATA=FOLDER python benchmarks/space.py catalogs italy meningococci
"""

import argparse
import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from common import data_folder, show, timed, whole_process
from default_search import ALONE, Outcome, run

import bayeshawkes as bh

CORNERS = [(0, 0), (100, 0), (100, 80), (50, 70), (0, 100)]
#: Each has half of its offspring within an area of 15.
SHAPES = {
    "EXP": bh.EXP(1, np.log(2) / 15),
    "PWL": bh.PWL(1, 15, 2),
    "SQR": bh.SQR(1, 30),
    "SNS": bh.SNS(1, np.pi / 30),
}
#: The region's file, the days at which training, validation and testing start, and ETAS's scores.
CATALOGS = {
    "SCEDC_30": ("SCEDC", 1461, 8766, 12053, 1.8403, -7.6206),
    "SaltonSea_10": ("SaltonSea", 366, 2192, 2922, 2.3320, -2.3151),
    "WHITE_06": ("WHITE", 366, 2192, 3288, 2.0211, -4.2611),
}


def simulated(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """About 700 events, of which 40% to 70% are triggered. The search is over the bases in time."""
    shape, background = kind.split(", ")
    bumps = np.column_stack([rng.uniform(10, 70, (4, 2)), rng.uniform(100, 600, 4), np.ones(4)])
    ratio, the_map = rng.uniform(0.4, 0.7), bh.Map(bumps) if background == "uneven" else None
    model = {"space": SHAPES[shape], "region": CORNERS, "background": the_map}
    events = bh.simulate(bh.EXP(ratio / 2, 0.5), 0.75 * (1 - ratio), 1000, seed=rng, **model)
    result = bh.search(events, depth=1, seed=seed, **ALONE)
    found = bh.branching_ratio(result)
    return {
        "the right shape": result.best.specification.effects.space.shape == shape,
        "the right background": bool(result.best.specification.effects.map) == bool(the_map),
        "holds the ratio": found.low < ratio < found.high,
    }


def catalog(name: str, start: float, end: float | None) -> bh.Events:
    region = data_folder() / "space" / f"{CATALOGS[name][0]}_region.csv"
    options = {"location": "longitude,latitude", "region": region, "mark": "magnitude"}
    options |= {"start": start, "end": end, "unit": "day", "resolution": 0}
    return bh.read_events(data_folder() / "space" / f"{name}.csv.gz", "time_days", **options)


def catalogs(options: argparse.Namespace) -> None:
    """Power laws in time and in space over a map, with a mark effect for each term."""
    rows = []
    for name, kernel in product(options.catalogs, options.kernels):
        _, train, validation, test, *etas = CATALOGS[name]
        cut, end = (validation, test) if options.validation else (test, None)
        events, later = catalog(name, train, cut), catalog(name, cut, end)
        model = {"background": bh.Map(), "mark_effects": "each", "max_evaluations": 30_000}
        seconds, fit = timed(bh.fit, events, kernel, seed=1, **model)
        scores = [f"{x / len(later):.4f}" for x in bh.score(fit, later, parts=True).values()]
        theirs = ["", ""] if options.validation else [f"{x:.4f}" for x in etas]
        facts = fit.converged, fit.sampling["error_in_nats"], round(seconds)
        rows.append([name, kernel, len(events), scores[0], theirs[0], scores[1], theirs[1], *facts])
        print(fit, fit.sampling, rows[-1], sep="\n", flush=True)
    show(
        [
            "catalog",
            "kernel",
            "events",
            "time",
            "ETAS",
            "space",
            "ETAS",
            "converged",
            "error",
            "seconds",
        ],
        rows,
    )


def italy(options: argparse.Namespace) -> None:
    """In the published form, where D exp(gamma (m - 3)) is the power law's scale in r ** 2."""
    folder = data_folder() / "space"
    where = {"location": "longitude,latitude", "region": folder / "italy_region.csv"}
    events = bh.read_events(
        folder / "italy.csv", "time_days", start=0, end=3120.678, unit="day", **where
    )
    fit = bh.fit(events, "PWL", background=bh.Map(), seed=1)
    draws = {name: x.ravel() for name, x in fit.draws.items()}
    p, q = draws["pwl_p"], draws["space_q"]
    pairs = {
        "A": (draws["pwl_K"] * draws["pwl_c"] ** (1 - p) / (p - 1), 0.2115),
        "alpha": (draws["mark_effect"], 1.5596),
        "c": (draws["pwl_c"], 0.0123),
        "p": (p, 1.1688),
        "D": (draws["space_area"] / np.pi / (2 ** (1 / (q - 1)) - 1), 1.3185),
        "q": (q, 1.8895),
        "gamma": (draws["space_growth"], 0.9123),
    }
    rows = [[k, *np.quantile(x, [0.5, 0.05, 0.95]), theirs] for k, (x, theirs) in pairs.items()]
    print(bh.explain(fit), end="\n\n")
    show(["Italy", "median", "low", "high", "published"], rows)


def meningococci(options: argparse.Namespace) -> None:
    """As published: the types apart, a Gaussian in space, 30 days in time, and a yearly cycle."""
    folder, rows = data_folder() / "space", []
    table = pd.read_csv(folder / "imdepi.csv")
    where = {"location": "x_km,y_km", "region": folder / "imdepi_region.csv"}
    for kind, theirs in ("B", 0.216), ("C", 0.095):
        events = bh.read_events(
            table[table.type == kind],
            "time_days",
            start=0,
            end=2557,
            unit="day",
            resolution=0,
            **where,
        )
        background = bh.Map() * bh.Periodic("year", 1)
        fit = bh.fit(
            events, "SQR", space="EXP", background=background, priors={"sqr_L": 30}, seed=1
        )
        sigma = np.sqrt(fit.draws["space_area"].ravel() / (2 * np.pi * np.log(2)))
        shown = (
            "{:.3g} ({:.3g} to {:.3g})".format(*np.quantile(x, [0.5, 0.05, 0.95]))
            for x in (fit.draws["branching_ratio"], sigma)
        )
        rows.append([kind, len(events), next(shown), theirs, next(shown), 15.92])
    show(["type", "cases", "reproduction number", "published", "sigma, km", "published"], rows)


def one_fit(count: int) -> None:
    model = {"marks": np.random.default_rng(0).exponential(0.43, 1000), "mark_effect": 1.2}
    model |= {"space": bh.PWL(1, 1, 1.8), "space_growth": 1.0, "region": CORNERS}
    the_map = bh.Map([(20, 30, 200, 1), (70, 50, 400, 2)])
    events = bh.simulate(
        bh.PWL(0.02, 0.01, 1.25), 1, count / 1.5, seed=1, background=the_map, **model
    )
    events = bh.Events(events, end=events.times[count - 1])
    seconds, fit = timed(bh.fit, events, "PWL", background=bh.Map(), seed=1)
    print(seconds, fit.converged, fit.sampling["error_in_nats"])


def speed(options: argparse.Namespace) -> None:
    """A marked power law in time and space over a map, each in a process of its own."""
    rows = []
    for count in options.sizes:
        _, gigabytes, output = whole_process([sys.executable, __file__, "--one-fit", str(count)])
        seconds, converged, error = output.split()
        rows.append([count, float(seconds), gigabytes, converged, float(error)])
    show(["events", "seconds", "GB", "converged", "error, nats"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--records", type=int, default=104)
    parser.add_argument("--catalogs", nargs="+", choices=CATALOGS, default=list(CATALOGS))
    parser.add_argument("--kernels", nargs="+", default=["PWL+PWL"])
    parser.add_argument("--validation", action="store_true", help="leave the test parts unseen")
    parser.add_argument("--sizes", nargs="+", type=int, default=[1500, 15_000])
    parser.add_argument("--one-fit", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    if options.one_fit:
        one_fit(options.one_fit)
    for name in options.studies:
        if name == "simulated":
            run(
                simulated,
                [f"{x}, {y}" for x, y in product(SHAPES, ("even", "uneven"))],
                options.records,
            )
        else:
            {x.__name__: x for x in (catalogs, italy, meningococci, speed)}[name](options)
