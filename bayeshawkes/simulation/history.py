"""The offspring that past events have yet to bear, at a cost that hardly grows with the past."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..effects import Effects
from ..errors import InputError
from ..events import Events, Sequence
from ..events.messages import listing, quote
from ..events.region import Region
from ..kernels.quadrature import gauss_legendre
from .envelope import Envelope, find_cells, lag_cells
from .origins import Offspring

#: The number of groups of events for each doubling of age, and across the range of the marks.
_PER_OCTAVE, _MARK_BINS = 3, 12
#: The number of places in a cell that stand for all of it.
_NODES = 8
#: A mean number of proposals for a path that is not worth a closer bound.
_FEW = 0.01


def pick_sequence(events: Events, sequence: int | str | None) -> int:
    """Return the position of a sequence, given by label or position; by default the last to end."""
    count, labels = len(events.sequences), [s.label for s in events.sequences]
    if sequence is None:
        ranks = [(own.end, own.start < own.end, at) for at, own in enumerate(events.sequences)]
        return max(ranks)[-1]
    if isinstance(sequence, str) and sequence in labels:
        return labels.index(sequence)
    if isinstance(sequence, int | np.integer) and -count <= sequence < count:
        return int(sequence) % count
    named = f"a label ({listing(labels, 8)}) or " if any(labels) else ""
    raise InputError(
        f"there is no sequence {quote(sequence)}; give {named}a position from 0 to {count - 1}"
    )


class Groups(NamedTuple):
    """Runs of a history's events, with the extremes of their weights, ages and marks."""

    firsts: np.ndarray
    sizes: np.ndarray
    heaviest: np.ndarray
    youngest: np.ndarray
    oldest: np.ndarray
    least: np.ndarray
    greatest: np.ndarray

    def bounds(self, offspring: Offspring, waits: np.ndarray) -> np.ndarray:
        """Return a bound on one member's rate, by group, by cell of the `waits` and by path."""
        term, effect = offspring.term, offspring.mark_effect
        cutoff = np.inf if term.cutoff() is None else term.cutoff()
        low, high = self.youngest + waits[:-1], self.oldest + waits[1:]
        bounds = term.ceiling(np.minimum(low, cutoff), np.minimum(high, cutoff))
        bounds = np.maximum(bounds, 0) * (low < cutoff) * self.heaviest
        return bounds * np.exp(np.maximum(effect * self.least, effect * self.greatest))


class History:
    """The events of one type before a simulation's start, grouped by their age and their mark."""

    def __init__(
        self, past: Sequence, start: float, effects: Effects, cell: float, region: Region | None
    ) -> None:
        self.start = start
        # An event that is known only by its cell is shared among the nodes of a quadrature there.
        nodes, shares = gauss_legendre(_NODES) if cell else (np.zeros(1), np.ones(1))
        ages = (start - past.times[:, None] - np.outer(past.row_widths(cell), nodes)).ravel()
        weights = np.outer(past.row_counts, shares).ravel()
        marks = 0 * past.times if past.marks is None else effects.relative_marks(past.marks)
        marks = marks.repeat(len(nodes))
        self.last_time = past.times.max(initial=-np.inf)
        group = np.floor(_PER_OCTAVE * np.log2(np.maximum(ages, 1e-300))) * (_MARK_BINS + 1)
        if len(marks) and np.ptp(marks):
            group += np.floor(_MARK_BINS * (marks - marks.min()) / np.ptp(marks))
        order = np.argsort(group, kind="stable")
        self.ages, self.marks, self.weights = ages[order], marks[order], weights[order]
        places = (
            region.to_plane(np.asarray(past.locations))
            if region and len(order)
            else 0j * past.times
        )
        self.places = places.repeat(len(nodes))[order]
        #: Where each group begins, the youngest group first.
        self.firsts = np.unique(group[order], return_index=True)[1]
        self.all_groups = self.groups(len(self.firsts))

    def groups(self, count: int) -> Groups:
        """Return at most so many groups, of which the last holds all the older ones too."""
        firsts = self.firsts[:count]
        extremes = (
            extreme.reduceat(values, firsts)[:, None, None]
            for values in (self.ages, self.marks)
            for extreme in (np.minimum, np.maximum)
        )
        heaviest = np.maximum.reduceat(self.weights, firsts)[:, None, None]
        return Groups(firsts, np.diff(firsts, append=len(self.ages)), heaviest, *extremes)


class LateOffspring:
    """One term's offspring of a history, with each path's rate times its `scale`.

    A group's offspring are proposed at a rate that bounds every member's. Each proposal then picks
    a member and is thinned to that member's own rate, so the grouping costs no accuracy.
    """

    def __init__(
        self, offspring: Offspring, history: History, end: float, scale: np.ndarray
    ) -> None:
        self.offspring, self.history, self.start = offspring, history, history.start
        self.paths, self.scale = np.arange(len(scale)), scale * offspring.scale
        waits = lag_cells(offspring.term, end - self.start)
        # A quick kernel leaves the older groups next to no offspring, so one bound serves them all.
        rates = (history.all_groups.bounds(offspring, waits[[0, -1]]) * self.scale).max(axis=(1, 2))
        needed = np.flatnonzero(rates * len(history.ages) * (end - self.start) > _FEW)
        self.groups = history.groups(int(needed.max(initial=-1)) + 2)
        self.bounds = self.groups.bounds(offspring, waits)
        totals = np.cumsum(self.bounds * self.groups.sizes[:, None, None], axis=0)
        self.envelope = Envelope(waits, totals[-1])
        #: For each cell and path in turn, the limits of the groups' shares of the envelope.
        self.shares = np.pad(totals.reshape(len(totals), -1).T, ((0, 0), (1, 0)))

    def expected(self, ends: np.ndarray) -> np.ndarray:
        """Return a low estimate of each path's events by its end: a fifth of its proposals."""
        return self.scale * self.envelope.mass(self.paths, ends - self.start) / 5

    def draw(self, ends: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Return the path and the time of each event, and its parent's place in the history."""
        history = self.history
        path, cell, wait = self.envelope.draw(self.paths, self.scale, ends - self.start, rng)
        row = cell * len(self.paths) + path
        group = find_cells(self.shares, row, rng.random(len(row)) * self.shares[row, -1])
        parent = self.groups.firsts[group] + rng.integers(self.groups.sizes[group])
        rates = self.offspring.term_of(path)(history.ages[parent] + wait)
        rates *= np.exp(self.offspring.mark_effect[path] * history.marks[parent])
        rates *= history.weights[parent]
        kept = rng.random(len(wait)) * self.bounds[group, cell, path] < rates
        return path[kept], self.start + wait[kept], parent[kept]
