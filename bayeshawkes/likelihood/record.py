"""Event sequences laid end to end, as the compiled loops read them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..effects import Steps
from ..events import Events

#: Stretches of time in the pointwise log-likelihood, unless there are fewer events.
STRETCHES = 200


def stretch_cuts(events: Events, stretches: int = STRETCHES) -> np.ndarray:
    """The event counts after which stretches end: about equally many in each, and ties together."""
    count = len(events)
    stretches = max(min(stretches, count), 1)
    allowed = np.r_[np.flatnonzero(np.diff(events.times)) + 1, count]
    cuts = np.unique(allowed[allowed.searchsorted(np.arange(1, stretches) * count // stretches)])
    return cuts[cuts < count]


class Pieces(NamedTuple):
    """Intervals of time, in order. Each counts `weight` times towards one of `rows` integrals."""

    starts: np.ndarray
    ends: np.ndarray
    owner: np.ndarray
    row: np.ndarray
    rows: int
    weight: Any = 1.0

    def split(self, most: int) -> Iterator[Self]:
        """Into runs of about equal length, which keep their rows."""
        count, weight = len(self.row), np.broadcast_to(self.weight, len(self.row))
        for some in np.array_split(np.arange(count), count // most + 1):
            starts, ends, owner, row = (x[some] for x in self[:4])
            yield type(self)(starts, ends, owner, row, self.rows, weight[some])


@dataclass(frozen=True)
class Queries:
    """Times at which to sum over earlier events, sorted by sequence and then by time."""

    times: np.ndarray
    #: Each query's earlier events are those from `firsts` up to `lasts`.
    firsts: np.ndarray
    lasts: np.ndarray

    def __len__(self) -> int:
        return len(self.times)

    def arrays(self, rows: slice | np.ndarray = slice(None)) -> tuple[np.ndarray, ...]:
        return self.times[rows], self.firsts[rows], self.lasts[rows]


class Record:
    """The events of one type, history included, with the window of each sequence."""

    def __init__(self, events: Events) -> None:
        sequences = events.sequences
        sizes = [len(sequence.times) for sequence in sequences]
        self.times = np.concatenate([sequence.times for sequence in sequences])
        marks = [sequence.marks for sequence in sequences if sequence.marks is not None]
        self.marks = np.concatenate(marks) if marks else None
        codes = [sequence.types for sequence in sequences if sequence.types is not None]
        self.types = np.concatenate(codes) if codes else np.zeros(len(self.times), np.int8)
        self.offsets = np.concatenate([[0], np.cumsum(sizes)])
        self.starts = np.array([sequence.start for sequence in sequences])
        self.ends = np.array([sequence.end for sequence in sequences])
        owner = np.repeat(np.arange(len(sizes)), sizes)
        self.is_scored = self.times >= self.starts[owner]
        #: The sequence of each scored event.
        self.owner = owner[self.is_scored]
        self.scored = self.queries(self.times[self.is_scored], self.owner)

    def stretches(self, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stretch of each scored event, and the count in each stretch."""
        counts = np.diff(cuts, prepend=0, append=len(self.scored))
        return np.repeat(np.arange(len(counts)), counts), counts

    def queries(self, times: np.ndarray, owner: np.ndarray) -> Queries:
        """Find the strictly earlier events of each time in its sequence."""
        lasts = np.empty(len(times), np.int64)
        limits = np.searchsorted(owner, np.arange(len(self.offsets)))
        for index in np.flatnonzero(np.diff(limits)):
            first, stop = self.offsets[index : index + 2]
            rows = slice(limits[index], limits[index + 1])
            lasts[rows] = first + np.searchsorted(self.times[first:stop], times[rows])
        return Queries(np.array(times, dtype=float), self.offsets[owner], lasts)

    def lag_range(self, queries: Queries, limits: Queries | None = None) -> tuple[float, float]:
        """The shortest and the longest lag from an event to a later query, or limit of an integral.

        A window may start a mere rounding after an event. No mass lies in so short a lag.
        """
        shortest, longest = np.inf, 0.0
        for some in [queries] if limits is None else [queries, limits]:
            times, firsts, lasts = some.arrays(some.lasts > some.firsts)
            longest = (times - self.times[firsts]).max(initial=longest)
            lags = times - self.times[lasts - 1]
            least = 0 if some is queries else 1e-9 * min(shortest, longest)
            shortest = lags[lags > least].min(initial=shortest)
        return (min(shortest, longest), longest) if longest else (1.0, 1.0)

    def latest(self, queries: Queries) -> tuple[np.ndarray, np.ndarray]:
        """The time and type of the last event before each query; minus infinity if none was."""
        index = np.where(queries.lasts > queries.firsts, queries.lasts, 0)
        return np.r_[-np.inf, self.times][index], np.r_[0, self.types][index]

    def pieces(self, cuts: np.ndarray) -> Pieces:
        """Cut the windows after the given numbers of scored events, with a row for each stretch.

        A stretch ends at its last event; the final one runs to the end of the last window.
        """
        owner = np.concatenate([self.owner[cuts - 1], np.arange(len(self.starts))])
        order = np.argsort(owner, kind="stable")
        owner, is_cut = owner[order], order < len(cuts)
        ends = np.concatenate([self.scored.times[cuts - 1], self.ends])[order]
        follows_cut = np.concatenate([[False], is_cut[:-1]])
        starts = np.where(follows_cut, np.roll(ends, 1), self.starts[owner])
        return Pieces(starts, ends, owner, np.cumsum(follows_cut), len(cuts) + 1)

    def stepped_pieces(self, cuts: np.ndarray, steps: Steps, clock: Self) -> Pieces:
        """The same with a row for each stretch and level, by the time since `clock`'s events."""
        if not steps.size:
            return self.pieces(cuts)
        starts, ends, owner, *_ = clock.pieces(np.arange(1, len(clock.scored) + 1))
        before = np.r_[0, np.cumsum(self.is_scored)][self.queries(ends, owner).lasts]
        last, kind = clock.latest(clock.queries(ends, owner))
        (edges, levels), known = steps.tables, np.isfinite(last)
        limits = np.where(known, last, np.inf)[:, None] + edges[kind]
        limits = np.column_stack([starts, np.clip(limits, starts[:, None], ends[:, None]), ends])
        piece, step = np.nonzero(np.diff(limits) > 0)
        level = np.where(known[piece], levels[kind[piece], step], steps.size)
        row = cuts.searchsorted(before, side="right")[piece] * (steps.size + 1) + level
        rows = (len(cuts) + 1) * (steps.size + 1)
        return Pieces(limits[piece, step], limits[piece, step + 1], owner[piece], row, rows)
