"""Do the contenders converge with default settings, on real files and on hard cases?"""

from __future__ import annotations

import sys
import time
import warnings
from pathlib import Path
from typing import Any

from common import data_folder, each, record, show

import bayeshawkes as bh
from bayeshawkes.selection.tournament import contenders

HARD = {
    "20 events": (bh.EXP(1, 2), 20, 0.5),
    "branching ratio 0.02": (bh.EXP(0.04, 2), 2000, 0.5),
    "branching ratio 0.98": (bh.EXP(1.96, 2), 2000, 0.05),
    "two decays 1,000 times apart": (bh.EXP(90, 300) + bh.EXP(0.12, 0.3), 2000, 0.2),
    "a pulse, so every sum has a needless part": (bh.SQR(0.5, 1), 2000, 0.5),
}


def real_events(path: Path) -> bh.Events:
    """The times alone of every file. The events of prices are their larger moves."""
    if "minute_trade" in path.name:
        return bh.read_events(path, price=5, threshold=0.0003, unit="minute")
    if path.name.startswith("highfrequency"):
        return bh.read_events(path, price="STOCK", threshold=0.0005)
    return bh.read_events(path, mark=False)


def study(label: str, events: bh.Events, **options: Any) -> list[Any]:
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bh.ConvergenceWarning)
        result = bh.search(events, auto=False, seed=1, jobs=1, progress=False, **options)
    table = result.table
    leaders = table.loc[contenders(table)]
    row = [
        label,
        len(events),
        result.choice,
        f"{leaders.converged.sum()} of {len(leaders)}",
        f"{leaders.r_hat.max():.3f}",
        round(leaders.ess_bulk.min()),
        f"{table.converged.sum()} of {len(table)}",
        int(leaders.refits.sum()),
        int((leaders.pareto_k > 0.7).sum()),
    ]
    print(row, f"{time.process_time() - start:.0f} s", file=sys.stderr)
    return row


def cases(parts: list[str]) -> list[tuple[str, bh.Events]]:
    found = []
    if "files" in parts:
        files = [p for p in data_folder().glob("*.*") if p.suffix != ".md"]
        found += [(path.name, real_events(path)) for path in sorted(files)]
    if "hard" in parts:
        found += [(label, record(k, count, 1, mu)) for label, (k, count, mu) in HARD.items()]
    if "bars" in parts:
        found += [(p.name, real_events(p)) for p in sorted(data_folder().glob("lean_minute/*.csv"))]
    return found


if __name__ == "__main__":
    header = (
        "data, events, choice, contenders converged, R-hat, ESS, all converged, refits, k > 0.7"
    )
    show(header.split(", "), each(study, cases(sys.argv[1:] or ["files", "hard", "bars"])))
