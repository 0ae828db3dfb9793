"""The posterior without some stretches of time, for exact cross-validation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from .chains import marginal_likelihood, warm_population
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
    return warm_population(target, density.coordinates.points(fit.draws), rng, enough)


def exact_loo(density: Density, fit: Fit, stretch: int) -> float:
    """A stretch's log predictive density: the ratio of the marginal likelihoods with and without.

    That holds up where a mean of the stretch's likelihood would rest on a few rare draws.
    """
    population = _without(density, fit, stretch, stretch + 1, 200)
    weights = population.add(population.propose(), 2 * population.batch)[1]
    return fit.log_evidence - marginal_likelihood(weights)[0]


def held_out(density: Density, fit: Fit, first: int) -> float:
    """The log predictive density of the stretches from `first` on, under a fit to the earlier."""
    cuts = fit.specification.cuts
    population = _without(density, fit, first, len(cuts) + 1, 150)
    weights = normalized(population.log_weights())
    chosen, counts = np.unique(
        np.cumsum(weights).searchsorted((np.arange(400) + 0.5) / 400), return_counts=True
    )
    terms = density(population.points[chosen], cuts[first - 1 :])[1][1:]
    return float(logsumexp(terms, b=counts / 400, axis=1).sum())
