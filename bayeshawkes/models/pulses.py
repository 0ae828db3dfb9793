"""Scan all the lags of a record for a delayed pulse, which no optimizer would stumble on.

The pairs of events are counted by their lag, in bins of every width. A pulse shows as two
neighbouring bins with more pairs than those on either side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, stats
from scipy.special import xlogy

from ..events import Events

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
    width = max(_NARROWEST / events.rate, events.duration / _MOST_BINS, events.resolution)
    longest, found = events.longest / 2, []
    windows, own = events.windows, events.window_of_each
    # The windows are laid end to end, too far apart for a pair to span two of them.
    offsets = np.cumsum(np.r_[0, windows.ends - windows.starts + longest])
    times = events.times - windows.starts[own] + offsets[own]
    width = max(width, offsets[-1] / (2 * _MOST_BINS))
    while (lags := int(longest / width)) > 2 * _FLANK:
        counts = np.bincount((times / width).astype(int))
        size = fft.next_fast_len(len(counts) + lags, real=True)
        pairs = np.rint(fft.irfft(abs(fft.rfft(counts, size)) ** 2, size)[:lags])
        found += _excesses(np.maximum(pairs, 0), width, len(events))
        width *= 2
    pulses: list[Pulse] = []
    for pulse in sorted(found, reverse=True):
        if all(pulse.cutoff < other.onset or other.cutoff < pulse.onset for other in pulses):
            pulses.append(pulse)
    return pulses[:_MOST_PULSES]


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
