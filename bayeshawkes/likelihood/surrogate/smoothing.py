"""Smoothed cutoffs. An exact cutoff among many pairs of events costs a pass over the record."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...effects import Parameters
from ..batched import TableSolver, TermGroup
from ..table.panels import Cutoff, relative_width, smooth_cutoffs

#: A coreset can hold all the events of so many pairs, and so follow every jump among them.
_FEW_PAIRS = 300
#: Two draws share a pass over the events only if their cutoffs are at most this many events apart.
_SHARED_PASS = 30


class Smoothing:
    """Smooths each cutoff over its panel, unless it lies where the probes have located one.

    A cutoff at which the kernel jumps is smoothed only with `jumps`.
    """

    def __init__(self, solver: TableSolver, probes: Parameters | None, jumps: bool) -> None:
        self.design, self.jumps = solver.design, jumps
        batches = () if probes is None else solver.batches(probes)
        self._probed = by_terms(x for _, batch in batches for x in solver.term_groups(batch))
        #: For each group of terms, the ranges of lag in which a cutoff stays exact, end to end.
        self._exact: dict[tuple[int, ...], np.ndarray] = {}

    def __call__(self, group: TermGroup) -> TermGroup:
        """Return the group with its cutoffs smoothed."""
        kernels, no_panel = group.kernels, len(group.bounds) - 1
        if not kernels.cutoffs or kernels.factors is None:
            return group
        if group.terms not in self._exact:
            self._exact[group.terms] = self._exact_lags(group)
        exact: list[Cutoff] = []
        smoothed: list[Cutoff] = []
        for cutoff in kernels.cutoffs:
            outside = self._exact[group.terms].searchsorted(cutoff.lag) % 2 == 0
            smooth = outside & (self.jumps or not cutoff.jumps)
            exact.append(replace(cutoff, panel=np.where(smooth, no_panel, cutoff.panel)))
            smoothed.append(replace(cutoff, panel=np.where(smooth, cutoff.panel, no_panel)))
        if all((cutoff.panel == no_panel).all() for cutoff in smoothed):
            return group
        values = smooth_cutoffs(replace(kernels, cutoffs=smoothed), group.bounds).values
        mixing = kernels.factors[1]
        factors = values.sum(axis=1) / mixing.sum(axis=0), mixing
        return group._replace(
            kernels=replace(kernels, values=values, cutoffs=exact, factors=factors)
        )

    def panels_of_wide_cutoffs(self, terms: tuple[int, ...]) -> np.ndarray:
        """Return which panels lie in the range of a probed cutoff that spans three or more."""
        groups = self._probed[terms]
        found = np.zeros(len(groups[0].bounds) - 1, bool)
        for cutoffs in zip(*(group.kernels.cutoffs for group in groups), strict=True):
            panels = np.concatenate([cutoff.panel for cutoff in cutoffs])
            if np.ptp(panels) >= 2:
                found[max(panels.min(), 0) : panels.max() + 1] = True
        return found

    def _exact_lags(self, group: TermGroup) -> np.ndarray:
        """Return the shortest lags, and those where a fifth of the probes' cutoffs cluster.

        A cluster spans few pairs of events, or under a tenth of a panel and not far more than the
        other clusters do. Chance makes such clusters too, so at long lags, where an exact cutoff is
        expensive, the limit is a hundredth of a panel. Each range reaches beyond its cluster, since
        smoothing the tail would put a cliff beside the mode.
        """
        source, bounds = self.design.source(group.source), group.bounds
        probes = [x.kernels for x in self._probed.get(group.terms, [])]
        rate = len(source.record.times) / np.sum(source.record.ends - source.record.starts)
        # About how many pairs have a lag below each bound.
        pairs = np.sort(source.nearest_lags).searchsorted(bounds) + len(self.design) * rate * bounds
        lags = np.sort(np.concatenate([[], *(cutoff.lag for x in probes for cutoff in x.cutoffs)]))
        fifth = max(sum(x.head.shape[1] for x in probes) // 5, 2)
        low, high = lags[:-fifth], lags[fifth:]
        tight = np.interp(high, bounds, pairs) - np.interp(low, bounds, pairs) < 3 * _FEW_PAIRS
        panel = low * relative_width(bounds)
        if (close := high - low < np.clip(_SHARED_PASS / rate, panel / 100, panel / 10)).any():
            tight |= close & (high - low <= 50 * np.quantile((high - low)[close], 0.75))
        return _union(
            np.r_[-np.inf, (2 * low - high)[tight]],
            np.r_[np.interp(_FEW_PAIRS, pairs, bounds), (2 * high - low)[tight]],
        )


def by_terms(groups: Iterable[TermGroup]) -> dict[tuple[int, ...], list[TermGroup]]:
    """Collect the groups that hold the same terms, for different draws."""
    found: dict[tuple[int, ...], list[TermGroup]] = {}
    for group in groups:
        found.setdefault(group.terms, []).append(group)
    return found


def _union(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Merge overlapping intervals, and return their limits end to end."""
    order = np.argsort(low)
    low, high = low[order], np.maximum.accumulate(high[order])
    apart = low[1:] > high[:-1]
    return np.column_stack([low[np.r_[True, apart]], high[np.r_[apart, True]]]).ravel()
