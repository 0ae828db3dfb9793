"""The posterior without some stretches of time, for exact cross-validation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from ..models.seeding import starting_values
from .chains import explore, marginal_likelihood, warm_population
from .population import Population, normalized
from .result import Fit

if TYPE_CHECKING:
    from .density import Density


def _without(density: Density, fit: Fit, first: int, stop: int, enough: float) -> Population:
    """Adapt importance samples, from the full posterior, to that without stretches first:stop."""
    limits = np.r_[0, fit.specification.cuts, len(fit.events)]
    cuts = [cut for cut in limits[[first, stop]] if 0 < cut < limits[-1]]

    def target(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        prior, terms = density(points, cuts)
        return prior, np.delete(terms, int(first > 0), axis=0).sum(axis=0)

    rng = fit.settings.generator(fit.name, f"without {first}:{stop}")
    population = warm_population(target, density.coordinates.points(fit.draws), rng, density.costly)
    if population.effective < 15:
        # The two posteriors are far apart, and may not even share their main mode: start afresh.
        start = starting_values(fit.specification, fit.seed_kernel)
        population = explore(density, start, rng, target=target)
    for _ in range(40):
        if population.effective >= enough:
            break
        population.add(population.propose(), population.batch)
    return population


def exact_loo(density: Density, fit: Fit, stretch: int) -> float:
    """A stretch's log predictive density: the ratio of the marginal likelihoods with and without.

    That holds up where a mean of the stretch's likelihood would rest on a few rare draws. It is
    NaN if its Monte Carlo error stays above 0.15 nats.
    """
    population = _without(density, fit, stretch, stretch + 1, 200)
    for size in (2, 4, 8):
        weights = population.add(population.propose(), size * population.batch, True)[1]
        evidence, error = marginal_likelihood(weights)
        if error < 0.15:
            return fit.log_evidence - evidence
    return np.nan


def held_out(density: Density, fit: Fit, first: int) -> float:
    """The log predictive density of the stretches from `first` on, under a fit to the earlier.

    It is NaN if that fit did not reach an effective size of 150.
    """
    cuts = fit.specification.cuts
    population = _without(density, fit, first, len(cuts) + 1, 150)
    if population.effective < 150:
        return np.nan
    weights = normalized(population.log_weights())
    chosen, counts = np.unique(
        np.cumsum(weights).searchsorted((np.arange(400) + 0.5) / 400), return_counts=True
    )
    terms = density(population.points[chosen], cuts[first - 1 :])[1][1:]
    return float(logsumexp(terms, b=counts / 400, axis=1).sum())
