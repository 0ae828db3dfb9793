"""The excitation integrated over each block of time, for a batch of kernels."""

import copy
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ..record import Intervals, Queries, Record
from .cutoffs import CutoffIntegral
from .lag_table import change_basis, to_nodes
from .panels import TO_INTEGRALS, WEIGHTS, PanelKernels
from .sliding import ORDER, slide

#: Queries whose moments are held at once.
_CHUNK = 4096


class IntegralLimits(NamedTuple):
    """The limits of some intervals, and the signs that turn totals into differences by row."""

    queries: Queries
    signs: sparse.csc_array

    @property
    def nbytes(self) -> int:
        signs = self.signs.data, self.signs.indices, self.signs.indptr
        return sum(x.nbytes for x in (*self.queries.arrays(), *signs))


def integral_limits(record: Record, intervals: Intervals) -> IntegralLimits:
    times, owners = (
        np.column_stack([intervals.starts, intervals.ends]).ravel(),
        intervals.owner.repeat(2),
    )
    fresh = np.r_[True, (np.diff(times) != 0) | (np.diff(owners) != 0)]
    weights = np.outer(np.broadcast_to(intervals.weight, len(intervals.row)), [-1.0, 1.0]).ravel()
    entries = weights, (intervals.row.repeat(2), np.cumsum(fresh) - 1)
    queries = record.queries(times[fresh], owners[fresh])
    excited = np.flatnonzero(queries.lasts > queries.firsts)
    signs = sparse.csc_array(entries, shape=(intervals.rows, len(queries)))
    return IntegralLimits(queries.take(excited), signs[:, excited])


def column_chunks(
    sums: sparse.csc_array, size: int
) -> Iterator[tuple[slice, slice, sparse.csc_array]]:
    """For each chunk of a matrix's columns, the rows that it touches and its entries in those."""
    for start in range(0, sums.shape[1], size):
        some = slice(start, min(start + size, sums.shape[1]))
        limits = sums.indptr[some.start : some.stop + 1]
        rows, entries = (x[limits[0] : limits[-1]] for x in (sums.indices, sums.data))
        first, stop = (rows.min(), rows.max() + 1) if len(rows) else (0, 1)
        shape = stop - first, some.stop - some.start
        chunk = sparse.csc_array((entries, rows - first, limits - limits[0]), shape=shape)
        yield some, slice(first, stop), chunk


class Compensator:
    """The lag table's twin for integrals, with one row for each row of the `limits`."""

    def __init__(
        self, record: Record, weights: np.ndarray, limits: IntegralLimits, bounds: np.ndarray
    ) -> None:
        self.sources, self.bounds = (record.times, weights), bounds
        self.queries, self.signs = limits
        panels, sets, count = len(bounds) - 1, weights.shape[1], len(self.queries)
        self.pairs, height = np.zeros(panels), self.signs.shape[0]
        self.table = np.zeros((height, panels, sets, ORDER))
        #: The weight of the events that lie further back than each panel's start.
        self.beyond = np.zeros((height, panels + 1, sets))
        parts = list(column_chunks(self.signs, _CHUNK))
        for panel in reversed(range(panels)):
            low, high = bounds[panel : panel + 2]
            state, sums = np.zeros(3), np.zeros((sets, ORDER))
            totals = np.zeros((height, sets * ORDER))
            for some, rows, signs in parts:
                moments = np.zeros((signs.shape[1], sets, ORDER))
                window = np.empty((len(moments), 2), np.int64)
                arrays = self.queries.arrays(some)
                slide(*self.sources, *arrays, low, high, False, state, sums, moments, window)
                self.pairs[panel] += np.diff(window).sum() / count
                totals[rows] += signs @ moments.reshape(len(moments), -1)
            values = totals.reshape(-1, sets, ORDER) @ to_nodes(low, high)
            passed = self.beyond[:, panel + 1]
            self.table[:, panel] = (values @ TO_INTEGRALS + passed[..., None] * WEIGHTS) * (
                high - low
            )
            self.beyond[:, panel] = passed + values.sum(axis=2)

    def in_basis(self, basis: np.ndarray) -> Self:
        """The same for values that are coefficients of a basis."""
        other = copy.copy(self)
        other.table = change_basis(self.table, basis)
        return other

    @property
    def nbytes(self) -> int:
        return self.table.nbytes + self.beyond.nbytes

    def __call__(self, kernels: PanelKernels) -> np.ndarray:
        """The expected number of triggered events, by row and draw."""
        draws = kernels.head.shape[1]
        values = kernels.values.reshape(-1, draws)
        total = self.table.reshape(len(self.table), -1)[:, : len(values)] @ values
        total += self.beyond[:, 0] @ kernels.head
        for cutoff in kernels.cutoffs:
            total += np.einsum("sdr,rd->sd", self.beyond[:, cutoff.panel], cutoff.mass)
            sweep = CutoffIntegral(self.sources, self.bounds, self.pairs, cutoff)
            size = int(np.clip(1e6 / (1 + sweep.walked), 64, 32768))
            for some, rows, signs in column_chunks(self.signs, size):
                total[rows] += sweep.summed(self.queries, some, signs)
        return total
