"""The log-likelihood as a plain sum over all pairs of events: the reference for the fast path."""

import numpy as np

from ..effects import Effects, Parameters
from ..events import Events
from .exposure import Exposure
from .record import Pieces


def direct_sum(events: Events, parameters: Parameters, effects: Effects) -> float:
    """Sum the log intensity over the scored events and subtract the intensity's integral."""
    terms = list(zip(parameters.kernel.terms, parameters.exponents, strict=True))
    coefficients, levels = np.array(parameters.coefficients, dtype=float), parameters.gap_levels()
    total = 0.0
    for sequence in events.sequences:
        times, scored = sequence.times, sequence.times[sequence.history :]
        marks = 0 * times if sequence.marks is None else sequence.marks - effects.reference
        # Between two limits the gap factor is constant.
        changes = np.add.outer(times, [0, *effects.edges]).ravel() if effects.gap else []
        limits = np.unique(np.clip([-np.inf, *changes, np.inf], sequence.start, sequence.end))
        at = np.r_[scored, (limits[:-1] + limits[1:]) / 2]
        gaps = at - np.r_[-np.inf, times][times.searchsorted(at)]
        factors, inside = np.split(levels[np.searchsorted(effects.edges, gaps)], [len(scored)])
        rates = effects.background(scored, parameters)
        for term, exponent in terms:
            weights = np.exp((exponent or 0.0) * marks)
            for index, (time, count) in enumerate(
                zip(scored, times.searchsorted(scored), strict=True)
            ):
                rates[index] += weights[:count] @ term(time - times[:count])
            total -= inside @ np.diff([weights @ term.integral(limit - times) for limit in limits])
        if len(inside):
            first = np.zeros(len(inside), int)
            pieces = Pieces(limits[:-1], limits[1:], first, first, 1, inside)
            exposure = Exposure(effects.background, pieces)(list(coefficients[:, None]))
            total -= parameters.mu * exposure.item()
        with np.errstate(divide="ignore"):
            total += np.log(rates * factors).sum()
    return float(total)
