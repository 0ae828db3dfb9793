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
        start, end = (events.to_axis(limit)[0] for limit in window)
        require_number("the window's length, end - start,", end - start)
        empty = events.sequences[0].take(slice(0), start=start, end=end, unobserved=())
        events = events.replace(sequences=[empty], schedule=None)
        effects = replace(effects.for_events(events), detection=None, past=None)
    intensity = fit.onward(draws, (events.start, events.end), rng, effects)
    levels = new_levels(intensity, 1, rng) if window else fit.level_draws[:, draws]
    limits = np.full(len(events.sequences), max_events)
    by_sequence = replicas(events, intensity, levels, limits, rng, fit.events)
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
