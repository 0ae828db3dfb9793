"""The surrogate likelihood: a solver's terms, from a weighted subset of the events.

Three approximations make it cheap. The log intensities are summed over a coreset. Cutoffs that the
probes have not located are smoothed. Kernels are projected onto the few shapes that the probes
span. It holds only near the probes, so it proposes moves and never stands for the likelihood.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...effects import Parameters
from ..batched import TableSolver, TermGroup, add_streams
from ..record import cuts_around
from ..table.lag_table import Chunks
from ..table.panels import PanelKernels, smooth_cutoffs
from .basis import KernelBasis
from .coreset import add_moments, calibrated_weights, choose_events
from .smoothing import Smoothing


class Surrogate:
    """About `size` events stand for all but the `omitted`; without probes, an even sample does."""

    def __init__(
        self,
        solver: TableSolver,
        probes: Parameters | None,
        size: int,
        rng: np.random.Generator,
        omitted: range = range(0),
    ) -> None:
        self.solver, design = solver, solver.design
        self.cuts, self.kept = cuts_around(omitted, len(design))
        # The roughness that a jump gives the likelihood is real, but a thin sample magnifies it.
        self.smoothing = Smoothing(solver, probes, jumps=size < len(design) / 4)
        probed = (
            [] if probes is None else [x for *_, groups in self._batches(probes) for x in groups]
        )
        counted = np.ones(len(design))
        counted[omitted.start : omitted.stop] = 0
        importance = counted
        if probes is not None:
            totals, variances = self._survey(probes, counted)
            importance = (variances + 0.2 * variances.mean() + 1e-300) * counted
        sources = {group.source for group in probed} or {None}
        nearest_lags = [design.source(name).nearest_lags for name in sorted(sources, key=str)]
        self.rows, self.weights = choose_events(importance, nearest_lags, size, rng)
        self.basis = KernelBasis(solver, self.rows, probed, self.smoothing)
        # Under a gap factor, an exact cutoff in the integrals costs a pass over every gap.
        self.smooths_integrals = probes is not None and design.steps.size > 0
        self.offset = 0.0
        if probes is not None:
            self._calibrate(probes, totals)

    def __call__(self, parameters: Parameters) -> np.ndarray:
        """Return the approximate log-likelihood of each draw."""
        total = np.full(parameters.size, -np.inf)
        with np.errstate(all="ignore"):
            for draws, batch, groups in self._batches(parameters):
                groups = [self.basis.project(group) for group in groups]
                logs = self._log_intensities(batch, self._coreset_excitation(groups, batch))
                found = sum(self.weights[rows] @ values for rows, values in logs)
                found += self._remaining_terms(batch, self._triggered(batch, groups))
                total[draws] = np.where(np.isfinite(found), found + self.offset, -np.inf)
        return total

    def _batches(
        self, parameters: Parameters
    ) -> Iterator[tuple[np.ndarray, Parameters, list[TermGroup]]]:
        """Yield the solver's batches with their terms, smoothed and relative to mu."""
        for draws, batch in self.solver.batches(parameters):
            groups = self.solver.term_groups(batch, 1 / batch.mu)
            yield draws, batch, [self.smoothing(group) for group in groups]

    def _survey(self, probes: Parameters, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each probe's log-likelihood, and the variance of each event's log intensity."""
        totals, moments = np.full(probes.size, np.nan), np.zeros((len(counted), 2))
        for draws, batch, groups in self._batches(probes):
            sums = self._remaining_terms(batch, self.solver.triggered(batch, groups, self.cuts))
            excitation = self.solver.summed_excitation(groups, len(draws))
            for rows, logs in self._log_intensities(batch, excitation, coreset=False):
                add_moments(logs, counted[rows], sums, moments[rows])
            totals[draws] = sums
        means, squares = moments.T / max(np.sum(~np.isnan(totals)), 1)
        return totals, np.clip(np.nan_to_num(squares - means**2), 0, 1e3)

    def _calibrate(self, probes: Parameters, totals: np.ndarray) -> None:
        """Adjust the weights to give the `totals`, errors in the integrals included."""
        logs, wanted = np.full((len(self.rows), probes.size), -np.inf), totals.copy()
        with np.errstate(all="ignore"):
            for draws, batch, groups in self._batches(probes):
                groups = [self.basis.project(group) for group in groups]
                excitation = self._coreset_excitation(groups, batch)
                for rows, values in self._log_intensities(batch, excitation):
                    logs[rows, draws] = values
                wanted[draws] -= self._remaining_terms(batch, self._triggered(batch, groups))
        self.weights, self.offset = calibrated_weights(self.weights, logs, wanted)

    def _coreset_excitation(self, groups: list[TermGroup], batch: Parameters) -> Chunks:
        draws = len(batch.mu)
        streams = [self.basis.table(group).excitation(group.kernels, draws) for group in groups]
        return add_streams(groups, streams, len(self.rows), draws)

    def _log_intensities(
        self, batch: Parameters, excitation: Chunks, coreset: bool = True
    ) -> Chunks:
        """Turn the excitation into log intensities, before any gap factor, in place."""
        log_mu = np.log(batch.mu)
        for rows, values in excitation:
            events = self.rows[rows] if coreset else rows
            background = self.solver.design.background_rates(batch, events, batch.mu > 0)
            values = self.solver.design.excited(values, batch, events)
            # A smoothed cutoff can dip below zero. The integral gains by such a dip, so the events
            # must lose by it, or the surrogate would have a false mode there.
            np.maximum(values, -0.9 * background, out=values)
            values += background
            with np.errstate(divide="ignore", invalid="ignore"):  # a draw that overflowed is lost
                np.log(values, out=values)
            values += log_mu
            yield rows, values

    def _triggered(self, batch: Parameters, groups: list[TermGroup]) -> np.ndarray:
        total = np.zeros((self.solver.design.slot_count(self.cuts), len(batch.mu)))
        for group in groups:
            kernels = group.kernels
            if self.smooths_integrals and kernels.cutoffs:
                last_panels = PanelKernels(kernels.values[:0], 0 * kernels.head, kernels.cutoffs)
                table = self.solver.integral_table(group, self.cuts)
                total[:, group.draws] += table(smooth_cutoffs(last_panels, group.bounds))
                kernels = replace(kernels, cutoffs=[])
            total[:, group.draws] += self.basis.integral_table(group, self.cuts)(kernels)
        return self.solver.design.into_rows(total, batch, self.cuts)

    def _remaining_terms(self, batch: Parameters, triggered: np.ndarray) -> np.ndarray:
        terms = self.solver.design.remaining_terms(batch, batch.mu * triggered, self.cuts)
        return terms[self.kept].sum(axis=0)
