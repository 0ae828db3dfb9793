"""The mass that some terms of a kernel send from their parents to later cells."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from ..base import WeightedTerms
from ..record import Intervals, Queries
from ..table.compensator import Compensator, integral_limits
from ..table.lag_table import LagTable
from ..table.panels import discretize, smooth_cutoffs
from ..weights import WeightSets
from .design import CellDesign, Earlier, Origin
from .lagged import Stretches, add_lagged
from .masses import NEAR, exact_lags, far_density, far_masses


class Reach:
    """Sums the far lags by the lag table, and the others one by one. Results are by row and draw.

    `contrast` is as for a solver, and `furthest` is the last cell that will be asked for.
    """

    def __init__(
        self,
        design: CellDesign,
        weights: WeightSets,
        terms: WeightedTerms,
        contrast: float,
        furthest: float,
    ) -> None:
        self.design, self._weight_sets, self.sets = design, weights, terms.sets
        self.kernel, self.draws, self.mixing = terms.kernel, terms.draws, terms.mixing
        self.origin: Origin = terms.source
        self._source, source = terms.source, design.source(terms.source)
        # The unseen past is as long as the window. Panels begin two octaves below the first lag.
        longest = (
            max(furthest, 0) + 2 * source.record.ends.max() - source.record.times.min(initial=0)
        )
        self.bounds = source.panel_bounds(self.kernel, (4 * NEAR, max(longest, 2 * NEAR)), contrast)
        self._nearest = 0 if design.precedes(terms.source) else 1
        self.exact = exact_lags(self.kernel, design.width, self.mixing.shape[1], self._nearest)

    def from_the_unseen_past(self, level: np.ndarray) -> Reach:
        """Return the reach of the same terms from before the record, at a level for each draw."""
        other = copy.copy(self)
        other.origin, other.mixing = Earlier(self._source), self.mixing * level[self.draws]
        return other

    def to_occupied_cells(self) -> np.ndarray:
        """Return what the earlier bins send to each of the design's `cells`."""
        cells, key = self.design.cells(self.origin), (self.origin, self.sets, self.bounds)
        return self._sum(cells, self.design.cached("lag table", lambda: self._table(cells), *key))

    def to_cells(self, ends: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """Return what the earlier cells send to any cells, which are given by their ends."""
        cells = self.design.parents(self.origin).record.queries(ends + 0.5 - self._nearest, owner)
        cells = replace(cells, times=ends)
        return self._sum(cells, self._table(cells))

    def to_blocks(self, cuts: np.ndarray, smoothed: bool = False) -> np.ndarray:
        """Return what reaches the observed cells of each of the design's slots.

        It is quicker, and rough, if the cutoffs are `smoothed` over their panels.
        """
        design, key = (
            self.design,
            (self.origin, self.sets, self.bounds, self.design.slots_key, cuts),
        )
        tables = design.cached(
            "integral table", lambda: self._tables(design.excited_intervals(cuts)), *key
        )
        return self._integrate(*tables, smoothed)

    def to_intervals(self, intervals: Intervals) -> np.ndarray:
        """Return what reaches any runs of cells."""
        return self._integrate(*self._tables(intervals))

    def own_weights(self) -> np.ndarray:
        """Return the total weight of the parents in each row's own bin, by row and set."""
        (first, stop), totals = self.design.own_parents(self.origin), self._running_weights()
        return totals[stop] - totals[first]

    def _table(self, cells: Queries) -> LagTable:
        times = self.design.parents(self.origin).record.times
        return LagTable(times, self._weights(), cells, self.bounds)

    def _sum(self, cells: Queries, table: LagTable) -> np.ndarray:
        far = discretize(
            far_masses(self.kernel, self.design.width), self.bounds, self.mixing, np.real
        )
        total = np.empty((count := len(cells), self.mixing.shape[1]))
        for rows, values in table.excitation(far):
            total[rows] = values
        ends, firsts, lasts = cells.arrays()
        return self._with_exact_lags(
            Stretches(ends - 1, ends, firsts, lasts, np.arange(count), np.ones(count)), total
        )

    def _tables(self, intervals: Intervals) -> tuple[Compensator, Stretches]:
        record, (starts, ends, owner, row, _, weight) = (
            self.design.parents(self.origin).record,
            intervals,
        )
        parents = record.offsets[owner], record.offsets[owner + 1]
        stretches = Stretches(np.rint(starts), np.rint(ends), *parents, row, weight + 0 * starts)
        limits = integral_limits(record, intervals)
        return Compensator(record, self._weights(), limits, self.bounds), stretches

    def _integrate(
        self, table: Compensator, stretches: Stretches, smoothed: bool = False
    ) -> np.ndarray:
        far = discretize(
            far_density(self.kernel, self.design.width), self.bounds, self.mixing, np.real
        )
        far = smooth_cutoffs(far, self.bounds) if smoothed else far
        return self._with_exact_lags(stretches, table(far))

    def _with_exact_lags(self, stretches: Stretches, far: np.ndarray) -> np.ndarray:
        times, mixing = (
            self.design.parents(self.origin).record.times,
            np.ascontiguousarray(self.mixing),
        )
        add_lagged(times, self._running_weights(), stretches, self.exact, mixing, far)
        return far

    def _weights(self) -> np.ndarray:
        parents = self.design.parents(self.origin)
        return self._weight_sets(self.sets, parents.record, parents.counts)

    def _running_weights(self) -> np.ndarray:
        def make() -> np.ndarray:
            return np.pad(self._weights().cumsum(axis=0), ((1, 0), (0, 0)))

        return self.design.cached("running weights", make, self.origin, self.sets)
