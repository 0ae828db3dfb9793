"""Sum over the parents that lie an exact number of cells before each of some stretches of cells."""

from typing import NamedTuple

import numpy as np

from ...compiling import compiled, u64
from .masses import ExactLags


class Stretches(NamedTuple):
    """Runs of cells in order, each from the end of one cell to the end of a later one."""

    starts: np.ndarray
    ends: np.ndarray
    #: Each run's possible parents are those from `firsts` up to `lasts`.
    firsts: np.ndarray
    lasts: np.ndarray
    #: The row that it adds to, and what multiplies it there.
    row: np.ndarray
    weight: np.ndarray


@compiled
def add_lagged(
    times: np.ndarray,
    totals: np.ndarray,
    stretches: Stretches,
    exact: ExactLags,
    mixing: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each mass, times the weight of the parents at its lag, to `out` by row and draw.

    `totals` has the running sums of the parents' weights by set, which `mixing` combines by draw.
    """
    first = 0
    while first < len(exact.lags):
        lag = exact.lags[first]
        stop = np.searchsorted(exact.lags, lag, side="right")
        draws = exact.draws[first:stop]
        masses = mixing[:, draws] * exact.masses[first:stop]
        low = high = i = 0
        while i < len(stretches.starts):
            low, last = max(low, stretches.firsts[i]), stretches.lasts[i]
            while low < last and times[low] <= stretches.starts[i] - lag:
                low += 1
            high = max(high, low)
            while high < last and times[high] <= stretches.ends[i] - lag:
                high += 1
            if high > low:
                row = out[stretches.row[i]]
                for own in range(len(masses)):
                    weight = (totals[high, own] - totals[low, own]) * stretches.weight[i]
                    for entry in range(u64(len(draws))):
                        row[u64(draws[entry])] += weight * masses[own, entry]
            i = _next_reached(times, stretches, low, lag, i + 1)
        first = stop


@compiled
def _next_reached(times: np.ndarray, stretches: Stretches, parent: int, lag: float, i: int) -> int:
    """Pass over the stretches from `i` on that end before a `parent` reaches them.

    A gap factor makes far more stretches than there are parents, so the steps double.
    """
    step = 1
    while step > 0 and i + step <= len(stretches.starts):
        j = i + step - 1
        is_too_early = stretches.lasts[j] <= parent
        if stretches.firsts[j] <= parent < stretches.lasts[j]:
            is_too_early = stretches.ends[j] - lag < times[parent]
        if is_too_early:
            i, step = i + step, 2 * step
        else:
            step //= 4
    return i
