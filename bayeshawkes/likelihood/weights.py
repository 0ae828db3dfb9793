"""Mark weights, exp(exponent * (mark - reference)), as mixtures of a few fixed sets.

The weights sit inside the lag table, so a table cannot serve every exponent. The exponent's axis
is cut into pieces instead. On each, the weights are interpolated between six exponents, and one
table holds those six sets side by side.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.quadrature import chebyshev, lagrange
from .record import Record

_SETS = 6
#: The width of a piece, times the range of the marks. The relative error is below 5e-5.
_WIDTH = 4.0
#: Exponents times the range of the marks beyond this would drown small weights in rounding.
_REACH = 40.0

#: The exponents of the sets in one table.
Sets = tuple[float, ...]


class WeightSets:
    """If all draws share one `fixed` exponent, its weights are exact and need no interpolation."""

    def __init__(self, marks: np.ndarray | None, reference: float, fixed: bool) -> None:
        self.reference, self.fixed = reference, fixed
        marks = np.zeros(1) if marks is None or not len(marks) else marks
        self.range = float(np.ptp(marks))
        self.middle = float(marks.min()) + self.range / 2

    def __call__(self, sets: Sets, record: Record) -> np.ndarray:
        """The weights by event and set."""
        centred = 0 * record.times if record.marks is None else record.marks - self.middle
        return np.exp(np.multiply.outer(centred, sets))

    def pieces(self, exponent: np.ndarray) -> np.ndarray:
        """The piece of each draw; NaN if it is out of reach."""
        position = np.real(exponent) * self.range
        if self.fixed and abs(position[0]) >= _REACH:
            raise InputError(
                f"mark_effect {exponent[0]:g} over marks that span {self.range:g} weighs events by "
                f"more than exp({_REACH:g}); take logarithms of the marks, or use method='direct'"
            )
        return np.where(abs(position) < _REACH, np.floor(position / _WIDTH), np.nan)

    def mixing(
        self, exponent: np.ndarray | None, draws: int
    ) -> Iterator[tuple[Any, Sets, np.ndarray]]:
        """For each piece: the draws in it, its sets, and how each of those draws mixes them."""
        if exponent is None:
            yield slice(None), (0.0,), np.ones((1, draws))
            return
        level = np.exp(exponent * (self.middle - self.reference))
        if self.fixed or not self.range:
            yield slice(None), (float(np.real(exponent[0])) if self.range else 0.0,), level[None]
            return
        half, pieces = _WIDTH / 2 / self.range, self.pieces(exponent)
        for piece in np.unique(pieces):
            some: Any = np.flatnonzero(pieces == piece) if np.ptp(pieces) else slice(None)
            centre = (2 * piece + 1) * half
            sets = tuple((centre + half * chebyshev(_SETS)).tolist())
            yield some, sets, lagrange(_SETS, (exponent[some] - centre) / half) * level[some]
