"""The log-likelihood of counts in cells, for a batch of draws.

Let m be the mean number of events that the background and the earlier cells start in a bin, and
T the mean number that the bin's own n events add to it. Then n is generalized Poisson (Consul):

    log P(n) = log m + (n - 1) log(m + T) - m - T - log n!

Over the empty bins only the sum of m is needed. Where a cell can hold one event at most, it is
occupied with the probability 1 - exp(-m).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...aliases import Rows, Value
from ...effects import Parameters
from ...effects.component import SequenceIndex
from ..base import BATCH, BatchedSolver
from ..random_levels import HELD_AT_ONCE, over_levels
from ..solver import WHOLE
from .design import CellDesign
from .masses import own_cell_mass
from .reach import Reach


class Means(NamedTuple):
    """Mean numbers of events in each row's bin, by row and draw."""

    #: Those that the background starts, and those that the earlier bins do. Together they are m.
    background: np.ndarray
    earlier: np.ndarray
    #: Those that the bin's own events trigger in it, and their repeats. Together they are T.
    own: np.ndarray
    repeats: np.ndarray


class CellSolver(BatchedSolver):
    """Takes time in proportion to the occupied cells, however many events they hold.

    One type acts on another from the next cell on, unless it has `Precedence`.
    """

    kind_of_design = CellDesign
    design: CellDesign

    def terms(
        self,
        parameters: Parameters,
        cuts: np.ndarray = WHOLE,
        intensities: np.ndarray | None = None,
    ) -> np.ndarray:
        terms = np.full((len(cuts) + 1, parameters.size), -np.inf)
        for draws, batch in self._small_batches(parameters):
            found, _, rates = self._evaluate(batch, self.design.rows_before(cuts))
            terms[:, draws] = np.where(np.isfinite(found), found, -np.inf)
            if intensities is not None:
                intensities[:, draws] = rates
        return terms

    def level_moments(self, parameters: Parameters) -> np.ndarray:
        moments = super().level_moments(parameters).copy()
        if self.design.background.random_level:
            for draws, batch in self._small_batches(parameters):
                moments[..., draws] = self._evaluate(batch, WHOLE)[1]
        return moments

    def means(self, parameters: Parameters) -> Iterator[tuple[np.ndarray, Means]]:
        """Yield some draws at a time with their means, each sequence being at its mean level."""
        design = self.design
        for draws, batch in self._small_batches(parameters):
            groups = self._groups(batch)
            background, earlier = self._starts(batch, groups)
            background *= self.level_moments(batch)[0, design.record.owner]
            yield draws, Means(background, earlier, *self._within(batch, groups, slice(None)))

    def compensator(self, point: Parameters, cuts: np.ndarray) -> np.ndarray:
        """Return what each block's count is to be compared with, as with times.

        The difference has a mean of zero, and about the variance of a Poisson count.
        """
        design, batch, rows = self.design, point.take([0]), self.design.rows_before(cuts)
        intervals = design.modulated(rows, batch.modulator_levels()[:, 0])
        starts = design.background_integrals(batch, intervals, self.level_moments(batch)[0, :, 0])
        intervals = design.weighted_by_excitation(intervals, batch)
        for group in (groups := self._groups(batch)):
            starts += group.to_intervals(intervals)
        own = self._within_blocks(batch, groups, rows)
        if design.at_most_one:  # some of the events that start in an occupied cell do not show
            ((_, means),) = self.means(batch)
            own = design.block_sums(rows) @ (1 - starts_if_any(means.background + means.earlier))
        return ((1 - batch.repeats) * starts + own)[:, 0]

    def excitation(
        self, parameters: Parameters, times: np.ndarray, sequence: SequenceIndex
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield the mass that the earlier cells send to each time's cell, over the cell's width."""
        design, owner = self.design, np.broadcast_to(sequence, len(times))
        ends = design.to_record(times, owner)
        for draws, batch in self.batches(parameters, max(HELD_AT_ONCE // len(times), 1)):
            total = np.zeros((len(times), len(draws)))
            for group in self._groups(batch, furthest=ends.max()):
                total[:, group.draws] += group.to_cells(ends, owner)
            yield slice(None), draws, np.maximum(total, 0) / design.width

    def link_columns(
        self, parameters: Parameters, scale: float, levels: np.ndarray, smoothed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        design, further = self.design, self.design.is_further
        rates = np.zeros((parameters.size, len(design)))
        integrals = np.full((parameters.size, len(levels)), np.inf)
        for draws, batch in self._small_batches(parameters):
            groups = self._groups(batch, scale)
            by_row = self._from_earlier(batch, groups)
            # No modulator acts within a cell, so that part goes with the last level, which is 1.
            own, _ = self._within(batch, groups, further)
            by_row[further] += own / levels[design.levels[further], None]
            by_level = self._later_masses(batch, groups, WHOLE, smoothed)
            by_level[-1] += self._within_blocks(batch, groups, WHOLE)[0]
            rates[draws], integrals[draws] = by_row.T, by_level.T
        return rates, integrals

    def _evaluate(
        self, batch: Parameters, cuts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """Return the terms by block, the moments of any levels, and m or m + T by row."""
        design, moments, further = self.design, None, self.design.is_further
        with np.errstate(all="ignore"):
            groups, factors = self._groups(batch), (1 - batch.repeats) * batch.modulator_levels()
            background, rates = self._starts(batch, groups)
            rates[further] += np.add(*self._within(batch, groups, further))
            integrals = self._later_masses(batch, groups, cuts)
            if design.background.random_level:
                counts = design.multiplicities * (not design.at_most_one)
                terms, moments = over_levels(
                    design, batch, cuts, background, rates, factors, counts
                )
                rates += moments[0, design.record.owner] * background
            else:
                rates += background
                logs = rates + np.log(-np.expm1(-rates)) if design.at_most_one else np.log(rates)
                terms = design.block_sums(cuts) @ logs
                integrals += batch.mu * design.exposure(cuts)(batch.on_background)
            terms -= (design.by_level(integrals) * factors).sum(axis=1)
            terms -= self._within_blocks(batch, groups, cuts) + design.log_factorials(cuts)[:, None]
        return terms, moments, rates

    def _starts(self, batch: Parameters, groups: list[Reach]) -> tuple[np.ndarray, np.ndarray]:
        """Return the two parts of m, by row and draw."""
        design, factor = self.design, 1 - batch.repeats
        background = design.background_rates(batch, slice(None), factor * batch.mu)
        earlier = self._from_earlier(batch, groups)
        earlier *= factor
        if design.steps.size:
            levels = batch.modulator_levels()[design.levels]
            background, earlier = background * levels, earlier * levels
        return background, earlier

    def _within(
        self, batch: Parameters, groups: list[Reach], rows: Rows
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the two parts of T, for some rows and by draw."""
        design = self.design
        repeats = np.outer(design.bins.counts[design.bin[rows]], batch.repeats)
        own = np.zeros(repeats.shape)
        lengths, of_row = np.unique(design.lengths[design.bin[rows]], return_inverse=True)
        for group in self._acting_within(groups) if len(lengths) else ():
            masses = np.array([own_cell_mass(group.kernel, x * design.width) for x in lengths])
            own[:, group.draws] += group.own_weights()[rows] @ group.mixing * masses[of_row]
        return design.excited(own, batch, rows) * (1 - batch.repeats), repeats

    def _within_blocks(
        self, batch: Parameters, groups: list[Reach], cuts: np.ndarray
    ) -> np.ndarray:
        """Return by block and draw what the events add to their own cells."""
        design, sums = self.design, self.design.block_sums(cuts)
        firsts, own = ~design.is_further, np.zeros((len(design.bins.counts), len(batch.mu)))
        for group in self._acting_within(groups):
            masses = group.mixing * own_cell_mass(group.kernel, design.width)
            own[:, group.draws] += group.own_weights()[firsts] @ masses
        own = sums[:, firsts] @ design.excited(own, batch, firsts)
        return own * (1 - batch.repeats) + np.outer(sums.sum(axis=1), batch.repeats)

    def _acting_within(self, groups: list[Reach]) -> list[Reach]:
        own = [group for group in groups if self.design.is_own(group.origin)]
        return [] if self.design.at_most_one else own

    def _small_batches(self, parameters: Parameters) -> Iterator[tuple[np.ndarray, Parameters]]:
        cells = self.design.lengths.sum() + len(self.design) + len(self.design.record.starts)
        return self.batches(parameters, int(np.clip(HELD_AT_ONCE // cells, 1, BATCH)))

    def _groups(self, batch: Parameters, scale: Value = 1.0, furthest: float = 0) -> list[Reach]:
        """Prepare the terms for all the lags of the record, and for cells up to the `furthest`."""
        # The table's error grows with the counts, so those ask for finer panels as a contrast does.
        contrast, groups = max(self.contrast, self.design.bins.counts.sum() / 100), []
        for terms in self.weighted_terms(batch, scale):
            groups.append(Reach(self.design, self.weights, terms, contrast, furthest))
            if batch.earlier_level is not None:
                groups.append(groups[-1].from_the_unseen_past(batch.earlier_level))
        return groups

    def _from_earlier(self, batch: Parameters, groups: list[Reach]) -> np.ndarray:
        """Return the mass that the earlier bins send to each row's bin, by row and draw."""
        design = self.design
        total = np.zeros((design.lengths.sum(), len(batch.mu)))
        for group in groups:
            total[:, group.draws] += group.to_occupied_cells()
        if not design.excitation.constant:
            total *= design.cell_levels(batch)
        return design.cell_sums @ np.maximum(total, 0, out=total)

    def _later_masses(
        self, batch: Parameters, groups: list[Reach], cuts: np.ndarray, smoothed: bool = False
    ) -> np.ndarray:
        """Return the mass that reaches later cells, by block and level and by draw."""
        total = np.zeros((self.design.slot_count(cuts), len(batch.mu)))
        for group in groups:
            total[:, group.draws] += group.to_blocks(cuts, smoothed)
        return self.design.into_rows(total, batch, cuts)


def starts_if_any(mean: np.ndarray) -> np.ndarray:
    """Return the mean of a Poisson count, given that it is not zero."""
    return mean / -np.expm1(-mean)
