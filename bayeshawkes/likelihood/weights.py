"""Mark weights, exp(mark_effect * (mark - reference)), as mixtures of a few fixed sets.

The weights sit inside the lag table, so one table cannot serve every mark effect. The axis of the
mark effect is cut into segments instead. On each, the weights are interpolated between six mark
effects, and one table holds those six sets of weights side by side.
"""

from collections.abc import Iterator

import numpy as np

from ..aliases import Rows
from ..effects import Effects
from ..errors import InputError
from ..kernels.quadrature import chebyshev, lagrange
from .record import Record

SETS = 6
#: The width of a segment, times the range of the marks. The relative error is below 5e-5.
_WIDTH = 4.0
#: Beyond this mark effect, times the range of the marks, rounding would drown the small weights.
_REACH = 40.0

#: The mark effect of each set of weights in one table.
Sets = tuple[float, ...]


class WeightSets:
    """If all draws share one `fixed` mark effect, a single set of weights is exact."""

    def __init__(self, marks: np.ndarray | None, effects: Effects, fixed: bool) -> None:
        self.effects, self.fixed = effects, fixed
        marks = np.zeros(1) if marks is None or not len(marks) else marks
        self.range = float(np.ptp(marks))
        #: The middle of the marks, less the reference.
        self.middle = float(marks.min()) + self.range / 2 - effects.reference

    def __call__(self, sets: Sets, record: Record) -> np.ndarray:
        """Return the weights by event and set."""
        centred = 0 * record.times
        if record.marks is not None:
            centred = self.effects.relative_marks(record.marks) - self.middle
        return np.exp(np.multiply.outer(centred, sets))

    def can_serve(self, mark_effect: np.ndarray) -> np.ndarray:
        """Return whether each draw is within reach. A fixed mark effect that is not is refused."""
        within = abs(np.real(mark_effect)) * self.range < _REACH
        if self.fixed and not within[0]:
            raise InputError(
                f"mark_effect {mark_effect[0]:g} over marks that span {self.range:g} weighs events "
                f"by more than exp({_REACH:g}); take logarithms of the marks, or use "
                "method='direct'"
            )
        return within

    def mixing(
        self, mark_effect: np.ndarray | None, draws: int
    ) -> Iterator[tuple[Rows, Sets, np.ndarray]]:
        """Yield for each segment the draws in it, its sets, and how each draw mixes those."""
        if mark_effect is None:
            yield slice(None), (0.0,), np.ones((1, draws))
            return
        level = np.exp(mark_effect * self.middle)
        if self.fixed or not self.range:
            only = float(np.real(mark_effect[0])) if self.range else 0.0
            yield slice(None), (only,), level[None]
            return
        width = _WIDTH / self.range
        centres = (np.floor(np.real(mark_effect) / width) + 0.5) * width
        for centre in np.unique(centres):
            some: Rows = np.flatnonzero(centres == centre) if np.ptp(centres) else slice(None)
            sets = tuple((centre + width / 2 * chebyshev(SETS)).tolist())
            offsets = (mark_effect[some] - centre) / (width / 2)
            yield some, sets, lagrange(SETS, offsets) * level[some]
