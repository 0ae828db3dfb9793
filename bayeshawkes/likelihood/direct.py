"""The log-likelihood as a plain sum over all pairs of events: the reference for the others."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from ..effects import Background, Effects, Parameters
from ..errors import InputError
from ..events import Events
from .exposure import Exposure
from .record import Intervals
from .solver import WHOLE


@dataclass(frozen=True)
class DirectSolver:
    """Takes time in proportion to the square of the number of events.

    If the events are one type among several, `all_events` holds every type.
    """

    events: Events
    effects: Effects
    all_events: Events | None = None

    def terms(self, parameters: Parameters, cuts: np.ndarray = WHOLE) -> np.ndarray:
        """Return the log-likelihood by block and draw."""
        if self.events.binned:
            raise InputError('the likelihood of counts needs method="fast"')
        if self.effects.background.random_level:
            raise InputError(
                'a level for each sequence needs method="fast", and a kernel that is not too steep'
            )
        terms = np.zeros((len(cuts) + 1, parameters.size))
        for draw in range(parameters.size):
            point, earlier = parameters.take(draw), 0
            for sequence in range(len(self.events.sequences)):
                own = self.events.sequences[sequence]
                scored = own.times[own.scored]
                # The cuts, counted from this sequence's first event.
                own_cuts, earlier = cuts - earlier, earlier + len(scored)
                with np.errstate(divide="ignore"):
                    logs = np.log(self._intensities(point, sequence, scored))
                blocks = own_cuts.searchsorted(np.arange(len(scored)), side="right")
                np.add.at(terms[:, draw], blocks, logs)
                ends = scored[own_cuts[(own_cuts > 0) & (own_cuts <= len(scored))] - 1]
                limits = self._limits(sequence, ends)
                blocks = np.sum(own_cuts <= 0) + ends.searchsorted(limits[1:])
                np.subtract.at(terms[:, draw], blocks, self._integrals(point, sequence, limits))
        return terms

    def _intensities(self, point: Parameters, sequence: int, times: np.ndarray) -> np.ndarray:
        rates = np.zeros(len(times))
        for index, term in enumerate(point.kernel.terms):
            parents, weights = self._parents(point, index, sequence)
            for row, count in enumerate(parents.searchsorted(times)):
                rates[row] += weights[:count] @ term(times[row] - parents[:count])
        background, excitation = self._factors
        rates *= excitation.levels(times, sequence)(point.take([0]))[:, 0]
        return (rates + background(times, sequence, point)) * self._modulator(
            point, sequence, times
        )

    def _limits(self, sequence: int, block_ends: np.ndarray) -> np.ndarray:
        """Return times between which neither the block nor any step function changes."""
        own, steps = self.events.sequences[sequence], self.effects.steps
        limits = [own.start, *block_ends, *chain(*own.unobserved), own.end]
        limits += list(
            self._factors[1].cells(np.array([own.start]), np.array([own.end]), sequence)[0]
        )
        if steps.calendar:
            limits += list(steps.calendar.midnights(own.start, own.end))
        elif steps.size:
            gaps = np.unique([0, *chain(*steps.boundaries)])
            limits += list(np.add.outer(self._clock.sequences[sequence].times, gaps).ravel())
        return np.unique(np.clip(limits, own.start, own.end))

    def _integrals(self, point: Parameters, sequence: int, limits: np.ndarray) -> np.ndarray:
        """Return the integral of the intensity between each two successive limits."""
        if not (count := len(limits) - 1):
            return np.zeros(0)
        owners, rows = np.full(count, sequence), np.arange(count)
        intervals = Intervals(limits[:-1], limits[1:], owners, rows, count)
        (background, excitation), middles = self._factors, (limits[:-1] + limits[1:]) / 2
        integrals = point.mu * Exposure(background, intervals)(point.take([0]).on_background)[:, 0]
        factors = excitation.levels(middles, sequence)(point.take([0]))[:, 0]
        for index, term in enumerate(point.kernel.terms):
            parents, weights = self._parents(point, index, sequence)
            so_far = [weights @ term.integral(limit - parents) for limit in limits]
            integrals += factors * np.diff(so_far)
        for start, end in self.events.sequences[sequence].unobserved:
            integrals[(start <= limits[:-1]) & (limits[1:] <= end)] = 0
        return integrals * self._modulator(point, sequence, middles)

    def _parents(self, point: Parameters, term: int, sequence: int) -> tuple[np.ndarray, ...]:
        """Return the times of the events that a term follows, and their weights."""
        events = self.all_events.of_type(point.sources[term]) if self.all_events else self.events
        own, mark_effect = events.sequences[sequence], point.mark_effects[term]
        weights = np.ones(len(own.times))
        if own.marks is not None and mark_effect is not None:
            weights = np.exp(mark_effect * self.effects.relative_marks(own.marks))
        if self.effects.shocks and point.shocks:
            are_shocks = self.effects.shocks.indicators(own.times, own.marks)
            weights *= 1 - are_shocks.sum(axis=1)
            weights += are_shocks @ point.shock_weights(self.effects.reach)
        return own.times, weights

    def _modulator(self, point: Parameters, sequence: int, times: np.ndarray) -> np.ndarray:
        if calendar := self.effects.steps.calendar:
            return point.modulator_levels()[calendar(times)]
        clock = self._clock.sequences[sequence]
        earlier = clock.times.searchsorted(times)
        last_times = np.r_[-np.inf, clock.times][earlier]
        last_types = 0 if clock.types is None else np.r_[0, clock.types][earlier]
        return point.modulator_levels()[self.effects.steps(times - last_times, last_types)]

    @cached_property
    def _factors(self) -> tuple[Background, Background]:
        return self.effects.factors(self.events, self.all_events)

    @property
    def _clock(self) -> Events:
        """The events from which gaps are measured."""
        return self.all_events if self.all_events and self.effects.steps.typed else self.events
