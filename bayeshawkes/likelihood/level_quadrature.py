"""Integrate the likelihood of each sequence over the log-normal level of its background.

With x the logarithm of the level, the integrand is smooth and falls off quickly on both sides, so
the trapezoid rule converges geometrically. Its nodes start at the mode, and go outward until they
add nothing. The error is about 1e-5 nats a sequence at worst.
"""

import numpy as np

from ..compiling import compiled

#: The distance between nodes, in standard deviations of x, and the most that it may be.
_SPACING, _WIDEST = 0.9, 0.6
#: The nodes stop where the integrand is this many nats below its peak, or this far from the mode.
_NEGLIGIBLE, _FURTHEST = 18.0, 40.0
#: The number of factors whose product cannot overflow at the furthest node.
_FACTORS = 16


@compiled
def integrate_levels(
    background: np.ndarray,
    excitation: np.ndarray,
    exposure: np.ndarray,
    scales: np.ndarray,
    first_events: np.ndarray,
    first_parts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each part's log-likelihood given its sequence's earlier parts, and the levels.

    A part is the share of one sequence in one block. `background` and `excitation` are by draw and
    event, and `exposure`, the background's integral, by draw and part. The integral of the
    excitation is left out. The levels' means and variances are by draw and sequence.
    """
    terms = np.zeros(exposure.shape)
    moments = np.zeros((2, len(scales), len(first_parts) - 1))
    shares, work = np.empty(background.shape[1]), np.empty((2, exposure.shape[1]))
    for draw in range(len(scales)):
        for sequence in range(len(first_parts) - 1):
            first, stop = first_parts[sequence], first_parts[sequence + 1]
            moments[0, draw, sequence], moments[1, draw, sequence] = _integrate(
                background[draw],
                excitation[draw],
                exposure[draw, first:stop],
                scales[draw],
                first_events[first : stop + 1],
                terms[draw, first:stop],
                shares,
                work,
            )
    return terms, moments


@compiled
def _integrate(
    background: np.ndarray,
    excitation: np.ndarray,
    exposure: np.ndarray,
    scale: float,
    limits: np.ndarray,
    terms: np.ndarray,
    shares: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float]:
    """Fill in the `terms` of one sequence, and return the mean and the variance of its level."""
    events, parts = slice(limits[0], limits[-1]), len(exposure)
    mode, deviation = _mode(background[events], excitation[events], exposure.sum(), scale)
    spacing, level = min(_SPACING * deviation, _WIDEST), np.exp(mode)
    if not (np.isfinite(mode) and spacing > 0):
        terms[:] = -np.inf
        return np.nan, np.nan
    for part in range(parts):
        terms[part] = -level * exposure[part]
        for i in range(limits[part], limits[part + 1]):
            intensity = level * background[i] + excitation[i]
            shares[i] = level * background[i] / intensity
            terms[part] += np.log(intensity)

    # For the sequence up to each part: the integrand's highest log so far, and its sum over that.
    peak, total = work[0], work[1]
    peak[:parts], total[:parts] = -np.inf, 0.0
    mean = square = 0.0
    for direction in (1, -1):
        offset, matters = 0.0 if direction > 0 else -spacing, True
        while matters and abs(offset) < _FURTHEST:
            factor, matters = np.exp(offset), False
            value, rescale, weight = -(((mode + offset) / scale) ** 2) / 2, 1.0, 0.0
            for part in range(parts):
                value += _log_gain(shares[limits[part] : limits[part + 1]], factor)
                value -= (factor - 1) * level * exposure[part]
                highest = max(value, peak[part])
                rescale = np.exp(peak[part] - highest) if value > peak[part] else 1.0
                weight = np.exp(value - highest)
                peak[part], total[part] = highest, total[part] * rescale + weight
                matters |= value > highest - _NEGLIGIBLE
            mean, square = mean * rescale + weight * factor, square * rescale + weight * factor**2
            offset += direction * spacing

    earlier = 0.0
    for part in range(parts):
        so_far = peak[part] + np.log(total[part] * spacing / (scale * np.sqrt(2 * np.pi)))
        terms[part] += so_far - earlier
        earlier = so_far
    mean, square = mean / total[parts - 1], square / total[parts - 1]
    return level * mean, level**2 * max(square - mean**2, 0.0)


@compiled
def _mode(
    background: np.ndarray, excitation: np.ndarray, exposure: float, scale: float
) -> tuple[float, float]:
    """Find the mode of x by Newton's method. Return it with the standard deviation there."""
    precision = 1 / scale**2
    x, curvature = np.log((len(background) + precision) / (exposure + precision)), precision
    for _ in range(60):
        level, untriggered, uncertainty = np.exp(x), 0.0, 0.0
        for i in range(len(background)):
            share = level * background[i] / (level * background[i] + excitation[i])
            untriggered += share
            uncertainty += share * (1 - share)
        # Doubt about which events were triggered takes curvature away, but never the prior's.
        curvature = precision + max(level * exposure - uncertainty, 0.0)
        step = (untriggered - level * exposure - precision * x) / curvature
        x += min(max(step, -1.0), 1.0)
        if not step**2 * curvature > 1e-5:
            break
    return x, curvature**-0.5


@compiled
def _log_gain(shares: np.ndarray, factor: float) -> float:
    """Return what some events' log intensities gain if their background is scaled by `factor`."""
    total = 0.0
    for first in range(0, len(shares), _FACTORS):
        product = 1.0
        for share in shares[first : first + _FACTORS]:
            product *= (1 - share) + share * factor
        total += np.log(product)
    return total
