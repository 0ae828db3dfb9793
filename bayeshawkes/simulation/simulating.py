"""Simulate events from a kernel and effects with given values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..effects import Effects, Marks, given_network
from ..errors import InputError, require_count, require_number
from ..events import Events
from ..events.among import by_type
from ..events.labels import in_order, type_name
from ..kernels import Kernel
from .network_process import NetworkProcess
from .process import Process, Runaway


def simulate(
    kernel: Kernel | Mapping[Any, Kernel] | None,
    mu: Any,
    end: float,
    *,
    start: float = 0.0,
    seed: int | np.random.Generator | None = None,
    background: Any = None,
    marks: Any = None,
    mark_effect: Any = 0.0,
    reference: float | None = None,
    gap_effect: Mapping[Any, Any] | None = None,
    unit: str | None = None,
    max_events: int = 10_000_000,
) -> Events:
    """Simulate a Hawkes process exactly, from an empty history.

    Parameters
    ----------
    kernel : Kernel, dict or None
        None is no excitation. For several types of event, a dict from (source, target) to a
        kernel; a pair that it lacks has no link.
    mu : float or dict
        The background rate, in events per time unit. For several types, it, `marks` and each
        effect may be a dict by type.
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
    if marks is None and np.any(mark_effect):
        raise InputError("mark_effect needs marks= to draw from")
    empty, rng = Events([], start=start, end=end, unit=unit), np.random.default_rng(seed)
    if isinstance(kernel, Mapping) or isinstance(mu, Mapping):
        typed = _with_types(empty, kernel, mu)
        pools = None if marks is None else [_as_marks(x) for x in by_type(typed, marks).values()]
        weights = Marks.bind(pools and np.concatenate(pools), reference)  # type: ignore[arg-type]
        network = given_network(typed, kernel, mu, weights, mark_effect, background, gap_effect)
        return _simulate_network(NetworkProcess(network, pools), typed, max_events, rng)
    marks = None if marks is None else _as_marks(marks)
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
            times, drawn, _ = process.thinned(founders, -np.inf, (start, end), rng, max_events + 1)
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


def _as_marks(marks: Any) -> np.ndarray:
    marks = np.asarray(marks, dtype=float).ravel()
    if not len(marks) or not np.isfinite(marks).all():
        raise InputError("marks must hold at least one value, and only finite ones")
    return marks


def _with_types(empty: Events, kernels: Any, mu: Any) -> Events:
    """No events yet, of the types that the rates name, or else the kernels."""
    pairs = kernels if isinstance(kernels, Mapping) else ()
    labels = (
        mu
        if isinstance(mu, Mapping)
        else [x for pair in pairs if isinstance(pair, tuple) for x in pair]
    )
    if not (names := in_order(map(type_name, labels))):
        raise InputError('name the types, as in mu={"buy": 0.2, "sell": 0.1}')
    sequence = replace(empty.sequences[0], types=np.zeros(0, int))
    return empty.replace(sequences=[sequence], type_names=names, resolution=0)


def _simulate_network(
    process: NetworkProcess, empty: Events, most: int, rng: np.random.Generator
) -> Events:
    try:
        path = process.path((empty.start, empty.end), most + 1, rng)
    except Runaway:
        path = None
    if path is None or path.end < empty.end or len(path.times) > most:
        raise InputError(
            f"the simulation passed {most:,} events; shorten the window or weaken the kernels"
        )
    sequence = replace(empty.sequences[0], times=path.times, marks=path.marks, types=path.types)
    return empty.replace(sequences=[sequence])
