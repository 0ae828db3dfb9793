"""The parts of the likelihood of counts that depend on no parameter.

Its records count time in cells from the start of each sequence, and put an event at the end of its
cell. Lags are then whole numbers, and a block that ends at an event ends with that event's cell.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ...aliases import Rows
from ...effects import Effects, Parameters
from ...effects.background import Levels
from ...events import Events, TargetType
from ...events.cells import MIDDLE, occupied_cells
from ...events.intervals import ranges
from ..design import Design
from ..record import Intervals, Queries, Record
from ..source import Source
from ..table.cache import TableCache
from .parents import Parents, earlier_parents, in_cells, positions, seen_parents


class Earlier(NamedTuple):
    """Names the unseen past of a source."""

    source: str | None


#: What the parents of a term are: a type by its name, the scored events, or the past of either.
Origin = str | Earlier | None


class CellDesign(Design):
    """Has a row for the first event of each occupied bin, and one for all its further events."""

    def __init__(
        self, events: Events, effects: Effects, cache: TableCache, target_type: TargetType | None
    ) -> None:
        self.width = events.resolution
        self.origins = np.array([sequence.start for sequence in events.sequences])
        #: Whether a cell shows only if it holds any event, and not how many.
        self.at_most_one = events.tie_rule == "merge"
        self.bins = bins = occupied_cells(events)
        #: The bin of each row, whether it is that of the further events, and how many it holds.
        self.bin, place = ranges(0 * bins.counts, 1 + (bins.counts > 1))
        self.is_further = place == 1
        self._counts = np.where(self.is_further, bins.counts[self.bin] - 1.0, 1.0)
        #: The length of each bin in cells.
        self.lengths = np.rint(bins.widths / self.width).astype(np.int64)
        super().__init__(events, effects, cache, target_type)
        self.target, self.precedes = target_type and target_type.name, effects.precedes
        in_cells = (np.floor(np.array(own) / self.width + 1e-9) for own in self.steps.boundaries)
        self.steps = replace(self.steps, boundaries=tuple(map(tuple, in_cells)))

    @property
    def observed(self) -> np.ndarray:
        return self.bins.counts * 1.0

    @property
    def multiplicities(self) -> np.ndarray:
        return self._counts

    @cached_property
    def times(self) -> np.ndarray:
        return (self.bins.starts + self.bins.widths / 2)[self.bin]

    def rows_before(self, counts: np.ndarray) -> np.ndarray:
        return np.cumsum(self._counts).searchsorted(counts, side="right")

    def block_sums(self, cuts: np.ndarray) -> sparse.csr_array:
        """Return the matrix that adds up a value for each event of each block, given one by row."""

        def make() -> sparse.csr_array:
            limits = np.r_[0, cuts, len(self)]
            return sparse.csr_array(
                (self._counts, np.arange(len(self)), limits), (len(cuts) + 1, len(self))
            )

        return self.cached("block sums", make, cuts)

    def log_factorials(self, cuts: np.ndarray) -> np.ndarray:
        """Return by block the sum of its bins' log n!."""
        return self.block_sums(cuts) @ (gammaln(self.bins.counts + 1)[self.bin] * ~self.is_further)

    def background_rates(self, batch: Parameters, rows: Rows, mu: np.ndarray) -> np.ndarray:
        """Return the background's integral over each row's bin, by row and draw."""
        bins = self.bins
        each = Intervals(*self._bin_limits, bins.owner, np.arange(len(bins.owner)), len(bins.owner))
        exposure = self.cached("bins", lambda: self.exposure_over(each), self.background_key)
        with np.errstate(over="ignore", invalid="ignore"):  # a draw that overflows is lost
            return exposure(batch.on_background)[self.bin[rows]] * mu

    def parents(self, name: Origin) -> Parents:
        """Return the events of an origin as parents."""

        def make() -> Parents:
            source = name.source if isinstance(name, Earlier) else name
            events = self.all_events.of_type(source) if self.all_events and source else self.events
            return earlier_parents(events) if isinstance(name, Earlier) else seen_parents(events)

        return self.cached("parents", make, name)

    def is_own(self, name: Origin) -> bool:
        """Return whether a source is the scored type itself."""
        return name is None or name == self.target

    def source(self, name: Origin = None) -> Source:
        return self.cached("source", lambda: Source(self.parents(name).record, self.record), name)

    def cells(self, name: Origin) -> Queries:
        """Return the cells of the occupied bins, each with a source's events that come before."""

        def make() -> Queries:
            starts, _ = self._bin_limits
            last = starts + self.precedes(name)
            before = self.parents(name).record.queries(last + 0.5, self.bins.owner)
            own_bin, ends = ranges(starts + 1, self.lengths)
            return Queries(ends, before.firsts[own_bin], before.lasts[own_bin])

        return self.cached("cells", make, name, self.precedes(name))

    @cached_property
    def cell_levels(self) -> Levels:
        """The levels of the excitation's factor in those cells."""
        own_bin, starts = ranges(self._bin_limits[0], self.lengths)
        owner = self.bins.owner[own_bin]
        return self.excitation_levels(self.origins[owner] + self.width * (starts + 0.5), owner)

    @cached_property
    def cell_sums(self) -> sparse.csr_array:
        """The matrix that adds up `cells` into the rows of their bins."""
        firsts = np.cumsum(self.lengths) - self.lengths
        row, cell = ranges(firsts[self.bin], self.lengths[self.bin])
        return sparse.csr_array((np.ones(len(row)), (row, cell)), (len(self), self.lengths.sum()))

    def own_parents(self, name: Origin) -> tuple[np.ndarray, np.ndarray]:
        """Return for each row where its bin's events begin and end among a source's parents."""

        def make() -> tuple[np.ndarray, np.ndarray]:
            record, owner = self.parents(name).record, self.bins.owner
            first, stop = (record.queries(x + 0.5, owner).lasts for x in self._bin_limits)
            return first[self.bin], stop[self.bin]

        return self.cached("own parents", make, name)

    def to_record(self, times: np.ndarray, owner: np.ndarray) -> np.ndarray:
        return np.floor((times - self.origins[owner]) / self.width + 1e-9) + 1

    def _stands_for(
        self, times: np.ndarray, owner: np.ndarray, share: float = MIDDLE
    ) -> np.ndarray:
        return self.origins[owner] + self.width * (self.to_record(times, owner) - 1 + share)

    def _on_axis(self, intervals: Intervals) -> Intervals:
        starts, ends = (self.origins[intervals.owner] + self.width * x for x in intervals[:2])
        return intervals._replace(starts=starts, ends=ends)

    def _on_record(self, intervals: Intervals, share: float) -> Intervals:
        origins = self.origins[intervals.owner]
        starts, ends = (np.ceil((x - origins) / self.width - share) for x in intervals[:2])
        return intervals._replace(starts=starts, ends=ends)

    @cached_property
    def _bin_limits(self) -> tuple[np.ndarray, np.ndarray]:
        starts = np.rint((self.bins.starts - self.origins[self.bins.owner]) / self.width)
        return starts, starts + self.lengths

    def _record_of(self, events: Events) -> Record:
        """Return a record with up to two events of each type at the end of each occupied bin."""
        sequences = []
        for sequence in events.sequences:
            keys = sequence.times + 1j * (0 if sequence.types is None else sequence.types)
            _, firsts, bins = np.unique(keys, return_index=True, return_inverse=True)
            several = np.bincount(bins, sequence.row_counts, len(firsts)) > 1
            rows = np.repeat(firsts, 1 + several)
            ends = np.add(*positions(sequence, self.width))[rows]
            types = None if sequence.types is None else sequence.types[rows]
            sequences.append(in_cells(sequence, self.width, ends, types=types))
        return Record(events.replace(sequences=sequences))
