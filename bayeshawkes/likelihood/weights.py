"""Mark weights, exp(mark_effect * (mark - reference)), as mixtures of a few fixed sets.

The weights sit inside the lag table, so one table cannot serve every mark effect. The axis of the
mark effect is cut into segments instead. On each, the weights are interpolated between six mark
effects, and one table holds those six sets of weights side by side. Each shock has a further
set, in which it alone has any weight.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..aliases import Rows, Value
from ..effects import Effects
from ..effects.shocks import is_shock
from ..errors import InputError
from ..kernels.quadrature import chebyshev, lagrange
from .record import Record

SETS = 6
#: The width of a segment, times the range of the marks. The relative error is below 5e-5.
_WIDTH = 4.0
#: Beyond this mark effect, times the range of the marks, rounding would drown the small weights.
_REACH = 40.0


class Shock(NamedTuple):
    """Names the set of the shock at a time."""

    time: float


#: The sets of weights in one table: first by their mark effects, and then any shocks.
Sets = tuple[float | Shock, ...]


class WeightSets:
    """If all draws share one `fixed` mark effect, a single set of weights is exact.

    `to_record` says where a record has the events of some times and sequences.
    """

    def __init__(
        self,
        marks: np.ndarray | None,
        effects: Effects,
        fixed: bool,
        to_record: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        self.effects, self.fixed, self.to_record = effects, fixed, to_record
        marks = np.zeros(1) if marks is None or not len(marks) else marks
        self.range = float(np.ptp(marks))
        #: The middle of the marks, less the reference.
        self.middle = float(marks.min()) + self.range / 2 - effects.reference

    def __call__(self, sets: Sets, record: Record, counts: Value = 1.0) -> np.ndarray:
        """Return the weights by row and set. Each row stands for its `counts` of events."""
        centred = 0 * record.times
        if record.marks is not None:
            centred = self.effects.relative_marks(record.marks) - self.middle
        shocks = [self._rows_of(own, record) for own in sets if isinstance(own, Shock)]
        weights = np.exp(np.multiply.outer(centred, sets[: len(sets) - len(shocks)]))
        others = np.maximum(counts - sum(shocks, 0 * centred), 0)
        return np.column_stack([weights * others[:, None], *shocks])

    def _rows_of(self, shock: Shock, record: Record) -> np.ndarray:
        count = len(record.starts)
        places = self.to_record(np.full(count, shock.time), np.arange(count))
        found = []
        for place, rows in zip(places, map(slice, record.offsets, record.offsets[1:]), strict=True):
            marks = None if record.marks is None else record.marks[rows]
            found.append(is_shock(place, record.times[rows], marks))
        return np.concatenate(found)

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
        self, mark_effect: np.ndarray | None, shocks: Sequence[np.ndarray], draws: int
    ) -> Iterator[tuple[Rows, Sets, np.ndarray]]:
        """Yield for each segment the draws in it, its sets, and how each draw mixes those.

        `shocks` has the weight of each shock, by draw.
        """
        times = self.effects.shocks.times if self.effects.shocks and shocks else ()
        for some, sets, mixing in self._segments(mark_effect, draws):
            of_shocks = [weight[some] for weight in shocks]
            yield some, (*sets, *map(Shock, times)), np.vstack([mixing, *of_shocks])

    def _segments(
        self, mark_effect: np.ndarray | None, draws: int
    ) -> Iterator[tuple[Rows, Sets, np.ndarray]]:
        if mark_effect is None:
            yield slice(None), (0.0,), np.ones((1, draws))
            return
        level = np.exp(mark_effect * self.middle)
        if self.fixed or not self.range:
            only = float(np.real(mark_effect[0])) if self.range else 0.0
            yield slice(None), (only,), level[None]
            return
        width, segments = _WIDTH / self.range, self.segment(mark_effect)
        for segment in np.unique(segments):
            some: Rows = np.flatnonzero(segments == segment) if np.ptp(segments) else slice(None)
            centre = (segment + 0.5) * width
            sets = tuple((centre + width / 2 * chebyshev(SETS)).tolist())
            offsets = (mark_effect[some] - centre) / (width / 2)
            yield some, sets, lagrange(SETS, offsets) * level[some]

    def segment(self, mark_effect: Value) -> Value:
        """Return the number of the segment that holds each mark effect."""
        return np.floor(np.real(mark_effect) * self.range / _WIDTH)
