"""Simulation of counts cell by cell, whose cost does not grow with the number of events."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..aliases import Window
from ..effects import Intensity
from ..events import Events, TargetType
from ..events.cells import MIDDLE, SLACK
from ..likelihood import CellSolver
from ..likelihood.cells.masses import cell_masses
from ..likelihood.exposure import Exposure
from ..likelihood.record import Intervals

#: This simulator takes over where an occupied cell holds more than so many events on average, up to
#: so many cells. Its time grows with the square of the cells.
_CROWDED, _MOST_CELLS = 5, 2000
#: No cell's mean passes this, so that a process which runs away still gives numbers.
_LARGEST = 1e15


def suits_counting(events: Events, intensities: Mapping[Any, Intensity], length: float) -> bool:
    """Return whether so long a time is better simulated by counts than event by event."""
    by_gaps = any(x.boundaries or x.inhibition for x, _ in intensities.values())
    crowded = events.binned and events.counts.mean() > _CROWDED
    return bool(crowded and not by_gaps and length <= _MOST_CELLS * events.resolution)


def by_counting(
    intensities: Mapping[Any, Intensity],
    events: Events,
    sequence: int,
    window: Window,
    continues: bool,
    strengths: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts of a window's cells, and the counts by type, cell and path.

    If the window `continues` a sequence of the events, that sequence's events excite it.
    """
    width, names = events.resolution, list(intensities)
    starts = window[0] + width * np.arange(np.ceil((window[1] - window[0]) / width - SLACK))
    counts = np.zeros((len(names), len(starts), strengths.shape[1]))
    types = []
    for (name, intensity), strength in zip(intensities.items(), strengths, strict=True):
        outside = _background(intensity, starts, width, sequence)
        levels = intensity.effects.excitation.levels(starts + MIDDLE * width, sequence)
        excitation = levels(intensity.parameters)
        if continues and intensity.parameters.kernel.terms:
            outside += excitation * _from_the_past(intensity, events, name, starts, sequence)
        outside *= strength
        types.append(_CountsOfType(name, names, intensity, outside, excitation, starts, width))
    ranks = [x.effects.order.rank if x.effects.order else 0 for x in intensities.values()]
    for cell in range(len(starts)):
        for code in np.argsort(ranks):
            counts[code, cell] = types[code].draw(counts, cell, rng)
    return starts, counts.astype(np.int64)


def generalized_poisson(
    starts: np.ndarray, growth: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the totals of a Poisson number of events that each add a Poisson number more."""
    newest = rng.poisson(np.minimum(starts, _LARGEST))
    total = newest.copy()
    while newest.any():
        newest = rng.poisson(np.minimum(growth * newest, _LARGEST) * (total < _LARGEST))
        total += newest
    return total


class _CountsOfType:
    """The law of one type's count in each cell, given the earlier cells of all the types."""

    def __init__(
        self,
        name: str | None,
        names: list[str | None],
        intensity: Intensity,
        outside: np.ndarray,
        excitation: np.ndarray,
        starts: np.ndarray,
        width: float,
    ) -> None:
        parameters, calendar = intensity.parameters, intensity.effects.steps.calendar
        #: By source, the masses by lag and path.
        self.masses: dict[int, np.ndarray] = {}
        for source, term in zip(parameters.term_sources, parameters.kernel.terms, strict=True):
            masses = np.vstack([cell_masses(term, width, lag, 1) for lag in range(len(starts))])
            self.masses[names.index(source)] = self.masses.get(names.index(source), 0) + masses
        kept, own = 1 - parameters.repeats, self.masses.get(names.index(name), np.zeros(1))[0] * 1
        days = calendar(starts + SLACK * width) if calendar else np.full(len(starts), -1)
        self.factors, self.outside = kept * parameters.modulator_levels()[days], outside
        #: By cell and path: the excitation's factor, and what each event adds within its cell.
        self.excitation, self.growth = excitation, parameters.repeats + kept * own * excitation
        for code, masses in self.masses.items():
            masses[0] *= intensity.effects.precedes(names[code])

    def draw(self, counts: np.ndarray, cell: int, rng: np.random.Generator) -> np.ndarray:
        """Draw each path's count in one cell."""
        mean = self.outside[cell] + self.excitation[cell] * sum(
            np.einsum("lp,lp->p", masses[cell::-1], counts[source, : cell + 1])
            for source, masses in self.masses.items()
        )
        return generalized_poisson(self.factors[cell] * mean, self.growth[cell], rng)


def _background(
    intensity: Intensity, starts: np.ndarray, width: float, sequence: int
) -> np.ndarray:
    rows, (effects, parameters) = np.arange(len(starts)), intensity
    cells = Intervals(starts, starts + width, np.full(len(rows), sequence), rows, len(rows))
    return parameters.mu * Exposure(effects.background, cells)(parameters.coefficients)


def _from_the_past(
    intensity: Intensity, events: Events, name: str | None, starts: np.ndarray, sequence: int
) -> np.ndarray:
    """Return the mass that a sequence's earlier events send to some cells, by cell and path."""
    earlier = [x.take(x.times < starts[0] - SLACK * events.resolution) for x in events.sequences]
    if not len(earlier[sequence].times):
        return np.zeros((len(starts), intensity.parameters.size))
    events = events.replace(sequences=earlier)
    own, target_type = (events.of_type(name), TargetType(events, name)) if name else (events, None)
    solver, width = CellSolver(own, intensity.effects, target_type), events.resolution
    masses = np.zeros((len(starts), intensity.parameters.size))
    for rows, draws, rates in solver.excitation(intensity.parameters, starts + width / 2, sequence):
        masses[rows, draws] = rates * width
    return masses
