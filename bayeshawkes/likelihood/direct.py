"""The log-likelihood as a plain sum over all pairs of events: the reference for the fast path."""

import numpy as np

from ..effects import Effects, Parameters
from ..events import Events
from .exposure import Exposure


def direct_sum(events: Events, parameters: Parameters, effects: Effects) -> float:
    """Sum the log intensity over the scored events and subtract the intensity's integral."""
    kernel, coefficients = parameters.kernel, np.array(parameters.coefficients, dtype=float)
    background, total = effects.background, 0.0
    for sequence in events.sequences:
        times, weights = sequence.times, np.ones(len(sequence.times))
        if parameters.exponent is not None and sequence.marks is not None:
            weights = np.exp(parameters.exponent * (sequence.marks - effects.reference))
        scored = times[sequence.history :]
        rates = background(scored, parameters)
        for index, (time, earlier) in enumerate(
            zip(scored, times.searchsorted(scored), strict=True)
        ):
            rates[index] += weights[:earlier] @ kernel(time - times[:earlier])
        window = np.array([sequence.start]), np.array([sequence.end]), np.zeros(1, int)
        exposure = Exposure(background, *window)(list(coefficients[:, None])).item()
        triggered = kernel.integral(sequence.end - times) - kernel.integral(sequence.start - times)
        with np.errstate(divide="ignore"):
            total += np.log(rates).sum() - parameters.mu * exposure - weights @ triggered
    return float(total)
