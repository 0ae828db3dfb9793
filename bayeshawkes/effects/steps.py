"""Which level of a modulator holds: by the time since the last event, or by the calendar."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .clock import Weekdays


@dataclass(frozen=True)
class Steps:
    """The levels are numbered from 0 to `size`. The last is 1, and holds before any event."""

    #: For each type of last event, the gaps at which steps end, and the level of each step.
    boundaries: tuple[tuple[float, ...], ...] = ((),)
    levels: tuple[tuple[int, ...], ...] = ((0,),)
    #: Whether events of every type count as the last, and not only those of the model's own.
    typed: bool = False
    #: The days of the week, if those set the level and gaps do not.
    calendar: Weekdays | None = None

    @cached_property
    def size(self) -> int:
        return 7 if self.calendar else max(map(max, self.levels))

    @cached_property
    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """The boundaries and the levels as matrices, filled up with steps that never come."""
        width = max(map(len, self.boundaries))
        boundaries = [(*own, *[np.inf] * (width - len(own))) for own in self.boundaries]
        levels = [(*own, *own[-1:] * (width + 1 - len(own))) for own in self.levels]
        return np.array(boundaries, dtype=float), np.array(levels)

    def __call__(self, gaps: np.ndarray, kinds: np.ndarray | int = 0) -> np.ndarray:
        """The level at some gaps, each since an event of some type."""
        kinds, found = np.broadcast_to(kinds, np.shape(gaps)), np.full(np.shape(gaps), self.size)
        for kind in np.unique(kinds):
            own = (kinds == kind) & np.isfinite(gaps)
            found[own] = np.take(
                self.levels[kind], np.searchsorted(self.boundaries[kind], gaps[own])
            )
        return found
