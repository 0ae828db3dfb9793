"""Which row of a table of covariates holds when, and in which sequence."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..events import Events
from ..events.intervals import cut_in_sequences
from ..events.messages import listing, quote
from ..phrases import moment
from .component import SequenceIndex

#: A series of so many rows is a run of measurements, which ends. A shorter one lists changes.
_MEASURED = 5


class RowTimes(NamedTuple):
    """The rows are in order of their series, and then of time. Each holds until the next."""

    #: Empty if the table is by sequence alone.
    starts: tuple[float, ...]
    #: By row, the place of its sequence's label. A table without labels is one series for all.
    series: tuple[int, ...]
    labels: tuple[str, ...]
    #: The series of each of the events' sequences.
    of_sequence: tuple[int, ...] = ()

    @classmethod
    def of(cls, times: np.ndarray | None, sequences: np.ndarray | None) -> RowTimes:
        starts = () if times is None else tuple(times.tolist())
        if sequences is None:
            return cls(starts, (0,) * len(starts), ())
        labels, series = np.unique(sequences, return_inverse=True)
        return cls(starts, tuple(series.tolist()), tuple(labels))

    @property
    def times(self) -> np.ndarray:
        return self.keys.imag

    @property
    def keys(self) -> np.ndarray:
        """Complex numbers, which sort by the series and then by the time."""
        return _keys(self.series, self.starts)

    def series_of(self, sequence: SequenceIndex) -> np.ndarray:
        return np.array(self.of_sequence)[sequence]

    def at(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return the row that holds at each time. The first and the last hold beyond the table."""
        keys, series = self.keys, self.series_of(sequence)
        rows = keys.searchsorted(series + 1j * times, side="right") - 1
        return np.maximum(rows, keys.real.searchsorted(series))

    def observed_time(self, events: Events) -> np.ndarray:
        """Return how much of the events' observed time each row covers."""
        owner, starts, ends = events.windows
        left, right, window = cut_in_sequences(self.keys, starts, ends, self.series_of(owner))
        rows = self.at((left + right) / 2, owner[window])
        return np.bincount(rows, right - left, len(self.series))

    def known_until(self, sequence: int) -> float:
        """Return the time up to which the table speaks of a sequence."""
        if not self.starts:
            return math.inf
        last = self.keys.real.searchsorted(self.of_sequence[sequence], side="right") - 1
        return self.starts[last] + self._last_step()

    def _last_step(self) -> float:
        """Return how long a last row lasts: one step of an even table, and more of an uneven."""
        steps = np.diff(self.keys).imag[np.diff(self.keys).real == 0]
        return float(3 * steps.max() - 2 * np.median(steps)) if len(steps) else 0.0

    def for_events(self, events: Events, name: str) -> RowTimes:
        """Match the rows to the events' sequences, and refuse a table that does not cover those."""
        places, of_sequence = {label: at for at, label in enumerate(self.labels)}, []
        for sequence in events.sequences if places else ():
            # A day's label is that of the sequence that it was cut from, and then its date.
            origin = sequence.label.rpartition(" ")[0] if events.schedule else None
            if (place := places.get(sequence.label, places.get(origin or ""))) is None:
                raise InputError(
                    f"{name} has no row for the sequence {quote(sequence.label)}; its sequences "
                    f"are {listing(self.labels, 6)}"
                )
            of_sequence.append(place)
        matched = self._replace(of_sequence=tuple(of_sequence or [0] * len(events.sequences)))
        if self.starts:
            matched._require_cover(events, name)
        return matched

    def _require_cover(self, events: Events, name: str) -> None:
        owner, starts, ends = events.windows
        series, slack = self.series_of(owner), 1e-9 * events.longest
        firsts = self.times[self.keys.real.searchsorted(series)]
        lasts = self.times[self.keys.real.searchsorted(series, side="right") - 1]
        measured = np.bincount(self.series).max() >= _MEASURED
        early, late = starts < firsts - slack, ends > lasts + self._last_step() + slack
        for at in np.flatnonzero(early | (late & measured))[:1]:
            label = events.sequences[owner[at]].label
            raise InputError(
                f"{name} does not cover the window{f' of {quote(label)}' * bool(self.labels)}, "
                f"{moment(starts[at], events)} to {moment(ends[at], events)}: its rows run from "
                f"{moment(firsts[at], events)} to {moment(lasts[at], events)}; add rows, or narrow "
                "the window with --start and --end"
            )

    def continued(self, later: RowTimes) -> tuple[RowTimes, np.ndarray]:
        """Let other rows take over from their first time on.

        Also returns the place of each row among these rows followed by those.
        """
        if (bool(self.starts), bool(self.labels)) != (bool(later.starts), bool(later.labels)):
            raise InputError(
                "the later covariates need the same columns of time and sequence as the fit's"
            )
        labels = np.unique([*self.labels, *later.labels])
        old, new = (
            (labels.searchsorted(x.labels)[[*x.series]] if x.labels else 0) + 1j * x.times
            for x in (self, later)
        )
        earlier = new.searchsorted(old, side="right") - 1
        replaced = (earlier >= 0) & (new.real[earlier] == old.real)
        kept = np.flatnonzero(np.r_[~replaced, np.ones(len(new), bool)])
        kept = kept[np.argsort(np.r_[old, new][kept])]
        keys = np.r_[old, new][kept]
        starts = tuple(keys.imag.tolist()) if self.starts else ()
        return RowTimes(starts, tuple(keys.real.astype(int).tolist()), (*labels.tolist(),)), kept


@lru_cache(maxsize=4)
def _keys(series: tuple[int, ...], starts: tuple[float, ...]) -> np.ndarray:
    return np.array(series) + 1j * np.array(starts or 0.0)
