"""Second-order statistics of events: the horizon, and the covariance of counts in cells."""

import math

import numpy as np

from ..errors import InputError
from ..events import Events
from ..events.cells import bin_widths
from ..events.intervals import ranges

#: The most points in a discretized estimate.
MAX_GRID = 1000
_BINS = 100
#: A value on a border must fall on the same side of it in every time unit.
_NUDGE = 1e-7


def histogram_horizon(gaps: np.ndarray, quantile: float) -> float:
    """The first boundary of a 100-bin histogram of the gaps that passes a share of them."""
    width = gaps.max() / _BINS
    passed = np.quantile(gaps, quantile, method="inverted_cdf")
    return float(width * min(math.floor(passed / width + _NUDGE) + 1, _BINS))


def count_covariance(events: Events, step: float, grid: int) -> tuple[np.ndarray, float]:
    """The covariance of counts that lie 0 to ``grid - 1`` cells apart, and the mean count.

    Each window is cut into whole cells from its start. Only occupied cells are visited: the sum
    of ``(a - mean) * (b - mean)`` over pairs of cells is multiplied out, and an empty cell adds
    nothing to the sums of ``a * b``, ``a`` and ``b``.
    """
    starts, lengths = events.windows.starts, events.windows.ends - events.windows.starts
    _check_step(step, grid, lengths.max())
    sizes = np.floor(lengths / step + _NUDGE)
    owners, cells, counts = _occupied(events, starts, sizes, step)
    lags = np.arange(grid)
    pairs = np.array([np.maximum(sizes - lag, 0).sum() for lag in lags])

    def with_room(room: np.ndarray) -> np.ndarray:
        """For each lag, the events in cells that have that many more cells on one side."""
        tally = np.bincount(np.minimum(room, grid - 1).astype(int), counts, grid)
        return np.cumsum(tally[::-1])[::-1]

    mean = counts.sum() / sizes.sum()
    singles = with_room(cells) + with_room(sizes[owners] - 1 - cells)
    return (_products(owners, cells, counts, grid) - mean * singles) / pairs + mean**2, float(mean)


def _check_step(step: float, grid: int, longest: float) -> None:
    if longest > step * 2.0**53:
        raise InputError(
            f"the horizon {step * grid:.6g} is below the precision of times in a window of "
            f"{longest:.6g}; pass a longer horizon or a shorter window"
        )
    if longest / step + _NUDGE < grid:
        raise InputError(
            f"the horizon {step * grid:.6g} exceeds the longest window, {longest:.6g}; "
            "pass a shorter horizon"
        )


def _occupied(
    events: Events, starts: np.ndarray, sizes: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The window, the index and the count of every whole cell that holds an event."""
    # The events of a wide bin are shared evenly among the cells of the resolution.
    lengths = np.rint(bin_widths(events) / (events.resolution or 1)).clip(1).astype(np.int64)
    row, place = ranges(0 * lengths, lengths)
    owners, times = events.rows.window_of_each[row], events.rows.times[row]
    times = times + (place + events.binned / 2) * events.resolution
    order = np.lexsort((times, owners))
    owners, times, weights = owners[order], times[order], (events.counts / lengths)[row][order]
    cells = np.floor((times - starts[owners]) / step + _NUDGE)
    whole = cells < sizes[owners]
    if not whole.any():
        raise InputError(
            f"every event lies in the last, partial step ({step:.6g}) of its window; "
            "pass a shorter horizon or a larger grid"
        )
    owners, cells = owners[whole], cells[whole]
    firsts = np.flatnonzero(np.r_[True, (np.diff(cells) != 0) | (np.diff(owners) != 0)])
    return owners[firsts], cells[firsts], np.add.reduceat(weights[whole], firsts)


def _products(owners: np.ndarray, cells: np.ndarray, counts: np.ndarray, grid: int) -> np.ndarray:
    """Sum the products of counts by lag, over each cell's first, second, ... occupied successor."""
    # Shortening every long jump to `grid` puts all sequences on one small integer axis.
    jumps = np.where(np.diff(owners) != 0, grid, np.minimum(np.diff(cells), grid))
    places = np.cumsum(np.r_[0, jumps, grid].astype(np.int64))
    products, earlier = np.zeros(grid), np.arange(len(cells))
    for ahead in range(grid):
        lags = places[earlier + ahead] - places[earlier]
        near = lags < grid
        earlier = earlier[near]
        if not earlier.size:
            break
        products += np.bincount(lags[near], counts[earlier] * counts[earlier + ahead], grid)
    return products
