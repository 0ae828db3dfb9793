"""Learn a proposal by tempering a population of importance samples towards the posterior."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import logsumexp

from ..errors import InputError
from .mixture import Mixture, fit_mixture

#: Maps points to their log prior and log-likelihood.
Target = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

#: The number of points to which a mixture is fitted.
_FITTED = 3000


def normalized(log_weights: np.ndarray) -> np.ndarray:
    """Return weights that add up to 1."""
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -700))
    return weights / weights.sum()


def systematic(log_weights: np.ndarray, count: int, offset: float = 0.5) -> np.ndarray:
    """Return indices by systematic resampling: at even steps through the sum of the weights."""
    picks = np.cumsum(normalized(log_weights)).searchsorted((np.arange(count) + offset) / count)
    return np.minimum(picks, len(log_weights) - 1)


def effective_size(log_weights: np.ndarray) -> float:
    """Return Kish's effective sample size."""
    weights = normalized(log_weights)
    return float(1 / (weights @ weights))


class Population:
    """Every point so far, weighted as if drawn from all the proposals together (Cornuet's AMIS).

    Nothing is thrown away, so a mode that fades at one temperature can return at the next. The
    target is close to normal in the `near_normal` coordinates, and jumps along the `rough` ones.
    """

    def __init__(
        self,
        target: Target,
        size: int,
        rng: np.random.Generator,
        near_normal: Sequence[int] = (),
        rough: Sequence[int] = (),
    ) -> None:
        self.target, self.rng, self.near_normal, self.rough = target, rng, near_normal, rough
        self.proposals: list[tuple[float, Mixture]] = []
        self.points = np.zeros((0, size))
        #: At each point: the log prior, the log-likelihood, and the log of the sum of the
        #: proposals' densities, each times the number of its draws.
        self.prior = self.likelihood = self.log_proposal = np.zeros(0)
        self.evaluations = 0
        #: Points in one stage, and the effective number from which the next proposal is fitted.
        self.batch = 400 + 100 * size - 70 * len(near_normal)
        self.enough = 30.0 + 15 * size - 10 * len(near_normal)
        #: A guess at the posterior's covariance, if there is one.
        self.guess: np.ndarray | None = None

    def add(self, proposal: Mixture, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Evaluate fresh draws. Returns them, with their log weights under this proposal alone."""
        points = proposal.sample(self.rng, count)
        prior, likelihood = self.target(points)
        own = proposal.log_density(points)
        kept = np.isfinite(prior + likelihood)
        fresh = np.log(count) + own[kept]
        if self.proposals:
            before = Mixture.blend(self.proposals).log_density(points[kept])
            fresh = np.logaddexp(fresh, np.log(self.evaluations) + before)
        older = np.logaddexp(self.log_proposal, np.log(count) + proposal.log_density(self.points))
        self.log_proposal = np.concatenate([older, fresh])
        self.points = np.concatenate([self.points, points[kept]])
        self.prior = np.concatenate([self.prior, prior[kept]])
        self.likelihood = np.concatenate([self.likelihood, likelihood[kept]])
        self.proposals.append((count, proposal))
        self.evaluations += count
        if not len(self.points):
            raise InputError("no parameters have a finite density; check the priors")
        return points, prior + likelihood - own

    def log_weights(self, beta: float = 1.0) -> np.ndarray:
        return self.prior + beta * self.likelihood - self.log_proposal

    @property
    def effective(self) -> float:
        return effective_size(self.log_weights())

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_weights()))

    @property
    def best(self) -> np.ndarray:
        """The point with the highest posterior density."""
        return self.points[(self.prior + self.likelihood).argmax()]

    def resample(self, count: int, varied: bool = False, beta: float = 1.0) -> np.ndarray:
        """Draw points by their weights; if `varied`, clip the largest until enough count."""
        weights = self._flattened(beta) if varied else normalized(self.log_weights(beta))
        return self.points[self.rng.choice(len(self.points), count, p=weights)]

    def _flattened(self, beta: float) -> np.ndarray:
        logs, clip = self.log_weights(beta), 1
        while effective_size(_clipped(logs, clip)) < self.enough and clip < len(logs):
            clip *= 2
        return normalized(_clipped(logs, clip))

    @property
    def high_dimensional(self) -> bool:
        """Whether there are too many coordinates to count on independent proposals."""
        return self.points.shape[1] >= 10

    @property
    def inefficient(self) -> bool:
        """Whether importance sampling is so inefficient that pCN chains would do better."""
        return self.high_dimensional and self.effective < self.enough / 5

    def refine(self, budget: int) -> None:
        """Add points until there are enough for a final proposal, or half the budget is spent."""
        while self.effective < 4 * self.enough and self.evaluations < budget / 2:
            self.add(self.propose(), 2 * self.batch)

    def temper(self, beta: float = 0.0, until: float = 1.0) -> None:
        """Raise the likelihood's power from `beta` to `until`, as fast as the weights allow."""
        for _ in range(60):
            beta = min(self._next(beta), until)
            self.add(self.propose(beta), self.batch)
            if beta == until:
                break

    def _next(self, beta: float) -> float:
        # Outliers are clipped here, or a single one could hold the temperature back for good.
        def allows(power: float) -> bool:
            return effective_size(_clipped(self.log_weights(power), 4)) >= self.enough

        if allows(1.0):
            return 1.0
        low, high = max(beta * 1.2, 1e-9), 1.0
        while high > 1.15 * low:
            middle = (low * high) ** 0.5
            low, high = (middle, high) if allows(middle) else (low, middle)
        return min(low, 1.0)

    def propose(self, beta: float = 1.0) -> Mixture:
        """Fit a proposal to the posterior with its likelihood raised to `beta`."""
        # Clip the largest weights until enough points count, then give outliers their own parts.
        weights = self._flattened(beta)
        # A little of a hotter posterior keeps the tails, and lesser modes, in sight.
        hotter = normalized(_clipped(self.log_weights(beta * 0.6), int(self.enough / 2)))
        weights = 0.85 * weights + 0.15 * hotter
        chances = np.minimum(weights * (_FITTED + 100 * len(self.near_normal)), 1)
        chosen = np.flatnonzero(self.rng.random(len(weights)) < chances)
        points, weights = self.points[chosen], weights[chosen] / chances[chosen]
        parts = self._fit(points, weights, weights.sum() ** 2 / (weights @ weights))
        for power in {beta, 1.0}:
            parts += self._around_outliers(parts[0][1], power, 1.0 if power == beta else 0.2)
        return Mixture.blend(parts)

    def fitted_to(self, points: np.ndarray, effective: float) -> Mixture:
        """Fit a proposal to draws of the posterior that are worth so many independent ones."""
        return Mixture.blend(self._fit(points, np.ones(len(points)), effective))

    def _fit(
        self, points: np.ndarray, weights: np.ndarray, effective: float
    ) -> list[tuple[float, Mixture]]:
        others = points.shape[1] - len(self.near_normal)  # the coordinates that need components
        each = 8 + others + others**2 / (3 if self.near_normal or self.high_dimensional else 6)
        fitted, wide = (
            fit_mixture(points, weights, count, self.rng, self.near_normal, self.guess, effective)
            for count in (int(np.clip(effective / each, 1, min(3 * others, 24))), 1)
        )
        return [(0.9, fitted), (0.06, wide.widened(1.6, self.near_normal))]

    def _around_outliers(
        self, fitted: Mixture, beta: float, scale: float
    ) -> list[tuple[float, Mixture]]:
        """Return components at the heaviest points, where the proposals have been too thin."""
        weights = normalized(self.log_weights(beta))
        top = np.argpartition(-weights, min(4, len(weights) - 1))[:4]
        top = top[weights[top] > 0.002]
        if not len(top):
            return []
        nearest = fitted.densities(self.points[top])[0].argmax(axis=0)
        local = Mixture(
            weights[top] / weights[top].sum(), self.points[top], fitted.factors[nearest]
        )
        return [
            (scale * min(0.03 + 2 * weights[top].sum(), 0.4), local.widened(0.6, self.near_normal))
        ]


def _clipped(log_weights: np.ndarray, count: int) -> np.ndarray:
    """Lower the `count` largest weights to the least of them."""
    index = max(len(log_weights) - count, 0)
    return np.minimum(log_weights, np.partition(log_weights, index)[index])
