"""Chains for long records: a cheap guide sifts the proposals, and the posterior judges the rest."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from .chains import Run, diagnose_points, marginal_likelihood, metropolis
from .convergence import passes
from .population import Population

if TYPE_CHECKING:
    from .density import Density

#: A guide whose errors vary by more nats than this across the posterior is of no use.
_TOLERANCE = 0.6
#: Rounds of exact evaluations before the guide is given up.
_ATTEMPTS = 3


def run_guided(
    density: Density, population: Population, chains: int, draws: int, budget: int
) -> Run | None:
    """Run multiple-try independence chains, with one exact evaluation a step.

    Each step draws several proposals and picks one by the guide's weights. Their mean weight, times
    the ratio of the posterior to the guide at the pick, is a proper importance weight for it. So
    the chains and the marginal likelihood are exact, whatever the guide's errors.

    `budget` bounds the guide's evaluations. Returns nothing where no guide serves.
    """
    rough = _follow_guide(density, population)
    if rough is None:
        return None
    rough.refine(budget)
    rng, steps = rough.rng, draws + draws // 20
    count, tries, attempts = chains * steps, 8, 0

    def walk(points: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
        states = metropolis(np.full(chains, -np.inf), log_weights.reshape(chains, steps), rng)
        # A chain that has accepted nothing yet has no state: it then fails the diagnostics.
        return points[states[:, -draws:] % count]

    while attempts < _ATTEMPTS and rough.evaluations + count * tries <= budget:
        points, logs = rough.add(rough.propose(), count * tries, independent=True)
        logs = logs.reshape(count, tries)
        picks = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
        points = points[np.arange(count) * tries + picks]
        log_weights = logsumexp(logs, axis=1) - np.log(tries)
        tries = min(2 * tries, 64)
        if not passes(diagnose_points(density, walk(points, log_weights))):
            continue
        attempts += 1
        alive = np.isfinite(log_weights)
        log_weights[alive] += population.target(points[alive])[1] - rough.target(points[alive])[1]
        kept = walk(points, log_weights)
        if passes(diagnostics := diagnose_points(density, kept)):
            exact = population.evaluations + attempts * count
            return Run(kept, *marginal_likelihood(log_weights), exact, diagnostics)
    return None


def _follow_guide(density: Density, population: Population) -> Population | None:
    """The population as weighted by a guide about its best point, if that guide is close."""
    guide = density.guide(population.points[population.likelihood.argmax()])
    if guide is None:
        return None
    rough, typical = population.retargeted(guide), population.choose(200)
    errors = rough.likelihood[typical] - population.likelihood[typical]
    return rough if np.isfinite(errors).all() and errors.std() < _TOLERANCE else None
