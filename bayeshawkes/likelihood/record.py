"""Event sequences laid end to end, as the compiled loops read them."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ..effects import all_marks
from ..events import Events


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

    def pieces(self, cuts: np.ndarray) -> tuple[np.ndarray, ...]:
        """Cut the windows after the given numbers of scored events.

        Returns the start, end, sequence and stretch of every piece, in order. A stretch ends at
        its last event; the final one runs to the end of the last window.
        """
        count = len(self.starts)
        owner = np.concatenate([self.owner[cuts - 1], np.arange(count)])
        order = np.argsort(owner, kind="stable")
        owner, is_cut = owner[order], order < len(cuts)
        ends = np.concatenate([self.scored.times[cuts - 1], self.ends])[order]
        follows_cut = np.concatenate([[False], is_cut[:-1]])
        starts = np.where(follows_cut, np.roll(ends, 1), self.starts[owner])
        return starts, ends, owner, np.cumsum(follows_cut)
