"""How often LOO, and the paper's rule, find the structure that made the events."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from typing import Any

from common import each, record, show

import bayeshawkes as bh


def scaled(shape: Any, ratio: float) -> Any:
    return shape * (ratio / shape.branching_ratio)


TRUTHS = {
    "POISSON": None,
    "EXP": scaled(bh.EXP(1, 2), 0.6),
    "PWL": scaled(bh.PWL(1, 0.05, 1.4), 0.6),
    "SQR": scaled(bh.SQR(1, 1), 0.6),
    "SNS": scaled(bh.SNS(1, 2), 0.6),
    "EXP+EXP": scaled(bh.EXP(1, 50), 0.3) + scaled(bh.EXP(1, 0.7), 0.35),
    "EXP+SQR": scaled(bh.EXP(1, 20), 0.3) + scaled(bh.SQR(1, 2), 0.35),
    "EXP+SNS": scaled(bh.EXP(1, 20), 0.3) + scaled(bh.SNS(1, 1.5), 0.35),
    "SQR+SNS": scaled(bh.SQR(1, 0.1), 0.3) + scaled(bh.SNS(1, 1.5), 0.35),
    "PWL*SQR": scaled(bh.PWL(1, 0.005, 0.7) * bh.SQR(1, 1.5), 0.65),
}


def trial(truth: str, size: int, replicate: int, **options: Any) -> dict[str, Any]:
    seed = 1000 * size + 100 * list(TRUTHS).index(truth) + replicate
    events = record(TRUTHS[truth], size, seed, mu=0.2)
    result = bh.search(
        events, auto=False, seed=replicate, holdout=None, rivals=False, jobs=1, **options
    )
    outcome = {
        "LOO": result.choice,
        "paper": result.paper.choice,
        "evidence": result.table.probability.idxmax(),
        "close": truth in result.indistinguishable,
    }
    print(truth, size, replicate, outcome, file=sys.stderr)
    return outcome


def confusion(outcomes: list[dict[str, Any]], rule: str) -> str:
    """One row of a confusion matrix, without its zeros."""
    counts = Counter(outcome[rule] for outcome in outcomes)
    return ", ".join(f"{name} {count}" for name, count in counts.most_common())


def study(size: int, replicates: int, truths: list[str]) -> None:
    cases = [(truth, size, replicate) for replicate in range(replicates) for truth in truths]
    found = list(zip((case[0] for case in cases), each(trial, cases), strict=True))
    rows = []
    for truth in truths:
        own = [outcome for made, outcome in found if made == truth]
        rows.append([truth, confusion(own, "LOO"), confusion(own, "paper")])
    print(f"{size:,} events\n")
    show(["truth", "LOO chose", "the paper's rule chose"], rows)
    right = [
        sum(outcome[rule] == made for made, outcome in found)
        for rule in ("LOO", "evidence", "paper")
    ]
    close = sum(outcome["close"] for _, outcome in found)
    header = [
        "sequences",
        "LOO right",
        "top evidence right",
        "paper right",
        "truth indistinguishable",
    ]
    show(header, [[len(found), *right, close]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=5)
    parser.add_argument("--sizes", type=int, nargs="+", default=[500, 2000, 10_000])
    parser.add_argument("--truths", nargs="+", choices=list(TRUTHS), default=list(TRUTHS))
    options = parser.parse_args()
    for size in options.sizes:
        study(size, options.replicates, options.truths)
