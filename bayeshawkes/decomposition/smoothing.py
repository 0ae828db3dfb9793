"""A kernel as the discretized estimate sees it: averaged under a triangle around each lag."""

from functools import lru_cache

import numpy as np

from ..kernels import Product
from ..kernels.quadrature import gauss_legendre

#: The first cell is cut into panels that shrink threefold towards zero, for sharp kernels.
_HEAD = 9
_NODES = 3


def triangle_masses(term: Product, grid: int, step: float = 1.0) -> np.ndarray:
    """Integrate a term against ``(1 - abs(t / step - k))+`` for k from 0 to ``grid - 1``.

    The parameters are numbers, or arrays with one entry per draw. The result is draws by lags.
    """
    lows, highs = (step * borders for borders in _panels(grid))
    nodes, weights = gauss_legendre(_NODES)
    if term.onset() is not None:
        lows = np.clip(term.onset(), lows, highs)
    if term.cutoff() is not None:
        highs = np.clip(term.cutoff(), lows, highs)
    lags = lows + (highs - lows) * nodes[:, None, None]
    pieces = term.smooth(lags) * ((highs - lows) * weights[:, None, None])
    cells = np.maximum(np.arange(len(lows)) - _HEAD + 1, 0)[:, None]
    whole = pieces.sum(axis=0)
    upper = (pieces * (lags / step - cells)).sum(axis=0)
    for by_panel in (whole, upper):
        by_panel[_HEAD - 1] = by_panel[:_HEAD].sum(axis=0)
    masses = (whole - upper)[_HEAD - 1 :]
    masses[1:] += upper[_HEAD - 1 : -1]
    return masses.T


def cell_widths(grid: int, step: float) -> np.ndarray:
    """The area of each triangle. Lag zero has half of one, as a kernel has no negative lags."""
    return np.r_[step / 2, np.full(grid - 1, step)]


@lru_cache(maxsize=8)
def _panels(grid: int) -> tuple[np.ndarray, np.ndarray]:
    borders = np.r_[0, 3.0 ** np.arange(1 - _HEAD, 0), np.arange(1, grid + 1)][:, None]
    return borders[:-1], borders[1:]
