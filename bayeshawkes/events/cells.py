"""Put rounded times in the cells of a grid, and widen their windows to whole cells."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .core import Events
from .sequence import Sequence
from .ties import merge_ties

#: A limit within this share of a cell from a boundary is on it, as after a change to summer time.
SLACK = 0.1
#: A cell has the excitation's level at this point in it. No step ends exactly so far into a cell.
MIDDLE = 0.5 + np.pi / 1000
#: With this many pairs of events in neighbouring cells, chance would put some pair in one cell.
_NEIGHBOURS = 12
#: The mean count from which cells are crowded.
_CROWDED = 10


class Cells(NamedTuple):
    """The observed cells, or wider bins, that hold events, by sequence and then by time."""

    #: The position of each one's sequence.
    owner: np.ndarray
    starts: np.ndarray
    widths: np.ndarray
    counts: np.ndarray


def occupied_cells(events: Events) -> Cells:
    """Return each distinct time of the scored events, with the number of events at it."""
    times, owners = events.rows.times, events.rows.owners
    is_new = (np.diff(times, prepend=np.nan) != 0) | (np.diff(owners, prepend=-1) != 0)
    firsts = np.flatnonzero(is_new)
    counts = np.add.reduceat(events.counts, firsts)
    return Cells(owners[firsts], times[firsts], bin_widths(events)[firsts], counts)


def bin_widths(events: Events) -> np.ndarray:
    """Return the length of the bin of each scored row; 0 if the times are taken as exact."""
    cell = events.resolution * events.binned
    return np.concatenate([s.row_widths(cell)[s.scored] for s in events.sequences])


def is_crowded(events: Events) -> bool:
    """Return whether counts are so high that one cell's unknown parents would upset a fit."""
    return events.binned and events.rate * events.resolution >= _CROWDED


def next_boundary(positions: ArrayLike) -> np.ndarray:
    """Return the first boundary of a cell at or after each position, both counted in cells."""
    return np.ceil(np.asarray(positions) - SLACK)


def binned(events: Events) -> Events:
    """Return the events at the starts of their cells, in windows of whole cells.

    A cell's events are counted, unless it can hold only one of each type. That is so after
    ``ties="merge"``, and where no cell has two though chance would give some.
    """
    if events.binned:
        return events
    if events.type_names and events.uneven:
        raise InputError(
            "several types need bins of one width; add the counts up to such bins, or model one "
            "type at a time"
        )
    grids = [_Grid.of(sequence, events) for sequence in events.sequences]
    sequences = tuple(map(_Grid.aligned, grids, events.sequences))
    type_windows = [(name, *grids[0].covering(a, b)) for name, a, b in events.type_windows]
    events = events.replace(
        sequences=sequences, type_windows=type_windows, rounded_up=False, binned=True
    )
    if events.tie_rule == "merge" or (events.tie_rule is None and _never_shares_a_cell(events)):
        return events.replace(sequences=merge_ties(sequences, []), tie_rule="merge")
    return events.replace(sequences=map(_with_a_row_for_each_cell, sequences), tie_rule="count")


@dataclasses.dataclass(frozen=True)
class _Grid:
    """Cells of one `width`, of which one starts at the `origin`."""

    origin: float
    width: float
    #: Whether a time names the cell that ends at it.
    rounded_up: bool

    @classmethod
    def of(cls, sequence: Sequence, events: Events) -> _Grid:
        """Return the grid that most of a sequence's times lie on."""
        times, origin = sequence.times, sequence.start
        if len(times):
            phases = np.rint((times - times[0]) / events.resolution * 20).astype(np.int64) % 20
            origin = times[np.argmax(phases == np.bincount(phases).argmax())]
        return cls(float(origin), events.resolution, events.rounded_up)

    def cell(self, times: np.ndarray) -> np.ndarray:
        """Return the number of the cell that each event's time names."""
        return np.rint((times - self.origin) / self.width) - self.rounded_up

    def boundary(self, limits: ArrayLike) -> np.ndarray:
        """Return the number of the first cell whose events come after each limit of a window."""
        positions = (np.asarray(limits) - self.origin) / self.width
        return np.floor(positions + SLACK) if self.rounded_up else next_boundary(positions)

    def start_of(self, cells: ArrayLike) -> np.ndarray:
        return self.origin + np.asarray(cells) * self.width

    def aligned(self, sequence: Sequence) -> Sequence:
        """Return a sequence with its times and all its limits on the grid."""
        cells, history = self.cell(sequence.times), sequence.history
        first, stop = self.boundary([sequence.start, sequence.end])
        # Every event stays on its side of the start.
        first = min([max([first, *(cells[:history][-1:] + 1)]), *cells[history:][:1]])
        widths = np.rint(sequence.row_widths(self.width) / self.width)
        stop = np.max(cells + widths, initial=max(stop, first))
        return dataclasses.replace(
            sequence,
            times=self.start_of(cells),
            start=float(self.start_of(first)),
            end=float(self.start_of(stop)),
            unobserved=tuple(map(tuple, self.start_of(self.boundary(sequence.unobserved)))),
        )

    def covering(self, start: float, end: float) -> tuple[float, float]:
        """Return a type's own window in whole cells. It stops short of the next cell's events."""
        last = self.boundary(end + 2 * SLACK * self.width * (not self.rounded_up))
        return float(self.start_of(self.boundary(start))), float(self.start_of(last - SLACK / 100))


def _never_shares_a_cell(events: Events) -> bool:
    each_type = [events.of_type(name) for name in events.type_names] or [events]
    neighbours = sum(np.sum(own.rows.gaps < 1.5 * events.resolution) for own in each_type)
    return bool(neighbours >= _NEIGHBOURS) and not any(own.ties for own in each_type)


def _with_a_row_for_each_cell(sequence: Sequence) -> Sequence:
    """Join the events of one type in one cell into a row with a count, unless they have marks."""
    if sequence.marks is not None:
        return sequence
    keys = sequence.times + 1j * (0 if sequence.types is None else sequence.types)
    _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
    return sequence.take(firsts, counts=np.bincount(rows, sequence.row_counts, len(firsts)))
