"""Simulate a whole record again: the same windows, history and shocks, and new events."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..effects import Effects, Intensity, all_marks
from ..events import Events, Sequence
from .paths import Continuation
from .process import Past, Path
from .rounded import Rounding

#: The unseen past of a record that begins busy is measured by so many cells, which are kept.
_FIRST_CELLS = 3


class Replica(NamedTuple):
    """One simulated sequence. It is complete up to `stop`, which is early if it met its limit."""

    sequence: Sequence
    stop: float


def replicas(
    events: Events,
    intensity: Intensity,
    levels: np.ndarray,
    limits: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[list[Replica]]:
    """Yield each sequence under every draw. `levels` and `limits` on the events are by sequence."""
    effects, cell = intensity.effects, Rounding.of(events).width
    marks = all_marks(effects.without_the_shocks_marks(events))
    background, excitation = effects.factors(events)
    as_detected = replace(effects, background=background, excitation=excitation)
    intensities = {None: Intensity(as_detected, intensity.parameters)}
    for index, own in enumerate(events.sequences):
        start = min(own.start + _FIRST_CELLS * cell * bool(effects.past), own.end)
        first = own.times.searchsorted(start - cell / 2)
        earlier, ahead = own.take(slice(first)), own.take(slice(first, None))
        past = Past(earlier, start, effects, cell=cell, ahead=ahead, region=events.region)
        pools = None if marks is None else [marks]
        continuation = Continuation(intensities, [levels[[index]]], past, events, index, pools)
        paths = continuation.simulate([(start, own.end)], own.end, int(limits[index]), rng)
        given = earlier, _shocks_among(ahead, effects)
        yield [Replica(_with_events(given, path, events), path.end) for path in paths]


def new_levels(intensity: Intensity, sequences: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a level for each sequence and draw. They are 1, unless the background has levels."""
    scale = intensity.effects.background.level_scale(intensity.parameters)
    return rng.lognormal(0, scale, (sequences, intensity.parameters.size))


def _shocks_among(sequence: Sequence, effects: Effects) -> Sequence:
    rows = np.zeros(len(sequence.times), bool)
    if effects.shocks:
        rows |= effects.shocks.indicators(sequence.times, sequence.marks).any(axis=1)
    return sequence.take(rows, counts=None)


def _with_events(given: tuple[Sequence, Sequence], path: Path, events: Events) -> Sequence:
    """Return the `given` events and those of a path as one sequence."""
    earlier, shocks = given
    new = {"times": path.times}
    if earlier.marks is not None:
        new["marks"] = np.full(len(path.times), np.nan) if path.marks is None else path.marks
    if events.region and path.places is not None:
        new["locations"] = events.region.from_plane(path.places)
    columns = {
        name: np.concatenate([earlier.columns[name], shocks.columns[name], values])
        for name, values in new.items()
    }
    if earlier.counts is not None or path.counts is not None:
        counts = np.ones(len(path.times), int) if path.counts is None else path.counts
        columns["counts"] = np.concatenate([earlier.row_counts, shocks.row_counts, counts])
    order = np.argsort(columns["times"], kind="stable")
    return Sequence(
        start=earlier.start,
        end=earlier.end,
        label=earlier.label,
        unobserved=earlier.unobserved,
        **{name: column[order] for name, column in columns.items()},
    )
