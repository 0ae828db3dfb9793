"""What marks and a varying background change, on simulated and on real events."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from common import data_folder, record, show

import bayeshawkes as bh

CYCLE = bh.Periodic(24, coefficients=[0.9, 0.3])
MAGNITUDES = np.round(3 + np.random.default_rng(0).exponential(0.43, 2000), 1)
ETAS, EFFECT = bh.PWL(0.025, 0.02, 1.3), 1.3


def interval(fit: Any, name: str = "branching_ratio") -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(
        fit.draws[name].mean(), *np.quantile(fit.draws[name], [0.05, 0.95])
    )


def outcome(events: bh.Events, **options: Any) -> list[Any]:
    result = bh.search(events, auto=False, seed=1, **options)
    row, table = result.table.loc[result.choice], result.table
    close = table[table.indistinguishable | (table.elpd_diff <= 10)]
    converged = f"{close.converged.sum()} of {len(close)}"
    return [
        result.choice,
        interval(result.best),
        f"{row.elpd:.1f}",
        f"{row.holdout:.1f}",
        converged,
    ]


HEADER = ["data", "model", "choice", "branching ratio", "ELPD", "hold-out", "contenders converged"]


def backgrounds() -> None:
    folder = data_folder()
    prices = folder / "highfrequency_one_minute.csv"
    cases = {
        "Poisson over a cycle": (record(None, 2000, 1, 1, background=CYCLE), [bh.Periodic(24)]),
        "EXP (0.4) over a cycle": (
            record(bh.EXP(1.6, 4), 2000, 1, background=CYCLE),
            [bh.Periodic(24)],
        ),
        "Houston robberies": (
            bh.read_events(folder / "houston_2010_robbery.csv"),
            [bh.Periodic("day")],
        ),
        "price moves": (
            bh.read_events(prices, price="STOCK", threshold=0.001),
            [bh.Periodic("day")],
        ),
    }
    rows = [
        [label, "cycle" if background else "constant", *outcome(events, background=background)]
        for label, (events, cycle) in cases.items()
        for background in (None, cycle)
    ]
    show(HEADER, rows)


def coverage() -> None:
    """How often the 90% interval holds the true branching ratio of a decay over a cycle."""
    found = []
    for seed in range(1, 41):
        events = record(bh.EXP(1.6, 4), 2000, seed, background=CYCLE)
        draws = bh.fit(events, "EXP", background=bh.Periodic(24), seed=1).draws["branching_ratio"]
        found.append(np.quantile(draws, [0.05, 0.95]))
    covered = sum(low < 0.4 < high for low, high in found)
    show(["records", "covered", "the first interval"], [[len(found), covered, found[0].round(3)]])


def marks() -> None:
    folder = data_folder()
    ncss = folder / "ncss_1999-2003_m2.5.csv"
    simulated = record(ETAS, 3000, 1, 0.2, marks=MAGNITUDES, mark_effect=EFFECT)
    truth = ETAS.branching_ratio * np.exp(EFFECT * (simulated.marks - 3)).mean()
    rows = [
        [f"ETAS ({truth:.2f})", "marked", *outcome(simulated)],
        ["NCSN 1999-2003", "plain", *outcome(bh.read_events(ncss, mark=False))],
        ["NCSN 1999-2003", "marked", *outcome(bh.read_events(ncss, mark="mag"))],
    ]
    show(HEADER, rows)
    tohoku = bh.read_events(
        folder / "ogata1988_tohoku.csv", "Date", mark="magnitude", start=0, end=35062
    )
    fits = {"ETAS": bh.fit(simulated, "PWL", seed=1), "Tohoku": bh.fit(tohoku, "PWL", seed=1)}
    rows = [
        [label, interval(fit, "mark_effect"), interval(fit, "pwl_p")] for label, fit in fits.items()
    ]
    show(["data", "mark_effect", "pwl_p"], rows)
    print(*fits["Tohoku"].warnings, sep="\n")


if __name__ == "__main__":
    for part in (backgrounds, coverage, marks):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
