"""The log-likelihood of a batch of draws, by the lag table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..aliases import Rows, Value
from ..effects import Parameters
from ..effects.component import SequenceIndex
from ..kernels import Kernel
from .base import BATCH, BatchedSolver
from .intensities import OVERFLOWED, multiply_rows
from .record import Queries
from .solver import WHOLE
from .table.compensator import Compensator, IntegralLimits, integral_limits
from .table.lag_table import Chunks, LagTable, chunks, streamed
from .table.panels import PanelKernels, discretize, smooth_cutoffs
from .table.sliding import scatter_columns
from .weights import Sets

_COMPLEX_STEP = 1e-30
#: The most integrals, over all the draws of a batch, that are held in memory at once.
_HELD = 20_000_000


class TermGroup(NamedTuple):
    """Some `WeightedTerms`, evaluated on their panels."""

    terms: tuple[int, ...]
    draws: Rows
    source: str | None
    sets: Sets
    #: The limits of the panels on which `kernels` are given.
    bounds: np.ndarray
    kernels: PanelKernels


class TableSolver(BatchedSolver):
    """The likelihood of exact times, with a row for each scored event."""

    def terms(
        self,
        parameters: Parameters,
        cuts: np.ndarray = WHOLE,
        intensities: np.ndarray | None = None,
    ) -> np.ndarray:
        design, blocks = self.design, self.design.record.blocks(cuts)
        counts = np.bincount(blocks, minlength=len(cuts) + 1)
        terms = np.full((len(counts), parameters.size), -np.inf)
        with np.errstate(all="ignore"):
            for draws, batch in self.batches(
                parameters, min(BATCH, _HELD // design.slot_count(cuts) + 1)
            ):
                # Intensities are taken relative to mu, which keeps their products in range.
                unit = np.where(batch.mu > 0, batch.mu, 1.0)
                groups, factors = self.term_groups(batch, 1 / unit), batch.modulator_levels() * unit
                mantissa = np.ones((len(counts), len(draws)))
                exponent = np.zeros(mantissa.shape, np.int64)
                for rows, excitation in self.summed_excitation(groups, len(draws)):
                    excitation = design.excited(excitation, batch, rows)
                    background = design.background_rates(batch, rows, batch.mu > 0)
                    if intensities is not None:
                        relative = background + np.maximum(excitation, 0)
                        intensities[rows, draws] = relative * factors[design.levels[rows]]
                    multiply_rows(excitation, background, blocks[rows], mantissa, exponent)
                logs = np.outer(counts, np.log(unit)) + np.log(mantissa) + np.log(2) * exponent
                triggered = unit * self.triggered(batch, groups, cuts)
                logs += design.remaining_terms(batch, triggered, cuts)
                sound = np.isfinite(logs) & (exponent > OVERFLOWED // 2)
                terms[:, draws] = np.where(sound, logs, -np.inf)
        return terms

    def jacobian(self, parameters: Parameters, cuts: np.ndarray) -> np.ndarray:
        """Return the derivative of each block's term by each parameter of one draw.

        Cutoffs are held still. A complex step through the kernel's own formula gives its exact
        derivatives at the nodes, and the table, being linear, carries them to the intensities.
        """
        design, point = self.design, parameters.matrix()
        if not design.excitation.constant or any(x.peaked for x in parameters.kernel.terms):
            return super().jacobian(parameters, cuts)  # these take no complex numbers
        step = _COMPLEX_STEP * np.r_[1.0, np.where(point[:, 0] == 0, 1.0, abs(point[:, 0]))]
        batch = parameters.refill(list(point + 1j * np.diag(step)[1:]))

        def to_real(values: np.ndarray) -> np.ndarray:
            """Put the value in the first column, and the derivatives in the others."""
            columns = np.ascontiguousarray(values.imag / step)
            columns[..., 0] = values.real[..., 0]
            return columns

        blocks, total = design.record.blocks(cuts), np.zeros((len(cuts) + 1, len(step)))
        with np.errstate(all="ignore"):
            if not any(self.batches(parameters)):
                return total[:, 1:]
            groups = self.term_groups(batch, to_real=to_real)
            for rows, excitation in self.summed_excitation(groups, len(step)):
                rates = excitation + to_real(design.background_rates(batch, rows, batch.mu))
                firsts = np.flatnonzero(np.diff(blocks[rows], prepend=-1))
                total[blocks[rows][firsts]] += np.add.reduceat(rates / rates[:, :1], firsts)
            integrals = to_real(batch.mu * design.exposure(cuts)(batch.coefficients))
            integrals = design.by_level(integrals + self._by_slot(groups, cuts, len(step)))
            levels = to_real(batch.modulator_levels())
            slopes = design.counts(cuts) / np.maximum(levels[:, :1], 1e-300) - integrals[..., :1]
            total += (slopes * levels - integrals * levels[:, :1]).sum(axis=1)
        return total[:, 1:]

    def compensator(self, point: Parameters, cuts: np.ndarray) -> np.ndarray:
        design, batch = self.design, point.take([0])
        intervals = design.modulated(cuts, batch.modulator_levels()[:, 0])
        total = design.background_integrals(batch, intervals, self.level_moments(batch)[0, :, 0])
        intervals = design.weighted_by_excitation(intervals, batch)
        for group in self.term_groups(batch):
            limits = integral_limits(design.source(group.source).record, intervals)
            total += self._integrate(group, limits)(group.kernels)
        return total[:, 0]

    def excitation(
        self, parameters: Parameters, times: np.ndarray | None = None, sequence: SequenceIndex = 0
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Without `times`, it is taken at the scored events."""
        queries = {}
        if times is not None:
            owner = np.broadcast_to(sequence, len(times))
            for name in dict.fromkeys(parameters.term_sources):
                queries[name] = self.design.source(name).record.queries(times, owner)
        for draws, batch in self.batches(parameters):
            groups = self.term_groups(batch, queries=queries)
            streams = [self.stream(x, len(draws), queries.get(x.source)) for x in groups]
            for rows, values in add_streams(groups, streams, 0, len(draws)):
                yield rows, draws, np.maximum(values, 0)

    def link_columns(
        self, parameters: Parameters, scale: float, levels: np.ndarray, smoothed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        rates = np.zeros((parameters.size, len(self.design)))
        integrals = np.full((parameters.size, len(levels)), np.inf)
        for draws, batch in self.batches(parameters):
            (group,) = self.term_groups(batch, scale)
            for rows, values in self.stream(group, len(draws)):
                rates[draws, rows] = self.design.excited(values, batch, rows).T
            if smoothed:
                group = group._replace(kernels=smooth_cutoffs(group.kernels, group.bounds))
            integrals[draws] = self.triggered(batch, [group], WHOLE).T
        return rates, integrals

    def term_groups(
        self,
        batch: Parameters,
        scale: Value = 1.0,
        to_real: Callable[[np.ndarray], np.ndarray] = np.real,
        queries: Mapping[str | None, Queries] | None = None,
    ) -> list[TermGroup]:
        """Evaluate the terms on their panels, and multiply each draw by its `scale`."""
        groups = []
        for terms, draws, source, sets, kernel, mixing in self.weighted_terms(batch, scale):
            bounds = self.panel_bounds(kernel, source, queries[source] if queries else None)
            kernels = discretize(kernel, bounds, mixing, to_real)
            groups.append(TermGroup(terms, draws, source, sets, bounds, kernels))
        return groups

    def panel_bounds(
        self, kernel: Kernel, source_name: str | None = None, queries: Queries | None = None
    ) -> np.ndarray:
        """Return the limits of panels that hold every lag from a source to the scored events."""
        design, source = self.design, self.design.source(source_name)
        shortest, longest = source.lags if queries is None else source.record.lag_range(queries)
        if design.steps.size or not design.excitation.constant:

            def shortest_to_a_step() -> float:
                limits = design.limits(source_name, WHOLE).queries
                return source.record.lag_range(source.scored, limits)[0]

            to_step = design.cached("shortest", shortest_to_a_step, source_name, design.slots_key)
            shortest = min(shortest, to_step)
        return source.panel_bounds(kernel, (shortest, longest), self.contrast)

    def summed_excitation(self, groups: list[TermGroup], draws: int) -> Chunks:
        """Yield the excitation of all the groups at the scored events."""
        streams = [self.stream(group, draws) for group in groups]
        return add_streams(groups, streams, len(self.design), draws)

    def stream(self, group: TermGroup, draws: int, queries: Queries | None = None) -> Chunks:
        """Yield one group's excitation, in chunks that suit a batch of so many draws."""
        source = self.design.source(group.source)
        if queries is None and LagTable.can_keep(len(self.design), len(group.sets)):
            return self.table(group).excitation(group.kernels, draws)
        times, weights = source.record.times, self.weights(group.sets, source.record)
        queries = source.scored if queries is None else queries
        return streamed(times, weights, queries, group.bounds, group.kernels, draws)

    def triggered(self, batch: Parameters, groups: list[TermGroup], cuts: np.ndarray) -> np.ndarray:
        """Return the integral of the excitation, by row of the design and by draw."""
        return self.design.into_rows(self._by_slot(groups, cuts, len(batch.mu)), batch, cuts)

    def _by_slot(self, groups: list[TermGroup], cuts: np.ndarray, draws: int) -> np.ndarray:
        total = np.zeros((self.design.slot_count(cuts), draws))
        for group in groups:
            total[:, group.draws] += self.integral_table(group, cuts)(group.kernels)
        return total

    def table(self, group: TermGroup) -> LagTable:
        """Return the lag table of all the scored events."""
        key = group.source, group.sets, group.bounds
        return self.design.cached("lag table", lambda: self.tabulate(group, slice(None)), *key)

    def tabulate(self, group: TermGroup, rows: Rows) -> LagTable:
        """Make the lag table of some scored events."""
        source = self.design.source(group.source)
        weights, queries = self.weights(group.sets, source.record), source.scored.take(rows)
        return LagTable(source.record.times, weights, queries, group.bounds)

    def integral_table(self, group: TermGroup, cuts: np.ndarray) -> Compensator:
        """Return the table that integrates a group's excitation over the slots of the design."""
        design, limits = self.design, self.design.limits(group.source, cuts)
        key = group.source, group.sets, group.bounds, design.slots_key, cuts
        table = design.cached("integral table", lambda: self._integrate(group, limits), *key)
        # The limits are asked for last, so that the cache counts them while any table holds them.
        design.limits(group.source, cuts)
        return table

    def _integrate(self, group: TermGroup, limits: IntegralLimits) -> Compensator:
        record = self.design.source(group.source).record
        return Compensator(record, self.weights(group.sets, record), limits, group.bounds)


def add_streams(
    groups: Sequence[TermGroup], streams: Sequence[Chunks], rows: int, draws: int
) -> Chunks:
    """Add up the excitation of some groups. Without any, it is zero at so many `rows`."""
    if not groups:
        for some in chunks(rows, draws):
            yield some, np.zeros((some.stop - some.start, draws))
    for parts in zip(*streams, strict=True):
        some, total = parts[0]
        if total.shape[1] < draws:
            total = np.zeros((len(total), draws))
        for group, (_, values) in zip(groups, parts, strict=True):
            if not isinstance(group.draws, slice):
                scatter_columns(values, group.draws, total)
            elif values is not total:
                total += values
        yield some, total
