"""Many short chains side by side, for posteriors that independent proposals cannot cover.

Each step moves a point part of the way to a fresh draw of the proposal. The cost of that grows with
the proposal's errors, where that of independent draws grows with their exponential.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from .convergence import Diagnose, Run, passes
from .population import Population, Target, normalized

_WALKERS = 256
#: The fewest draws in a row from one walker. If none moved, so many could not pass as converged.
_RUN = 8
#: The correlation that is allowed between successive draws.
_LEFT = 0.1
#: A guide whose errors vary by more nats than this across the posterior is made again.
_TOLERANCE = 0.7


@dataclass(frozen=True)
class Guidance:
    """For a dear likelihood: the walkers follow a cheap guide, and the posterior judges them."""

    #: Points to the log-likelihood by term and point, and to the log posterior.
    exact: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    #: Points to a guide that holds around them.
    guide: Callable[[np.ndarray], Target]


class Walkers:
    def __init__(self, population: Population) -> None:
        self.population, self.rng = population, population.rng
        self.target, self.evaluations = population.target, population.evaluations
        self.proposal, self.stride, self.thin = population.propose(), 0.7, 4
        self.points = population.resample(_WALKERS, varied=True)
        self.heights, self.seen = self._heights(self.points), self.points
        #: Whether the last round of `settle` left their distribution as it was.
        self.steady = False
        #: The share of the guide's latest proposals that the posterior refused.
        self.refused = 0.0

    def _heights(self, points: np.ndarray) -> np.ndarray:
        self.evaluations += len(points)
        return np.add(*self.target(points))

    def walk(self, steps: int, tune: bool = False) -> np.ndarray:
        """Take steps of a reversible chain. Returns the points, with their log weights last."""
        count, trace = len(self.points), []
        weights = self.heights - self.proposal.log_density(self.points)
        for _ in range(steps):
            strides = self.stride * 2 ** self.rng.uniform(-2, 1, count)
            strides[self.rng.random(count) < 0.1] = 1
            points = self.proposal.perturb(self.rng, self.points, strides)
            heights = self._heights(points)
            fresh = heights - self.proposal.log_density(points)
            moved = fresh + self.rng.standard_exponential(count) > weights
            self.points = np.where(moved[:, None], points, self.points)
            self.heights = np.where(moved, heights, self.heights)
            weights = np.where(moved, fresh, weights)
            trace.append(np.column_stack([self.points, weights]))
            if tune:
                self.stride = min(self.stride * np.exp(moved.mean() - 0.4), 1.5)
        return np.array(trace)

    def refit(self, points: np.ndarray, effective: float) -> None:
        self.seen = points
        self.proposal = self.population.fitted_to(points, effective)

    def settle(self, budget: int, rounds: int = 2) -> None:
        """Refit the proposal to the walkers until they stay put, and find how fast they forget."""
        earlier = self.points[:0]
        while self.evaluations < budget:
            lag, before = max(self.thin // 2, 2), self.heights
            trace = np.nan_to_num(self.walk(2 * lag + 2, tune=True)[1:], neginf=-1e3)
            left = _correlation(trace[: lag + 1], trace[lag:])
            needed = lag * np.log(_LEFT) / np.log(np.clip(left, 0.02, 0.95))
            self.thin = int(np.clip(np.ceil(needed), 1, 2 * max(self.thin, 4)))
            points = trace[np.linspace(1, 2 * lag, 4).astype(int), :, :-1].reshape(4 * _WALKERS, -1)
            spread = np.hstack([points.std(axis=0), self.heights.std()])
            with np.errstate(invalid="ignore"):
                drift = np.r_[
                    (trace[-1] - trace[0])[:, :-1].mean(0), np.mean(self.heights - before)
                ]
            steady = bool(np.all(abs(drift) < 0.35 * spread))
            earlier = np.vstack([earlier[-8 * _WALKERS :], points]) if steady else points
            self.refit(earlier, len(earlier) * min(lag / max(needed, 1), 0.6))
            self.steady = steady and needed <= self.thin
            rounds -= self.steady
            if rounds <= 0:
                return

    def follow(self, guidance: Guidance, budget: int) -> None:
        """Make guides around the walkers until one holds where it leads them; else go unguided."""
        for _ in range(5):
            self.target = guidance.guide(self.rng.permutation(self.seen))
            self.heights = self._heights(self.points)
            self.settle(budget, rounds=1)
            errors = self._judge(guidance, 96)[1]
            if np.isfinite(errors).all() and errors.std() < _TOLERANCE:
                return
        self.target = lambda x: (np.zeros(len(x)), guidance.exact(x)[1])
        self.heights = self._heights(self.points)
        self.settle(budget)

    def _judge(self, guidance: Guidance, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The exact terms at the first walkers, and by how much the posterior exceeds the guide."""
        terms, heights = guidance.exact(self.points[:count])
        return terms.T, heights - self.heights[:count]

    def run(self, length: int, guidance: Guidance | None, repeats: int = 1) -> Run:
        """Keep `length` draws of each walker, from a proposal that is now fixed.

        With guidance, the steps between two draws are one proposal, which the ratio of the
        posterior to the guide accepts or refuses. So the draws are exact, whatever its errors.
        """
        terms, errors = np.zeros((_WALKERS, 0)), np.zeros(_WALKERS)
        if guidance:
            terms, errors = self._judge(guidance, _WALKERS)
            # They start as the posterior has them, and not as the guide does.
            ladder = np.cumsum(normalized(errors))
            picks = ladder.searchsorted((np.arange(_WALKERS) + self.rng.random()) / _WALKERS)
            picks = self.rng.permutation(picks.clip(max=_WALKERS - 1))
            self.points, self.heights, terms, errors = (
                x[picks] for x in (self.points, self.heights, terms, errors)
            )
        kept = []
        for _ in range(length * repeats):
            before = self.points, self.heights, terms, errors
            self.walk(self.thin)
            if guidance:
                after = self.points, self.heights, *self._judge(guidance, _WALKERS)
                moved = after[3] + self.rng.standard_exponential(_WALKERS) > errors
                self.refused = 1 - moved.mean()
                self.points, self.heights, terms, errors = (
                    np.where(moved, new.T, old.T).T for new, old in zip(after, before, strict=True)
                )
            kept.append((self.points, self.heights, terms, errors))
        columns = zip(*kept[repeats - 1 :: repeats], strict=True)
        points, heights, terms, errors = (np.stack(column, axis=1) for column in columns)
        flat, fresh = points.reshape(-1, points.shape[2]), self.proposal.sample(self.rng, 2000)
        weights = (
            self._heights(fresh) - self.proposal.log_density(fresh),
            heights - self.proposal.log_density(flat).reshape(heights.shape),
        )
        evidence = _bridge(*weights, errors)
        return Run(points, *evidence, self.evaluations, terms=terms if guidance else None)


def _correlation(early: np.ndarray, late: np.ndarray) -> float:
    """The largest of any coordinate, less what noise alone would give the largest."""
    a, b = (x - x.mean(axis=1, keepdims=True) for x in (early, late))
    sizes = np.sqrt((a**2).sum(axis=(0, 1)) * (b**2).sum(axis=(0, 1))) + 1e-300
    found = (a * b).sum(axis=(0, 1)) / sizes
    return float(found.max() - 0.02 * np.sqrt(np.log(len(found))))


def _bridge(fresh: np.ndarray, walked: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The log evidence and its error, by Meng and Wong's bridge from the proposal to the draws.

    The first two are log weights under the guide, and `errors` lead from that to the posterior.
    """
    level = float(np.median(walked))
    for _ in range(100):
        above, below = expit(fresh - level) + 1e-300, expit(level - walked) + 1e-300
        level += np.log(above.mean() / below.mean())
    below = (below * np.exp(errors.mean() - errors)).mean(axis=1)
    variance = sum(x.var() / x.mean() ** 2 / len(x) for x in (above, below))
    return level + np.log(above.mean() / below.mean()) + errors.mean(), float(np.sqrt(variance))


def settled(population: Population, guidance: Guidance | None, budget: int) -> Walkers:
    """Walkers that have found the posterior, from importance samples of it or of a guide."""
    walkers = Walkers(population)
    walkers.settle(budget // 2, rounds=1 if guidance else 2)
    if guidance:
        walkers.follow(guidance, budget // 2)
    return walkers


def run_walkers(
    population: Population,
    diagnose: Diagnose,
    chains: int,
    draws: int,
    budget: int,
    guidance: Guidance | None = None,
) -> Run:
    """Run rounds of walkers until the diagnostics pass. A chain is some walkers, end to end."""
    walkers, repeats = settled(population, guidance, budget), 1
    each = max(min(_WALKERS // chains, (draws + 1) // (_RUN - 1)), 1)
    length = -(-draws // each)

    def joined(x: np.ndarray) -> np.ndarray:
        return x[: chains * each].reshape(chains, each * length, -1)[:, :draws]

    while True:
        room = (budget - walkers.evaluations) // (_WALKERS * length * repeats)
        walkers.thin = max(min(walkers.thin, room), 1)
        run = walkers.run(length, guidance, repeats)
        diagnostics = diagnose(points := joined(run.points))
        spent = _WALKERS * length * repeats * walkers.thin
        if passes(diagnostics) or walkers.evaluations + spent > budget:
            terms = None if run.terms is None else joined(run.terms)
            return Run(
                points, run.log_evidence, run.log_evidence_se, run.evaluations, diagnostics, terms
            )
        flat = run.points.reshape(-1, points.shape[2])
        walkers.refit(np.vstack([walkers.seen[-2000:], flat]), len(flat) / 2)
        if walkers.refused > 0.1:
            repeats += 1
        else:
            walkers.thin += walkers.thin // 2 + 1
