"""Events in cells, for the simulators that draw them one by one.

Each event stands at the start of its cell. Its offspring come as if it lay anywhere in that cell,
which is the law that the likelihood of counts has.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..events import Events
from .origins import Offspring


class Rounding(NamedTuple):
    """Cells of one `width` from a window's start; with a width of 0, times are exact."""

    width: float = 0.0
    #: Whether the events of one type in a cell become one.
    at_most_one: bool = False

    @classmethod
    def of(cls, events: Events) -> Rounding:
        return cls(events.resolution, events.tie_rule == "merge") if events.binned else cls()

    def down(self, lags: np.ndarray) -> np.ndarray:
        """Return the whole cells in each lag, as a length of time."""
        return np.floor(lags / self.width) * self.width if self.width else lags


class RoundedOffspring:
    """The `offspring` of one term, at lags of whole cells.

    A modulator does not act within the parent's cell, so there they are thinned from its `highest`
    level. Those of another type stay there only if the parent's type `precedes` theirs.
    """

    def __init__(
        self, offspring: Offspring, rounding: Rounding, highest: np.ndarray, precedes: bool
    ) -> None:
        self.offspring, self.rounding = offspring, rounding
        self.source, self.target, self.expected = (
            offspring.source,
            offspring.target,
            offspring.expected,
        )
        self.chance_within = 1 / highest if self.source == self.target else precedes + 0 * highest

    def draw(
        self, paths: np.ndarray, marks: np.ndarray, longest: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the parent and the lag of each of some parents' offspring."""
        parent, lags = self.offspring.draw(paths, marks, longest, rng)
        lags = self.rounding.down(lags + self.rounding.width * rng.random(len(lags)))
        kept = (lags > 0) | (rng.random(len(lags)) < self.chance_within[paths[parent]])
        return parent[kept], lags[kept]


class Repeats:
    """The events that repeat one of their own type in its cell, by each path's batch share."""

    def __init__(self, code: int, batch_share: np.ndarray) -> None:
        self.source, self.target, self.batch_share = code, code, batch_share

    def expected(self, paths: np.ndarray, marks: np.ndarray, longest: np.ndarray) -> np.ndarray:
        """Return each parent's mean number of repeats."""
        return self.batch_share[paths] * (longest > 0)

    def draw(
        self, paths: np.ndarray, marks: np.ndarray, longest: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the parent of each repeat, and its lag of zero."""
        parent = np.repeat(np.arange(len(paths)), rng.poisson(self.expected(paths, marks, longest)))
        return parent, np.zeros(len(parent))


#: What gives the events of one type their offspring.
Births = Offspring | RoundedOffspring | Repeats
