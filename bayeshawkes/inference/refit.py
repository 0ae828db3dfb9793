"""The posterior without some stretches of time, for exact cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from ..models.seeding import starting_values
from ..sampling.chains import marginal_likelihood, warm_population
from ..sampling.convergence import Run
from ..sampling.population import Population, normalized, systematic
from ..sampling.walkers import settled
from .result import Fit
from .routes import explore, from_peak, reach
from .settings import is_dear

if TYPE_CHECKING:
    from .density import Density

#: The most evaluations that walkers spend on a refit.
_BUDGET = 200_000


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


def _without(density: Density, fit: Fit, first: int, stop: int) -> tuple[Population, Run | None]:
    """From the full posterior, reach that without stretches first:stop by importance samples.

    On a long record, and where those do poorly, walkers take over, and their run comes too.
    """
    omitted, rng = _omitted(fit, first, stop)
    if from_peak(density):
        best = {name: np.median(x, axis=0) for name, x in fit.draws.items()}
        parents = [(fit.specification.structure, best)]
        population = reach(density, parents, rng, omitted, not is_dear(fit.events))
    else:
        draws, target = density.coordinates.points(fit.draws), density.target(omitted)
        if density.long:
            target = density.guide(rng.permutation(draws), rng, omitted)
        population = warm_population(target, draws, rng, density.simple, density.rough)
        if population.effective < 15:
            # The two posteriors are far apart, and may not even share their main mode.
            start = starting_values(fit.specification, fit.seed_kernel)
            population = explore(density, start, rng, omitted=omitted)
    guidance = density.guidance(rng, not from_peak(density), omitted)
    if not guidance and not population.astray:
        return population, None
    walkers = settled(population, guidance, min(fit.settings.max_evaluations, _BUDGET))
    run = walkers.run(1 if guidance else 2, guidance)
    return population, run if walkers.steady else replace(run, log_evidence_se=np.inf)


def exact_loo(density: Density, fit: Fit, stretch: int) -> float:
    """A stretch's log predictive density: the ratio of the marginal likelihoods with and without.

    That holds up where a mean of the stretch's likelihood would rest on a few rare draws. It is
    NaN if its Monte Carlo error stays above 0.15 nats.
    """
    population, run = _without(density, fit, stretch, stretch + 1)
    if run:
        return fit.log_evidence - run.log_evidence if run.log_evidence_se < 0.15 else np.nan
    _adapt(population, 200)
    for size in (2, 4, 8):
        weights = population.add(population.propose(), size * population.batch)[1]
        evidence, error = marginal_likelihood(weights)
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

    The scores are NaN if that fit neither settled nor reached an effective size of 150.
    """
    cuts = fit.specification.cuts
    population, run = _without(density, fit, first, len(cuts) + 1)
    if run and np.isfinite(run.log_evidence_se):
        points = run.points.reshape(-1, run.points.shape[2])
        terms = (
            density(points, cuts)[1] if run.terms is None else run.terms.reshape(len(points), -1).T
        )
        return HeldOut(run.log_evidence, logsumexp(terms[first:], b=1 / len(points), axis=1))
    # Where walkers did not settle, importance samples may yet serve, unless they are of a guide.
    if density.long or _adapt(population, 150).effective < 150:
        return HeldOut(np.nan, np.full(len(cuts) + 1 - first, np.nan))
    chosen, counts = np.unique(systematic(population.log_weights(), 400), return_counts=True)
    terms = density(population.points[chosen], cuts[first - 1 :])[1][1:]
    return HeldOut(population.log_evidence, logsumexp(terms, b=counts / 400, axis=1))


def average_held_out(fits: Sequence[HeldOut]) -> float:
    """The score of all the fits together, weighed by their evidence on the earlier part alone."""
    if not (fits := [fit for fit in fits if np.isfinite(fit.log_evidence)]):
        return np.nan
    weights = normalized(np.array([fit.log_evidence for fit in fits]))
    return float(logsumexp([fit.scores for fit in fits], b=weights[:, None], axis=0).sum())
