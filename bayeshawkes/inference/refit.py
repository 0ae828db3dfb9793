"""The posterior without some stretches of time, for exact cross-validation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from ..models.seeding import starting_values
from ..sampling.chains import marginal_likelihood, warm_population
from ..sampling.guided import is_close, sift
from ..sampling.population import Population, effective_size, normalized
from .result import Fit
from .routes import explore, from_peak, reach
from .settings import is_dear

if TYPE_CHECKING:
    from .density import Density


def _omitted(fit: Fit, first: int, stop: int) -> tuple[range, np.random.Generator]:
    """The events of the stretches first:stop, and the random numbers for a fit without them."""
    limits = np.r_[0, fit.specification.cuts, len(fit.events)]
    rng = fit.settings.generator(fit.name, f"without {first}:{stop}")
    return range(limits[first], limits[stop]), rng


def _adapt(population: Population, enough: float) -> Population:
    for _ in range(40):
        if population.effective >= enough:
            break
        population.add(population.propose(), population.batch)
    return population


def _without(density: Density, fit: Fit, first: int, stop: int, enough: float) -> Population:
    """Adapt importance samples, from the full posterior, to that without stretches first:stop."""
    omitted, rng = _omitted(fit, first, stop)
    if from_peak(density):
        best = {name: np.median(x, axis=0) for name, x in fit.draws.items()}
        parents = [(fit.specification.structure, best)]
        return _adapt(reach(density, parents, rng, omitted, not is_dear(fit.events)), enough)
    target = density.target(omitted)
    draws = density.coordinates.points(fit.draws)
    population = warm_population(target, draws, rng, density.costly, density.simple)
    if population.effective < 15:
        # The two posteriors are far apart, and may not even share their main mode: start afresh.
        start = starting_values(fit.specification, fit.seed_kernel)
        population = explore(density, start, rng, target=target)
    return _adapt(population, enough)


def _guided_without(
    density: Density, fit: Fit, first: int, stop: int, count: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The same by a guide, if one serves: `count` points' log weights, and terms by stretch."""
    omitted, rng = _omitted(fit, first, stop)
    draws = density.coordinates.points(fit.draws)
    guide = density.guide(draws[0], omitted)
    if guide is None:
        return None
    points, log_weights = sift(_adapt(warm_population(guide, draws, rng), 400), count, 32)
    terms = density(points, fit.specification.cuts)[1]
    with np.errstate(invalid="ignore"):
        errors = np.delete(terms, slice(first, stop), axis=0).sum(axis=0) - guide(points)[1]
        return (log_weights + errors, terms) if is_close(errors) else None


def exact_loo(density: Density, fit: Fit, stretch: int) -> float:
    """A stretch's log predictive density: the ratio of the marginal likelihoods with and without.

    That holds up where a mean of the stretch's likelihood would rest on a few rare draws. It is
    NaN if its Monte Carlo error stays above 0.15 nats.
    """

    def weights() -> Iterator[np.ndarray]:
        if guided := _guided_without(density, fit, stretch, stretch + 1, 150):
            yield guided[0]
        population = _without(density, fit, stretch, stretch + 1, 200)
        for size in (2, 4, 8):
            yield population.add(population.propose(), size * population.batch, True)[1]

    for evidence, error in map(marginal_likelihood, weights()):
        if error < 0.15:
            return fit.log_evidence - evidence
    return np.nan


@dataclass(frozen=True)
class HeldOut:
    """A fit to the earlier stretches: its log evidence, and the score of each later one."""

    log_evidence: float
    scores: np.ndarray

    @property
    def score(self) -> float:
        return float(self.scores.sum())


def held_out(density: Density, fit: Fit, first: int) -> HeldOut:
    """Predict the stretches from `first` on, under a fit to the earlier.

    The scores are NaN if that fit did not reach an effective size of 150.
    """
    cuts = fit.specification.cuts
    guided = _guided_without(density, fit, first, len(cuts) + 1, 300)
    if guided and effective_size(guided[0]) >= 150:
        scores = logsumexp(guided[1][first:], b=normalized(guided[0]), axis=1)
        return HeldOut(marginal_likelihood(guided[0])[0], scores)
    population = _without(density, fit, first, len(cuts) + 1, 150)
    if population.effective < 150:
        return HeldOut(np.nan, np.full(len(cuts) + 1 - first, np.nan))
    weights = normalized(population.log_weights())
    chosen, counts = np.unique(
        np.cumsum(weights).searchsorted((np.arange(400) + 0.5) / 400), return_counts=True
    )
    terms = density(population.points[chosen], cuts[first - 1 :])[1][1:]
    return HeldOut(population.log_evidence, logsumexp(terms, b=counts / 400, axis=1))


def average_held_out(fits: Sequence[HeldOut]) -> float:
    """The score of all the fits together, weighed by their evidence on the earlier part alone."""
    if not (fits := [fit for fit in fits if np.isfinite(fit.log_evidence)]):
        return np.nan
    weights = normalized(np.array([fit.log_evidence for fit in fits]))
    return float(logsumexp([fit.scores for fit in fits], b=weights[:, None], axis=0).sum())
