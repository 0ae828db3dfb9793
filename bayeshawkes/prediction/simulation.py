"""Simulate events from a kernel and effects with given values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..effects import Effects, Marks
from ..errors import InputError, require_count, require_number
from ..events import Events
from ..kernels import Kernel
from .process import Process, Runaway


def simulate(
    kernel: Kernel | None,
    mu: float,
    end: float,
    *,
    start: float = 0.0,
    seed: int | np.random.Generator | None = None,
    background: Any = None,
    marks: Any = None,
    mark_effect: Any = 0.0,
    reference: float | None = None,
    gap_effect: Mapping[Any, float] | None = None,
    unit: str | None = None,
    max_events: int = 10_000_000,
) -> Events:
    """Simulate a Hawkes process exactly, from an empty history.

    Parameters
    ----------
    kernel : Kernel or None
        None is no excitation.
    mu : float
        The background rate, in events per time unit.
    end, start : float
        The window.
    seed : int or Generator, optional
    background : Drift, Periodic, Trend, Profile or a list of them, optional
        With their coefficients given. They multiply `mu`.
    marks : array, optional
        Each event draws its mark from these values.
    mark_effect, reference : float
        An event's kernel is multiplied by ``exp(mark_effect * (mark - reference))``. The
        reference is the smallest of `marks` unless given. A list gives each term its own effect.
    gap_effect : dict, optional
        Multiplies the intensity by the time since the last event: from the end of each step to its
        factor, as in ``{0.01: 0, 0.1: 2}``. Beyond the last step the factor is 1.
    unit : str, optional
        The name of the time unit.
    max_events : int
        Stop with an error beyond this many events.
    """
    require_number("the window's length, end - start,", end - start)
    require_count("max_events", max_events, 1, 10_000_000)
    if marks is not None:
        marks = np.asarray(marks, dtype=float).ravel()
        if not len(marks) or not np.isfinite(marks).all():
            raise InputError("marks must hold at least one value, and only finite ones")
    elif np.any(mark_effect):
        raise InputError("mark_effect needs marks= to draw from")
    empty, rng = Events([], start=start, end=end, unit=unit), np.random.default_rng(seed)
    effects = replace(
        Effects.bind(empty, background, gap_effect=gap_effect), weights=Marks.bind(marks, reference)
    )
    exponent = mark_effect if np.any(mark_effect) else None
    parameters = effects.given(require_number("mu", mu, zero=True), kernel, exponent, gap_effect)
    process = Process(parameters, effects.background, marks, effects.reference, effects.edges)
    try:
        if effects.gap:
            process = process.boosted()
            founders = process.immigrants(start, end, rng, 2 * max_events)
            times, drawn = process.thinned(founders, -np.inf, (start, end), rng, max_events + 1)
            if len(times) > max_events:
                raise Runaway
        else:
            times, drawn = process.path(start, end, rng, max_events)
    except Runaway:
        raise InputError(
            f"the simulation passed {max_events:,} events (the kernel's integral is "
            f"{parameters.kernel.branching_ratio:.3g}); shorten the window or weaken the kernel"
        ) from None
    return Events(times, start=start, end=end, marks=drawn, unit=unit, resolution=0)
