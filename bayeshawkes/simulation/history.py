"""The children that past events have yet to bear, at a cost that hardly grows with the past."""

import numpy as np

from ..effects import Effects
from ..errors import InputError
from ..events import Events, Sequence
from ..events.messages import listing, quote
from ..kernels import Product
from .process import Runaway, lag_cells

#: Groups of events for each doubling of age, and across the range of the marks.
_PER_OCTAVE, _MARK_BINS = 3, 12


def pick_sequence(events: Events, sequence: int | str | None) -> int:
    """The position of a sequence given by label or position; by default, of the last to end."""
    count, labels = len(events.sequences), [s.label for s in events.sequences]
    if sequence is None:
        return max(range(count), key=lambda index: (events.sequences[index].end, index))
    if isinstance(sequence, str) and sequence in labels:
        return labels.index(sequence)
    if isinstance(sequence, int | np.integer) and -count <= sequence < count:
        return int(sequence) % count
    named = f"a label ({listing(labels, 8)}) or " if any(labels) else ""
    raise InputError(
        f"there is no sequence {quote(sequence)}; give {named}a position from 0 to {count - 1}"
    )


class History:
    """The first `count` events of a sequence, seen from `now` and grouped by age and by mark.

    A group's children are proposed at a rate that bounds every member's. Each proposal then picks
    a member and is thinned to that member's own rate, so the grouping costs no accuracy.
    """

    def __init__(self, sequence: Sequence, count: int, now: float, effects: Effects) -> None:
        ages = now - sequence.times[:count]
        marks = (
            np.zeros(count)
            if sequence.marks is None
            else effects.relative_marks(sequence.marks[:count])
        )
        group = np.floor(_PER_OCTAVE * np.log2(np.maximum(ages, 1e-300))) * (_MARK_BINS + 1)
        if count and np.ptp(marks):
            group += np.floor(_MARK_BINS * (marks - marks.min()) / np.ptp(marks))
        order = np.argsort(group, kind="stable")
        self.ages, self.marks = ages[order], marks[order]
        _, self.firsts, self.sizes = np.unique(group[order], return_index=True, return_counts=True)
        self.youngest, self.oldest, self.least, self.greatest = (
            extreme.reduceat(values, self.firsts)
            for values in (self.ages, self.marks)
            for extreme in (np.minimum, np.maximum)
        )

    def children(
        self, term: Product, effect: float, span: float, limit: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The waits, within `span`, to one term's children; raise Runaway if far beyond `limit`."""
        if not len(self.ages):
            return np.zeros(0)
        waits, edge = lag_cells(term, span), np.inf if term.edge() is None else term.edge()
        low, high = self.youngest[:, None] + waits[:-1], self.oldest[:, None] + waits[1:]
        heights = term.ceiling(np.minimum(low, edge), np.minimum(high, edge)) * (low < edge)
        heights *= np.exp(np.maximum(effect * self.least, effect * self.greatest))[:, None]
        masses = np.cumsum(np.maximum(heights, 0) * self.sizes[:, None] * np.diff(waits))
        if not masses[-1] < 20 * limit + 1000:
            raise Runaway
        picked = masses.searchsorted(masses[-1] * rng.random(rng.poisson(masses[-1])))
        group, cell = np.unravel_index(picked, heights.shape)
        wait = waits[cell] + np.diff(waits)[cell] * rng.random(len(cell))
        parent = self.firsts[group] + rng.integers(self.sizes[group])
        rates = term(self.ages[parent] + wait) * np.exp(effect * self.marks[parent])
        return wait[rng.random(len(wait)) * heights[group, cell] < rates]
