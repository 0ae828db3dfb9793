"""Find a mode of the posterior by Fisher scoring, with the Laplace approximation there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

#: Maps points to their log prior, their log-likelihood, and the observations' log densities by
#: observation and point. The last may leave out terms that belong to no observation.
PointwiseTarget = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

#: The optimizer stops when its next step promises fewer nats than this.
_TOLERANCE = 0.1
#: The most that one step moves a coordinate.
_LONGEST_STEP = 1.5
#: A score test can judge a start if the log densities differ by less than this on average.
_CLOSE = 0.15
#: The rounding error, in nats, of an observation's log density in single precision.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Quadratic:
    """The second-order approximation of the log posterior around a point."""

    point: np.ndarray
    log_density: float
    gradient: np.ndarray
    precision: np.ndarray
    #: Whether the support ends just above each coordinate, and whether just below it.
    at_limit: np.ndarray
    #: Whether some curvature was left out because the differences were too narrow to be sure of it.
    provisional: bool

    @property
    def widths(self) -> np.ndarray:
        """Widths for finite differences: wide enough to see through rounding and small jumps."""
        return np.minimum(0.7 / np.sqrt(np.diag(self.precision)), 0.3)

    def step(self, damping: float = 0.0) -> np.ndarray:
        """Return Newton's step, without the coordinates that it would take out of the support."""
        free = np.ones(len(self.point), bool)
        while True:
            step, precision = np.zeros(len(free)), self.precision[np.ix_(free, free)]
            precision += damping * np.eye(len(precision))
            step[free] = np.linalg.solve(precision, self.gradient[free])
            if not (blocked := (self.at_limit & [step > 0, step < 0]).any(axis=0)).any():
                return step
            free &= ~blocked

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation of the log marginal likelihood."""
        return self.log_density - np.linalg.slogdet(self.precision / (2 * np.pi))[1] / 2


def find_mode(target: PointwiseTarget, start: np.ndarray, floor: float = -np.inf) -> Quadratic:
    """Take Levenberg-Marquardt steps, each from one batch of central differences.

    It gives up early on a mode whose log density will clearly stay below `floor`.
    """
    best = _measure(target, start, np.full(len(start), 1e-3))
    if best is None:
        raise InputError("no parameters have a finite density; check the priors")
    damping, stalls = 1.0, 0.0
    for _ in range(60):
        promised = best.gradient @ best.step() / 2
        if best.log_density + 5 * promised + 5 < floor:
            return best
        if promised < _TOLERANCE or stalls >= 4:
            break
        while abs(step := best.step(damping)).max() > _LONGEST_STEP:
            damping *= 2
        trial = _measure(target, best.point + step, best.widths)
        gain = -np.inf if trial is None else trial.log_density - best.log_density
        expected = step @ best.gradient - step @ best.precision @ step / 2
        if gain < expected / 4:
            damping = max(4 * damping, step @ best.precision @ step / (step @ step))
        else:
            damping /= 6
        # A step that expected much and failed says less about being at the mode.
        stalls = 0 if gain > _TOLERANCE else stalls + (1 if expected < 20 else 0.4)
        if trial is not None and gain > 0:
            best = trial
    return (best.provisional and _measure(target, best.point, best.widths)) or best


def promising_starts(target: PointwiseTarget, starts: np.ndarray) -> list[np.ndarray]:
    """Return the most probable start, and any that a score test prefers to it.

    A start that adds a little of something new is never much better than one that adds nothing.
    What tells them apart is how much more of it would gain, once the rest has adjusted.
    """
    prior, likelihood, logs = target(starts)
    best = int((prior + likelihood).argmax())
    size, centre = starts.shape[1], starts[best]
    if len(starts) == 1 or not np.isfinite(likelihood[best]):
        return [centre]
    _, near, stencil = target(centre + 1e-3 * np.vstack([np.eye(size), -np.eye(size)]))
    inside = np.isfinite(near).reshape(2, size).all(axis=0)
    with np.errstate(all="ignore"):
        gradient = np.where(inside, near[:size] - near[size:], 0) / 2e-3
        scores = stencil[:, :size] - stencil[:, size:]
        del stencil  # on a long record, these are the largest arrays of a fit
        scores[:, ~inside] = 0
        scores /= 2e-3
        logs -= logs[:, [best]]
        changes = np.expm1(logs)
        # The slope towards each start's densities, less what a move of the centre could give.
        slopes = likelihood - likelihood[best] + (changes - logs).sum(axis=0)
        overlap = scores.T @ changes
        explained = np.linalg.solve(scores.T @ scores + np.eye(size), overlap)
        slopes -= gradient @ explained
        squares = np.einsum("ij,ij->j", changes, changes)
        information = np.maximum(squares - (overlap * explained).sum(axis=0), 1e-9)
        steps = np.clip(slopes / information, 0, 30)
        gains = steps * slopes - steps**2 * information / 2 + prior - prior[best]
        close = np.isfinite(gains) & (abs(logs).mean(axis=0) < _CLOSE)
    gains = np.where(close, gains, 0)
    return [centre, starts[gains.argmax()]] if gains.max() > 2 else [centre]


def _measure(target: PointwiseTarget, point: np.ndarray, widths: np.ndarray) -> Quadratic | None:
    """Take central differences, with the outer product of the scores as the information."""
    size = len(point)
    stencil = point + np.vstack([0 * point, np.diag(widths), -np.diag(widths)])
    prior, likelihood, logs = target(stencil)
    total = prior + likelihood
    if not np.isfinite(total[0]):
        return None
    # At a limit of the support the difference is one-sided.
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
    # The scores miss the curvature of terms that belong to no observation.
    missed = curvature(total) - np.diag(precision)
    large, sure = missed > np.diag(precision), missed * widths**2 > _ROUNDING * len(logs)
    precision += np.diag(np.where(large & sure, missed, 0))
    gradient = (total[above] - total[below]) / spans
    return Quadratic(point, total[0], gradient, precision, ~inside, bool((large & ~sure).any()))
