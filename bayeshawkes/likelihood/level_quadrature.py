"""Integrate the likelihood of each sequence over the log-normal level of its background.

With x the logarithm of the level, the integrand is smooth and falls off quickly on both sides, so
the trapezoid rule converges geometrically. Its nodes start at the mode, and go outward until they
add nothing. The error is about 1e-5 nats a sequence at worst.
"""

import numpy as np

from ..compiling import compiled, u64

#: The distance between nodes, in standard deviations of x, and the most that it may be.
_SPACING, _WIDEST = 0.9, 0.6
#: The nodes stop where the integrand is this many nats below its peak, or this far from the mode.
_NEGLIGIBLE, _FURTHEST = 18.0, 40.0
#: A product is kept below this, so that one more factor cannot make it overflow.
_LARGE = 1e250
#: Over a smaller change in a cell's mean, a straight line errs by under 5e-8 nats.
_SLIGHT = 1e-3


@compiled
def integrate_levels(
    background: np.ndarray,
    excitation: np.ndarray,
    exposure: np.ndarray,
    scales: np.ndarray,
    counts: np.ndarray,
    first_events: np.ndarray,
    first_parts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each part's log-likelihood given its sequence's earlier parts, and the levels.

    A part is the share of one sequence in one block. `background` and `excitation` are by draw and
    event, and `exposure`, the background's integral, by draw and part. The integral of the
    excitation is left out. The levels' means and variances are by draw and sequence.

    For counts in cells, `counts` has the number of events that each intensity stands for, or 0
    where a cell shows only that it has some. For exact times it is empty.
    """
    terms = np.zeros(exposure.shape)
    moments = np.zeros((2, len(scales), len(first_parts) - 1))
    shares, work = np.empty((3, background.shape[1])), np.empty((2, exposure.shape[1]))
    for draw in range(len(scales)):
        for sequence in range(len(first_parts) - 1):
            first, stop = first_parts[sequence], first_parts[sequence + 1]
            moments[0, draw, sequence], moments[1, draw, sequence] = _integrate(
                background[draw],
                excitation[draw],
                exposure[draw, first:stop],
                scales[draw],
                counts,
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
    counts: np.ndarray,
    limits: np.ndarray,
    terms: np.ndarray,
    shares: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float]:
    """Fill in the `terms` of one sequence, and return the mean and the variance of its level."""
    events, parts = slice(limits[0], limits[-1]), len(exposure)
    mode, deviation = _mode(
        background[events], excitation[events], counts[events], exposure.sum(), scale
    )
    spacing, level = min(_SPACING * deviation, _WIDEST), np.exp(mode)
    if not (np.isfinite(mode) and spacing > 0):
        terms[:] = -np.inf
        return np.nan, np.nan
    for part in range(parts):
        terms[part] = -level * exposure[part]
        for i in range(limits[part], limits[part + 1]):
            intensity = level * background[i] + excitation[i]
            shares[0, i], shares[1, i] = level * background[i] / intensity, intensity
            shares[2, i] = -1 / np.expm1(-intensity) - 1 / intensity if len(counts) else 0.0
            terms[part] += _log_term(intensity, counts[i] if len(counts) else 1.0)

    # For the sequence up to each part: the integrand's highest log so far, and its sum over that.
    peak, total = work[0], work[1]
    peak[:parts], total[:parts] = -np.inf, 0.0
    mean = square = 0.0
    for direction in (1, -1):
        # More parts make a narrower integrand, so the outer nodes need only the first few.
        offset, needed = 0.0 if direction > 0 else -spacing, parts
        while needed and abs(offset) < _FURTHEST:
            factor, reached, needed = np.exp(offset), needed, 0
            value, rescale, weight = -(((mode + offset) / scale) ** 2) / 2, 1.0, 0.0
            for part in range(reached):
                value += _log_gain(shares, counts, limits[part], limits[part + 1], factor)
                value -= (factor - 1) * level * exposure[part]
                if value > peak[part]:
                    rescale, weight, peak[part] = np.exp(peak[part] - value), 1.0, value
                else:
                    rescale, weight = 1.0, np.exp(value - peak[part])
                total[part] = total[part] * rescale + weight
                needed = part + 1 if value > peak[part] - _NEGLIGIBLE else needed
            if reached == parts:
                mean = mean * rescale + weight * factor
                square = square * rescale + weight * factor**2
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
    background: np.ndarray,
    excitation: np.ndarray,
    counts: np.ndarray,
    exposure: float,
    scale: float,
) -> tuple[float, float]:
    """Find the mode of x by Newton's method. Return it with the standard deviation there."""
    precision = 1 / scale**2
    total = max(len(background), counts.sum())
    x, curvature = np.log((total + precision) / (exposure + precision)), precision
    for _ in range(60):
        level, untriggered, uncertainty = np.exp(x), 0.0, 0.0
        for i in range(len(background)):
            intensity = level * background[i] + excitation[i]
            share, count = level * background[i] / intensity, counts[i] if len(counts) else 1.0
            known = 1.0
            if not count:  # about the mean of a count that is not zero, which is near enough here
                known = max(1 - intensity / 2, 0.0)
                count = intensity + known
            untriggered += count * share
            uncertainty += count * share * (1 - share * known)
        # Doubt about which events were triggered takes curvature away, but never the prior's.
        curvature = precision + max(level * exposure - uncertainty, 0.0)
        step = (untriggered - level * exposure - precision * x) / curvature
        x += min(max(step, -1.0), 1.0)
        if not step**2 * curvature > 1e-5:
            break
    return x, curvature**-0.5


@compiled
def _log_term(intensity: float, count: float) -> float:
    """Return what an intensity adds to the log-likelihood, apart from the compensator."""
    return count * np.log(intensity) if count else intensity + np.log(-np.expm1(-intensity))


@compiled
def _log_gain(
    shares: np.ndarray, counts: np.ndarray, first: int, stop: int, factor: float
) -> float:
    """Return what some rows' terms gain if their background is scaled by `factor`.

    `shares` has the background's share of each row's intensity, that intensity, and for a cell
    that shows only that it has some events, the slope of its term beyond that of the logarithm.
    """
    total, product = 0.0, 1.0
    for i in range(u64(first), u64(stop)):
        ratio, intensity = (1 - shares[0, i]) + shares[0, i] * factor, shares[1, i]
        if not len(counts) or counts[i] == 1:
            product *= ratio
        elif counts[i]:
            total += counts[i] * np.log(ratio)
        elif intensity * abs(ratio - 1) < _SLIGHT:
            total += intensity * (ratio - 1) * shares[2, i]
            product *= ratio
        else:
            total += _log_term(intensity * ratio, 0.0) - _log_term(intensity, 0.0)
        if not 1 / _LARGE < product < _LARGE:
            total, product = total + np.log(product), 1.0
    return total if product == 1 else total + np.log(product)
