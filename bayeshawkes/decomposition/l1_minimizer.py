"""Least absolute deviations for a positive mixture of curves: a broad search, then a polish."""

from collections.abc import Callable
from functools import cache

import numpy as np

#: Maps points of the unit cube to curves that each add up to 1: points by curves by lags.
Profiles = Callable[[np.ndarray], np.ndarray]

_POPULATION = 256
#: How far apart starts must lie, for each dimension of the cube.
_APART = 0.035
_ITERATIONS = 20
_DIFFERENCE = 1e-6
#: The moves tried at once. Reweighting takes short steps, so longer ones are among them.
_DAMPING = np.array([1e-8, 1e-8, 1e-8, 1e-8, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 3.0])
_STRETCH = np.array([0.3, 1.0, 3.0, 10.0, 1.5, 1.5, 1.5, 1.5, 1.0, 1.0])


def minimize_deviations(
    profiles: Profiles, size: int, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find the point, and the weight of each curve, whose mixture is nearest to `target` in L1."""
    # In single precision, targets that differ by rounding alone take exactly the same path.
    scale = np.abs(target).sum() or 1.0
    target = (target / scale).astype(np.float32).astype(float)
    points = _population(size)
    curves = profiles(points)
    weights = _first_weights(curves, target)
    chosen = _spread_out(points, _loss(curves, weights, target), count=min(2 + 2 * size, 8))
    states = _polish(profiles, np.hstack([points, weights])[chosen], size, target)
    points, weights = states[:, :size], states[:, size:]
    curves = profiles(points)
    weights = _median_sweep(curves, weights, target)
    best = np.argmin(_loss(curves, weights, target))
    return points[best], scale * weights[best]


@cache
def _population(size: int) -> np.ndarray:
    """Evenly spread points: multiples of the powers of the generalized golden ratio, modulo 1."""
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (size + 1))
    count = _POPULATION * (1 if size < 3 else 2)
    return (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, size + 1))) % 1


def _mix(curves: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (weights[..., None, :] @ curves)[..., 0, :]


def _loss(curves: np.ndarray, weights: np.ndarray, target: np.ndarray) -> np.ndarray:
    return np.abs(target - _mix(curves, weights)).sum(axis=-1)


def _first_weights(curves: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Start from least squares, since medians alone stall where curves overlap."""
    gram = curves @ curves.transpose(0, 2, 1) + 1e-9 * np.eye(curves.shape[1])
    weights = np.linalg.solve(gram, (curves @ target)[..., None])[..., 0]
    return _median_sweep(curves, np.clip(weights, 0, 1), target)


def _median_sweep(curves: np.ndarray, weights: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Give each curve in turn its best weight: the weighted median of what is left over it."""
    weights, rows = weights.copy(), np.arange(len(curves))
    for index in range(curves.shape[1]):
        curve = curves[:, index]
        weights[:, index] = 0
        ratios = (target - _mix(curves, weights)) / np.maximum(curve, 1e-200)
        order = np.argsort(ratios, axis=1)
        passed = np.cumsum(curve[rows[:, None], order], axis=1)
        middle = order[rows, np.argmax(passed >= 0.5, axis=1)]
        weights[:, index] = np.where(passed[:, -1] > 0, np.maximum(ratios[rows, middle], 0), 0)
    return weights


def _spread_out(points: np.ndarray, losses: np.ndarray, count: int) -> list[int]:
    """Pick good points that lie apart, so that they lead to different minima."""
    chosen: list[int] = []
    losses = losses.copy()
    while len(chosen) < count and np.isfinite(losses.min()):
        chosen.append(int(np.argmin(losses)))
        distances = np.abs(points - points[chosen[-1]]).mean(axis=1)
        losses[distances < _APART * points.shape[1]] = np.inf
    return chosen


def _polish(profiles: Profiles, states: np.ndarray, size: int, target: np.ndarray) -> np.ndarray:
    """Take damped Gauss-Newton steps on reweighted squares, from every start at once.

    A state is a point followed by its weights. Weighting each squared error by one over its size
    gives the L1 loss; a blur under that size, shrinking as it goes, gets past the loss's kinks.
    """
    count, width = states.shape
    upper = np.r_[np.ones(size), np.full(width - size, np.inf)]
    shifts = _DIFFERENCE * np.eye(size + 1, size, k=-1)
    ridge = _DAMPING[:, None, None] * np.eye(width)
    rows = np.arange(count)

    def curves_at(points: np.ndarray) -> np.ndarray:
        return profiles(points.reshape(-1, size)).reshape(count, -1, width - size, len(target))

    best, least = states.copy(), np.full(count, np.inf)
    for softness in np.geomspace(0.3, 1e-4, _ITERATIONS):
        curves = curves_at(states[:, None, :size] + shifts)
        mixtures = _mix(curves, states[:, None, size:])
        errors = target - mixtures[:, 0]
        losses = np.abs(errors).sum(axis=1)
        best[losses < least], least = states[losses < least], np.minimum(losses, least)
        slopes = (mixtures[:, 1:] - mixtures[:, :1]) / _DIFFERENCE
        jacobian = np.concatenate([slopes, curves[:, 0]], axis=1)
        smooth_cutoffs = (softness * losses[:, None] / len(target)) ** 2 + 1e-24
        emphasis = (errors**2 + smooth_cutoffs) ** -0.5
        emphasis /= emphasis.mean(axis=1, keepdims=True)
        pull = jacobian @ (emphasis * errors)[..., None]
        blocked = np.where(pull[..., 0] < 0, states <= 0, states >= upper)
        jacobian[blocked], pull[blocked] = 0, 0
        curvature = (jacobian * emphasis[:, None]) @ jacobian.transpose(0, 2, 1)
        moves = (
            np.linalg.solve(curvature[:, None] + ridge, pull[:, None])[..., 0] * _STRETCH[:, None]
        )
        trials = np.clip(states[:, None] + moves, 0, upper)
        misses = target - _mix(curves_at(trials[..., :size]), trials[..., size:])
        states = trials[
            rows, np.sqrt(misses**2 + smooth_cutoffs[:, None]).sum(axis=2).argmin(axis=1)
        ]
    return best
