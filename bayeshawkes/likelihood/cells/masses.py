"""The kernel's mass that reaches each later cell from a parent placed evenly in its own.

That mass is the kernel's integral against a triangle, which peaks at a whole number of cells and is
two cells wide. Near the parent, and beside a cutoff, each lag has its own quadrature. Everywhere
else the mass is a smooth function of the lag, which the lag table sums as it would a kernel.
"""

from __future__ import annotations

from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ...aliases import Value
from ...kernels import Kernel, Product, Sum
from ...kernels.quadrature import gauss_legendre

#: The lags of up to so many cells each have their own quadrature, and the panels begin there.
NEAR = 8
#: The nodes of the quadrature over one cell, and of one that may hold a narrow peak.
_NODES, _PEAK_NODES = 16, 96
#: Gauss's rules of three nodes for an average under a triangle, and over the next cell.
_TRIANGLE = np.sqrt(0.4) * np.array([-1, 0, 1]), np.array([5, 14, 5]) / 24
_NEXT_CELL = gauss_legendre(3)
#: No record has more cells than this.
_FURTHEST = 2.0**52


def cell_masses(term: Product, width: Value, first: Value, count: int) -> np.ndarray:
    """Return the masses at `count` successive lags from the `first`, by lag and draw."""
    starts = width * (first + np.arange(-1.0, count)[:, None])
    begin = np.maximum(starts, 0.0 if term.onset() is None else term.onset())
    end = starts + width if term.cutoff() is None else np.minimum(starts + width, term.cutoff())
    length = np.maximum(end - begin, 0)
    for reach in (factor.reach() for factor in term.factors):
        length = length if reach is None else np.minimum(length, reach)
    # A kernel may be far quicker than a cell, so the nodes are even in log(1 + lag / scale).
    scale = term.scale() + begin / 8
    span = np.log1p(length / scale)
    nodes, weights = (
        x[:, None, None] for x in gauss_legendre(_PEAK_NODES if term.peaked else _NODES)
    )
    offsets = scale * np.expm1(span * nodes)
    pieces = term.smooth(begin + offsets) * (offsets + scale) * span * weights
    rising = (pieces * (begin + offsets - starts)).sum(axis=0) / width
    return rising[:-1] + np.maximum(pieces.sum(axis=0) - rising, 0)[1:]


def masses_at(term: Product, width: float, lags: np.ndarray) -> np.ndarray:
    """Return the masses at any whole lags, by lag and draw. Beside a far cutoff they are rough."""
    nodes = zip(*_TRIANGLE, strict=True)
    masses = np.sum([width * weight * term(width * (lags[:, None] + x)) for x, weight in nodes], 0)
    masses[lags <= NEAR] = cell_masses(term, width, 0, NEAR + 1)[lags[lags <= NEAR]]
    return masses


def own_cell_mass(kernel: Kernel, width: float) -> Value:
    """Return by draw the mass that stays in the parent's own cell."""
    return sum(cell_masses(term, width, 0, 1)[0] for term in kernel.terms)


class ExactLags(NamedTuple):
    """The masses that have their own quadrature, in order of their lags in cells."""

    lags: np.ndarray
    draws: np.ndarray
    masses: np.ndarray


def exact_lags(kernel: Kernel, width: float, size: int, nearest: int) -> ExactLags:
    """Return the masses of `size` draws from the `nearest` lag on, and beside each cutoff."""
    found = []
    for term in kernel.terms:
        near, done = np.arange(nearest, NEAR + 1.0), np.full(size, NEAR)
        found.append((np.outer(near, np.ones(size)), cell_masses(term, width, nearest, len(near))))
        for limit in (x for x in (term.onset(), term.cutoff()) if x is not None):
            first = _whole_cells(limit, width)
            lags = first + np.arange(2)[:, None]
            found.append((lags, np.where(lags > done, cell_masses(term, width, first, 2), 0)))
            done = np.maximum(done, first + 1)
    lags, masses = (np.vstack(column).ravel() for column in zip(*found, strict=True))
    kept = np.flatnonzero(masses != 0)
    kept = kept[np.argsort(lags[kept], kind="stable")]
    return ExactLags(lags[kept], kept % size, masses[kept])


def far_masses(kernel: Kernel, width: float) -> Kernel:
    """Return the masses that `exact_lags` leaves out, as a function of the lag in cells."""
    return Sum(tuple(_FarTerm(term.factors, width, _TRIANGLE, 0.5) for term in kernel.terms))


def far_density(kernel: Kernel, width: float) -> Kernel:
    """Return the function whose integral from k - 1 to k cells is the far mass at lag k."""
    return Sum(tuple(_FarTerm(term.factors, width, _NEXT_CELL, 0.0) for term in kernel.terms))


@dataclass(frozen=True, eq=False, repr=False)
class _FarTerm(Product):
    """A term averaged by a `rule`, between the exact lags and with those counted in cells."""

    width: float
    rule: tuple[np.ndarray, np.ndarray]
    #: How far past the last of its lags it stops. Half a cell keeps a sum clear of rounding.
    margin: float

    def smooth(self, lag: Value, xp: ModuleType = np) -> Value:
        term, pairs = Product(self.factors), zip(*self.rule, strict=True)
        return sum(self.width * weight * term.smooth(self.width * (lag + x)) for x, weight in pairs)

    def onset(self, xp: ModuleType = np) -> Value:
        lag = super().onset()
        return None if lag is None else _whole_cells(lag, self.width) + 1 + self.margin

    def cutoff(self, xp: ModuleType = np) -> Value:
        lag = super().cutoff()
        return None if lag is None else _whole_cells(lag, self.width) - 1 + self.margin

    def mass(self, lag: Value | None = None, xp: ModuleType = np, nodes: int = 192) -> Value:
        """Return its mass before the first panel, which is none."""
        return np.zeros_like(self.parameters[0])


def _whole_cells(lag: np.ndarray, width: float) -> np.ndarray:
    return np.floor(np.fmin(lag / width, _FURTHEST))
