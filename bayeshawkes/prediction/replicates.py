"""Posterior predictive replicates of the record, and the statistics that compare them with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inference import Fit
from ..simulation.process import Past, Path
from .continuation import continuation_of
from .ensemble import mixed_draws

#: The fewest for which a two-sided p-value can fall below the tests' level.
REPLICATES = 400
#: Replicates cover about this many of the latest events, in at most this many windows.
MAX_EVENTS, MAX_WINDOWS = 5000, 50
#: The probabilities at which gaps are compared: finer towards both tails.
LEVELS = 1 / (1 + np.exp(-np.linspace(-6, 6, 61)))


@dataclass(frozen=True)
class Replicates:
    """Some windows of the record. The first of `records` is observed, and the rest simulated."""

    starts: list[float]
    records: list[tuple[Path, ...]]

    @classmethod
    def of(cls, fit: Fit, rng: np.random.Generator) -> Replicates:
        """Simulate the latest windows again, each given the events before it."""
        ((_, draws),) = mixed_draws(fit, REPLICATES)
        starts: list[float] = []
        columns, room = [], MAX_EVENTS
        events = fit.events
        counts = np.bincount(events.window_of_each, minlength=len(events.windows.owner))
        for index, start, end, count in reversed(list(zip(*events.windows, counts, strict=True))):
            if room <= 0 or len(starts) == MAX_WINDOWS:
                break
            sequence = events.sequences[index]
            stop = sequence.times.searchsorted(start) + count
            first = stop - min(count, room)
            start = sequence.times[first - 1] if count > room else start
            if start == end:
                continue
            ahead = sequence.take(slice(first, stop))
            in_space = fit.specification.effects.space and events.region
            places = in_space.to_plane(np.asarray(ahead.locations)) if in_space else None
            observed = Path(ahead.times, None, end, places=places)
            earlier, effects = sequence.take(slice(first)), fit.specification.effects
            past = Past(earlier, start, effects, ahead=ahead, region=events.region)
            usual = max(len(observed.times), min(fit.events.rate * (end - start), room))
            window, limit = (start, end), int(4 * usual) + 200
            continuation = continuation_of(fit, draws, past, index, window, rng)
            columns.append([observed, *continuation.simulate([window], end, limit, rng)])
            starts.append(start)
            room -= len(observed.times)
        return cls(starts, list(zip(*columns, strict=True)))

    @property
    def count(self) -> int:
        """The observed events that the windows hold."""
        return sum(len(path.times) for path in self.records[0])

    def gaps(self) -> list[np.ndarray]:
        """Each record's sorted gaps."""
        return [np.sort(np.hstack([np.diff(path.times) for path in r])) for r in self.records]

    def distances(self) -> list[np.ndarray]:
        """Each record's sorted distances from one event to the next."""
        return [
            np.sort(np.hstack([abs(np.diff(np.asarray(x.places))) for x in r]))
            for r in self.records
        ]

    def unevenness(self) -> np.ndarray:
        """How far each record's shares of events in some cells lie from those of all the records.

        The cells are six by six, and each row and column holds about as many events.
        """
        places = [
            np.hstack([np.asarray(path.places) for path in record]) for record in self.records
        ]
        pooled = np.hstack([own[:: len(own) // 200 + 1] for own in places])
        limits = [
            np.r_[-np.inf, np.quantile(x, np.arange(1, 6) / 6), np.inf]
            for x in (pooled.real, pooled.imag)
        ]
        roots = np.sqrt(
            [np.histogram2d(x.real, x.imag, limits)[0].ravel() / max(len(x), 1) for x in places]
        )
        return np.linalg.norm(roots - roots.mean(axis=0), axis=1)

    def widths(self) -> tuple[float, float]:
        """Bins that hold about 3 events, and about a thirtieth of them."""
        lengths = np.array([path.end for path in self.records[0]]) - self.starts
        short = min(3 * lengths.sum() / max(self.count, 1), lengths.max() / 8)
        return short, min(max(lengths.sum() / 30, 2 * short), lengths.max() / 2)

    def dispersion(self, width: float) -> np.ndarray:
        """Each record's variance over mean of the counts in bins: 1 for Poisson events."""
        ratios = np.full(len(self.records), np.nan)
        for index, record in enumerate(self.records):
            counts = np.hstack(
                [
                    np.diff(path.times.searchsorted(_bins(start, path.end, width)))
                    for start, path in zip(self.starts, record, strict=True)
                ]
            )
            if counts.any():
                ratios[index] = counts.var() / counts.mean()
        return ratios


def _bins(start: float, end: float, width: float) -> np.ndarray:
    return start + width * np.arange(int((end - start) / width + 1e-9) + 1)


def gap_distances(gaps: list[np.ndarray]) -> np.ndarray:
    """The largest difference between each record's distribution of gaps and that of them all.

    The observed record is pooled with the rest, which keeps the records exchangeable.
    """
    grid = np.quantile(np.hstack([x[:: len(x) // 500 + 1] for x in gaps]), LEVELS)
    shares = np.array([x.searchsorted(grid, side="right") / max(len(x), 1) for x in gaps])
    return np.abs(shares - shares.mean(axis=0)).max(axis=1)
