"""Independence Metropolis chains from a learned proposal."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from .convergence import MIN_ESS, Diagnose, Run, passes
from .mixture import Mixture, fit_mixture
from .pcn import run_pcn
from .population import Population, Target, effective_size

#: Below this importance-sampling efficiency, pCN chains do better than independent proposals.
_POOR = 0.07
#: With few coordinates, independent proposals first get so many evaluations to find every mode.
_PATIENCE = 150_000


def marginal_likelihood(log_weights: np.ndarray) -> tuple[float, float]:
    """Return the log mean of independent importance weights, and its Monte Carlo error."""
    variance = 1 / effective_size(log_weights) - 1 / len(log_weights)
    return float(logsumexp(log_weights) - np.log(len(log_weights))), max(variance, 0) ** 0.5


def warm_population(
    target: Target,
    points: np.ndarray,
    rng: np.random.Generator,
    near_normal: Sequence[int] = (),
    rough: Sequence[int] = (),
) -> Population:
    """Take one batch of importance samples for a target, from draws of a similar one."""
    size, equal = points.shape[1], np.ones(len(points))
    population = Population(target, size, rng, near_normal, rough)
    counts = 2 * (size - len(near_normal)), 1
    close, wide = (fit_mixture(points, equal, count, rng, near_normal) for count in counts)
    first = Mixture.blend(
        [(0.85, close.widened(1.1, near_normal)), (0.15, wide.widened(1.6, near_normal))]
    )
    population.add(first, population.batch)
    return population


def temper_from(
    population: Population,
    points: np.ndarray,
    seed: np.ndarray,
    beta: float = 0.0,
    until: float = 1.0,
) -> Population:
    """Temper from draws of the prior, with a share of the first proposals around the seed.

    Draws that have already seen the likelihood to the power `beta` skip the early stages.
    """
    rng, size = population.rng, points.shape[1]
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 2 * size + 2:
        points = seed + rng.standard_normal((1000, size))
    first = fit_mixture(points, np.ones(len(points)), 8 if beta else 1, rng, population.near_normal)
    parts = [(0.85, first.widened(1.2 if beta else 1.0, population.near_normal))]
    if np.isfinite(seed).all():
        parts.append((0.15, Mixture(np.ones(1), seed, first.factors[:1] * 0.25)))
    population.add(Mixture.blend(parts), population.batch * (1 if beta else 2))
    population.temper(beta, until)
    return population


def run_independence(
    population: Population, diagnose: Diagnose, chains: int, draws: int, budget: int
) -> Run:
    """Run rounds of chains, refitting the proposal between them, until the diagnostics pass.

    Only the last round is kept. Its proposal was fixed before it began, so its chains are true
    Markov chains, and the mean of its weights is an unbiased marginal likelihood.
    """
    if population.high_dimensional and population.effective < population.enough:
        return run_pcn(population, diagnose, chains, draws, budget)
    population.refine(budget)
    thin = 2 if population.points.shape[1] > 3 else 1
    while True:
        proposal = population.propose()
        starts = population.resample(chains)
        start_weights = np.add(*population.target(starts)) - proposal.log_density(starts)
        length = (draws + draws // 20) * thin
        points, log_weights = population.add(proposal, chains * length)
        states = metropolis(start_weights, log_weights.reshape(chains, length), population.rng)
        kept = np.concatenate([points, starts])[states[:, thin - 1 :: thin][:, -draws:]]
        effective = effective_size(log_weights)
        exhausted = population.evaluations + chains * length > budget
        if exhausted or effective > MIN_ESS:
            diagnostics = diagnose(kept)
            if exhausted or passes(diagnostics):
                evidence = marginal_likelihood(log_weights)
                return Run(kept, *evidence, population.evaluations, diagnostics)
        tried_enough = population.high_dimensional or population.evaluations > _PATIENCE
        if tried_enough and effective < _POOR * len(log_weights):
            return run_pcn(population, diagnose, chains, draws, budget)
        room = (budget - population.evaluations) * thin // (chains * length)
        thin = int(np.clip(np.ceil(thin * 2000 / effective), thin, min(2 * thin, max(room, thin))))


def metropolis(starts: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the index of each chain's state at each step; the starts follow the proposals."""
    states = np.empty(weights.shape, int)
    hurdles = weights + rng.standard_exponential(weights.shape)
    for chain, current in enumerate(starts.tolist()):
        state, path = weights.size + chain, []
        steps = zip(weights[chain].tolist(), hurdles[chain].tolist(), strict=True)
        for index, (weight, hurdle) in enumerate(steps, chain * weights.shape[1]):
            if hurdle > current:
                state, current = index, weight
            path.append(state)
        states[chain] = path
    return states
