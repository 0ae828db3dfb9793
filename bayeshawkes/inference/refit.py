"""The posterior without some blocks of time, for exact cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from ..models.seeding import starting_values
from ..sampling.convergence import Run
from ..sampling.independence import marginal_likelihood, warm_population
from ..sampling.pcn import ParallelChains
from ..sampling.population import Population, normalized, systematic
from .density import Density
from .result import Fit
from .starting import from_mode, from_prior
from .surrogate import delayed_acceptance, surrogate_target

#: The most evaluations that pCN chains spend on a refit.
_BUDGET = 200_000
#: The largest Monte Carlo error, in nats, with which a refit's evidence is used.
_MAX_ERROR = 0.15


@dataclass(frozen=True)
class HeldOut:
    """A fit to the earlier blocks: its log evidence, and the score of each later block."""

    log_evidence: float
    scores: np.ndarray

    @property
    def score(self) -> float:
        return float(self.scores.sum())


def exact_loo(density: Density, fit: Fit, block: int) -> float:
    """Return a block's log predictive density, or NaN if its Monte Carlo error stays large.

    It is the ratio of the marginal likelihoods with the block and without it. That holds up where a
    mean of the block's likelihood would rest on a few rare draws.
    """
    population, run = _without(density, fit, block, block + 1)
    if run:
        return fit.log_evidence - run.log_evidence if run.log_evidence_se < _MAX_ERROR else np.nan
    _adapt(population, 200)
    for size in (2, 4, 8):
        weights = population.add(population.propose(), size * population.batch)[1]
        evidence, error = marginal_likelihood(weights)
        if error < _MAX_ERROR:
            return fit.log_evidence - evidence
    return np.nan


def held_out(density: Density, fit: Fit, first: int) -> HeldOut:
    """Predict the blocks from `first` on, under a fit to the earlier ones.

    The scores are NaN if that fit neither converged nor reached an effective size of 150.
    """
    cuts = fit.specification.cuts
    population, run = _without(density, fit, first, len(cuts) + 1)
    if run and np.isfinite(run.log_evidence_se):
        points = run.points.reshape(-1, run.points.shape[2])
        if run.terms is None:
            terms = density(points, cuts)[1]
        else:
            terms = run.terms.reshape(len(points), -1).T
        return HeldOut(run.log_evidence, logsumexp(terms[first:], b=1 / len(points), axis=1))
    # Where the chains did not converge, importance samples may yet serve, but not a surrogate's.
    if density.plan.surrogate_events or _adapt(population, 150).effective < 150:
        return HeldOut(np.nan, np.full(len(cuts) + 1 - first, np.nan))
    chosen, counts = np.unique(systematic(population.log_weights(), 400), return_counts=True)
    terms = density(population.points[chosen], cuts)[1][first:]
    return HeldOut(population.log_evidence, logsumexp(terms, b=counts / 400, axis=1))


def average_held_out(fits: Sequence[HeldOut]) -> float:
    """Return the score of all the fits together, weighed by their evidence on the earlier part."""
    if not (fits := [fit for fit in fits if np.isfinite(fit.log_evidence)]):
        return np.nan
    weights = normalized(np.array([fit.log_evidence for fit in fits]))
    return float(logsumexp([fit.scores for fit in fits], b=weights[:, None], axis=0).sum())


def _without(density: Density, fit: Fit, first: int, stop: int) -> tuple[Population, Run | None]:
    """From the full posterior, reach the one without blocks first:stop by importance samples.

    With a surrogate, and where those samples do poorly, pCN chains take over and give a run too.
    """
    limits, plan = np.r_[0, fit.specification.cuts, len(fit.events)], density.plan
    omitted = range(limits[first], limits[stop])
    rng = fit.settings.generator(fit.name, f"without {first}:{stop}")
    if plan.start == "prior":
        draws, target = density.coordinates.points(fit.draws), density.target(omitted)
        if plan.surrogate_events:
            target = surrogate_target(density, rng.permutation(draws), rng, omitted)
        population = warm_population(target, draws, rng, density.near_normal, density.rough)
        if population.effective < 15:
            # The two posteriors are far apart, and may not even share their main mode.
            seed = starting_values(fit.specification, fit.seed_kernel)
            population = from_prior(density, seed, rng, omitted)
    else:
        population = from_mode(density, [fit.estimate], rng, omitted, not plan.expensive)
    delayed = delayed_acceptance(density, rng, omitted)
    if not delayed and not population.inefficient:
        return population, None
    budget = min(fit.settings.max_evaluations, _BUDGET)
    chains = ParallelChains.warmed_up(population, delayed, budget)
    run = chains.run(1 if delayed else 2, delayed)
    return population, run if chains.stationary else replace(run, log_evidence_se=np.inf)


def _adapt(population: Population, enough: float) -> Population:
    for _ in range(40):
        if population.effective >= enough:
            break
        population.add(population.propose(), population.batch)
    return population
