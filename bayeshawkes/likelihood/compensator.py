"""The excitation integrated over each stretch of time, for a batch of kernels."""

import numpy as np
from scipy import sparse

from .panels import TO_INTEGRALS, WEIGHTS, Discretized
from .record import Queries, Record
from .sliding import ORDER
from .table import EdgeSweep, blocks, panel_rows


def boundaries(record: Record, cuts: np.ndarray) -> tuple[Queries, sparse.csc_array]:
    """The times that bound the stretches, and the signs that turn totals into differences."""
    starts, ends, owner, stretch = record.pieces(cuts)
    times, owners = np.column_stack([starts, ends]).ravel(), np.repeat(owner, 2)
    fresh = np.r_[True, (np.diff(times) != 0) | (np.diff(owners) != 0)]
    entries = np.tile([-1.0, 1.0], len(starts)), (np.repeat(stretch, 2), np.cumsum(fresh) - 1)
    queries = record.queries(times[fresh], owners[fresh])
    excited = np.flatnonzero(queries.lasts > queries.firsts)
    signs = sparse.csc_array(entries, shape=(len(cuts) + 1, len(queries)))
    return Queries(*queries.arrays(excited)), signs[:, excited]


class Compensator:
    """The lag table's twin for integrals, with one row for each stretch."""

    def __init__(
        self, record: Record, weights: np.ndarray, cuts: np.ndarray, bounds: np.ndarray
    ) -> None:
        self.sources, self.bounds = (record.times, weights), bounds
        starts = bounds[:-1]
        self.queries, signs = boundaries(record, cuts)
        self.signs = signs.toarray() if np.prod(signs.shape) < 1e3 else signs
        stretches, sets = signs.shape[0], weights.shape[1]
        self.pairs = np.zeros(len(starts))
        self.table = np.zeros((stretches, len(starts), sets, ORDER))
        #: The weight of the events that lie further back than each panel's start.
        self.beyond = np.zeros((stretches, len(starts) + 1, sets))
        for panel in reversed(range(len(starts))):
            rows, window = panel_rows(
                record.times, weights, self.queries, *bounds[panel : panel + 2]
            )
            self.pairs[panel] = np.diff(window).sum() / max(len(window), 1)
            rows = (signs @ rows.reshape(-1, sets * ORDER)).reshape(stretches, sets, ORDER)
            passed = self.beyond[:, panel + 1]
            self.table[:, panel] = rows @ TO_INTEGRALS + passed[..., None] * WEIGHTS
            self.table[:, panel] *= bounds[panel + 1] - bounds[panel]
            self.beyond[:, panel] = passed + rows.sum(axis=2)

    @property
    def nbytes(self) -> int:
        return self.table.nbytes + 5 * self.queries.times.nbytes

    def __call__(self, kernels: Discretized) -> np.ndarray:
        """The expected number of triggered events, by stretch and draw."""
        draws = kernels.head.shape[1]
        values = kernels.values.reshape(-1, draws)
        total = self.table.reshape(len(self.table), -1)[:, : len(values)] @ values
        total += self.beyond[:, 0] @ kernels.head
        for edge in kernels.edges:
            total += np.einsum("sdr,rd->sd", self.beyond[:, edge.panel], edge.mass)
            sweep = EdgeSweep(self.sources, self.bounds, self.pairs, edge, integral=True)
            for rows in blocks(len(self.queries), draws):
                out = np.zeros((rows.stop - rows.start, draws))
                sweep.add(self.queries, rows, out)
                total += self.signs[:, rows] @ out
        return total
