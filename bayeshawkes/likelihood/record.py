"""Event sequences laid end to end, as the compiled loops read them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..effects import all_marks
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
    """Every event that can excite, history included, with the window of its sequence."""

    def __init__(self, events: Events) -> None:
        sequences = events.sequences
        sizes = [len(sequence.times) for sequence in sequences]
        self.times = np.concatenate([sequence.times for sequence in sequences])
        self.marks = all_marks(events)
        self.offsets = np.concatenate([[0], np.cumsum(sizes)])
        self.starts = np.array([sequence.start for sequence in sequences])
        self.ends = np.array([sequence.end for sequence in sequences])
        owner = np.repeat(np.arange(len(sizes)), sizes)
        scored = self.times >= self.starts[owner]
        #: The sequence of each scored event.
        self.owner = owner[scored]
        self.scored = self.queries(self.times[scored], self.owner)
        #: Tells this record's tables from another's.
        self.digest = hashlib.blake2b(b"".join(map(bytes, events.to_dict()[1].values()))).digest()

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

    def lag_range(self, *queries: Queries) -> tuple[float, float]:
        """The shortest and the longest lag from an event to a later query."""
        shortest, longest = np.inf, 0.0
        for some in queries:
            times, firsts, lasts = some.arrays(some.lasts > some.firsts)
            shortest = (times - self.times[lasts - 1]).min(initial=shortest)
            longest = (times - self.times[firsts]).max(initial=longest)
        return (shortest, longest) if longest else (1.0, 1.0)

    def latest(self, queries: Queries) -> np.ndarray:
        """The time of the last event before each query; minus infinity if there was none."""
        found = queries.lasts > queries.firsts
        return np.r_[-np.inf, self.times][np.where(found, queries.lasts, 0)]

    def pieces(self, cuts: np.ndarray, edges: Sequence[float] = ()) -> Pieces:
        """Cut the windows after the given numbers of scored events, with a row for each stretch.

        A stretch ends at its last event; the final one runs to the end of the last window. With
        `edges`, each stretch has a row for every step of the time since the last event.
        """
        places = np.arange(1, len(self.scored) + 1) if len(edges) else cuts
        owner = np.concatenate([self.owner[places - 1], np.arange(len(self.starts))])
        order = np.argsort(owner, kind="stable")
        owner, is_cut = owner[order], order < len(places)
        ends = np.concatenate([self.scored.times[places - 1], self.ends])[order]
        follows_cut = np.concatenate([[False], is_cut[:-1]])
        starts = np.where(follows_cut, np.roll(ends, 1), self.starts[owner])
        if not len(edges):
            return Pieces(starts, ends, owner, np.cumsum(follows_cut), len(cuts) + 1)
        stretch = cuts.searchsorted(np.cumsum(follows_cut), side="right")
        last = self.latest(self.queries(ends, owner))
        limits = np.clip(np.add.outer(last, edges), starts[:, None], ends[:, None])
        limits = np.column_stack([starts, limits, ends])
        piece, step = np.nonzero(np.diff(limits) > 0)
        row, rows = stretch[piece] * (len(edges) + 1) + step, (len(cuts) + 1) * (len(edges) + 1)
        return Pieces(limits[piece, step], limits[piece, step + 1], owner[piece], row, rows)
