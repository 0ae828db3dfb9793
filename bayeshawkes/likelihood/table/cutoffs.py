"""The panel in which each draw's term stops, which the lag table cannot hold."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from ..record import Queries
from .panels import Cutoff
from .sliding import ORDER, integrate_cutoffs, scatter_columns, sweep_cutoffs

#: Pairs per query between two cutoffs at which a new window is cheaper than walking the pairs.
_JUMP = 3.0
#: A last panel with no larger coefficient adds nothing in any usable time unit.
_NEGLIGIBLE = 1e-40

Sources = tuple[np.ndarray, np.ndarray]


class _Runs:
    """One term's draws in order of their cutoffs, cut into runs that lie close in a panel."""

    def __init__(
        self, bounds: np.ndarray, pairs: np.ndarray, cutoff: Cutoff, coefficients: np.ndarray
    ) -> None:
        order = np.argsort(cutoff.lag, kind="stable")
        self.order = None if np.all(np.diff(order) == 1) else order
        self.lag, panel = cutoff.lag[order], cutoff.panel[order]
        coefficients = np.take(coefficients, order, axis=2)
        known = np.clip(panel, 0, len(pairs) - 1)
        self.density = (pairs / np.diff(bounds))[known]
        parted = (np.diff(panel) != 0) | (np.diff(self.lag) * self.density[1:] > _JUMP)
        limits = np.flatnonzero(np.r_[True, parted, True])
        # A decay that is cut off long after it has died out leaves nothing to add.
        sizes = np.maximum.reduceat(abs(coefficients).max(axis=(0, 1)), limits[:-1])
        needed = ((panel == known) & (pairs[known] > 0))[limits[:-1]] & ~(sizes < _NEGLIGIBLE)
        self.runs = np.column_stack([limits[:-1], limits[1:]])[needed]
        #: What the compiled loops need to know of the runs.
        self.plan = self.runs, bounds[known[self.runs[:, 0]]], self.lag, coefficients
        #: What carries the runs' windows from one chunk of queries to the next.
        count = len(self.runs)
        self.windows = np.zeros((count, 3)), np.zeros((count, len(coefficients), ORDER))


class CutoffSweep(_Runs):
    """Adds one term's last panels to consecutive chunks of queries."""

    def __init__(
        self, sources: Sources, bounds: np.ndarray, pairs: np.ndarray, cutoff: Cutoff
    ) -> None:
        super().__init__(bounds, pairs, cutoff, cutoff.rate)
        self.sources, self.arguments = sources, (*self.plan, cutoff.flat, *self.windows)

    def add(self, queries: Queries, rows: slice, out: np.ndarray) -> None:
        if not len(self.runs):
            return
        target = out if self.order is None else np.zeros_like(out)
        sweep_cutoffs(*self.sources, *queries.arrays(rows), *self.arguments, target)
        if target is not out:
            scatter_columns(target, self.order, out)


class CutoffIntegral(_Runs):
    """The integrals of one term's last panels, up to consecutive chunks of queries."""

    def __init__(
        self, sources: Sources, bounds: np.ndarray, pairs: np.ndarray, cutoff: Cutoff
    ) -> None:
        super().__init__(bounds, pairs, cutoff, cutoff.integral)
        self.sources, self.arguments = sources, (*self.plan, *self.windows)
        first, last = self.runs[:, 0], self.runs[:, 1] - 1
        #: The most pairs that a run walks for one query.
        self.walked = np.max((self.lag[last] - self.lag[first]) * self.density[first], initial=0)

    def summed(self, queries: Queries, rows: slice, signs: csc_array) -> np.ndarray:
        """The integrals by query and draw, multiplied by `signs`."""
        out = np.zeros((signs.shape[0], len(self.lag)))
        entries = signs.indptr.astype(np.int64), signs.indices.astype(np.int64), signs.data
        integrate_cutoffs(*self.sources, *queries.arrays(rows), *self.arguments, *entries, out)
        return out if self.order is None else out[:, np.argsort(self.order)]
