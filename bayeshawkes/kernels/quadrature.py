"""Fixed-node quadrature over many decades of lag, for arrays and symbolic tensors alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np


@cache
def gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def integrate(function: Callable[[Any], Any], scale: Any, end: Any, xp: Any, count: int) -> Any:
    """Integrate from 0 to `end` in u = log(1 + t / scale), where every decade is equally smooth."""
    span = xp.log1p(end / scale)
    nodes, weights = (x.reshape((-1,) + (1,) * span.ndim) for x in gauss_legendre(count))
    lag = scale * xp.expm1(span * nodes)
    return span * (function(lag) * (lag + scale) * weights).sum(axis=0)
