"""Whole records that are simulated from a fit."""

from dataclasses import replace

import numpy as np

from ..aliases import Window
from ..errors import InputError, require_number
from ..events import Events
from ..inference import Fit
from ..simulation.records import new_levels, replicas


def simulated_records(
    fit: Fit, count: int, max_events: int, rng: np.random.Generator, window: Window | None = None
) -> list[Events]:
    """Simulate the fit's own record under some draws, or one `window` from an empty past.

    A record in which a sequence passes `max_events` is left out.
    """
    events, effects = fit.events, fit.specification.effects
    draws = rng.integers(fit.parameters.size, size=count)
    if window:
        if effects.no_background:
            raise InputError("without a background, nothing starts a new window; leave out end=")
        if events.schedule:
            raise InputError(
                "a new window has no opening hours; leave out end=, or use bh.forecast"
            )
        start, end = window
        require_number("the window's length, end - start,", end - start)
        empty = events.sequences[0].take(slice(0), start=start, end=end, unobserved=())
        effects = effects.for_events(events.replace(sequences=[empty]))
        intensity = fit.onward(draws, window, rng, replace(effects, detection=None, past=None))
        # The fitted sequences go along unsimulated, for their marks and the size of their counts.
        with_it, levels = (
            events.replace(sequences=[empty, *events.sequences]),
            new_levels(intensity, 1, rng),
        )
        by_sequence = [next(replicas(with_it, intensity, levels, np.array([max_events]), rng))]
    else:
        intensity = fit.onward(draws, (events.start, events.end), rng)
        limits = np.full(len(events.sequences), max_events)
        by_sequence = list(replicas(events, intensity, fit.level_draws[:, draws], limits, rng))
    as_simulated = events.replace(
        resolution=events.resolution * events.binned,
        tie_rule=events.tie_rule if events.binned else None,
        region=events.region if effects.space else None,
        was_spread=False,
        binned=False,
        notes=(),
        source={},
    )
    return [
        as_simulated.replace(sequences=[own for own, _ in record])
        for record in zip(*by_sequence, strict=True)
        if all(stop >= own.end for own, stop in record)
    ]
