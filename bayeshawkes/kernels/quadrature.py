"""Fixed nodes: quadrature over many decades of lag, and Chebyshev interpolation."""

from collections.abc import Callable
from functools import cache
from types import ModuleType

import numpy as np

from ..aliases import Value


@cache
def gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def integrate(
    function: Callable[[Value], Value], scale: Value, end: Value, xp: ModuleType, count: int
) -> Value:
    """Integrate from 0 to `end` in u = log(1 + t / scale), where every decade is equally smooth."""
    span = xp.log1p(end / scale)
    nodes, weights = (x.reshape((-1,) + (1,) * span.ndim) for x in gauss_legendre(count))
    lag = scale * xp.expm1(span * nodes)
    return span * (function(lag) * (lag + scale) * weights).sum(axis=0)


def chebyshev(count: int) -> np.ndarray:
    """Interpolation nodes on (-1, 1)."""
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def lagrange(count: int, x: np.ndarray) -> np.ndarray:
    """The Lagrange polynomials of the Chebyshev nodes at `x`: nodes by points."""
    vander = np.polynomial.chebyshev.chebvander
    return np.linalg.solve(vander(chebyshev(count), count - 1).T, vander(x, count - 1).T)
