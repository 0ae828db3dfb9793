"""Chains for long records: a cheap guide sifts the proposals, and the posterior judges the rest."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from .chains import Diagnose, Run, marginal_likelihood, metropolis
from .convergence import passes
from .population import Population, Target

#: A guide whose errors vary by more nats than this across the posterior is of no use.
_TOLERANCE = 0.6
#: Rounds of exact evaluations before the guide is given up.
_ATTEMPTS = 3
#: Exact evaluations that test a guide, or find its first centre.
PROBES = 100


def run_guided(
    population: Population,
    guide: Target,
    exact: Callable[[np.ndarray], np.ndarray],
    diagnose: Diagnose,
    chains: int,
    draws: int,
    budget: int,
) -> Run | None:
    """Run multiple-try independence chains, with one exact evaluation a step.

    The weights are proper, so the chains and the marginal likelihood are exact, whatever the
    guide's errors. `exact` gives the log-likelihood by term and point, and `budget` bounds the
    guide's evaluations. Returns nothing if the guide does not serve.
    """
    rough, probes = population.retargeted(guide), population.resample(PROBES)
    if not is_close(exact(probes).sum(axis=0) - guide(probes)[1]):
        return None
    rough.refine(budget)
    steps = draws + draws // 20
    count, tries, attempts = chains * steps, 32 if population.costly else 8, 0

    def walk(log_weights: np.ndarray) -> np.ndarray:
        starts = np.full(chains, -np.inf)
        states = metropolis(starts, log_weights.reshape(chains, steps), rough.rng)
        # A chain that has accepted nothing yet has no state: it then fails the diagnostics.
        return states[:, -draws:] % count

    while attempts < _ATTEMPTS and rough.evaluations + count * tries <= budget:
        points, log_weights = sift(rough, count, tries)
        tries = min(2 * tries, 64)
        # An exact round is dear, so it waits for picks that pass reliably.
        if not all(passes(diagnose(points[walk(log_weights)])) for _ in range(4)):
            continue
        attempts += 1
        terms, alive = exact(points), np.isfinite(log_weights)
        log_weights[alive] += terms.sum(axis=0)[alive] - guide(points[alive])[1]
        kept = walk(log_weights)
        if passes(diagnostics := diagnose(points[kept])):
            evidence, spent = marginal_likelihood(log_weights), PROBES + attempts * count
            return Run(points[kept], *evidence, spent, diagnostics, terms.T[kept])
    return None


def sift(rough: Population, count: int, tries: int) -> tuple[np.ndarray, np.ndarray]:
    """Pick `count` points by the guide, each from `tries` proposals, with their log mean weights.

    That mean, times the ratio of the posterior to the guide at the pick, is a proper importance
    weight for the pick.
    """
    points, logs = rough.add(rough.propose(), count * tries, independent=True)
    logs = logs.reshape(count, tries)
    picks = (logs + rough.rng.gumbel(size=logs.shape)).argmax(axis=1)
    return points[np.arange(count) * tries + picks], logsumexp(logs, axis=1) - np.log(tries)


def is_close(errors: np.ndarray) -> bool:
    """Whether a guide with these errors, at typical points, is worth following."""
    return bool(np.isfinite(errors).all() and errors.std() < _TOLERANCE)
