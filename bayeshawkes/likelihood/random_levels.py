"""The log-likelihood where each sequence has a random level, which is integrated out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..effects import Effects, Parameters
from ..events import Events
from .batched import TableSolver
from .exposure import Exposure
from .level_quadrature import integrate_levels
from .solver import WHOLE
from .table.cache import TableCache

#: The most intensities, over all the draws of a batch, that are held in memory at once.
_CELLS = 4_000_000
#: The relative step of the central differences that give the derivatives.
_STEP = 1e-3


def table_solver(
    events: Events,
    effects: Effects,
    all_events: Events | None = None,
    *,
    cache: TableCache | None = None,
    fixed_effect: bool = False,
    contrast: float = 1.0,
) -> TableSolver:
    """Return the solver that suits some effects. The arguments are those of `TableSolver`."""
    solver = RandomLevelSolver if effects.background.random_level else TableSolver
    return solver(
        events, effects, all_events, cache=cache, fixed_effect=fixed_effect, contrast=contrast
    )


class _Batch(NamedTuple):
    """What some draws give."""

    draws: np.ndarray
    #: The log-likelihood by block and draw.
    terms: np.ndarray
    #: The mean and the variance of the levels, each by sequence and draw.
    moments: np.ndarray
    #: By event and draw, with each sequence's level at its mean.
    intensities: np.ndarray


class RandomLevelSolver(TableSolver):
    """A block's term is its likelihood given the earlier blocks, which tell of the levels too."""

    def terms(
        self,
        parameters: Parameters,
        cuts: np.ndarray = WHOLE,
        intensities: np.ndarray | None = None,
    ) -> np.ndarray:
        terms = np.full((len(cuts) + 1, parameters.size), -np.inf)
        for batch in self._integrate_levels(parameters, cuts, intensities is not None):
            terms[:, batch.draws] = np.where(np.isfinite(batch.terms), batch.terms, -np.inf)
            if intensities is not None:
                intensities[:, batch.draws] = batch.intensities
        return terms

    def jacobian(self, parameters: Parameters, cuts: np.ndarray) -> np.ndarray:
        """Return the derivatives of one draw's terms by central differences."""
        point = parameters.matrix()
        steps = _STEP * np.where(point[:, 0] == 0, 1.0, abs(point[:, 0]))
        stencil = np.hstack([point + np.diag(steps), point - np.diag(steps)])
        above, below = np.hsplit(self.terms(parameters.refill(list(stencil)), cuts), 2)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num((above - below) / (2 * steps), posinf=0, neginf=0)

    def level_moments(self, parameters: Parameters) -> np.ndarray:
        moments = np.full((2, len(self.design.record.starts), parameters.size), np.nan)
        for batch in self._integrate_levels(parameters, WHOLE, False):
            moments[..., batch.draws] = batch.moments
        return moments

    def _integrate_levels(
        self, parameters: Parameters, cuts: np.ndarray, with_intensities: bool
    ) -> Iterator[_Batch]:
        design, record = self.design, self.design.record
        # A part is the share of one sequence in one block. Sequences and blocks both run in the
        # order of the events, so the sum of their positions numbers the parts.
        sequences = np.arange(len(record.starts) + 1)
        first_parts = sequences + record.owner[cuts - 1].searchsorted(sequences)
        parts = np.arange(first_parts[-1] + 1)
        first_events = (record.owner + record.blocks(cuts)).searchsorted(parts)
        block_of_part = parts[:-1] - np.repeat(sequences[:-1], np.diff(first_parts))
        first_of_block = block_of_part.searchsorted(np.arange(len(cuts) + 1))
        most = max(_CELLS // max(len(design), len(parts)), 1)
        for draws, batch in self.batches(parameters, most):
            with np.errstate(all="ignore"):
                groups, gap_levels = self.term_groups(batch), batch.gap_levels()
                excitation = np.empty((len(draws), len(design)))
                for rows, values in self.summed_excitation(groups, len(draws)):
                    excitation[:, rows] = np.maximum(values, 0).T
                background = design.background_rates(batch, slice(None), batch.mu)
                background = np.broadcast_to(background.T, excitation.shape).copy()
                exposure = design.by_level(batch.mu * self._exposure(cuts)(batch.coefficients))
                by_part, moments = integrate_levels(
                    background,
                    excitation,
                    np.ascontiguousarray((exposure * gap_levels).sum(axis=1).T),
                    np.ascontiguousarray(design.background.level_scale(batch)),
                    first_events,
                    first_parts,
                )
                triggered = self.triggered(groups, cuts, len(draws))
                terms = design.remaining_terms(replace(batch, mu=0 * batch.mu), triggered, cuts)
                terms += np.add.reduceat(by_part.T, first_of_block)
                intensities = np.zeros(0)
                if with_intensities:
                    intensities = (moments[0][:, record.owner] * background + excitation).T
                    intensities = intensities * gap_levels[design.levels]
            yield _Batch(draws, terms, moments.transpose(0, 2, 1), intensities)

    def _exposure(self, cuts: np.ndarray) -> Exposure:
        """Return the background's integral with a row for each part and level of the gap factor."""
        design, levels = self.design, self.design.steps.size + 1

        def make() -> Exposure:
            intervals = design.intervals(cuts)
            rows = (len(design.record.starts) + len(cuts)) * levels
            by_part = intervals._replace(row=intervals.row + intervals.owner * levels, rows=rows)
            return Exposure(design.background, by_part)

        return design.cached("exposure by part", make, design.background_key, design.steps, cuts)
