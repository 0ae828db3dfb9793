"""Climb to a mode of the posterior, and take its normal approximation there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

#: Points to their log prior, their log-likelihood, and the observations' log densities (by
#: observation and point). Terms that are not observations' may be left out of the last.
Surface = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

#: A climb ends when the next step promises fewer nats than this.
_ENOUGH = 0.1
#: The most that one step moves a coordinate.
_STRIDE = 1.5


@dataclass(frozen=True)
class Peak:
    point: np.ndarray
    height: float
    slope: np.ndarray
    precision: np.ndarray

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation."""
        return self.height - np.linalg.slogdet(self.precision / (2 * np.pi))[1] / 2


def climb(surface: Surface, start: np.ndarray, floor: float = -np.inf) -> Peak:
    """Fisher scoring with Marquardt's damping: one batch of central differences a step.

    It gives up early on a peak that will clearly stay below `floor`.
    """
    peak = _measure(surface, start, np.full(len(start), 1e-3))
    if peak is None:
        raise InputError("no parameters have a finite density; check the priors")
    damping, slow = 1.0, 0.0
    for _ in range(60):
        promised = peak.slope @ np.linalg.solve(peak.precision, peak.slope) / 2
        if promised < _ENOUGH or slow >= 4 or peak.height + 5 * promised + 5 < floor:
            break
        step = np.full(len(start), np.inf)
        damping /= 2
        while abs(step).max() > _STRIDE:
            damping *= 2
            step = np.linalg.solve(peak.precision + damping * np.eye(len(step)), peak.slope)
        # Differences over most of a standard deviation see through the roughness of an edge.
        widths = np.minimum(0.7 / np.sqrt(np.diag(peak.precision)), 0.3)
        trial = _measure(surface, peak.point + step, widths)
        gain = -np.inf if trial is None else trial.height - peak.height
        expected = step @ peak.slope - step @ peak.precision @ step / 2
        if gain < expected / 4:
            damping = max(4 * damping, step @ peak.precision @ step / (step @ step))
        else:
            damping /= 6
        slow = 0 if gain > _ENOUGH else slow + (1 if expected < 20 else 0.4)
        if trial is not None and gain > 0:
            peak = trial
    return peak


def _measure(surface: Surface, point: np.ndarray, widths: np.ndarray) -> Peak | None:
    size = len(point)
    prior, likelihood, logs = surface(
        point + np.vstack([0 * point, np.diag(widths), -np.diag(widths)])
    )
    total = prior + likelihood
    if not np.isfinite(total[0]):
        return None
    # At a wall the difference is one-sided.
    inside = np.isfinite(total[1:]).reshape(2, size)
    above, below = np.where(inside, np.arange(1, 2 * size + 1).reshape(2, size), 0)
    spans = np.maximum(inside.sum(axis=0), 1) * widths

    def curvature(values: np.ndarray) -> np.ndarray:
        return inside.all(axis=0) * (2 * values[0] - values[above] - values[below]) / widths**2

    information = np.zeros((size, size))
    for rows in np.array_split(logs, len(logs) // 8192 + 1):
        scores = (rows[:, above] - rows[:, below]) / spans
        information += scores.T @ scores
    precision = information + np.diag(np.maximum(curvature(prior), 0.05))
    # The scores miss what is curved only in terms that were left out of them.
    missed = curvature(total) - np.diag(precision)
    precision += np.diag(np.where(missed > np.diag(precision), missed, 0))
    return Peak(point, total[0], (total[above] - total[below]) / spans, precision)
