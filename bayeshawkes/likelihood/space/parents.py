"""Pick a few of each event's possible parents, to stand for them all.

Every pair has its own distance, so no table can sum them. A pair is kept with a chance in
proportion to its weight under a rough fit, and then counts for one over that chance (Horvitz and
Thompson). The likeliest parents are kept for certain.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiling import compiled, u64
from ...effects.space import Guide
from ..record import Queries

#: A short record may have this many pairs in all, and so more for each event.
_PAIRS = 60_000


class Pairs(NamedTuple):
    """The parents that were kept, by child."""

    #: Where each child's pairs begin, and where the last ones end.
    offsets: np.ndarray
    parents: np.ndarray
    log_lags: np.ndarray
    #: The logarithm of the area of the circle around the parent that reaches the child.
    log_areas: np.ndarray
    #: How many pairs each stands for.
    counts: np.ndarray

    @property
    def nbytes(self) -> int:
        return sum(x.nbytes for x in self)


def pick_parents(
    times: np.ndarray,
    places: np.ndarray,
    marks: np.ndarray,
    children: Queries,
    their_places: np.ndarray,
    guide: Guide,
    fewest: int,
) -> Pairs:
    """Keep about the `fewest` parents of each child, or more. `marks` are less the reference."""
    areas = guide.area * np.exp(guide.growth * marks) / 3
    weights = np.exp(guide.mark_effect * marks) * np.sqrt(areas)
    count = max(fewest, _PAIRS // max(len(children), 1))
    columns = times, places.real.copy(), places.imag.copy(), weights, areas
    offsets, parents, counts = _sample(*columns, *children.arrays(), their_places, guide.lag, count)
    child = np.repeat(np.arange(len(children)), np.diff(offsets))
    within = np.pi * abs(their_places[child] - places[parents]) ** 2
    logs = np.log(children.times[child] - times[parents]), np.log(np.maximum(within, 1e-100))
    return Pairs(offsets, parents, *logs, counts)


@compiled
def _sample(
    times: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
    weights: np.ndarray,
    areas: np.ndarray,
    child_times: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    child_places: np.ndarray,
    lag: float,
    count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The guide falls as 1 / lag and as area ** -1.5, so its tails are above most kernels'."""
    room = len(child_times) * (count + 2)
    offsets, parents, counts = (
        np.zeros(len(child_times) + 1, np.int64),
        np.empty(room, np.int64),
        np.empty(room),
    )
    guide, kept = np.empty(len(times)), 0
    for i in range(len(child_times)):
        x, y, later = child_places[i].real, child_places[i].imag, child_times[i] + lag
        first, last = u64(firsts[i]), u64(lasts[i])
        for j in range(first, last):
            wide = np.pi * ((x - east[j]) ** 2 + (y - north[j]) ** 2) + areas[j]
            guide[j] = weights[j] / ((later - times[j]) * wide * np.sqrt(wide))
        certain = _certain_from(guide[firsts[i] : lasts[i]], count)
        # Systematic sampling in order of time spreads the others over all the lags.
        passed = i * 0.6180339887 % 1 * certain
        for j in range(first, last):
            passed += min(guide[j], certain)
            if passed >= certain and kept < offsets[i] + count + 2:
                parents[kept], counts[kept] = j, max(certain / guide[j], 1.0)
                passed, kept = passed - certain, kept + 1
        offsets[i + 1] = kept
    return offsets, parents[:kept].copy(), counts[:kept].copy()


@compiled
def _certain_from(weights: np.ndarray, count: int) -> float:
    """Return the weight from which a pair is kept for certain, so that about `count` are kept."""
    if len(weights) <= count:
        return weights.min() if len(weights) else 1.0
    level, before = weights.sum() / count, -1
    while True:
        heavy, rest = 0, 0.0
        for weight in weights:
            heavy += weight >= level
            rest += weight * (weight < level)
        if heavy <= before + 1 or heavy >= count:
            return level if heavy >= count else rest / (count - heavy)
        level, before = rest / (count - heavy), heavy
