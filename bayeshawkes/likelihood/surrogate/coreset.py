"""A coreset: a few events, weighted so that their log intensities add up as all the events' do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...compiling import compiled, u64

#: The standard deviations, in nats, that the error at a probe may be allowed.
_SLACKS = np.geomspace(0.02, 200, 25)


def choose_events(
    importance: np.ndarray,
    nearest_lags: Sequence[np.ndarray],
    size: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Sample about `size` events by importance. Return them with their Horvitz-Thompson weights.

    `nearest_lags` has, for each source, the lag from its last event to each event.
    """
    chances = _inclusion_probabilities(importance, size)
    # A fast kernel acts on few events, so those that follow another closely are favoured.
    share = size / 25 / len(nearest_lags) ** 0.5
    for lags in nearest_lags:
        closest = np.argsort(lags)[: int(share / max(np.median(chances), 1e-3))]
        least = np.minimum(share / np.arange(1, len(closest) + 1), 1) * (importance[closest] > 0)
        chances[closest] = np.maximum(chances[closest], least)
    # Systematic sampling spreads the chosen events evenly through time.
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(np.r_[rng.random(), chances]))))
    return rows, 1 / chances[rows]


def calibrated_weights(
    weights: np.ndarray, logs: np.ndarray, totals: np.ndarray
) -> tuple[np.ndarray, float]:
    """Change the weights as little as it takes for weights @ logs + offset to be about `totals`.

    This is ridge calibration, as in survey sampling. `logs` are by event and probe. Returns the new
    weights and the offset.
    """
    sound = np.isfinite(totals) & np.isfinite(logs).all(axis=0)
    logs, totals = logs[:, sound], totals[sound]
    means = logs.mean(axis=1)
    logs -= means[:, None]
    # Under the sampling of the events, the errors at the probes have the covariance logs.T @ gains.
    gains = logs * (weights * (weights - 1))[:, None]
    eigenvalues, axes = np.linalg.eigh(logs.T @ gains)
    errors = (totals - totals.mean() - weights @ logs) @ axes
    # Jumps at events that were not chosen are noise, and fitting it would make false modes. So the
    # slack is the one under which the errors are likeliest.
    eigenvalues = np.maximum(eigenvalues, 0) + 1e-12 * eigenvalues.sum()
    variances = np.add.outer(_SLACKS**2, eigenvalues)
    best = (np.log(variances) + errors**2 / variances).sum(axis=1).argmin()
    weights = weights + gains @ (axes @ (errors / variances[best]))
    return weights, totals.mean() - weights @ means


@compiled
def add_moments(
    logs: np.ndarray, weights: np.ndarray, totals: np.ndarray, moments: np.ndarray
) -> None:
    """Add the weighted rows to `totals`, and each row's sum and sum of squares to its `moments`."""
    for row in range(u64(len(logs))):
        first, second, weight = 0.0, 0.0, weights[row]
        for draw in range(u64(logs.shape[1])):
            x = logs[row, draw]
            totals[draw] += weight * x
            first, second = first + x, second + x * x
        moments[row, 0] += first
        moments[row, 1] += second


def _inclusion_probabilities(importance: np.ndarray, size: int) -> np.ndarray:
    """Return probabilities in proportion to the importance, but at most 1, that sum to `size`."""
    if np.count_nonzero(importance) <= size:
        return np.sign(importance)
    scale = size / importance.sum()
    for _ in range(8):
        scale *= size / np.minimum(scale * importance, 1).sum()
    return np.minimum(scale * importance, 1)
