"""Geometric panels on the lag axis, and a batch of kernels as polynomials on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..kernels import Kernel, Product
from ..kernels.quadrature import gauss_legendre
from .sliding import ORDER

NODES, WEIGHTS = gauss_legendre(ORDER)
_POWERS = np.arange(ORDER)[:, None]
#: Node values to the coefficients of z ** k.
TO_COEFFICIENTS = np.linalg.inv(np.vander(NODES, increasing=True))
#: Node values to the integral from the panel's start to each node.
TO_INTEGRALS = (NODES[:, None] ** (_POWERS.T + 1) / (_POWERS.T + 1)) @ TO_COEFFICIENTS


def panel_bounds(shortest: float, longest: float, contrast: float) -> np.ndarray:
    """The limits of geometric panels (a, b] that hold every lag from `shortest` to `longest`.

    Panels that double err by 2e-7 of a decay's peak, and each halving of them gains a factor of
    200. So they are finer where the `contrast` of the peak to the background asks for it.
    """
    per_octave = 2 ** int(np.searchsorted([1e4, 1e6, 2e8], contrast))
    first, last = math.ceil(math.log2(shortest)) - 2, math.floor(math.log2(longest)) + 1
    return 2.0 ** (np.arange(first * per_octave, last * per_octave + 1) / per_octave)


def relative_width(bounds: np.ndarray) -> float:
    """A panel's width over its start: where z ends."""
    return bounds[1] / bounds[0] - 1


@dataclass
class Edge:
    """One term's last panel, for each draw: the polynomial on it, and where it stops."""

    lag: np.ndarray
    #: The panel that holds the edge: -1 before the first, the count of panels after the last.
    panel: np.ndarray
    flat: bool
    #: Coefficients of z ** k, by weight set, power and draw.
    rate: np.ndarray
    #: Those of the integral from the edge back to z, which is negative.
    integral: np.ndarray
    #: The integral from the panel's start to the edge, by weight set and draw.
    mass: np.ndarray


@dataclass
class Discretized:
    """A batch of kernels on the panels. Everything computed from the table is linear in it."""

    #: By panel, weight set, node and draw; zero from a term's last panel on.
    values: np.ndarray
    #: The integral over the lags before the first panel, by weight set and draw.
    head: np.ndarray
    edges: list[Edge]
    #: With several weight sets, the two factors of `values`: the kernels, and the mixing.
    factors: tuple[np.ndarray, np.ndarray] | None = None


def discretize(
    kernel: Kernel, bounds: np.ndarray, mixing: np.ndarray, part: Callable[[np.ndarray], np.ndarray]
) -> Discretized:
    """Evaluate a batch of kernels at the nodes.

    `mixing` (weight sets by draws) multiplies each draw. `part` makes the result real, which lets
    a complex step carry derivatives through.
    """
    lags = (bounds[:-1, None] + np.outer(np.diff(bounds), NODES))[:, :, None]
    pieces, edges, head = [], [], 0.0
    for term in kernel.terms:
        head = head + _head(term, bounds[0])
        if term.edge() is None:
            pieces.append(term.smooth(lags))
            continue
        lag = np.nan_to_num(np.real(term.edge()))
        panel = np.searchsorted(bounds, lag) - 1
        used = max(panel.max(), 0)
        whole = np.arange(used)[:, None, None] < panel
        pieces.append(np.where(whole, term.smooth(lags[:used]), 0.0))
        edges.append(_last_panel(term, lag, panel, bounds, mixing, part))
    values, *shorter = sorted(pieces, key=len, reverse=True)
    for piece in shorter:
        values[: len(piece)] += piece
    mixed = values[:, None] * mixing[:, None]
    factors = (values, mixing) if len(mixing) > 1 and np.isrealobj(mixed) else None
    return Discretized(part(mixed), part(head * mixing), edges, factors)


def _head(term: Product, start: float) -> np.ndarray:
    # The first panel starts below the shortest gap, so nearly every kernel is level up to it.
    level = np.all(np.real(term.scale()) > start)
    return term.mass(start, nodes=8 if level else 64)


def _last_panel(
    term: Product,
    lag: np.ndarray,
    panel: np.ndarray,
    bounds: np.ndarray,
    mixing: np.ndarray,
    part: Callable[[np.ndarray], np.ndarray],
) -> Edge:
    inside = (panel >= 0) & (panel < len(bounds) - 1)
    start = bounds[np.maximum(panel, 0)]
    z = np.where(inside, lag / start - 1, 0.0)
    # Nodes go where the term lives, but not so close together that rounding takes over.
    width = np.maximum(z, relative_width(bounds) / 16)
    values = np.where(inside, term.smooth(start * (1 + width * NODES[:, None])), 0.0)
    stretch = np.cumprod(np.vstack([np.ones_like(z), *[1 / width] * (ORDER - 1)]), axis=0)
    rate = TO_COEFFICIENTS @ values * stretch
    if term.flat:
        rate[0], rate[1:] = values[0], 0.0
    mass = start * z * np.polynomial.polynomial.polyval(z, rate / (_POWERS + 1), tensor=False)
    integral = (TO_COEFFICIENTS @ TO_INTEGRALS) @ values * (stretch * start * width)
    integral[0] -= mass
    by_set = mixing[:, None]
    return Edge(
        lag, panel, term.flat, part(rate * by_set), part(integral * by_set), part(mass * mixing)
    )
