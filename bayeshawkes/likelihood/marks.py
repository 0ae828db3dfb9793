"""Mark weights, exp(mark_effect * (mark - reference)), as mixtures of a few fixed sets.

The weights sit inside the lag table, so a table cannot serve every mark effect. The effect's axis
is cut into pieces instead. On each, the weights are interpolated between six effects, and one
table holds those six sets side by side.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..errors import InputError

_SETS = 6
#: The width of a piece, times the range of the marks. The relative error is below 5e-5.
_WIDTH = 4.0
#: Effects times the range of the marks beyond this would drown small weights in rounding.
_REACH = 40.0


def chebyshev(count: int) -> np.ndarray:
    """Interpolation nodes on (-1, 1)."""
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def lagrange(count: int, x: np.ndarray) -> np.ndarray:
    """The Lagrange polynomials of the Chebyshev nodes at `x`: nodes by points."""
    vander = np.polynomial.chebyshev.chebvander
    return np.linalg.solve(vander(chebyshev(count), count - 1).T, vander(x, count - 1).T)


def reference_mark(marks: np.ndarray | None, reference: float | None) -> float:
    """The mark at which an event's kernel is unscaled: the smallest, unless one is given."""
    if reference is None:
        return float(marks.min()) if marks is not None and len(marks) else 0.0
    if marks is None and reference:
        raise InputError("a reference mark needs marks; pass marks= to Events, or --mark")
    if not np.isfinite(reference):
        raise InputError(f"reference must be a finite number, not {reference}")
    return float(reference)


def mark_quadrature(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few marks and weights that average exp(effect * mark) as all of `marks` would."""
    levels, counts = np.unique(marks, return_counts=True)
    if len(levels) <= 48:
        return levels, counts / len(marks)
    middle, half = (levels[0] + levels[-1]) / 2, np.ptp(levels) / 2
    weights = lagrange(48, (levels - middle) / half) @ counts / len(marks)
    return middle + half * chebyshev(48), weights


class MarkWeights:
    """Sorts a batch of mark effects into pieces, each named by the effects that it mixes."""

    def __init__(self, marks: np.ndarray | None, count: int, reference: float | None) -> None:
        self.reference = reference_mark(marks, reference)
        self.present = marks is not None
        marks = np.zeros(count) if marks is None else marks
        self.range = float(np.ptp(marks)) if count else 0.0
        self.middle = float(marks.min()) + self.range / 2 if count else 0.0
        self.centred = marks - self.middle

    def weights(self, effects: tuple[float, ...]) -> np.ndarray:
        return np.exp(np.multiply.outer(self.centred, effects))

    def split(
        self, effect: np.ndarray | None, draws: int
    ) -> Iterator[tuple[tuple[float, ...], np.ndarray, np.ndarray]]:
        """Yield a piece's effects, its draws, and how each draw mixes the piece's weights."""
        if effect is None:
            yield (0.0,), np.arange(draws), np.ones((1, draws))
            return
        if not self.present:
            raise InputError("a mark effect needs marks; pass marks= to Events, or --mark")
        level = np.exp(effect * (self.middle - self.reference))
        position = np.real(effect) * self.range
        pieces = np.where(abs(position) < _REACH, np.floor(position / _WIDTH), np.nan)
        if not self.range:
            yield (0.0,), np.arange(draws), level[None]
            return
        half = _WIDTH / 2 / self.range
        for piece in np.unique(pieces[~np.isnan(pieces)]):
            members = np.flatnonzero(pieces == piece)
            centre = (2 * piece + 1) * half
            mixing = lagrange(_SETS, (effect[members] - centre) / half) * level[members]
            yield tuple(centre + half * chebyshev(_SETS)), members, mixing


class FixedWeights(MarkWeights):
    """The exact weights of a single mark effect, which need no interpolation."""

    def split(
        self, effect: np.ndarray | None, draws: int
    ) -> Iterator[tuple[tuple[float, ...], np.ndarray, np.ndarray]]:
        if effect is None or not self.present:
            yield from super().split(effect, draws)
            return
        if abs(effect[0]) * self.range >= _REACH:
            raise InputError(
                f"mark_effect {effect[0]:g} over marks that span {self.range:g} weighs events by "
                f"more than exp({_REACH:g}); take logarithms of the marks, or use method='direct'"
            )
        level = np.exp(effect * (self.middle - self.reference))
        yield (float(effect[0]),), np.arange(draws), level[None]
