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
#: The nodes that share one pass over the events.
_AT_ONCE = 8
#: The logarithm of a product stays below this, so that it cannot overflow.
_LARGE = 600.0
#: Over a smaller change in a cell's mean, a parabola errs by under 1e-6 nats.
_SLIGHT = 0.05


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
    shares, work = np.zeros((4, background.shape[1])), np.empty((2, exposure.shape[1]))
    nodes = np.empty((3, _AT_ONCE))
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
                nodes,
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
    nodes: np.ndarray,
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
            if len(counts) and not counts[i]:
                shares[2, i], shares[3, i] = _parabola(intensity, level * background[i])
            terms[part] += _log_term(intensity, counts[i] if len(counts) else 1.0)

    # For the sequence up to each part: the integrand's highest log so far, and its sum over that.
    peak, total, factors, values = work[0], work[1], nodes[0], nodes[1]
    peak[:parts], total[:parts] = -np.inf, 0.0
    mean = square = 0.0
    for direction in (1, -1):
        # More parts make a narrower integrand, so the outer nodes need only the first few.
        offset, needed = 0.0 if direction > 0 else -spacing, parts
        while needed and abs(offset) < _FURTHEST:
            for node in range(_AT_ONCE):
                factors[node], values[node] = np.exp(offset), -(((mode + offset) / scale) ** 2) / 2
                offset += direction * spacing
            reached, needed = needed, 0
            for part in range(reached):
                _add_gains(shares, counts, limits[part], limits[part + 1], abs(offset), nodes)
                for node in range(_AT_ONCE):
                    values[node] -= (factors[node] - 1) * level * exposure[part]
                    if values[node] > peak[part]:
                        rescale, weight = np.exp(peak[part] - values[node]), 1.0
                        peak[part] = values[node]
                    else:
                        rescale, weight = 1.0, np.exp(values[node] - peak[part])
                    total[part] = total[part] * rescale + weight
                    if part == parts - 1:
                        mean = mean * rescale + weight * factors[node]
                        square = square * rescale + weight * factors[node] ** 2
                needed = part + 1 if values[-1] > peak[part] - _NEGLIGIBLE else needed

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
def _add_gains(
    shares: np.ndarray,
    counts: np.ndarray,
    first: int,
    stop: int,
    furthest: float,
    nodes: np.ndarray,
) -> None:
    """Add to each node's value what some rows' terms gain if its factor scales their background.

    `nodes` has the factors, the values and room for products. No factor's logarithm is further from
    zero than `furthest`. `shares` has the background's share of each row's intensity, that
    intensity, and for a cell that shows only that it has some events, its `_parabola`.
    """
    largest_change, run = max(abs(nodes[0, 0] - 1), abs(nodes[0, -1] - 1)), int(_LARGE / furthest)
    for start in range(first, stop, run):
        nodes[2], linear, quadratic = 1.0, 0.0, 0.0
        for i in range(u64(start), u64(min(start + run, stop))):
            share, intensity, count = shares[0, i], shares[1, i], counts[i] if len(counts) else 1.0
            if count == 1 or (count == 0 and share * intensity * largest_change < _SLIGHT):
                linear, quadratic = linear + shares[2, i], quadratic + shares[3, i]
                for node in range(_AT_ONCE):
                    nodes[2, node] *= (1 - share) + share * nodes[0, node]
                continue
            for node in range(_AT_ONCE):
                scaled = intensity * ((1 - share) + share * nodes[0, node])
                nodes[1, node] += _log_term(scaled, count) - _log_term(intensity, count)
        for node in range(_AT_ONCE):
            change = nodes[0, node] - 1
            nodes[1, node] += np.log(nodes[2, node]) + change * (linear + change * quadratic)


@compiled
def _parabola(mean: float, background: float) -> tuple[float, float]:
    """Return two Taylor coefficients of log(expm1(mean) / mean) by the background's factor."""
    if mean < 0.1:  # where the formulas would cancel
        slope, curvature = 1 / 2 + mean / 12 - mean**3 / 720, 1 / 12 - mean**2 / 240
    else:
        odds = 1 / np.expm1(mean)
        slope, curvature = 1 + odds - 1 / mean, 1 / mean**2 - odds * (1 + odds)
    return slope * background, curvature * background**2 / 2
