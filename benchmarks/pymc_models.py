"""`build_model` under PyMC's own sampler: its speed, and its convergence on a pulse.

Name the parts to run, or none for all. `gradient` needs hawkesbook, of the `bench` extra. Times are
CPU seconds of this process, with one thread.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

import arviz as az
import numba
import numpy as np
import pymc as pm
from common import each, record, show
from threadpoolctl import threadpool_limits

import bayeshawkes as bh
from bayeshawkes.inference.coordinates import Coordinates
from bayeshawkes.models import Specification

PWL, PULSE, MU = bh.PWL(0.08, 0.1, 1.5), bh.SQR(0.5, 1), 0.5


def cpu_seconds(function: Callable[[], Any], calls: int) -> float:
    """For one call, in the fastest of five rounds."""
    rounds = []
    for _ in range(5):
        start = time.process_time()
        for _ in range(calls):
            function()
        rounds.append((time.process_time() - start) / calls)
    return min(rounds)


def gradient() -> None:
    import hawkesbook

    events = record(PWL, 2000, 1)
    times, values = np.array(events.times), np.array([MU, *PWL.parameters])
    function = bh.build_model(events, "PWL").logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    truth = {"mu": MU, "branching_ratio": PWL.branching_ratio, "pwl_c": PWL.c, "pwl_p": PWL.p}
    (point,) = Coordinates(Specification.make(events, "PWL")).points(truth)  # PyMC's, for one term
    assert np.isfinite(function(point)[0])
    numba.set_num_threads(1)
    with threadpool_limits(1):
        ours = cpu_seconds(lambda: function(point), 500)
        theirs = cpu_seconds(lambda: hawkesbook.power_log_likelihood(times, events.end, values), 3)
    show(
        ["PyMC", "log density and gradient, ms", "hawkesbook's likelihood, ms", "ratio", "target"],
        [[pm.__version__, 1e3 * ours, 1e3 * theirs, ours / theirs, 0.015]],
    )


def sample_pulse(seed: int) -> tuple[float, float, float]:
    """The largest R-hat, the smallest bulk ESS and the seconds of ``pm.sample``'s defaults."""
    start = time.process_time()
    with bh.build_model(record(PULSE, 1000, seed), "SQR"):
        posterior = pm.sample(cores=1, random_seed=seed, quiet=True).posterior
    seconds, chains = time.process_time() - start, [x.values for x in posterior.values()]
    return float(max(map(az.rhat, chains))), float(min(map(az.ess, chains))), seconds


def pulses() -> None:
    r_hat, ess, seconds = np.transpose(each(sample_pulse, [(seed,) for seed in range(1, 21)]))
    show(
        ["PyMC", "R-hat <= 1.02, of 20", "worst R-hat", "least ESS", "median seconds"],
        [
            [
                pm.__version__,
                sum(r_hat <= 1.02),
                f"{max(r_hat):.3f}",
                int(min(ess)),
                np.median(seconds),
            ]
        ],
    )


if __name__ == "__main__":
    for part in (gradient, pulses):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
