"""The log-likelihood as a plain sum over all pairs of events: the reference for the fast path."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from ..effects import Effects, Parameters
from ..events import Events
from .exposure import Exposure
from .record import Pieces


def direct_sum(
    events: Events,
    parameters: Parameters,
    effects: Effects,
    context: Events | None = None,
    sources: Sequence[str] = (),
) -> float:
    """Sum the log intensity over the scored events and subtract the intensity's integral."""
    terms = list(zip(parameters.kernel.terms, parameters.exponents, strict=True))
    coefficients, levels = np.array(parameters.coefficients, dtype=float), parameters.gap_levels()
    followed = [context.of_type(name) for name in sources] if context else [events] * len(terms)
    steps, total = effects.steps, 0.0
    clocks = (context if context and steps.typed else events).sequences
    for number, (sequence, clock) in enumerate(zip(events.sequences, clocks, strict=True)):
        scored = sequence.times[sequence.history :]
        # Between two limits the gap factor is constant.
        changes = (
            np.add.outer(clock.times, np.unique([0, *chain(*steps.edges)])).ravel()
            if steps.size
            else []
        )
        limits = np.unique(np.clip([-np.inf, *changes, np.inf], sequence.start, sequence.end))
        at = np.r_[scored, (limits[:-1] + limits[1:]) / 2]
        last = clock.times.searchsorted(at)
        kinds = 0 if clock.types is None else np.r_[0, clock.types][last]
        factors, inside = np.split(
            levels[steps(at - np.r_[-np.inf, clock.times][last], kinds)], [len(scored)]
        )
        rates = effects.background(scored, parameters)
        for (term, exponent), source in zip(terms, followed, strict=True):
            times, marks = source.sequences[number].times, source.sequences[number].marks
            weights = np.exp(
                (exponent or 0.0) * (0 * times if marks is None else effects.relative_marks(marks))
            )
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
