"""A likelihood in which an edge is blurred, unless some probes have found its place."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...effects import Parameters
from ..batching import batches
from ..fast import Likelihood, Part
from ..table.panels import blur, relative_width

#: So many pairs are few: a sample can hold every event whose intensity they make jump.
_FEW = 300
#: Edges that lie more events apart than this are dear to evaluate together.
_WALKED = 30


class Softened(Likelihood):
    """Each place of an edge among many pairs would cost a pass over the record.

    Edges at which the kernel jumps are blurred only with `jumps`. The roughness that they give the
    likelihood is real, but a thin sample of the events would magnify it.
    """

    def __init__(self, whole: Likelihood, probes: Parameters | None, jumps: bool) -> None:
        vars(self).update(vars(whole))
        self._jumps, self._probed = jumps, parts_by_terms(whole, probes)
        #: For each group of terms, the ranges of lag in which an edge stays sharp, end to end.
        self._sharp: dict[tuple[int, ...], np.ndarray] = {}

    def parts(self, *arguments: Any, **options: Any) -> list[Part]:
        return [self._softened(part) for part in super().parts(*arguments, **options)]

    def roamed(self, terms: tuple[int, ...]) -> np.ndarray:
        """Which panels lie in the range of an edge of the probes that is in three or more."""
        parts = self._probed[terms]
        found = np.zeros(len(parts[0].bounds) - 1, bool)
        for edges in zip(*(part.kernels.edges for part in parts), strict=True):
            if np.ptp(panels := np.concatenate([edge.panel for edge in edges])) >= 2:
                found[max(panels.min(), 0) : panels.max() + 1] = True
        return found

    def _softened(self, part: Part) -> Part:
        kernels, beyond = part.kernels, len(part.bounds) - 1
        if not kernels.edges or kernels.factors is None:
            return part
        if part.terms not in self._sharp:
            self._sharp[part.terms] = self._sharp_lags(part)
        soft = [
            (self._sharp[part.terms].searchsorted(x.lag) % 2 == 0) & (self._jumps or not x.jumps)
            for x in kernels.edges
        ]
        if not np.any(soft):
            return part
        sharp, vague = (
            [
                replace(edge, panel=np.where(draws == wanted, edge.panel, beyond))
                for edge, draws in zip(kernels.edges, soft, strict=True)
            ]
            for wanted in (False, True)
        )
        values, mixing = blur(replace(kernels, edges=vague), part.bounds).values, kernels.factors[1]
        factors = values.sum(axis=1) / mixing.sum(axis=0), mixing
        return part._replace(kernels=replace(kernels, values=values, edges=sharp, factors=factors))

    def _sharp_lags(self, part: Part) -> np.ndarray:
        """The shortest lags, and those where a fifth of the probes' edges crowd: low, high, low...

        A crowd spans few pairs, or under a tenth of a panel and not far more than the others do.
        Chance makes such crowds too, so at far lags, where one is dear, the limit is a hundredth.
        Blurring the tail of a crowd would put a cliff beside the peak.
        """
        source, bounds = self.source(part.source), part.bounds
        probes = [x.kernels for x in self._probed.get(part.terms, [])]
        nearest = np.sort(source.scored.times - source.record.latest(source.scored)[0])
        rate = len(source.record.times) / np.sum(source.record.ends - source.record.starts)
        pairs = nearest.searchsorted(bounds) + len(nearest) * rate * bounds
        lags = np.sort(np.concatenate([[], *(edge.lag for x in probes for edge in x.edges)]))
        run = max(sum(x.head.shape[1] for x in probes) // 5, 2)
        low, high = lags[:-run], lags[run:]
        tight = np.interp(high, bounds, pairs) - np.interp(low, bounds, pairs) < 3 * _FEW
        panel = low * relative_width(bounds)
        if (close := high - low < np.clip(_WALKED / rate, panel / 100, panel / 10)).any():
            tight |= close & (high - low <= 50 * np.quantile((high - low)[close], 0.75))
        return _union(
            np.r_[-np.inf, (2 * low - high)[tight]],
            np.r_[np.interp(_FEW, pairs, bounds), (2 * high - low)[tight]],
        )


def parts_by_terms(
    likelihood: Likelihood, probes: Parameters | None
) -> dict[tuple[int, ...], list[Part]]:
    """The parts of some probes, for each group of terms."""
    found: dict[tuple[int, ...], list[Part]] = {}
    for _, batch in batches(probes, likelihood.weights, likelihood.record.times) if probes else ():
        for part in likelihood.parts(batch):
            found.setdefault(part.terms, []).append(part)
    return found


def _union(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    order = np.argsort(low)
    low, high = low[order], np.maximum.accumulate(high[order])
    apart = low[1:] > high[:-1]
    return np.column_stack([low[np.r_[True, apart]], high[np.r_[apart, True]]]).ravel()
