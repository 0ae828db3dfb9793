"""ArviZ's Pareto-smoothed leave-one-out scores, for all stretches at once.

ArviZ takes one stretch at a time. The tests hold these numbers equal to its own.
"""

import math

import numpy as np

from .compat import old_arviz

#: A shorter tail is not smoothed.
_SHORTEST = 5
#: Stretches whose tails are fitted together: about what a core's cache holds.
_BLOCK = 16


def psis_loo(terms: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    """PSIS-LOO of terms by chain, draw and stretch: each stretch's ELPD and Pareto k.

    Where no tail can be fitted, k is infinite and the weights stay as they are.
    """
    logs = np.negative(terms.reshape(-1, terms.shape[2]).T, dtype=float, order="C")
    logs.sort(axis=1)
    top, count = logs[:, -1].copy(), logs.shape[1]
    with np.errstate(all="ignore"):
        logs -= top[:, None]
        weights = np.exp(logs)
        lengths, cutoffs = _tails(logs, efficiency)
        pareto_k = np.full(len(logs), np.inf)
        # The sum of the weights times the likelihoods, of which each raw weight is the inverse.
        log_total = np.full(len(logs), math.log(count))
        for length in np.unique(lengths[lengths >= _SHORTEST]):
            rows = np.flatnonzero(lengths == length)
            excess = weights[rows, -length:] - cutoffs[rows, None]
            k, scale = np.hstack(
                [_fit_pareto(excess[i : i + _BLOCK]) for i in range(0, len(rows), _BLOCK)]
            )
            fitted = np.isfinite(k)
            if not old_arviz():
                fitted &= _quartile(excess) > excess[:, 0]
            rows, k, scale = rows[fitted], k[fitted, None], scale[fitted, None]
            quantiles = np.expm1(-k * np.log1p(-np.arange(0.5, length) / length)) * scale / k
            weights[rows, -length:] = smooth = np.minimum(cutoffs[rows, None] + quantiles, 1)
            changes = np.log(smooth) - logs[rows, -length:]
            most = changes.max(axis=1, initial=0)
            total = np.exp(changes - most[:, None]).sum(axis=1) + (count - length) * np.exp(-most)
            pareto_k[rows], log_total[rows] = k[:, 0], np.log(total) + most
        return log_total - np.log(weights.sum(axis=1)) - top, pareto_k


def _tails(logs: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    """How many of each row's sorted log weights make its tail, and the weight that they exceed.

    ArviZ 0.23 rounds the length up and leaves out ties with the cutoff; ArviZ 1 does neither.
    """
    count = logs.shape[1]
    length = min(count / 5, 3 * (count / efficiency) ** 0.5)
    if not old_arviz():
        return np.full(len(logs), int(length)), np.exp(logs[:, -int(length) - 1])
    last = logs[:, -math.ceil(length) - 1 :]
    cutoffs = np.maximum(last[:, 0], np.log(np.finfo(float).tiny))
    return (last > cutoffs[:, None]).sum(axis=1), np.exp(cutoffs)


def _quartile(excess: np.ndarray) -> np.ndarray:
    return excess[:, int(excess.shape[1] / 4 + 0.5) - 1]


def _fit_pareto(excess: np.ndarray) -> np.ndarray:
    """The shape and scale of each sorted row, by Zhang and Stephens' estimate with a weak prior."""
    length = excess.shape[1]
    points = 30 + int(length**0.5)
    grid = 1 - np.sqrt(points / np.arange(0.5, points))
    rates = grid / (3 * _quartile(excess)[:, None]) + 1 / excess[:, -1:]
    shapes = np.log(1 - rates[:, :, None] * excess[:, None]).mean(axis=2)
    profile = length * (np.log(-rates / shapes) - shapes - 1)
    weights = np.exp(profile - profile.max(axis=1, keepdims=True))
    rate = (rates * weights).sum(axis=1) / weights.sum(axis=1)
    shape = np.log1p(-rate[:, None] * excess).mean(axis=1)
    return np.array([(length * shape + 5) / (length + 10), -shape / rate])
