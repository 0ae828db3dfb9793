"""Geometric panels on the lag axis, and a batch of kernels as polynomials on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...aliases import Value
from ...kernels import Kernel, Product
from ...kernels.quadrature import gauss_legendre
from .sliding import ORDER

NODES, WEIGHTS = gauss_legendre(ORDER)
_POWERS = np.arange(ORDER)[:, None]
#: Node values to the coefficients of z ** k.
TO_COEFFICIENTS = np.linalg.inv(np.vander(NODES, increasing=True))
#: Node values to the integral from the panel's start to each node.
TO_INTEGRALS = (NODES[:, None] ** (_POWERS.T + 1) / (_POWERS.T + 1)) @ TO_COEFFICIENTS
_INTEGRATE = TO_COEFFICIENTS @ (NODES[:, None] ** (_POWERS.T + 1) / (_POWERS.T + 1))
#: A decay can be steep at its onset, however long the delay. It gets the panels of this contrast,
#: and so does a density.
ONSET_CONTRAST = 1e7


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
class Cutoff:
    """One term's last panel, for each draw: the polynomial on it, and where it stops."""

    lag: np.ndarray
    #: The panel that holds the cutoff: -1 before the first, the count of panels after the last.
    panel: np.ndarray
    flat: bool
    #: Coefficients of z ** k, by weight set, power and draw.
    rate: np.ndarray
    #: Those of the integral from the cutoff back to z, which is negative.
    integral: np.ndarray
    #: The integral from the panel's start to the cutoff, by weight set and draw.
    mass: np.ndarray
    #: Whether the term jumps there, and does not just reach zero.
    jumps: bool = True


@dataclass
class PanelKernels:
    """A batch of kernels on the panels. Everything computed from the table is linear in it."""

    #: By panel, weight set, node and draw; zero from a term's last panel on.
    values: np.ndarray
    #: The integral over the lags before the first panel, by weight set and draw.
    head: np.ndarray
    cutoffs: list[Cutoff]
    #: The two factors of `values`, unless those hold derivatives: the kernels, and the mixing.
    factors: tuple[np.ndarray, np.ndarray] | None = None


def discretize(
    kernel: Kernel,
    bounds: np.ndarray,
    mixing: np.ndarray,
    to_real: Callable[[np.ndarray], np.ndarray],
) -> PanelKernels:
    """Evaluate a batch of kernels at the nodes.

    `mixing` (weight sets by draws) multiplies each draw. `to_real` makes the result real, which
    lets a complex step carry derivatives through.
    """
    lags = (bounds[:-1, None] + np.outer(np.diff(bounds), NODES))[:, :, None]
    pieces, cutoffs, head = [], [], 0.0
    for term in kernel.terms:
        head = head + _head(term, bounds[0])
        if term.cutoff() is None and term.onset() is None:
            pieces.append(term.smooth(lags))
            continue
        end: Value = np.inf if term.cutoff() is None else np.nan_to_num(np.real(term.cutoff()))
        begin = np.minimum(
            np.nan_to_num(np.real(0.0 if term.onset() is None else term.onset())), end
        )
        first, last = np.broadcast_arrays(*(np.searchsorted(bounds, x) - 1 for x in (begin, end)))
        panels = np.arange(np.clip(last.max(), 0, len(lags)))[:, None, None]
        values = term.smooth(lags[: len(panels)])
        values = np.where((panels > first) & (panels < last), values, 0.0)
        if term.cutoff() is not None:
            rate = _polynomial(term, last, begin, end, bounds)
            cutoffs.append(_cutoff(rate, term.flat, end, last, bounds, mixing, to_real))
            cutoffs[-1].jumps = any(x.flat and x.cutoff() is not None for x in term.factors)
        if term.onset() is not None:
            # One polynomial covers the onset's panel, and is taken away again up to the onset.
            rate = _polynomial(term, first, begin, end, bounds)
            whole = np.vander(NODES * relative_width(bounds), increasing=True) @ rate
            values = np.where((panels == first) & (panels < last), whole, values)
            cutoffs.append(_cutoff(-rate, term.flat, begin, first, bounds, mixing, to_real))
        pieces.append(values)
    values, *shorter = sorted(pieces, key=len, reverse=True)
    for piece in shorter:
        values[: len(piece)] += piece
    mixed = values[:, None] * mixing[:, None]
    factors = (values, mixing) if np.isrealobj(mixed) else None
    return PanelKernels(to_real(mixed), to_real(head * mixing), cutoffs, factors)


def _head(term: Product, start: float) -> np.ndarray:
    # The first panel starts below the shortest gap, so nearly every kernel is level up to it.
    level = np.all(np.real(term.scale()) > start)
    return term.mass(start, nodes=8 if level else 64)


def _polynomial(
    term: Product, panel: np.ndarray, begin: np.ndarray, end: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """The coefficients of z ** k that give a term where it lives in one panel, for each draw."""
    inside, most = (panel >= 0) & (panel < len(bounds) - 1), relative_width(bounds)
    start = bounds[np.maximum(panel, 0)]
    low, high = (np.clip(lag / start - 1, 0, most) for lag in (begin, end))
    # Nodes go where the term lives, but not so close together that rounding takes over.
    width = np.maximum(high - low, most / 16)
    lags = start * (1 + low + width * NODES[:, None])
    values = np.where(inside, term.smooth(lags), 0.0)
    if term.flat:
        return values[0] * (_POWERS == 0)
    rate = TO_COEFFICIENTS @ values / width**_POWERS
    if np.any(low):  # from powers of z - low to powers of z, by Horner's rule
        for first in range(ORDER - 1):
            for power in range(ORDER - 2, first - 1, -1):
                rate[power] -= low * rate[power + 1]
    return rate


def _cutoff(
    rate: np.ndarray,
    flat: bool,
    lag: np.ndarray,
    panel: np.ndarray,
    bounds: np.ndarray,
    mixing: np.ndarray,
    to_real: Callable[[np.ndarray], np.ndarray],
) -> Cutoff:
    start, most = bounds[np.maximum(panel, 0)], relative_width(bounds)
    z = np.clip(lag / start - 1, 0, most)
    mass = start * z * np.polynomial.polynomial.polyval(z, rate / (_POWERS + 1), tensor=False)
    # The integral has one power too many, so it is interpolated over the lags that it serves.
    powers = np.maximum(z, most / 16) ** _POWERS
    integral = _INTEGRATE @ (rate * powers) / powers * (start * powers[1])
    integral[0] -= mass
    by_set = mixing[:, None]
    return Cutoff(
        lag, panel, flat, to_real(rate * by_set), to_real(integral * by_set), to_real(mass * mixing)
    )


def too_steep(kernel: Kernel) -> np.ndarray:
    """Which draws delay a decay by over 40 of its time scales, which panels cannot follow."""
    found = np.zeros(1, bool)
    for term in (term for term in kernel.terms if term.onset() is not None):
        for factor in term.factors:
            if factor.cutoff() is None and factor.reach() is not None:
                found = found | (term.onset() > factor.reach())
    return found


def smooth_cutoffs(kernels: PanelKernels, bounds: np.ndarray) -> PanelKernels:
    """Replace each term's last panel by the nearest polynomial over the whole of that panel."""
    panels, width = len(bounds) - 1, relative_width(bounds)
    used = [x.panel.max(initial=-1, where=x.panel < panels) + 1 for x in kernels.cutoffs]
    values = np.zeros((max([len(kernels.values), *used]), *kernels.values.shape[1:]))
    values[: len(kernels.values)] = kernels.values
    for cutoff in kernels.cutoffs:
        draws = np.flatnonzero((cutoff.panel >= 0) & (cutoff.panel < panels))
        panel = cutoff.panel[draws]
        share = (cutoff.lag[draws] / bounds[panel] - 1) / width
        inside = np.outer(NODES, share)
        rate = np.polynomial.polynomial.polyval(
            inside * width, cutoff.rate[..., draws].swapaxes(0, 1)[:, :, None], False
        )
        # The nodes' Lagrange polynomials are orthogonal, and their squares integrate to WEIGHTS.
        lagrange = np.polynomial.polynomial.polyvander(inside, ORDER - 1) @ TO_COEFFICIENTS
        overlap = np.einsum("j,sjd,jdk->dsk", WEIGHTS, rate * share, lagrange)
        values[panel, :, :, draws] += overlap / WEIGHTS
    return PanelKernels(values, kernels.head, [])
