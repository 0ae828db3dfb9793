"""The lag table: sums over earlier events, for any batch of kernels, as a matrix product."""

import copy
from collections.abc import Iterator
from typing import Self

import numpy as np

from ...errors import require_memory
from ..record import Queries
from .cutoffs import CutoffSweep
from .panels import TO_COEFFICIENTS, PanelKernels
from .reduction import reduce_rank
from .sliding import ORDER, add_sparse, fill_table, slide

#: Queries times draws in one chunk: about what a core's cache holds.
_CHUNK = 1 << 17
#: A panel is stored dense when more than this share of the queries has a pair in it.
_DENSE = 0.1
#: Above this many bytes, times its sets of weights, the table is stored in single precision, which
#: still rounds far below the error of interpolation.
_SINGLE = 3e8
#: The most queries, times sets of weights, in a table that is kept; and the queries in each piece
#: of one that is not.
_KEPT, _PIECE = 1_800_000, 1 << 15
#: Up to this many draws, converting the table costs more than the product with it.
_SMALL_BATCH = 200

#: Consecutive rows, each time with their values by row and draw in a buffer that is reused.
Chunks = Iterator[tuple[slice, np.ndarray]]


def to_nodes(start: float, end: float) -> np.ndarray:
    """The matrix from a panel's moments to the sums of its nodes' Lagrange polynomials."""
    return TO_COEFFICIENTS / (end / start - 1) ** np.arange(ORDER)[:, None]


def change_basis(table: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Multiply a table by row, panel, set and node with a basis, whose vectors become nodes."""
    rows, _, sets, _ = table.shape
    changed = table.swapaxes(1, 2).reshape(rows * sets, -1) @ basis
    return changed.reshape(rows, sets, -1, ORDER).swapaxes(1, 2).copy()


def chunks(queries: int, draws: int) -> Iterator[slice]:
    size = min(max(_CHUNK // draws, 64), 8192)
    return (slice(start, min(start + size, queries)) for start in range(0, queries, size))


class LagTable:
    """For each query, the weight that each node's kernel value has in its excitation.

    It depends on the data alone. Short lags, which few events have, are stored sparse.
    """

    def __init__(
        self, times: np.ndarray, weights: np.ndarray, queries: Queries, bounds: np.ndarray
    ) -> None:
        self.sources, self.queries, self.bounds = (times, weights), queries, bounds
        count, sets, panels = len(queries), weights.shape[1], len(bounds) - 1
        arrays, matrix, first = (times, weights, *queries.arrays()), to_nodes(*bounds[:2]), 0
        pairs, squares = np.zeros(panels), np.zeros((panels, sets * ORDER))
        sparse = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, ORDER)))]
        moments, window = np.empty((count, sets, ORDER)), np.empty((count, 2), np.int64)
        while first < panels:
            state = np.zeros(3), np.zeros((sets, ORDER))
            slide(*arrays, *bounds[first : first + 2], False, *state, moments, window)
            sizes = window[:, 1] - window[:, 0]
            if len(filled := np.flatnonzero(sizes)) > _DENSE * count:
                break
            index = np.tile(first * sets + np.arange(sets), len(filled))
            entries = moments[filled].reshape(-1, ORDER) @ matrix
            sparse.append((np.repeat(filled, sets), index, entries))
            pairs[first], first = sizes.sum(), first + 1
        self.first_dense = first
        self.dense = _allocate(count, (panels - first) * sets * ORDER, sets)
        fill_table(*arrays, bounds[first:], matrix, self.dense, pairs[first:], squares[first:])
        self.pairs, self.typical = pairs / max(count, 1), np.sqrt(squares / max(count, 1))
        columns = [np.concatenate(column) for column in zip(*sparse, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        self.sparse = [column[order] for column in columns]

    @staticmethod
    def can_keep(queries: int, sets: int) -> bool:
        """Whether a table is small enough to keep, and not to make afresh for each batch."""
        return sets == 1 or queries * sets <= _KEPT

    @property
    def single(self) -> bool:
        """Whether products with the table are in single precision."""
        return self.sources[1].shape[1] > 1 and self.dense.dtype == np.float32

    @property
    def nbytes(self) -> int:
        return self.dense.nbytes + sum(column.nbytes for column in self.sparse)

    def rows(self, rows: slice) -> np.ndarray:
        """Some rows in full, with a column for every node."""
        count, (panels, width) = rows.stop - rows.start, self.typical.shape
        full = np.zeros((count, panels * width))
        full[:, self.first_dense * width :] = self.dense[rows]
        entry_rows, entry_panels, entries = self.sparse
        some = slice(*entry_rows.searchsorted((rows.start, rows.stop)))
        by_panel = full.reshape(count, -1, ORDER)
        by_panel[entry_rows[some] - rows.start, entry_panels[some]] = entries[some]
        return full

    def in_basis(self, basis: np.ndarray) -> Self:
        """The same for values that are coefficients of a basis: see `change_basis`."""
        other, count, sets = copy.copy(self), len(self.queries), self.sources[1].shape[1]
        full = self.rows(slice(0, count)).reshape(count, -1, sets, ORDER)
        other.dense = change_basis(full, basis).reshape(count, -1)
        other.first_dense, other.sparse = 0, [column[:0] for column in self.sparse]
        other.typical = np.zeros(0)
        return other

    def excitation(self, kernels: PanelKernels, batch: int = 0) -> Chunks:
        """Yield the excitation in a buffer that is reused, by the chunks that suit a `batch`."""
        count, draws = len(self.queries), kernels.head.shape[1]
        by_panel = kernels.values.reshape(-1, ORDER, draws)
        first = self.first_dense
        while first < len(kernels.values) - 1 and not kernels.values[first].any():  # as in a delay
            first += 1
        panels, sets = kernels.values[first:].shape[:2]
        columns = slice(*(first - self.first_dense + np.r_[0, panels]) * sets * ORDER)
        shared = sets > 1 and draws > _SMALL_BATCH and self.typical.size > 0
        basis, values = self._reduce(kernels, first, shared)
        if self.single or (shared and basis is None):
            # Twice as fast, and rounding far below the error of mixing the sets.
            basis, values = None if basis is None else _single(basis), _single(values)
        sweeps = [CutoffSweep(self.sources, self.bounds, self.pairs, e) for e in kernels.cutoffs]
        entry_rows, entry_panels, entries = self.sparse
        buffer = None
        for rows in chunks(count, batch or draws):
            if buffer is None:
                buffer = np.empty((rows.stop, draws))
            out = buffer[: rows.stop - rows.start]
            table = self.dense[rows, columns].astype(values.dtype, copy=False)
            if basis is not None and shared:
                by_set = table.reshape(-1, panels, sets, ORDER).swapaxes(1, 2)
                table = (by_set.reshape(-1, len(basis)) @ basis).reshape(len(out), -1)
            elif basis is not None:
                table = table @ basis
            np.matmul(table, values, out=out)
            some = slice(*entry_rows.searchsorted((rows.start, rows.stop)))
            local = entry_rows[some] - rows.start
            add_sparse(local, entry_panels[some], entries[some], by_panel, out)
            for sweep in sweeps:
                sweep.add(self.queries, rows, out)
            yield rows, out

    def _reduce(
        self, kernels: PanelKernels, first: int, shared: bool
    ) -> tuple[np.ndarray | None, np.ndarray]:
        """The values from a dense panel on, in a basis if that pays, which the sets may share."""
        dense = kernels.values[first:]
        panels, sets, _, draws = dense.shape
        values = dense.reshape(-1, draws)
        if not self.typical.size:  # it is in a basis already
            return None, values
        typical = self.typical[first:][:panels].reshape(panels, sets, ORDER)
        if not shared:
            return reduce_rank(values, typical.ravel(), len(self.queries), self.single)
        if kernels.factors is None:
            return None, values
        # The kernels alone span far fewer directions than their products with the mixing.
        plain, mixing = kernels.factors
        means = self.sources[1][:: len(self.sources[1]) // _PIECE + 1].mean(axis=0)
        level = means @ mixing
        basis, coefficients = reduce_rank(
            plain[first:].reshape(-1, draws) * level,
            (typical / means[:, None]).max(axis=1).ravel(),
            len(self.queries),
            self.single,
        )
        if basis is None:
            return None, values
        return basis, ((mixing / level)[:, None] * coefficients).reshape(-1, draws)


def streamed(
    times: np.ndarray,
    weights: np.ndarray,
    queries: Queries,
    bounds: np.ndarray,
    kernels: PanelKernels,
    batch: int,
) -> Chunks:
    """As `LagTable.excitation`, with only a piece of the table in memory at a time."""
    for first in range(0, len(queries), _PIECE):
        piece = queries.take(slice(first, first + _PIECE))
        for rows, values in LagTable(times, weights, piece, bounds).excitation(kernels, batch):
            yield slice(first + rows.start, first + rows.stop), values


def _single(values: np.ndarray) -> np.ndarray:
    """In single precision, without the subnormal numbers that would be slow."""
    return np.where(abs(values) < 1e-25, 0, values).astype(np.float32)


def _allocate(rows: int, columns: int, sets: int) -> np.ndarray:
    dtype = np.dtype(np.float32 if 8 * rows * columns * sets > _SINGLE else float)
    size = 1.2 * dtype.itemsize * rows * columns
    require_memory(size, f"the lag table of {rows:,} events", "use a shorter window or fewer jobs")
    return np.empty((rows, columns), dtype)
