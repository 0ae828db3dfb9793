"""Events as parents: each at the end of its cell, with time counted in cells.

Among crowded cells, a missing parent would make its offspring look like a burst. So there the
cells that were not observed are filled in, and the unseen past has parents of its own.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...aliases import Window
from ...events import Events, Sequence
from ...events.cells import is_crowded, next_boundary
from ...events.intervals import ranges
from ..record import Record

#: The fewest cells whose mean count stands in for an unknown one, and the most cells filled in.
_NEIGHBOURS, _MOST_FILLED = 3, 10_000


class Parents(NamedTuple):
    """The events of one type. Those of a wide bin are shared evenly among its cells."""

    record: Record
    #: How many events each of the record's times stands for.
    counts: np.ndarray


class _Cells(NamedTuple):
    """One sequence's parents."""

    ends: np.ndarray
    counts: np.ndarray
    marks: np.ndarray

    def between(self, start: float, end: float) -> float:
        """Return the number of events in a run of cells."""
        return float(self.counts[(self.ends > start) & (self.ends <= end)].sum())

    def with_level(self, start: float, end: float, level: float) -> _Cells:
        """Return them with so many events, of no known mark, in each of a run of cells."""
        ends = np.arange(max(start, end - _MOST_FILLED), end) + 1
        added = ends, np.full(len(ends), level), np.full(len(ends), np.nan)
        order = np.argsort(np.r_[self.ends, ends], kind="stable")
        return _Cells(*(np.r_[own, new][order] for own, new in zip(self, added, strict=True)))


def seen_parents(events: Events) -> Parents:
    """Return the events themselves, and in crowded cells those of the unobserved spans too."""
    found, crowded = [_shared(s, events.resolution) for s in events.sequences], is_crowded(events)
    for index, sequence in enumerate(events.sequences if crowded else ()):
        # A span that outlasts the window is the time after a type's own.
        within = [span for span in sequence.unobserved if span[1] <= sequence.end]
        for start, end in boundaries(sequence, within, events.resolution):
            cells, length = found[index], min(max(end - start, _NEIGHBOURS), start)
            if length > 0 and not cells.between(start, end):
                level = cells.between(start - length, start) / length
                found[index] = cells.with_level(start, end, level)
    return _as_parents(events, found)


def earlier_parents(events: Events) -> Parents:
    """Return steady counts before each sequence that begins busy, at its first level."""
    found, nothing = [], _Cells(*np.zeros((3, 0)))
    for sequence in events.sequences:
        cells = _shared(sequence, events.resolution)
        first = cells.ends.min(initial=1) - 1
        level = cells.between(first, first + _NEIGHBOURS) / _NEIGHBOURS
        length = (sequence.end - sequence.start) / events.resolution
        is_busy = cells.between(first, first + 1) > 0
        found.append(nothing.with_level(first - np.rint(length) * is_busy, first, level))
    return _as_parents(events, found)


def positions(sequence: Sequence, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return where each row's bin starts, and its length, both in cells."""
    lengths = np.rint(sequence.row_widths(width) / width).astype(np.int64)
    return np.rint((sequence.times - sequence.start) / width), lengths


def boundaries(sequence: Sequence, spans: Iterable[Window], width: float) -> np.ndarray:
    """Return the limits of some spans of a sequence, in whole cells."""
    return next_boundary((np.array([*spans]) - sequence.start) / width)


def in_cells(
    sequence: Sequence,
    width: float,
    times: np.ndarray,
    marks: np.ndarray | None = None,
    types: np.ndarray | None = None,
) -> Sequence:
    """Return a sequence's window counted in cells, with events at the ends of some cells."""
    # An event at the end of its cell comes before any limit at that boundary.
    start, end = np.nextafter(0, 1), np.rint((sequence.end - sequence.start) / width)
    spans = np.nextafter(boundaries(sequence, sequence.unobserved, width), np.inf)
    return Sequence(times, start, max(start, end), marks, types=types, unobserved=tuple(spans))


def _shared(sequence: Sequence, width: float) -> _Cells:
    starts, lengths = positions(sequence, width)
    rows, ends = ranges(starts + 1, lengths)
    order = np.argsort(ends, kind="stable")
    marks = np.zeros(len(starts)) if sequence.marks is None else sequence.marks
    return _Cells(ends[order], (sequence.row_counts / lengths)[rows[order]], marks[rows[order]])


def _as_parents(events: Events, found: list[_Cells]) -> Parents:
    sequences = [
        in_cells(s, events.resolution, cells.ends, marks=None if s.marks is None else cells.marks)
        for s, cells in zip(events.sequences, found, strict=True)
    ]
    counts = np.concatenate([cells.counts for cells in found])
    return Parents(Record(events.replace(sequences=sequences)), counts)
