"""What the solvers for a batch of draws share, whether the events are times or counts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..aliases import Rows, Value
from ..effects import Effects, Parameters, all_marks
from ..effects.component import SequenceIndex
from ..events import Events, TargetType
from ..kernels import Kernel, Sum
from ..progress import count_work
from .design import Design
from .solver import WHOLE
from .table.cache import TableCache
from .table.panels import too_steep
from .weights import Sets, WeightSets

#: The most draws in one batch.
BATCH = 2500
#: The relative step of the central differences that give the derivatives.
_STEP = 1e-3


class WeightedTerms(NamedTuple):
    """Terms of the kernel that follow the same events with the same weights, for some draws."""

    terms: tuple[int, ...]
    draws: Rows
    source: str | None
    sets: Sets
    #: The sum of the terms, and what multiplies it for each set of weights, for those draws.
    kernel: Kernel
    mixing: np.ndarray


class BatchedSolver(ABC):
    """Takes time about in proportion to the rows of its design, and little for each draw.

    If the events are one type among several, `target_type` says which. With `fixed_effect`,
    all draws share their mark effect, whose weights then need no interpolation. `contrast` is how
    far the kernels rise above the background, if that is more than the gaps suggest.
    """

    kind_of_design: type[Design] = Design

    def __init__(
        self,
        events: Events,
        effects: Effects | None = None,
        target_type: TargetType | None = None,
        *,
        cache: TableCache | None = None,
        fixed_effect: bool = False,
        contrast: float = 1.0,
    ) -> None:
        effects = effects or Effects.bind(events)
        self.design = self.kind_of_design(events, effects, cache or TableCache(), target_type)
        marks = all_marks(target_type.all_events if target_type else events)
        self.weights = WeightSets(marks, effects, fixed_effect, self.design.to_record)
        self.contrast = contrast

    @abstractmethod
    def terms(
        self,
        parameters: Parameters,
        cuts: np.ndarray = WHOLE,
        intensities: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the log-likelihood by block and draw; minus infinity where a draw overflows.

        `intensities`, if given, is filled with the intensity by row of the design and by draw.
        """

    @abstractmethod
    def compensator(self, point: Parameters, cuts: np.ndarray) -> np.ndarray:
        """Return the integral of one draw's intensity by block, of which there may be very many."""

    @abstractmethod
    def excitation(
        self, parameters: Parameters, times: np.ndarray, sequence: SequenceIndex
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield (rows, draws, values): the kernel summed over the events before sorted `times`."""

    def intensities(
        self, parameters: Parameters, times: np.ndarray, sequence: SequenceIndex, levels: np.ndarray
    ) -> np.ndarray:
        """Return the intensity by time and draw, with the sequences at some `levels` by draw."""
        design, owner = self.design, np.broadcast_to(sequence, len(times))
        rates = np.zeros((len(times), parameters.size))
        for rows, draws, values in self.excitation(parameters, times, owner):
            rates[rows, draws] = values
        rates *= design.excitation_levels(times, owner)(parameters)
        rates += design.background(times, owner, parameters) * levels[owner]
        return rates * parameters.modulator_levels()[design.levels_at(times, owner)]

    @abstractmethod
    def link_columns(
        self, parameters: Parameters, scale: float, levels: np.ndarray, smoothed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return by draw what one link adds to each row, and to the compensator at each level.

        Both come before the modulator, which has these `levels`. Under a gap factor an exact cutoff
        costs a pass over every gap, so the integrals may take `smoothed` ones.
        """

    def jacobian(self, parameters: Parameters, cuts: np.ndarray) -> np.ndarray:
        """Return the derivative of each block's term by each parameter of one draw."""
        point = parameters.matrix()
        steps = _STEP * np.where(point[:, 0] == 0, 1.0, abs(point[:, 0]))
        stencil = np.hstack([point + np.diag(steps), point - np.diag(steps)])
        above, below = np.hsplit(self.terms(parameters.refill(list(stencil)), cuts), 2)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num((above - below) / (2 * steps), posinf=0, neginf=0)

    def level_moments(self, parameters: Parameters) -> np.ndarray:
        """Return the mean and the variance of each sequence's level, by sequence and draw."""
        shape = 2, len(self.design.record.starts), parameters.size
        return np.broadcast_to(np.reshape([1.0, 0.0], (2, 1, 1)), shape)

    def batches(
        self, parameters: Parameters, most: int = BATCH
    ) -> Iterator[tuple[np.ndarray, Parameters]]:
        """Yield the indices and the values of each batch of draws.

        Draws with nearby cutoffs share their passes over the events, so they are sorted by the
        first cutoff. A draw that the tables cannot serve is in no batch.
        """
        matrix = parameters.matrix()
        every = parameters.refill(list(matrix))
        served = ~too_steep(every.kernel) & np.ones(matrix.shape[1], bool)
        for mark_effect in every.mark_effects:
            served &= mark_effect is None or self.weights.can_serve(mark_effect)
        draws = np.flatnonzero(served)
        limits = [x for term in every.kernel.terms for x in (term.cutoff(), term.onset())]
        if cutoffs := [limit for limit in limits if limit is not None]:
            draws = draws[np.argsort(cutoffs[0][draws])]
        for some in np.array_split(draws, -(-len(draws) // most)) if len(draws) else ():
            self.design.cache.begin_batch()
            yield some, parameters.refill(list(np.take(matrix, some, axis=1)))
            count_work(len(some), "evaluations")

    def weighted_terms(self, batch: Parameters, scale: Value = 1.0) -> Iterator[WeightedTerms]:
        """Group the terms and the draws by their weights, and multiply each draw by its `scale`."""
        members: dict[tuple[str | None, int], list[int]] = {}
        for index, source in enumerate(batch.term_sources):
            # A term with a mark effect of its own weighs the events in its own way.
            members.setdefault((source, index * batch.effect_for_each_term), []).append(index)
        scale = np.broadcast_to(scale, len(batch.mu))
        shocks = batch.shock_weights(self.weights.effects.reach)
        for (source, _), terms in members.items():
            kernel = Sum(tuple(batch.kernel.terms[index] for index in terms))
            mark_effect = batch.mark_effects[terms[0]]
            for draws, sets, mixing in self.weights.mixing(mark_effect, shocks, len(batch.mu)):
                own = kernel.with_parameters(values[draws] for values in kernel.parameters)
                yield WeightedTerms(tuple(terms), draws, source, sets, own, mixing * scale[draws])
