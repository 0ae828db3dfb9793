"""Which types of event come first within a cell, as far as the neighbouring cells show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..aliases import Values
from ..events import Events, TargetType
from ..kernels import Structure
from .effect import Effect

#: The standard errors by which one type must lead another, and by which two must share cells.
_LEADS, _COINCIDE = 3.0, 5.0


@dataclass(frozen=True)
class Precedence(Effect):
    """The `sources` whose events excite the target's in their own cell, and not only in later ones.

    If each of two types could explain the other's events in a cell, one coincidence would count
    twice, and make a link in both directions. So the order has no cycles.
    """

    sources: tuple[str, ...]
    #: The number of types that come before the target, directly or not.
    rank: int

    role = "order"

    @classmethod
    def of(cls, target_type: TargetType) -> Precedence | None:
        """Return the types that clearly lead a target, if any do."""
        events, code = target_type.all_events, target_type.all_events.type_code(target_type.name)
        leads, precedes = _order(events)
        sources = tuple(events.type_names[source] for source in np.flatnonzero(leads[:, code]))
        return cls(sources, int(precedes[:, code].sum())) if sources else None

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        return ""


def unordered_pairs(events: Events) -> list[tuple[str, str]]:
    """Return the types that share cells far more often than nearby ones, in no clear order."""
    counts, later, earlier = _neighbouring_counts(events)
    leads, names = _order(events)[0], events.type_names
    coincide = _association(counts, counts - (later + earlier) / 2, events) > _COINCIDE
    pairs = np.argwhere(np.triu(coincide & coincide.T & ~leads & ~leads.T, 1))
    return [(names[first], names[second]) for first, second in pairs]


def _order(events: Events) -> tuple[np.ndarray, np.ndarray]:
    """Return which type leads which, the clearest pairs first, and which precedes which at all."""
    counts, later, earlier = _neighbouring_counts(events)
    scores = _association(counts, later - earlier, events)
    scores = (scores - scores.T) / 2
    leads, reaches = np.zeros(scores.shape, bool), np.eye(len(scores), dtype=bool)
    clear = np.argwhere(scores > _LEADS)
    for first, second in clear[np.argsort(-scores[tuple(clear.T)], kind="stable")]:
        if not reaches[second, first]:
            leads[first, second] = True
            reaches |= np.outer(reaches[:, first], reaches[second])
    return leads, reaches & ~np.eye(len(scores), dtype=bool)


def _neighbouring_counts(events: Events) -> tuple[sparse.csr_array, ...]:
    """Return by occupied cell and type the counts in that cell, the next and the one before."""
    rows, starts = events.rows, np.array([sequence.start for sequence in events.sequences])
    places = rows.owners + 1j * np.rint((rows.times - starts[rows.owners]) / events.resolution)
    cells, cell = np.unique(places, return_inverse=True)
    shape = len(cells), len(events.type_names)
    counts = sparse.csr_array((events.counts * 1.0, (cell, rows.type_codes)), shape)
    adjoins = sparse.diags_array(1.0 * (np.diff(cells) == 1j), offsets=1, shape=(len(cells),) * 2)
    return counts, adjoins @ counts, adjoins.T @ counts


def _association(counts: sparse.csr_array, other: sparse.csr_array, events: Events) -> np.ndarray:
    """Return by pair of types the sum of (counts - their mean) * other, over its standard error."""
    means, squares = counts.sum(axis=0)[:, None] * events.resolution / events.duration, other**2
    totals = (counts.T @ other).toarray() - means * other.sum(axis=0)
    variances = ((counts**2).T @ squares).toarray() - 2 * means * (counts.T @ squares).toarray()
    return totals / np.sqrt(np.maximum(variances + means**2 * squares.sum(axis=0), 1))
