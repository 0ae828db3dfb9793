"""Scan all the lags of a record for a delayed pulse, which no optimizer would stumble on.

The pairs of events are counted by their lag, in bins of every width. A pulse shows as two
neighbouring bins with more pairs than those on either side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, stats
from scipy.special import xlogy

from ..aliases import Draws
from ..events import Events
from .specification import Specification

#: The most bins over the whole record, and the narrowest bin in mean gaps.
_MOST_BINS, _NARROWEST = 1 << 20, 1 / 32
#: A pulse is compared with so many bins on each side, after one that it may spill into.
_FLANK = 6
#: The least signed root of the deviance at which a pulse is worth a look, and the most pulses.
_SUSPICIOUS, _MOST_PULSES = 4.5, 3


class Pulse(NamedTuple):
    """Lags at which pairs of events are too common, and the excess for each event."""

    strength: float
    onset: float
    cutoff: float
    ratio: float


def find_pulses(events: Events) -> list[Pulse]:
    """Return the few strongest pulses that do not overlap; none, for most records."""
    if events.uneven:
        return []
    width = max(_NARROWEST / events.rate, events.duration / _MOST_BINS, events.resolution)
    longest, found = events.longest / 2, []
    windows, own = events.windows, events.rows.window_of_each
    # The windows are laid end to end, too far apart for a pair to span two of them.
    offsets = np.cumsum(np.r_[0, windows.ends - windows.starts + longest])
    times = events.rows.times - windows.starts[own] + offsets[own]
    width = max(width, offsets[-1] / (2 * _MOST_BINS))
    if events.binned:  # bins that cut across the cells would beat against them
        width = events.resolution * np.ceil(width / events.resolution - 1e-9)
        times = times + events.resolution / 2
    while (lags := int(longest / width)) > 2 * _FLANK:
        counts = np.bincount((times / width).astype(int), events.counts)
        size = fft.next_fast_len(len(counts) + lags, real=True)
        pairs = np.rint(fft.irfft(abs(fft.rfft(counts, size)) ** 2, size)[:lags])
        found += _excesses(np.maximum(pairs, 0), width, len(events))
        width *= 2
    pulses: list[Pulse] = []
    for pulse in sorted(found, reverse=True):
        if all(pulse.cutoff < other.onset or other.cutoff < pulse.onset for other in pulses):
            pulses.append(pulse)
    return pulses[:_MOST_PULSES]


def moved_to_pulse(
    specification: Specification, starts: Draws, pulse: Pulse, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return starting points with the first delayed term moved to about where a pulse is."""
    structure, moved = specification.structure, {name: x.copy() for name, x in starts.items()}
    count, width = len(moved["mu"]), pulse.cutoff - pulse.onset
    place = next(at for at, term in enumerate(structure.terms) if "LAG" in term)
    onset = pulse.onset + width * rng.uniform(-0.3, 0.4, count)
    cutoff = pulse.cutoff + width * rng.uniform(-0.4, 0.3, count)
    for factor in structure.layout[place]:
        # A shape that stops is cut at the pulse's end, and one that decays does so across it.
        length = cutoff if factor.shape.cutoff_parameter else width * rng.uniform(0.3, 3, count)
        shape = factor.shape.of_length(onset if factor.shape.factor_only else length, 2.0)
        for parameter, name in list(factor.variables.items())[:1]:
            moved[name] = getattr(shape, parameter)
    ratio = np.clip(pulse.ratio * rng.uniform(0.4, 1, count), 0.01, 0.9)
    others = (1 - ratio) * rng.uniform(0.02, 0.8, count) * ("share" in moved)
    moved["branching_ratio"] = ratio + others
    moved["mu"] = specification.rate * (1 - ratio - others)
    if "share" in moved:
        moved["share"][:, place] = 0
        moved["share"] *= (others / moved["share"].sum(axis=1))[:, None]
        moved["share"][:, place] = ratio
        moved["share"] /= moved["branching_ratio"][:, None]
    return moved


def _excesses(pairs: np.ndarray, width: float, events: int) -> list[Pulse]:
    """Return the suspicious pulses in a histogram of lags, whose bin k is centred on k widths."""
    first = np.arange(3, len(pairs) - _FLANK - 3)
    observed, sums = pairs[first] + pairs[first + 1], np.cumsum(np.r_[0, pairs])
    start = np.maximum(first - 1 - _FLANK, 1)
    before = (sums[first - 1] - sums[start]) / (first - 1 - start)
    after = (sums[first + 3 + _FLANK] - sums[first + 3]) / _FLANK
    # Against the higher flank, a kernel that merely decays shows no excess.
    expected = 2 * np.maximum(np.maximum(before, after), pairs[1:].mean())
    with np.errstate(all="ignore"):
        deviance = 2 * (xlogy(observed, observed / expected) - observed + expected)
    # Clusters make the counts of pairs vary more than Poisson counts do.
    residuals = (observed - before - after) / np.sqrt(before + after + 1)
    dispersion = max(stats.median_abs_deviation(residuals, scale="normal"), 1)
    strength = np.sqrt(np.maximum(deviance, 0)) * (observed > expected) / dispersion
    peaks = (strength > _SUSPICIOUS) & (strength == ndimage.maximum_filter1d(strength, 5))
    strongest = np.flatnonzero(peaks)[np.argsort(-strength[peaks])[:_MOST_PULSES]]
    return [
        Pulse(
            strength[at],
            (first[at] - 0.5) * width,
            (first[at] + 1.5) * width,
            (observed[at] - expected[at]) / events,
        )
        for at in strongest
    ]
