"""Mark weights, exp(exponent * (mark - reference)), as mixtures of a few fixed sets.

The weights sit inside the lag table, so a table cannot serve every mark effect. The effect's axis
is cut into pieces instead. On each, the weights are interpolated between six effects, and one
table holds those six sets side by side.
"""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..kernels.quadrature import chebyshev, lagrange

_SETS = 6
#: The width of a piece, times the range of the marks. The relative error is below 5e-5.
_WIDTH = 4.0
#: Effects times the range of the marks beyond this would drown small weights in rounding.
_REACH = 40.0


class WeightSets:
    """Sorts a batch of mark effects into pieces, each named by the effects that it mixes.

    If all draws share one `fixed` effect, its weights are exact, and need no interpolation.
    """

    def __init__(self, marks: np.ndarray | None, count: int, reference: float, fixed: bool) -> None:
        self.reference, self.fixed = reference, fixed
        marks = np.zeros(count) if marks is None else marks
        self.range = float(np.ptp(marks)) if count else 0.0
        self.middle = float(marks.min()) + self.range / 2 if count else 0.0
        self.centred = marks - self.middle

    def __call__(self, effects: tuple[float, ...]) -> np.ndarray:
        return np.exp(np.multiply.outer(self.centred, effects))

    def split(
        self, effect: np.ndarray | None, draws: int
    ) -> Iterator[tuple[tuple[float, ...], np.ndarray, np.ndarray]]:
        """Yield a piece's effects, its draws, and how each draw mixes the piece's weights."""
        if effect is None:
            yield (0.0,), np.arange(draws), np.ones((1, draws))
            return
        level = np.exp(effect * (self.middle - self.reference))
        position = np.real(effect) * self.range
        pieces = np.where(abs(position) < _REACH, np.floor(position / _WIDTH), np.nan)
        if self.fixed and np.isnan(pieces[0]):
            raise InputError(
                f"mark_effect {effect[0]:g} over marks that span {self.range:g} weighs events by "
                f"more than exp({_REACH:g}); take logarithms of the marks, or use method='direct'"
            )
        if self.fixed or not self.range:
            yield (float(np.real(effect[0])),), np.arange(draws), level[None]
            return
        half = _WIDTH / 2 / self.range
        for piece in np.unique(pieces[~np.isnan(pieces)]):
            members = np.flatnonzero(pieces == piece)
            centre = (2 * piece + 1) * half
            mixing = lagrange(_SETS, (effect[members] - centre) / half) * level[members]
            yield tuple(centre + half * chebyshev(_SETS)), members, mixing
