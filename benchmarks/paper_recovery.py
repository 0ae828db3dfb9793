"""How often K1, the paper's best base kernel, is the family that generated the events.

    python benchmarks/paper_recovery.py [--runs 50] [--seed 2024] [--grid 20 100] [--quantile 0.95]

Each run draws a kernel of one family, simulates about 5,000 events at a mean rate of 1, and takes
K1. The branching ratio is uniform on (0.3, 0.8), the median lag log-uniform on (0.2, 2) mean gaps,
and a power law's p uniform on (1.3, 2.5).
"""

from __future__ import annotations

import argparse
import itertools
import math

import numpy as np
import pandas as pd

from bayeshawkes.decomposition import DEFAULT_GRID, DEFAULT_QUANTILE, estimate_kernel
from bayeshawkes.decomposition.greedy import grow
from bayeshawkes.kernels import BASES, EXP, PWL, SNS, SQR, Kernel
from bayeshawkes.workflow.simulating import simulate


def draw_kernel(family: str, rng: np.random.Generator) -> Kernel:
    ratio, p = rng.uniform(0.3, 0.8), rng.uniform(1.3, 2.5)
    median = 0.2 * 10 ** rng.random()
    shape = {
        "EXP": EXP(1.0, math.log(2) / median),
        "PWL": PWL(1.0, median / (2 ** (1 / (p - 1)) - 1), p),
        "SQR": SQR(1.0, 2 * median),
        "SNS": SNS(1.0, math.pi / (2 * median)),
    }[family]
    return shape * (ratio / shape.branching_ratio)


def study(
    runs: int, seed: int, grids: list[int], quantiles: list[float], count: int = 5000
) -> pd.DataFrame:
    """One row for each simulation and setting, with the true family and K1."""
    rows = []
    for (index, family), run in itertools.product(enumerate(BASES), range(runs)):
        rng = np.random.default_rng([seed, index, run])
        kernel = draw_kernel(family, rng)
        events = simulate(kernel, mu=1 - kernel.branching_ratio, end=count, seed=rng)
        for grid, quantile in itertools.product(grids, quantiles):
            _, (k1,), _ = grow(estimate_kernel(events, grid, quantile=quantile), depth=1)
            rows.append((grid, quantile, family, k1.name))
    return pd.DataFrame(rows, columns=["grid", "quantile", "truth", "k1"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=50, help="simulations of each family")
    parser.add_argument("--seed", type=int, default=2024)
    parser.add_argument("--events", type=int, default=5000)
    parser.add_argument("--grid", type=int, nargs="+", default=[DEFAULT_GRID])
    parser.add_argument("--quantile", type=float, nargs="+", default=[DEFAULT_QUANTILE])
    options = parser.parse_args()
    results = study(options.runs, options.seed, options.grid, options.quantile, options.events)
    for (grid, quantile), rows in results.groupby(["grid", "quantile"]):
        right = (rows.truth == rows.k1).sum()
        print(f"grid {grid}, quantile {quantile}: {right} of {len(rows)} right")
        table = pd.crosstab(rows.truth, rows.k1)
        print(table.reindex(index=list(BASES), columns=list(BASES), fill_value=0), end="\n\n")


if __name__ == "__main__":
    main()
