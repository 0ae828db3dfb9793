"""Event sequences laid end to end, as the compiled loops read them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..aliases import Rows
from ..effects import Steps
from ..events import Events
from ..events.intervals import ranges

#: The number of blocks of time in the pointwise log-likelihood, unless there are fewer events.
BLOCKS = 200
#: A lag that is shorter than this share of the longest counts as none.
_SHORTEST = 1e-30


def block_cuts(events: Events, blocks: int = BLOCKS) -> np.ndarray:
    """Return the counts of events after which blocks end, which is never within a tie.

    The blocks have about as many events each, or among counts as many occupied cells.
    """
    so_far, count = np.cumsum(events.counts), len(events.counts)
    blocks = max(min(blocks, count), 1)
    allowed = np.r_[np.flatnonzero(np.diff(events.rows.times)) + 1, count]
    cuts = np.unique(allowed[allowed.searchsorted(np.arange(1, blocks) * count // blocks)])
    return so_far[cuts[cuts < count] - 1]


def cuts_around(omitted: range, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cuts that set some of `count` events apart, and which blocks hold the others."""
    limits = np.unique([0, omitted.start, omitted.stop, count])
    return limits[1:-1], np.array([start not in omitted for start in limits[:-1].tolist()])


class Intervals(NamedTuple):
    """Intervals of time, in order, over which to take `rows` integrals."""

    starts: np.ndarray
    ends: np.ndarray
    #: The sequence of each interval.
    owner: np.ndarray
    #: The integral that each interval is part of.
    row: np.ndarray
    rows: int
    #: What multiplies each interval's part.
    weight: np.ndarray | float = 1.0

    def split(self, most: int) -> Iterator[Self]:
        """Yield runs of at most so many intervals, which keep their rows."""
        count, weight = len(self.row), np.broadcast_to(self.weight, len(self.row))
        for some in np.array_split(np.arange(count), count // most + 1):
            starts, ends, owner, row = (column[some] for column in self[:4])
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

    def arrays(self, rows: Rows = slice(None)) -> tuple[np.ndarray, ...]:
        """Return the times, firsts and lasts of some queries, for a compiled loop."""
        return self.times[rows], self.firsts[rows], self.lasts[rows]

    def take(self, rows: Rows) -> Self:
        """Return some of the queries."""
        return type(self)(*self.arrays(rows))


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
        self.is_scored = np.zeros(len(self.times), bool)
        for sequence, own in zip(
            sequences, np.split(self.is_scored, self.offsets[1:-1]), strict=True
        ):
            own[sequence.scored] = True
        #: The observed time, unless that is every sequence's whole window.
        self._windows = events.windows if any(x.unobserved for x in sequences) else None
        #: The sequence of each scored event.
        self.owner = owner[self.is_scored]
        self.scored = self.queries(self.times[self.is_scored], self.owner)

    def blocks(self, cuts: np.ndarray) -> np.ndarray:
        """Return the block of each scored event."""
        counts = np.diff(cuts, prepend=0, append=len(self.scored))
        return np.repeat(np.arange(len(counts)), counts)

    def queries(self, times: np.ndarray, owner: np.ndarray) -> Queries:
        """Find the strictly earlier events of each time, in the sequence that `owner` names."""
        lasts = np.empty(len(times), np.int64)
        limits = np.searchsorted(owner, np.arange(len(self.offsets)))
        for index in np.flatnonzero(np.diff(limits)):
            first, stop = self.offsets[index : index + 2]
            rows = slice(limits[index], limits[index + 1])
            lasts[rows] = first + np.searchsorted(self.times[first:stop], times[rows])
        return Queries(np.array(times, dtype=float), self.offsets[owner], lasts)

    def lag_range(self, queries: Queries, limits: Queries | None = None) -> tuple[float, float]:
        """Return the shortest and the longest lag from an event to a later query or limit.

        A window may start only a rounding error after an event. No mass lies in so short a lag, so
        it does not count.
        """
        shortest, longest = np.inf, 0.0
        for some in [queries] if limits is None else [queries, limits]:
            times, firsts, lasts = some.arrays(some.lasts > some.firsts)
            longest = (times - self.times[firsts]).max(initial=longest)
            lags = times - self.times[lasts - 1]
            least = 0 if some is queries else 1e-9 * min(shortest, longest)
            shortest = lags[lags > least].min(initial=shortest)
        return (
            (max(min(shortest, longest), _SHORTEST * longest), longest) if longest else (1.0, 1.0)
        )

    def latest(self, queries: Queries) -> tuple[np.ndarray, np.ndarray]:
        """Return the time and type of the last event before each query; minus infinity if none."""
        index = np.where(queries.lasts > queries.firsts, queries.lasts, 0)
        return np.r_[-np.inf, self.times][index], np.r_[0, self.types][index]

    def intervals(self, cuts: np.ndarray) -> Intervals:
        """Cut the observed time after the given counts of events, with a row for each block.

        A block ends at its last event, and the final block at the end of the last window.
        """
        owner = np.concatenate([self.owner[cuts - 1], np.arange(len(self.starts))])
        order = np.argsort(owner, kind="stable")
        owner, is_cut = owner[order], order < len(cuts)
        ends = np.concatenate([self.scored.times[cuts - 1], self.ends])[order]
        follows_cut = np.concatenate([[False], is_cut[:-1]])
        starts = np.where(follows_cut, np.roll(ends, 1), self.starts[owner])
        return self.observed(Intervals(starts, ends, owner, np.cumsum(follows_cut), len(cuts) + 1))

    def observed(self, intervals: Intervals) -> Intervals:
        """Return the parts of some intervals that were observed, each in its interval's row."""
        if not (windows := self._windows):
            return intervals
        first = np.maximum(windows.last_begun(intervals.starts, intervals.owner), 0)
        counts = np.maximum(windows.last_begun(intervals.ends, intervals.owner) + 1 - first, 0)
        interval, window = ranges(first, counts)
        starts = np.maximum(intervals.starts[interval], windows.starts[window])
        ends = np.minimum(intervals.ends[interval], windows.ends[window])
        owner, row = intervals.owner[interval], intervals.row[interval]
        met = (starts <= ends) & (owner == windows.owner[window])
        return Intervals(starts[met], ends[met], owner[met], row[met], intervals.rows)

    def intervals_by_level(self, cuts: np.ndarray, steps: Steps, clock: Self) -> Intervals:
        """Cut the windows with a row for each block and level of the gap factor.

        The level follows the time since the last of `clock`'s events.
        """
        if not steps.size:
            return self.intervals(cuts)
        between_events = clock.intervals(np.arange(1, len(clock.scored) + 1))
        starts, ends, owner, *_ = self.observed(between_events)
        scored_before = np.r_[0, np.cumsum(self.is_scored)][self.queries(ends, owner).lasts]
        last_time, last_type = clock.latest(clock.queries(ends, owner))
        (boundaries, levels), has_last = steps.tables, np.isfinite(last_time)
        limits = np.where(has_last, last_time, np.inf)[:, None] + boundaries[last_type]
        limits = np.column_stack([starts, np.clip(limits, starts[:, None], ends[:, None]), ends])
        gap, step = np.nonzero(np.diff(limits) > 0)
        level = np.where(has_last[gap], levels[last_type[gap], step], steps.size)
        row = cuts.searchsorted(scored_before, side="right")[gap] * (steps.size + 1) + level
        rows = (len(cuts) + 1) * (steps.size + 1)
        return Intervals(limits[gap, step], limits[gap, step + 1], owner[gap], row, rows)
