"""The bias of placing counted events at random in their bins, as the bins outgrow the kernel.

python benchmarks/binning.py [--records 20]
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
from common import each, show

import bayeshawkes as bh

#: The kernel's time scale is 1, so a bin's width is in time scales. 0 stands for the exact times.
WIDTHS = (0, 0.25, 0.5, 1, 2, 4, 8, 16)
BRANCHING_RATIO, EVENTS = 0.5, 600


def fitted(mu: float, width: float, seed: int) -> tuple[float, ...]:
    """The branching ratio, if its 90% interval holds, the time scale, and the share in one bin."""
    end = 16 * round(EVENTS * (1 - BRANCHING_RATIO) / mu / 16)
    events = bh.simulate(bh.EXP(BRANCHING_RATIO, 1), mu, end, seed=seed)
    if width:
        counts, edges = np.histogram(events.times, np.arange(0, end + width / 2, width))
        events = bh.read_events(pd.DataFrame({"time": edges[:-1], "n": counts}), count="n")
    fit = bh.fit(events, "EXP", seed=seed)
    ratio, kernel = fit.draws["branching_ratio"], fit.parameters.kernel
    low, high = np.quantile(ratio, [0.05, 0.95])
    within = np.mean(kernel.integral(width) / kernel.branching_ratio)
    return ratio.mean(), low < BRANCHING_RATIO < high, np.median(1 / fit.draws["exp_beta"]), within


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=20)
    records = parser.parse_args().records
    rows = []
    for mu in (0.02, 0.25):
        for width in WIDTHS:
            results = np.array(each(fitted, [(mu, width, seed) for seed in range(records)]))
            ratio, held, scale, within = results.mean(axis=0)
            covered = f"{round(held * records)} of {records}"
            rows.append(
                (mu, width or "exact", f"{ratio:.2f}", covered, f"{scale:.2f}", f"{within:.0%}")
            )
    show(("mu", "bin", "branching ratio", "interval holds", "time scale", "within a bin"), rows)


if __name__ == "__main__":
    main()
