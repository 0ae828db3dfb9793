"""Mark weights, exp(exponent * (mark - reference)), as mixtures of a few fixed sets.

The weights sit inside the lag table, so a table cannot serve every exponent. The exponent's axis
is cut into pieces instead. On each, the weights are interpolated between six exponents, and one
table holds those six sets side by side.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..effects import Effects
from ..errors import InputError
from ..kernels.quadrature import chebyshev, lagrange
from .record import Record

SETS = 6
#: The width of a piece, times the range of the marks. The relative error is below 5e-5.
_WIDTH = 4.0
#: The sets and the width of a narrow piece, whose error is below 1e-5.
_FEW_SETS, _NARROW = 3, 0.25
#: Exponents times the range of the marks beyond this would drown small weights in rounding.
_REACH = 40.0

#: The exponents of the sets in one table.
Sets = tuple[float, ...]


class WeightSets:
    """If all draws share one `fixed` exponent, its weights are exact and need no interpolation."""

    def __init__(self, marks: np.ndarray | None, effects: Effects, fixed: bool) -> None:
        self.effects, self.fixed = effects, fixed
        marks = np.zeros(1) if marks is None or not len(marks) else marks
        self.range = float(np.ptp(marks))
        #: The middle of the marks, less the reference.
        self.middle = float(marks.min()) + self.range / 2 - effects.reference

    def __call__(self, sets: Sets, record: Record) -> np.ndarray:
        """The weights by event and set."""
        centred = 0 * record.times
        if record.marks is not None:
            centred = self.effects.relative_marks(record.marks) - self.middle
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
        self, exponent: np.ndarray | None, draws: int, narrow: bool = False
    ) -> Iterator[tuple[Any, Sets, np.ndarray]]:
        """For each piece: the draws in it, its sets, and how each of those draws mixes them.

        If `narrow`, a batch that fits in a narrow piece gets that, which halves its table.
        """
        if exponent is None:
            yield slice(None), (0.0,), np.ones((1, draws))
            return
        level = np.exp(exponent * self.middle)
        if self.fixed or not self.range:
            yield slice(None), (float(np.real(exponent[0])) if self.range else 0.0,), level[None]
            return
        position = np.real(exponent) * self.range
        middle = np.round((position.min() + position.max()) / _NARROW) * _NARROW / 2
        if narrow and abs(position - middle).max() <= _NARROW / 2:
            count, width, centres = _FEW_SETS, _NARROW, np.full(draws, middle)
        else:
            count, width, centres = SETS, _WIDTH, (self.pieces(exponent) + 0.5) * _WIDTH
        half = width / 2 / self.range
        for centre in np.unique(centres):
            some: Any = np.flatnonzero(centres == centre) if np.ptp(centres) else slice(None)
            sets = tuple((centre / self.range + half * chebyshev(count)).tolist())
            offsets = (exponent[some] - centre / self.range) / half
            yield some, sets, lagrange(count, offsets) * level[some]
