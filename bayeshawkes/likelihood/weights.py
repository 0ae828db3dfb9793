"""Mark weights, exp(exponent * (mark - reference)), as mixtures of a few fixed sets.

The weights sit inside the lag table, so a table cannot serve every exponent. The exponent's axis
is cut into pieces instead. On each, the weights are interpolated between six exponents, and one
table holds those six sets side by side.
"""

import numpy as np

from ..errors import InputError
from ..kernels.quadrature import chebyshev, lagrange

_SETS = 6
#: The width of a piece, times the range of the marks. The relative error is below 5e-5.
_WIDTH = 4.0
#: Exponents times the range of the marks beyond this would drown small weights in rounding.
_REACH = 40.0

#: The exponents of the sets in one table.
Sets = tuple[float, ...]


class WeightSets:
    """If all draws share one `fixed` exponent, its weights are exact and need no interpolation."""

    def __init__(self, marks: np.ndarray | None, count: int, reference: float, fixed: bool) -> None:
        self.reference, self.fixed = reference, fixed
        marks = np.zeros(count) if marks is None else marks
        self.range = float(np.ptp(marks)) if count else 0.0
        self.middle = float(marks.min()) + self.range / 2 if count else 0.0
        self.centred = marks - self.middle

    def __call__(self, sets: Sets) -> np.ndarray:
        return np.exp(np.multiply.outer(self.centred, sets))

    def pieces(self, exponent: np.ndarray) -> np.ndarray:
        """The piece of each draw; NaN if it is out of reach."""
        position = np.real(exponent) * self.range
        if self.fixed and abs(position[0]) >= _REACH:
            raise InputError(
                f"mark_effect {exponent[0]:g} over marks that span {self.range:g} weighs events by "
                f"more than exp({_REACH:g}); take logarithms of the marks, or use method='direct'"
            )
        return np.where(abs(position) < _REACH, np.floor(position / _WIDTH), np.nan)

    def mixing(self, exponent: np.ndarray | None, draws: int) -> tuple[Sets, np.ndarray]:
        """For draws within one piece: its sets, and how each draw mixes them."""
        if exponent is None:
            return (0.0,), np.ones((1, draws))
        level = np.exp(exponent * (self.middle - self.reference))
        if self.fixed or not self.range:
            return (float(np.real(exponent[0])) if self.range else 0.0,), level[None]
        half = _WIDTH / 2 / self.range
        centre = (2 * self.pieces(exponent)[0] + 1) * half
        sets = tuple((centre + half * chebyshev(_SETS)).tolist())
        return sets, lagrange(_SETS, (exponent - centre) / half) * level
