"""ArviZ's rank-normalized R-hat and bulk ESS, for all of a posterior's variables at once.

ArviZ takes one element at a time. The tests hold these numbers equal to its own.
"""

from collections.abc import Mapping

import numpy as np
from scipy import fft, special, stats

#: Draws, over all elements, that are worked on together.
_BLOCK = 1 << 18


def diagnose(posterior: Mapping[str, np.ndarray]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """R-hat and bulk ESS of each variable's elements; infinite and zero where there are none."""
    parts = [np.moveaxis(x.reshape(*x.shape[:2], -1), 2, 0) for x in posterior.values()]
    elements = np.concatenate(parts, dtype=float)
    count, chains, draws = elements.shape
    r_hat, ess = np.full(count, np.inf), np.zeros(count)
    valid = np.flatnonzero(~np.isnan(elements).any(axis=(1, 2)) & (draws >= 4))
    half, step = draws // 2, max(_BLOCK // (chains * draws), 1)
    with np.errstate(all="ignore"):
        for some in (valid[i : i + step] for i in range(0, len(valid), step)):
            split = np.concatenate([elements[some, :, :half], elements[some, :, -half:]], axis=1)
            bulk = _normal_scores(split)
            ess[some] = _effective_size(bulk)
            if chains > 1:
                tail = _normal_scores(abs(split - np.median(split, axis=(1, 2), keepdims=True)))
                r_hat[some] = np.fmax(_r_hat(bulk), _r_hat(tail))
    r_hat[np.isnan(r_hat)] = np.inf
    limits = np.cumsum([len(part) for part in parts])[:-1]
    pairs = zip(np.split(r_hat, limits), np.split(ess, limits), strict=True)
    return dict(zip(posterior, pairs, strict=True))


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """Replace each draw, by element, chain and draw, with the normal quantile of its rank."""
    ranks = stats.rankdata(x.reshape(len(x), -1), axis=1)
    return special.ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4)).reshape(x.shape)


def _r_hat(x: np.ndarray) -> np.ndarray:
    between, within = x.mean(axis=2).var(axis=1, ddof=1), x.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / x.shape[2])


def _effective_size(x: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence."""
    count, chains, draws = x.shape
    means, length = x.mean(axis=2), fft.next_fast_len(2 * draws, real=True)
    spectrum = fft.rfft(x - means[..., None], length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, length)[:, :draws] / draws
    variance = covariance[:, :1] + means.var(axis=1, ddof=1, keepdims=True)
    correlation = 1 - (covariance[:, :1] * draws / (draws - 1) - covariance) / variance
    correlation[:, 0] = 1
    by_pair = correlation[:, : 2 * max((draws - 1) // 2, 1)].reshape(count, -1, 2)
    pairs = by_pair.sum(axis=2)
    # The pairs count up to the first that is not positive, or the last, which gives its even lag.
    kept = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    even, odd = by_pair[np.arange(count), kept.sum(axis=1)].T
    time = 2 * (np.minimum.accumulate(pairs[:, :-1], axis=1) * kept).sum(axis=1) - 1
    time += np.where((even > 0) | (even + odd >= 0), even, 0)
    size = chains * draws
    return np.where(np.ptp(x, axis=(1, 2)) > 0, size / np.maximum(time, 1 / np.log10(size)), size)
