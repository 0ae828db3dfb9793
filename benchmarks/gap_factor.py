"""Whether the gap factor recovers a kernel behind a dead time, and what it gains on a neuron.

python benchmarks/gap_factor.py [--records 100]
"""

import argparse

import numpy as np
from common import data_folder, each, show

import bayeshawkes as bh

DEAD_TIME = 0.1


def trial(seed: int) -> list[list[float]]:
    """For a fit without the factor and one with it: the error, and whether 90% holds the truth."""
    rng = np.random.default_rng(seed)
    ratio = rng.uniform(0.2, 0.8)
    events = bh.simulate(bh.EXP(2 * ratio, 2), 0.5, 2000, seed=rng, gap_effect={DEAD_TIME: 0})
    found = []
    for gap in (False, True):
        fit = bh.fit(events, "EXP", seed=seed, gap_effect=gap)
        low, half_low, half_high, high = np.quantile(
            fit.draws["branching_ratio"], [0.05, 0.25, 0.75, 0.95]
        )
        error = fit.draws["branching_ratio"].mean() - ratio
        found.append([error, low <= ratio <= high, half_low <= ratio <= half_high, fit.converged])
    return found


def neuron() -> None:
    path = data_folder() / "grasshopper_spike_times1.txt"
    train, test = bh.read_events(path, time_unit="microsecond", unit="millisecond").split(0.8)
    results = [bh.search(train, auto=auto, seed=1, holdout=None) for auto in (False, True)]
    plain, auto = (bh.score(result, test, weights="probability") for result in results)
    print(bh.explain(results[1]))
    print(f"\nHeld-out gain: {auto - plain:.1f} nats on {len(test)} spikes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100)
    means = np.mean(each(trial, [(seed,) for seed in range(parser.parse_args().records)]), axis=0)
    header = ["model", "mean error", "90% hold", "50% hold", "converged"]
    show(
        header,
        [
            [name, *row]
            for name, row in zip(["EXP", "with the factor"], means.tolist(), strict=True)
        ],
    )
    neuron()
