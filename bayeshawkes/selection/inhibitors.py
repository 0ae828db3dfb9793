"""Find the types that hold a target's rate down, and for how long.

For each source and each length of time after its events, the target's events there are compared
with the number that its fitted intensity expects. That number comes from the intensity at many
random times, and the odds allow for its error.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from ..effects.inhibition import Inhibition, SourceClock
from ..events import Events, TargetType
from ..inference.backfitting import Backfitting

#: The random times for each of the target's events, and the most of them times the sources.
_POINTS, _MOST = 20, 8_000_000
#: The lags that are tried in each doubling, and the doublings below and above the mean gap.
_PER_OCTAVE, _OCTAVES = 64, (-10, 5)
#: An inhibition that acts for more than this share of the time cannot be told from a low rate.
_SHARE = 0.8
#: Any misfit can lower a rate by a few percent, so the factor is uniform up to 0.9.
_FACTORS = 0.9 * (np.arange(90) + 0.5) / 90


class Inhibitor(NamedTuple):
    """What the data say of one source, given the others."""

    log_odds: float
    lag: float
    factor: float

    @property
    def probability(self) -> float:
        return float(expit(self.log_odds))


class InhibitorSearch:
    """`chances` has the prior probability that each source inhibits the target."""

    def __init__(
        self, target_type: TargetType, chances: Mapping[str, float], rng: np.random.Generator
    ) -> None:
        self.all_events, self.chances, self.rng = target_type.all_events, chances, rng
        #: The latest verdict on each source.
        self.verdicts: dict[str, Inhibitor] = {}

    def run(self, fit: Backfitting) -> tuple[Inhibition | None, np.ndarray]:
        """Weigh each source in turn. Return those that are more probable than not, with factors."""
        events, present = fit.specification.events, fit.specification.effects.inhibition
        points = _random_times(events, len(self.chances), self.rng)
        scans = {name: _Scan(self.all_events, name, events, points) for name in self.chances}
        expected = fit.intensities(*points)
        kept: dict[str, tuple[float, float]] = {}
        if present:
            pairs = zip(present.lags, fit.values[present.prefix], strict=True)
            kept = dict(zip(present.sources, pairs, strict=True))

        def weigh(source: str) -> tuple[Inhibitor, np.ndarray]:
            """Return the verdict, and the intensities without this source."""
            without = expected / scans[source].factors(*kept.get(source, (0.0, 1.0)))
            gain, lag, factor = scans[source].weigh(without)
            return Inhibitor(gain + logit(self.chances[source]), lag, factor), without

        self.verdicts = {source: weigh(source)[0] for source in scans}
        for _ in range(2):
            for source in sorted(scans, key=lambda name: -self.verdicts[name].log_odds):
                if source in kept or self.verdicts[source].log_odds > -3:
                    self.verdicts[source], expected = verdict, _ = weigh(source)
                    kept.pop(source, None)
                    if verdict.log_odds > 0:
                        kept[source] = verdict.lag, verdict.factor
                        expected = expected * scans[source].factors(*kept[source])
        sources = tuple(source for source in scans if source in kept)
        lags, factors = np.reshape([kept[source] for source in sources], (-1, 2)).T
        return Inhibition(sources, tuple(lags.tolist())) if sources else None, factors


def _random_times(
    events: Events, sources: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return a time in each of many equal parts of the observed time, and its sequence."""
    (owner, starts, ends), cell = events.windows, events.resolution * events.binned
    count = min(_POINTS * (len(events.counts) + 1000), _MOST // max(sources, 20))
    positions = (np.arange(count) + rng.random(count)) / count * events.duration
    so_far = np.cumsum(ends - starts) - (ends - starts)
    window = so_far.searchsorted(positions, side="right") - 1
    offsets = positions - so_far[window]
    offsets = (offsets // cell + 0.5) * cell if cell else offsets
    return starts[window] + offsets, owner[window]


class _Scan:
    """The time since one source's last event, at the target's events and at the random times."""

    def __init__(
        self, all_events: Events, source: str, events: Events, points: tuple[np.ndarray, np.ndarray]
    ) -> None:
        clock, cell = SourceClock(all_events, source), events.resolution * events.binned
        octaves = np.arange(*_OCTAVES, 1 / _PER_OCTAVE)
        lags = 2**octaves * all_events.duration / max(len(clock.times), 1)
        self.lags = np.unique(np.ceil(lags / cell)) * cell if cell else lags
        self.gaps = clock(*points)
        self.of_points = self.lags.searchsorted(self.gaps).astype(np.int16)
        rows, counts = events.rows, events.counts
        of_events = self.lags.searchsorted(clock(rows.times + cell / 2, rows.owners))
        self.observed, self.total = self._within(of_events, counts), len(events)
        #: Events that come together in a cell tell less than as many apart.
        self.dispersion = counts @ (counts / self.total)

    def _within(self, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(places, weights, len(self.lags) + 1).cumsum()[:-1]

    def factors(self, lag: float, factor: float) -> np.ndarray:
        """Return what an inhibition multiplies the intensity by, at the random times."""
        return np.where(self.gaps <= lag, max(factor, 1e-300), 1.0)

    def weigh(self, intensities: np.ndarray) -> tuple[float, float, float]:
        """Return the log Bayes factor, the most probable lag, and the mean factor at that lag.

        The overall rate adjusts, so the events within a lag are a binomial share of them all.
        """
        weights = intensities / intensities.sum()
        shares, squares = (self._within(self.of_points, x) for x in (weights, weights**2))
        if not (tried := np.flatnonzero((shares * self.total > 0.5) & (shares < _SHARE))).size:
            return -np.inf, 0.0, 1.0
        shares, observed = shares[tried, None], self.observed[tried, None]
        gains = observed * np.log(_FACTORS) - self.total * np.log1p(shares * (_FACTORS - 1))
        gains /= self.dispersion + self.total * squares[tried, None] / shares
        best = logsumexp(gains, axis=1).argmax()
        factor = softmax(gains[best]) @ _FACTORS
        return float(logsumexp(gains) - np.log(gains.size)), self.lags[tried[best]], float(factor)
