"""Cut intervals of time into pieces."""

import numpy as np


def ranges(firsts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List ranges of integers one after another. Return each member's range, and the members."""
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (firsts - np.cumsum(counts) + counts)[which]


def cut_at(breaks: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, ...]:
    """Cut intervals at some times. Return each piece's start and end, and its interval."""
    grid = np.concatenate([[-np.inf], np.unique(breaks), [np.inf]])
    low, high = np.searchsorted(grid, starts, side="right") - 1, np.searchsorted(grid, ends)
    interval, index = ranges(low, np.maximum(high - low, 1))
    left = np.maximum(grid[index], starts[interval])
    return left, np.minimum(grid[index + 1], ends[interval]), interval


def cut_in_sequences(
    breaks: np.ndarray, starts: np.ndarray, ends: np.ndarray, owner: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Do the same where each sequence has its own breaks, given as sequence + 1j * time."""
    # Complex numbers sort by their real part, and then by their imaginary part.
    breaks = np.unique(breaks)
    low, high = (
        breaks.searchsorted(owner + 1j * starts, "right"),
        breaks.searchsorted(owner + 1j * ends),
    )
    interval, index = ranges(low, np.maximum(high - low, 0) + 1)
    times = np.r_[0, breaks.imag, 0]
    left = np.where(index == low[interval], starts[interval], times[index])
    return left, np.where(index >= high[interval], ends[interval], times[index + 1]), interval
