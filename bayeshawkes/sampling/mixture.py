"""Mixtures of Student-t distributions: the proposals of the batched sampler."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiling import compiled, u64

#: Points whose densities are taken together.
_CHUNK = 256


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray
    means: np.ndarray
    #: Lower Cholesky factors of the components' scale matrices.
    factors: np.ndarray

    @property
    def freedom(self) -> float:
        """Tails that are heavy at any dimension, without spoiling the bulk in many."""
        return 3.0 + self.means.shape[1]

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, Mixture]]) -> Mixture:
        weights = np.concatenate([share * part.weights for share, part in parts])
        means = np.concatenate([part.means for _, part in parts])
        return cls(weights / weights.sum(), means, np.concatenate([p.factors for _, p in parts]))

    def widened(self, by: float, near_normal: Sequence[int] = ()) -> Mixture:
        """Scale the spread, but not that of the `near_normal` coordinates given the others."""
        if not near_normal:
            return Mixture(self.weights, self.means, self.factors * by)
        others = np.delete(self.factors, near_normal, axis=1)
        scaling = np.eye(self.means.shape[1]) + (by - 1) * np.linalg.pinv(others) @ others
        return Mixture(self.weights, self.means, _triangular(self.factors @ scaling))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        noise = rng.standard_normal((count, self.means.shape[1]))
        noise /= np.sqrt(rng.chisquare(self.freedom, (count, 1)) / self.freedom)
        return self.means[chosen] + self._scaled(chosen, noise)

    def perturb(
        self,
        rng: np.random.Generator,
        points: np.ndarray,
        step_sizes: np.ndarray,
        held: Sequence[int] = (),
    ) -> np.ndarray:
        """Move points so that this distribution stays as it is, and the move is reversible.

        Each picks a component and a scale that could have made it, and takes a Crank-Nicolson step
        of that normal. From a step size of 1 on it is a fresh draw, unless some are `held`.
        """
        totals = np.cumsum(self.densities(points)[0] + 1e-300, axis=0)
        chosen = (totals < totals[-1] * rng.random(len(points))).sum(axis=0)
        squares = rng.chisquare(self.freedom + points.shape[1], (len(points), 1))
        moved, size = points.copy(), np.minimum(step_sizes, 1)[:, None]
        for index in np.unique(chosen):
            own, factor = chosen == index, self.factors[index]
            white = (points[own] - self.means[index]) @ self._inverses[index].T
            scale = np.sqrt((self.freedom + (white**2).sum(axis=1, keepdims=True)) / squares[own])
            step = size[own] * scale * rng.standard_normal(white.shape)
            step -= (1 - np.sqrt(1 - size[own] ** 2)) * white
            if len(held):
                fixed = np.linalg.qr(factor[list(held)].T)[0]
                step -= step @ fixed @ fixed.T
            moved[own] += step @ factor.T
        if len(held):
            moved[:, list(held)] = points[:, list(held)]
        else:
            moved[step_sizes >= 1] = self.sample(rng, int(np.sum(step_sizes >= 1)))
        return moved

    @cached_property
    def _inverses(self) -> np.ndarray:
        return np.linalg.inv(self.factors)

    def _scaled(self, chosen: np.ndarray, noise: np.ndarray) -> np.ndarray:
        for index, factor in enumerate(self.factors):
            noise[chosen == index] @= factor.T
        return noise

    @cached_property
    def _constants(self) -> tuple[tuple[np.ndarray, np.ndarray, np.ndarray, int], float]:
        """What `_tails` needs besides the points, and the log of the factor that it leaves out."""
        size, inverses = self.means.shape[1], self._inverses
        heights = np.log(self.weights) + np.log(np.diagonal(inverses, 0, 1, 2)).sum(axis=1)
        power, means = (self.freedom + size) / 2, np.ascontiguousarray(self.means, float)
        roots = np.ascontiguousarray(inverses / math.sqrt(self.freedom))
        constant = math.lgamma(power) - math.lgamma(self.freedom / 2)
        offset = heights.max() + constant - size / 2 * math.log(self.freedom * math.pi)
        return (means, roots, np.exp(heights - heights.max()), int(2 * power)), offset

    def densities(self, points: np.ndarray) -> tuple[np.ndarray, float]:
        """Return each component's weighted density (components by points), over exp(offset)."""
        (constants, offset), out = self._constants, np.empty((len(self.weights), len(points)))
        _tails(np.ascontiguousarray(points.T, float), *constants, out)
        return out, offset

    def log_density(self, points: np.ndarray) -> np.ndarray:
        parts, offset = self.densities(points)
        return np.log(parts.sum(axis=0) + 1e-300) + offset


@compiled
def _tails(
    columns: np.ndarray,
    means: np.ndarray,
    roots: np.ndarray,
    heights: np.ndarray,
    power: int,
    out: np.ndarray,
) -> None:
    """height * (1 + |root @ (point - mean)| ** 2) ** (-power / 2), for lower triangular roots."""
    size, total = columns.shape
    centred, z, base = np.empty((size, _CHUNK)), np.empty(_CHUNK), np.empty(_CHUNK)
    for start in range(0, total, _CHUNK):
        first, count = u64(start), u64(min(_CHUNK, total - start))
        for k in range(len(means)):
            for n in range(count):
                base[n], out[k, first + n] = 1.0, heights[k]
            for i in range(size):
                mean, factor = means[k, i], roots[k, i, i]
                for n in range(count):
                    centred[i, n] = columns[i, first + n] - mean
                    z[n] = factor * centred[i, n]
                for j in range(i):
                    factor = roots[k, i, j]
                    for n in range(count):
                        z[n] += factor * centred[j, n]
                for n in range(count):
                    base[n] += z[n] * z[n]
            for n in range(count):
                base[n] = 1 / np.sqrt(base[n])
            bits = power
            while bits:  # the power, by squaring
                for n in range(count):
                    out[k, first + n] *= base[n] if bits & 1 else 1.0
                    base[n] *= base[n]
                bits >>= 1


def fit_mixture(
    points: np.ndarray,
    weights: np.ndarray,
    count: int,
    rng: np.random.Generator,
    near_normal: Sequence[int] = (),
    guess: np.ndarray | None = None,
    effective: float | None = None,
) -> Mixture:
    """Fit up to `count` components to weighted points, by expectation-maximization.

    The `near_normal` coordinates are close to normal, given the others. They start no components,
    and all components share one regression of them on the others, since the noise of dozens of
    separate ones would spoil a proposal. A `guess` at the covariance steadies that regression.
    Points that depend on each other are worth only an `effective` number.
    """
    weights, size = weights / weights.sum(), points.shape[1]
    effective = effective or 1 / float(weights @ weights)
    if not near_normal:
        return _fit(points, weights, count, rng, effective)
    others, normal = np.delete(np.arange(size), near_normal), np.array(near_normal)
    inner = _fit(points[:, others], weights, count, rng, effective)
    centred = points - (centre := weights @ points)
    spread = (centred.T * weights) @ centred
    if guess is not None:
        trust = 1 / (1 + 12 * size / effective)
        spread = trust * spread + (1 - trust) * guess
    spread += np.diag(1e-6 * np.diag(spread) + 1e-18)
    slopes = np.linalg.solve(spread[np.ix_(others, others)], spread[np.ix_(others, normal)])
    rest = spread[np.ix_(normal, normal)] - spread[np.ix_(normal, others)] @ slopes
    # A component leaves the regression only by as much as its own points clearly show.
    shares = inner.densities(points[:, others])[0] + 1e-300
    shares = shares / shares.sum(axis=0) * weights
    shares /= shares.sum(axis=1, keepdims=True)
    offsets = shares @ (centred[:, normal] - centred[:, others] @ slopes)
    noise = np.outer((shares**2).sum(axis=1) / (effective * weights @ weights), np.diag(rest))
    offsets *= np.maximum(1 - 2 * noise / (offsets**2 + 1e-300), 0)
    means, factors = np.empty((len(shares), size)), np.zeros((len(shares), size, size))
    means[:, others] = inner.means
    means[:, normal] = centre[normal] + (inner.means - centre[others]) @ slopes + offsets
    factors[:, others, : len(others)] = inner.factors
    factors[:, normal, : len(others)] = slopes.T @ inner.factors
    factors[:, normal, len(others) :] = np.linalg.cholesky(rest)
    return Mixture(inner.weights, means, _triangular(factors))


def _triangular(roots: np.ndarray) -> np.ndarray:
    """Return the Cholesky factors of roots @ roots.T."""
    factors = np.linalg.qr(roots.swapaxes(1, 2))[1].swapaxes(1, 2)
    return factors * np.sign(np.diagonal(factors, 0, 1, 2))[:, None]


def _fit(
    points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator, effective: float
) -> Mixture:
    size = points.shape[1]
    centre = weights @ points
    spread = ((points - centre).T * weights) @ (points - centre)
    spread += np.diag(1e-6 * np.diag(spread) + 1e-18)
    whitening = np.linalg.cholesky(spread)
    if count == 1:
        return Mixture(np.ones(1), centre[None], whitening[None])
    x = np.linalg.solve(whitening, (points - centre).T)
    # With the products of coordinates at hand, each half of a step is one matrix product.
    features = np.vstack([np.ones(len(points)), x, (x[:, None] * x).reshape(size**2, -1)])
    shares = _partition(x, weights, count, rng)
    for _ in range(12):
        sums = (shares * weights) @ features.T
        sums = (
            sums[sums[:, 0] * effective > 1.5] if sums[:, 0].max() * effective > 1.5 else sums[:1]
        )
        mass, means = sums[:, 0], sums[:, 1 : size + 1] / sums[:, :1]
        scatter = sums[:, size + 1 :].reshape(-1, size, size) / mass[:, None, None]
        scatter -= means[:, :, None] * means[:, None]
        # A component with few points borrows a little of the whole population's spread.
        borrowed = (0.5 * size / (mass * effective + size)) ** 2
        scatter += (borrowed * 0.5 + 1e-9)[:, None, None] * np.eye(size)
        precision = np.linalg.inv(scatter)
        pull = np.einsum("kij,kj->ki", precision, means)
        level = 2 * np.log(mass) - np.linalg.slogdet(scatter)[1] - (pull * means).sum(axis=1)
        logs = np.column_stack([level / 2, pull, precision.reshape(len(mass), -1) / -2]) @ features
        shares = np.exp(np.maximum(logs - logs.max(axis=0), -60), dtype=np.float32)
        shares /= shares.sum(axis=0)
    # Small components get more than their share: a mode that is starved cannot be measured.
    mass = mass**0.75
    factors = whitening @ np.linalg.cholesky(scatter)
    return Mixture(mass / mass.sum(), centre + means @ whitening.T, factors)


def _partition(
    x: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Assign the points to centres that are drawn far apart, as k-means++ does."""
    distances: list[np.ndarray] = []
    chances = weights
    for _ in range(count):
        totals = np.cumsum(chances)
        chosen = min(totals.searchsorted(rng.random() * totals[-1]), len(totals) - 1)
        distances.append(((x - x[:, chosen, None]) ** 2).sum(axis=0))
        chances = (
            np.minimum(chances, weights * distances[-1])
            if distances[1:]
            else weights * distances[0]
        )
    return (np.argmin(distances, axis=0) == np.arange(count)[:, None]).astype(float)
