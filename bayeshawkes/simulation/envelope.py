"""Step functions that lie above an intensity. Points drawn under one are then thinned to it."""

from collections.abc import Callable

import numpy as np

from ..compiling import compiled
from ..kernels import Product


class Envelope:
    """A step function from zero on, for each path. Its arguments are by cell and path."""

    def __init__(self, limits: np.ndarray, heights: np.ndarray) -> None:
        self.limits, self.heights = np.ascontiguousarray(limits.T), heights.T
        masses = np.cumsum(self.heights * np.diff(self.limits), axis=1)
        self.masses = np.column_stack([np.zeros(len(masses)), masses])

    def mass(self, paths: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return the integral of each of some paths' step functions, up to its end."""
        ends = np.clip(ends, 0, self.limits[paths, -1])
        cell = find_cells(self.limits, paths, ends)
        inside = self.heights[paths, cell] * (ends - self.limits[paths, cell])
        return self.masses[paths, cell] + inside

    def draw(
        self, paths: np.ndarray, weights: np.ndarray, ends: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Draw a Poisson process for each row of the arguments, under its weighted step function.

        Returns the row, the cell and the place of each point.
        """
        totals = self.mass(paths, ends)
        row = np.repeat(np.arange(len(paths)), rng.poisson(weights * totals))
        path, mass = paths[row], rng.random(len(row)) * totals[row]
        cell = find_cells(self.masses, path, mass)
        inside = (mass - self.masses[path, cell]) / self.heights[path, cell]
        return row, cell, np.minimum(self.limits[path, cell] + inside, ends[row])


@compiled
def find_cells(limits: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the cell that holds each value, among the sorted limits in its own row."""
    cells = np.empty(len(rows), np.int64)
    for index in range(len(rows)):
        cells[index] = np.searchsorted(limits[rows[index], 1:-1], values[index])
    return cells


def lag_cells(term: Product, longest: float) -> np.ndarray:
    """Return geometric limits, by cell and draw, between which a term changes little."""
    end = longest if term.cutoff() is None else np.minimum(longest, term.cutoff())
    first = np.minimum(term.scale(), end) / 4
    limits = np.geomspace(first, end, int(3 * np.log2(np.max(end / first))) + 2)
    limits = np.concatenate([0 * limits[:1], limits])
    if term.onset() is None:
        return limits
    onset = np.minimum(term.onset(), end)
    return np.concatenate([limits[:1], onset + limits * (1 - onset / end)])


def shortened(
    expected: Callable[[np.ndarray], np.ndarray], start: float, ends: np.ndarray, most: float
) -> np.ndarray:
    """Bring forward, by bisection, each end by which more than `most` points are `expected`.

    One great earthquake can have more offspring than memory holds, and a path needs only the first.
    At least 70% of `most` are still expected by the new end.
    """
    searching = too_late = ~(expected(ends) <= most)
    low, high = np.full(len(ends), start), ends
    while searching.any():
        counts = expected(middle := (low + high) / 2)
        searching = searching & (low < middle) & (middle < high)
        low = np.where(searching & (counts <= most), middle, low)
        high = np.where(searching & ~(counts <= most), middle, high)
        searching = searching & ~((0.7 * most <= counts) & (counts <= most))
    return np.where(too_late, low, ends)
