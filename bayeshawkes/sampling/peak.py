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
#: The mean change of a log density up to which a score test speaks for a start.
_CLOSE = 0.15
#: The nats for each observation by which a surface in single precision may be off.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Peak:
    point: np.ndarray
    height: float
    slope: np.ndarray
    precision: np.ndarray
    #: Whether the density ends just above each coordinate, and just below it.
    walls: np.ndarray
    #: Whether some curvature was left out, as over such narrow differences it could be rounding.
    provisional: bool

    @property
    def widths(self) -> np.ndarray:
        """Differences over most of a standard deviation see through rounding, and a rough edge."""
        return np.minimum(0.7 / np.sqrt(np.diag(self.precision)), 0.3)

    def step(self, damping: float = 0.0) -> np.ndarray:
        """Newton's step, with the coordinates held that it would take into a wall."""
        free = np.ones(len(self.point), bool)
        while True:
            step, precision = np.zeros(len(free)), self.precision[np.ix_(free, free)]
            precision += damping * np.eye(len(precision))
            step[free] = np.linalg.solve(precision, self.slope[free])
            if not (blocked := (self.walls & [step > 0, step < 0]).any(axis=0)).any():
                return step
            free &= ~blocked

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
        promised = peak.slope @ peak.step() / 2
        if peak.height + 5 * promised + 5 < floor:
            return peak
        if promised < _ENOUGH or slow >= 4:
            break
        step = np.full(len(start), np.inf)
        damping /= 2
        while abs(step).max() > _STRIDE:
            damping *= 2
            step = peak.step(damping)
        trial = _measure(surface, peak.point + step, peak.widths)
        gain = -np.inf if trial is None else trial.height - peak.height
        expected = step @ peak.slope - step @ peak.precision @ step / 2
        if gain < expected / 4:
            damping = max(4 * damping, step @ peak.precision @ step / (step @ step))
        else:
            damping /= 6
        slow = 0 if gain > _ENOUGH else slow + (1 if expected < 20 else 0.4)
        if trial is not None and gain > 0:
            peak = trial
    return (peak.provisional and _measure(surface, peak.point, peak.widths)) or peak


def promising(surface: Surface, starts: np.ndarray) -> list[np.ndarray]:
    """Choose where to climb from: the highest start, and any that a score test prefers to it.

    A start that adds a little of something new is never much higher than one that adds nothing.
    What tells them apart is how much more of it would gain, once the rest has adjusted.
    """
    prior, likelihood, logs = surface(starts)
    best = int((prior + likelihood).argmax())
    size, centre = starts.shape[1], starts[best]
    if len(starts) == 1 or not np.isfinite(likelihood[best]):
        return [centre]
    _, near, stencil = surface(centre + 1e-3 * np.vstack([np.eye(size), -np.eye(size)]))
    inside = np.isfinite(near).reshape(2, size).all(axis=0)
    with np.errstate(all="ignore"):
        slope = np.where(inside, near[:size] - near[size:], 0) / 2e-3
        scores = stencil[:, :size] - stencil[:, size:]
        del stencil  # on a long record, these are the largest arrays of a fit
        scores[:, ~inside] = 0
        scores /= 2e-3
        logs -= logs[:, [best]]
        changes = np.expm1(logs)
        # The slope towards each start's densities, and what of it no move of the centre explains.
        slopes = likelihood - likelihood[best] + (changes - logs).sum(axis=0)
        overlap = scores.T @ changes
        explained = np.linalg.solve(scores.T @ scores + np.eye(size), overlap)
        slopes -= slope @ explained
        squares = np.einsum("ij,ij->j", changes, changes)
        rest = np.maximum(squares - (overlap * explained).sum(axis=0), 1e-9)
        steps = np.clip(slopes / rest, 0, 30)
        gains = steps * slopes - steps**2 * rest / 2 + prior - prior[best]
        close = np.isfinite(gains) & (abs(logs).mean(axis=0) < _CLOSE)
    gains = np.where(close, gains, 0)
    return [centre, starts[gains.argmax()]] if gains.max() > 2 else [centre]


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
    large, sure = missed > np.diag(precision), missed * widths**2 > _ROUNDING * len(logs)
    precision += np.diag(np.where(large & sure, missed, 0))
    slope = (total[above] - total[below]) / spans
    return Peak(point, total[0], slope, precision, ~inside, bool((large & ~sure).any()))
