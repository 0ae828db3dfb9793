"""The log-likelihood of times and places, for a batch of draws.

    intensity(t, x) = mu background(t) map(x) + sum of weight_j kernel(t - t_j) spread_j(x - x_j)

The offspring that fall outside the region are not seen, and the compensator leaves them out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...aliases import Rows
from ...effects import Effects, Parameters
from ...effects.component import SequenceIndex
from ...effects.space import Spread, spreads
from ...events import Events, TargetType
from ...events.boundary import Crossings
from ...kernels import Kernel, Sum
from ..base import BatchedSolver
from ..solver import WHOLE
from ..table.cache import TableCache
from ..table.compensator import Compensator, integral_limits
from ..table.lag_table import streamed
from ..table.panels import discretize
from .lookups import Curve, add_pairs, offspring_by, shares_inside
from .parents import Pairs, pick_parents

#: The draws in a batch. Each has several numbers for every event.
_DRAWS = 32
#: The step of the table of lags, in their logarithm.
_LAG_STEP = 0.01


class Term(NamedTuple):
    """One term of a batch of kernels. The arrays are by event and draw."""

    kernel: Kernel
    spread: Spread
    #: What multiplies each event's kernel, and the area that holds half its offspring.
    weights: np.ndarray
    log_areas: np.ndarray


class SpaceSolver(BatchedSolver):
    """Sums over a few parents of each event. `exact_log_intensities` measures the error of that.

    Its `excitation` and `compensator` are those of the times alone, over the whole region.
    """

    def __init__(
        self,
        events: Events,
        effects: Effects,
        target_type: TargetType | None = None,
        *,
        cache: TableCache | None = None,
        fixed_effect: bool = False,
        contrast: float = 1.0,
    ) -> None:
        super().__init__(events, effects, cache=cache, contrast=contrast)
        assert effects.space and events.region
        self.effects, self.space, self.region = effects, effects.space, events.region
        record = self.design.record
        self.places, self.scored_places = events.places, events.places[record.is_scored]
        self.marks = (
            0 * record.times if record.marks is None else effects.relative_marks(record.marks)
        )

    def terms(
        self,
        parameters: Parameters,
        cuts: np.ndarray = WHOLE,
        intensities: np.ndarray | None = None,
    ) -> np.ndarray:
        firsts = np.r_[0, cuts]
        terms = np.full((len(firsts), parameters.size), -np.inf)
        with np.errstate(all="ignore"):
            for draws, batch in self.batches(parameters, _DRAWS):
                triggered, integrals = self._triggered(batch, cuts)
                rates = self.background_rates(batch) + triggered
                logs = np.pad(np.log(rates), ((0, 1), (0, 0)))
                found = np.add.reduceat(logs, firsts) + self.design.remaining_terms(
                    batch, integrals, cuts
                )
                terms[:, draws] = np.where(np.isfinite(found), found, -np.inf)
                if intensities is not None:
                    intensities[:, draws] = rates
        return terms

    def background_rates(self, batch: Parameters, rows: Rows = slice(None)) -> np.ndarray:
        """Return the background at the time and the place of some scored events, by draw."""
        rates, even = self.design.background_rates(batch, rows, batch.mu), 1 / self.region.area
        if not self.effects.map:
            return rates * np.full((len(self.design.times[rows]), 1), even)
        return rates * (even + np.outer(self._map[rows] - even, batch.map_share))

    def background_probabilities(self, parameters: Parameters) -> np.ndarray:
        """Return each scored event's probability of being background, averaged over some draws."""
        total = np.zeros(len(self.design))
        for _, batch in self.batches(parameters, _DRAWS):
            background = self.background_rates(batch)
            total += (background / (background + self._triggered(batch, WHOLE)[0])).sum(axis=1)
        return total / parameters.size

    def exact_log_intensities(self, batch: Parameters, rows: Rows) -> np.ndarray:
        """Return them at some scored events by draw, from every parent and with no table."""
        scored, times = self.design.record.scored.take(rows), self.design.record.times
        rates = self.background_rates(batch, rows)
        for kernel, spread, weights, log_areas in self._terms(batch):
            density, inverse = self.space.standard(spread.q), np.exp(-log_areas)
            weights = weights * inverse
            for row, (time, first, last, place) in enumerate(
                zip(*scored.arrays(), self.scored_places[rows], strict=True)
            ):
                earlier = slice(first, last)
                within = np.pi * abs(place - self.places[earlier, None]) ** 2
                pairs = kernel(time - times[earlier, None]) * density(within * inverse[earlier])
                rates[row] += (weights[earlier] * pairs).sum(axis=0)
        return np.log(rates)

    def exact(self, point: Parameters) -> float:
        """Return the log-likelihood of a batch of one draw, from every pair of events."""
        with np.errstate(divide="ignore"):
            logs = self.exact_log_intensities(point, slice(None))
        return float(logs.sum() - self.compensator(point, WHOLE)[0])

    def compensator(self, point: Parameters, cuts: np.ndarray) -> np.ndarray:
        design, batch = self.design, point.take([0])
        intervals = design.intervals(cuts)
        total = design.background_integrals(batch, intervals, np.ones(len(design.record.starts)))
        limits = integral_limits(design.record, intervals)
        for kernel, weights in self._within_the_region(batch):
            bounds = design.source().panel_bounds(kernel, design.source().lags, self.contrast)
            table = Compensator(design.record, weights, limits, bounds)
            total += table(discretize(kernel, bounds, np.ones((1, 1)), np.real))
        return total[:, 0]

    def excitation(
        self, parameters: Parameters, times: np.ndarray, sequence: SequenceIndex
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        record = self.design.record
        queries = record.queries(times, np.broadcast_to(sequence, len(times)))
        lags = record.lag_range(queries)
        # Each draw weighs the events in its own way, and so needs a lag table of its own.
        for draws, batch in self.batches(parameters, 1):
            total = np.zeros((len(times), 1))
            for kernel, weights in self._within_the_region(batch):
                bounds = self.design.source().panel_bounds(kernel, lags, self.contrast)
                panels = discretize(kernel, bounds, np.ones((1, 1)), np.real)
                for rows, values in streamed(record.times, weights, queries, bounds, panels, 1):
                    total[rows] += values
            yield slice(None), draws, np.maximum(total, 0)

    def terms_of_the_times(self, parameters: Parameters, cuts: np.ndarray) -> np.ndarray:
        """Return by block and draw the log-likelihood of the times, given all earlier events."""
        record, levels = self.design.record, self.level_moments(parameters)[0]
        logs = np.log(self.intensities(parameters, record.scored.times, record.owner, levels))
        terms = np.add.reduceat(np.pad(logs, ((0, 1), (0, 0))), np.r_[0, cuts])
        return terms - np.column_stack(
            [self.compensator(parameters.take(x), cuts) for x in range(parameters.size)]
        )

    def link_columns(
        self, parameters: Parameters, scale: float, levels: np.ndarray, smoothed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError("a network has no kernels in space")

    def _triggered(self, batch: Parameters, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the excitation at each scored event, and its integral by block; both by draw."""
        design, (shortest, longest) = self.design, np.log(self.design.source().lags)
        limits, signs = design.limits(None, cuts)
        rates, integrals = (
            np.zeros((len(design), len(batch.mu))),
            np.zeros((len(cuts) + 1, len(batch.mu))),
        )
        for kernel, spread, weights, log_areas in self._terms(batch):
            in_time, by_lag = Curve.of(kernel, shortest - 3, longest, _LAG_STEP)
            in_space, by_area = self._by_area(spread)
            add_pairs(
                self._pairs, in_time, in_space, weights * np.exp(-log_areas), log_areas, rates
            )
            weights = weights * shares_inside(self._crossings, by_area, log_areas)
            integrals += signs @ offspring_by(
                *limits.arrays(), design.record.times, by_lag, weights
            )
        return rates, integrals

    def _within_the_region(self, batch: Parameters) -> Iterator[tuple[Kernel, np.ndarray]]:
        """Yield each term, with the events' weights times the shares that fall in the region."""
        for kernel, spread, weights, log_areas in self._terms(batch):
            _, by_area = self._by_area(spread)
            yield kernel, weights * shares_inside(self._crossings, by_area, log_areas)

    def _by_area(self, spread: Spread) -> tuple[Curve, Curve]:
        """Tabulate the shape in space and its integral, by the log of the area over its median.

        A shape with an edge needs finer steps, and fewer. That edge falls in the middle of one.
        """
        last, step = (1.0, 0.005) if self.space.has_an_edge else (25.0, 0.02)
        return Curve.of(self.space.standard(spread.q), math.log(2) - 15 - step / 2, last, step)

    def _terms(self, batch: Parameters) -> Iterator[Term]:
        shock_weights = batch.shock_weights(self.effects.reach)
        for term, effect, spread in zip(
            batch.kernel.terms, batch.mark_effects, spreads(batch.space), strict=True
        ):
            weights = np.exp(np.outer(self.marks, 0 * batch.mu if effect is None else effect))
            for rows, weight in zip(self._shocks, shock_weights, strict=False):
                weights[rows] = weight
            yield Term(
                Sum((term,)),
                spread,
                weights,
                np.log(spread.area) + np.outer(self.marks, spread.growth),
            )

    @cached_property
    def _shocks(self) -> np.ndarray:
        """Which events are each shock."""
        shocks, sequences = self.effects.shocks, self.design.events.sequences
        if not shocks:
            return np.zeros((0, 0), bool)
        return np.vstack([shocks.indicators(own.times, own.marks) for own in sequences]).T > 0

    @property
    def _pairs(self) -> Pairs:
        record, space = self.design.record, self.space

        def make() -> Pairs:
            events = record.times, self.places, self.marks
            return pick_parents(
                *events, record.scored, self.scored_places, space.guide, space.parents
            )

        return self.design.cached("pairs", make, space.guide, space.parents, self.effects.reference)

    @property
    def _crossings(self) -> Crossings:
        return self.design.cached("crossings", lambda: Crossings.of(self.places, self.region))

    @cached_property
    def _map(self) -> np.ndarray:
        assert (the_map := self.effects.map)
        return self.design.cached(
            "map", lambda: the_map.density(self.scored_places, self.region), the_map
        )
