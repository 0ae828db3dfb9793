"""The panel in which each draw's term stops, which the lag table cannot hold."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from .crossing import sweep_apart
from .panels import Edge
from .record import Queries
from .sliding import ORDER, integrate_edges, scatter_columns, sweep_edges

#: Pairs per query between two edges at which a new window is cheaper than walking the pairs.
_JUMP = 3.0
#: The same where `sweep_apart` takes the place of the windows.
_APART = 1.0
#: It does so from this many queries and pairs per query in a panel, for runs below this size.
_QUERIES, _PAIRS, _CROWD = 10_000, 24.0, 8
#: A last panel with no larger coefficient adds nothing in any usable time unit.
_NEGLIGIBLE = 1e-40

Sources = tuple[np.ndarray, np.ndarray]


class _Runs:
    """One term's draws in order of their edges, cut into runs that lie close together in a panel.

    `jumps` gives for each panel the pairs per query between two edges that end a run.
    """

    def __init__(
        self,
        bounds: np.ndarray,
        pairs: np.ndarray,
        edge: Edge,
        coefficients: np.ndarray,
        jumps: np.ndarray,
    ) -> None:
        order = np.argsort(edge.lag, kind="stable")
        self.order = None if np.all(np.diff(order) == 1) else order
        self.lag, panel = edge.lag[order], edge.panel[order]
        self.coefficients, self.bounds = np.take(coefficients, order, axis=2), bounds
        self.panel = known = np.clip(panel, 0, len(pairs) - 1)
        self.density = (pairs / np.diff(bounds))[known]
        parted = (np.diff(panel) != 0) | (np.diff(self.lag) * self.density[1:] > jumps[known[1:]])
        limits = np.flatnonzero(np.r_[True, parted, True])
        # A decay that is cut off long after it has died out leaves nothing to add.
        sizes = np.maximum.reduceat(abs(self.coefficients).max(axis=(0, 1)), limits[:-1])
        needed = ((panel == known) & (pairs[known] > 0))[limits[:-1]] & ~(sizes < _NEGLIGIBLE)
        self.runs = np.column_stack([limits[:-1], limits[1:]])[needed]

    def plan(self, runs: np.ndarray) -> tuple[np.ndarray, ...]:
        """What the compiled loops need to know of some runs."""
        return runs, self.bounds[self.panel[runs[:, 0]]], self.lag, self.coefficients

    def windows(self, runs: np.ndarray) -> tuple[np.ndarray, ...]:
        """What carries the runs' windows from one block of queries to the next."""
        return np.zeros((len(runs), 3)), np.zeros((len(runs), len(self.coefficients), ORDER))


class EdgeSweep(_Runs):
    """Adds one term's last panels to consecutive blocks of queries, `count` in all."""

    def __init__(
        self, sources: Sources, bounds: np.ndarray, pairs: np.ndarray, edge: Edge, count: int
    ) -> None:
        far = (pairs > _PAIRS) & (count >= _QUERIES)
        super().__init__(bounds, pairs, edge, edge.rate, np.where(far, _APART, _JUMP))
        panels = self.panel[self.runs[:, 0]]
        lone = far[panels] & (np.diff(self.runs)[:, 0] < _CROWD)
        close, apart = self.runs[~lone], _joined(self.runs[lone], panels[lone])
        epochs, draws = np.full((len(apart), 3), -1.0), len(self.lag)
        ends = epochs, np.zeros(draws, np.int64), np.zeros((draws, ORDER))
        self.sources = sources
        self.sweeps = [
            (sweep, (*self.plan(runs), edge.flat, *self.windows(runs), *state))
            for sweep, runs, state in ((sweep_edges, close, ()), (sweep_apart, apart, ends))
            if len(runs)
        ]

    def add(self, queries: Queries, rows: slice, out: np.ndarray) -> None:
        target = out if self.order is None or not self.sweeps else np.zeros_like(out)
        for sweep, arguments in self.sweeps:
            sweep(*self.sources, *queries.arrays(rows), *arguments, target)
        if target is not out:
            scatter_columns(target, self.order, out)


class EdgeIntegral(_Runs):
    """The integrals of one term's last panels, up to consecutive blocks of queries."""

    def __init__(self, sources: Sources, bounds: np.ndarray, pairs: np.ndarray, edge: Edge) -> None:
        super().__init__(bounds, pairs, edge, edge.integral, np.full(len(pairs), _JUMP))
        self.sources, self.arguments = sources, (*self.plan(self.runs), *self.windows(self.runs))
        first, last = self.runs[:, 0], self.runs[:, 1] - 1
        #: The most pairs that a run walks for one query.
        self.walked = np.max((self.lag[last] - self.lag[first]) * self.density[first], initial=0)

    def summed(self, queries: Queries, rows: slice, signs: csc_array) -> np.ndarray:
        """The integrals by query and draw, multiplied by `signs`."""
        out = np.zeros((signs.shape[0], len(self.lag)))
        entries = signs.indptr.astype(np.int64), signs.indices.astype(np.int64), signs.data
        integrate_edges(*self.sources, *queries.arrays(rows), *self.arguments, *entries, out)
        return out if self.order is None else out[:, np.argsort(self.order)]


def _joined(runs: np.ndarray, panels: np.ndarray) -> np.ndarray:
    """Join the runs that follow each other in one panel."""
    opens = np.ones(len(runs) + 1, bool)
    opens[1:-1] = (runs[1:, 0] != runs[:-1, 1]) | (np.diff(panels) != 0)
    return np.column_stack([runs[opens[:-1], 0], runs[opens[1:], 1]])
