"""The log-likelihood where each sequence has a random level, which is integrated out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..effects import Parameters
from .base import BatchedSolver
from .batched import TableSolver
from .design import Design
from .exposure import Exposure
from .level_quadrature import integrate_levels
from .solver import WHOLE

#: The most intensities, over all the draws of a batch, that are held in memory at once.
HELD_AT_ONCE = 4_000_000


def over_levels(
    design: Design,
    batch: Parameters,
    cuts: np.ndarray,
    background: np.ndarray,
    rest: np.ndarray,
    factors: np.ndarray,
    counts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Integrate the rows' log intensities, less the background's integral, over the levels.

    `background` and the `rest` of the intensity are by row and draw, and `factors` multiply the
    background's integral at each level of the modulator. `counts` are those of `integrate_levels`.
    Returns the result by block and draw, and the levels' mean and variance by sequence and draw.
    """
    record = design.record
    # A part is the share of one sequence in one block. Sequences and blocks both run in the
    # order of the events, so the sum of their positions numbers the parts.
    sequences = np.arange(len(record.starts) + 1)
    first_parts = sequences + record.owner[cuts - 1].searchsorted(sequences)
    parts = np.arange(first_parts[-1] + 1)
    first_rows = (record.owner + record.blocks(cuts)).searchsorted(parts)
    block_of_part = parts[:-1] - np.repeat(sequences[:-1], np.diff(first_parts))
    exposure = design.by_level(batch.mu * _exposure_by_part(design, cuts)(batch.on_background))
    by_draw = np.broadcast_to(background, rest.shape), rest, (exposure * factors).sum(axis=1)
    by_part, moments = integrate_levels(
        *(np.array(x.T, order="C") for x in by_draw),
        np.ascontiguousarray(design.background.level_scale(batch)),
        counts,
        first_rows,
        first_parts,
    )
    by_block = np.add.reduceat(by_part.T, block_of_part.searchsorted(np.arange(len(cuts) + 1)))
    return by_block, moments.transpose(0, 2, 1)


def _exposure_by_part(design: Design, cuts: np.ndarray) -> Exposure:
    """Return the background's integral with a row for each part and level of the modulator."""

    def make() -> Exposure:
        intervals, levels = design.intervals(cuts), design.steps.size + 1
        rows = (len(design.record.starts) + len(cuts)) * levels
        by_part = intervals._replace(row=intervals.row + intervals.owner * levels, rows=rows)
        return design.exposure_over(by_part)

    return design.cached("exposure by part", make, design.background_key, design.steps, cuts)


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

    jacobian = BatchedSolver.jacobian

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

    def level_moments(self, parameters: Parameters) -> np.ndarray:
        moments = np.full((2, len(self.design.record.starts), parameters.size), np.nan)
        for batch in self._integrate_levels(parameters, WHOLE, False):
            moments[..., batch.draws] = batch.moments
        return moments

    def _integrate_levels(
        self, parameters: Parameters, cuts: np.ndarray, with_intensities: bool
    ) -> Iterator[_Batch]:
        design, record = self.design, self.design.record
        most = max(HELD_AT_ONCE // max(len(design), len(record.starts) + len(cuts)), 1)
        for draws, batch in self.batches(parameters, most):
            with np.errstate(all="ignore"):
                groups, factors = self.term_groups(batch), batch.modulator_levels()
                excitation = np.empty((len(design), len(draws)))
                for rows, values in self.summed_excitation(groups, len(draws)):
                    excitation[rows] = design.excited(np.maximum(values, 0), batch, rows)
                background = design.background_rates(batch, slice(None), batch.mu)
                terms, moments = over_levels(
                    design, batch, cuts, background, excitation, factors, np.zeros(0)
                )
                triggered = self.triggered(batch, groups, cuts)
                terms += design.remaining_terms(replace(batch, mu=0 * batch.mu), triggered, cuts)
                intensities = np.zeros(0)
                if with_intensities:
                    intensities = moments[0, record.owner] * background + excitation
                    intensities *= factors[design.levels]
            yield _Batch(draws, terms, moments, intensities)
