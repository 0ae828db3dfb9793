"""One sequence of events with its window."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..aliases import Rows, Window
from ..errors import InputError

#: The fields of a sequence that have a value for each row.
COLUMNS = ("times", "marks", "types", "counts", "widths", "locations")


def read_only(values: ArrayLike, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return a contiguous copy that nobody can write to."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Sequence:
    """Events that can excite each other, and the window in which they were observed.

    Attributes
    ----------
    times : ndarray
        Sorted and read-only. Times before `start` are history: they excite but are not scored.
    start, end : float
        Events with ``start <= t <= end`` are scored.
    marks : ndarray or None
        One number for each of `times`, NaN where it is missing.
    label : str
        The name of the sequence.
    types : ndarray or None
        An integer for each of `times`: the place of its type in `Events.type_names`.
    unobserved : tuple of (start, end)
        Sorted spans in which events could not be relied on to be recorded. Those with
        ``start <= t < end`` excite but are not scored.
    counts : ndarray or None
        The number of events at each of `times`, if a row can stand for several. That is so in a
        fit of counts, and in a table that counts over a million events.
    widths : ndarray or None
        The length of the bin that begins at each of `times`, if bins differ in length.
    locations : ndarray or None
        A complex number for each of `times`: x + iy, or longitude + i latitude.
    """

    times: np.ndarray
    start: float
    end: float
    marks: np.ndarray | None = None
    label: str = ""
    types: np.ndarray | None = None
    unobserved: tuple[Window, ...] = ()
    counts: np.ndarray | None = None
    widths: np.ndarray | None = None
    locations: np.ndarray | None = None

    def __post_init__(self) -> None:
        times = read_only(self.times)
        marks = None if self.marks is None else read_only(self.marks)
        types = None if self.types is None else _as_codes(self.types)
        start, end = float(self.start), float(self.end)
        if not -np.inf < start <= end < np.inf:
            raise InputError(f"the window from {start} to {end} must be finite and run forwards")
        if times.ndim != 1 or not ((times[1:] >= times[:-1]).all() and (times[-1:] <= end).all()):
            raise InputError("a Sequence needs sorted times up to its end; Events takes any times")
        vars(self).update(times=times, start=start, end=end, marks=marks, types=types)
        vars(self).update(
            unobserved=_merged(self.unobserved, start, end),
            counts=None if self.counts is None else read_only(self.counts, np.int64),
            widths=None if self.widths is None else read_only(self.widths),
            locations=None if self.locations is None else read_only(self.locations, complex),
        )
        for name, column in self.columns.items():
            if column.shape != times.shape:
                raise InputError(f"there are {column.size:,} {name} for {times.size:,} times")

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The arrays with a value for each row, by name: `times`, and any of the others."""
        return {name: column for name in COLUMNS if (column := getattr(self, name)) is not None}

    def take(self, rows: slice | np.ndarray, **changes: Any) -> Sequence:
        """Return the events at `rows`, with their marks and types, and any other `changes`."""
        taken: dict[str, Any] = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, **taken | changes)

    @property
    def row_counts(self) -> np.ndarray:
        """The number of events in each row."""
        return np.ones(len(self.times), np.int64) if self.counts is None else self.counts

    def row_widths(self, cell: float) -> np.ndarray:
        """Return the length of each row's bin, which is one `cell` unless they differ."""
        return np.full(len(self.times), cell) if self.widths is None else self.widths

    def with_a_row_for_each_event(self) -> Sequence:
        """Return the same events without `counts`."""
        if self.counts is None:
            return self
        return self.take(np.repeat(np.arange(len(self.times)), self.counts), counts=None)

    @property
    def history(self) -> int:
        """How many of `times` lie before `start`."""
        return int(np.searchsorted(self.times, self.start))

    @property
    def scored(self) -> Rows:
        """The rows of the events that are scored: those in the window's observed time."""
        if not self.unobserved:
            return slice(self.history, None)
        limits_passed = np.ravel(self.unobserved).searchsorted(self.times, side="right")
        return np.flatnonzero((limits_passed % 2 == 0) & (self.times >= self.start))

    @property
    def observed(self) -> list[Window]:
        """The parts into which the unobserved spans cut the window."""
        limits = [self.start, *(limit for span in self.unobserved for limit in span), self.end]
        parts = zip(limits[::2], limits[1::2], strict=True)
        return [(start, end) for start, end in parts if start <= end]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        ours, theirs = self.columns, other.columns
        return (
            (self.start, self.end, self.label) == (other.start, other.end, other.label)
            and self.unobserved == other.unobserved
            and ours.keys() == theirs.keys()
            and all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours)
        )

    def __hash__(self) -> int:
        return hash((self.times.size, self.start, self.end, self.label))

    def __reduce__(self) -> tuple[object, ...]:
        # Through the constructor, since unpickled arrays would be writable.
        return Sequence, tuple(getattr(self, field.name) for field in fields(self))


class Windows(NamedTuple):
    """The observed parts of some sequences' windows, in order of sequence and then of time."""

    #: The position of each part's sequence.
    owner: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    def last_begun(self, times: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """Return the place of the last part that has begun by each time of the sequence `owner`."""
        # Complex numbers sort by their real part, and then by their imaginary part.
        return np.searchsorted(self.owner + 1j * self.starts, owner + 1j * times, side="right") - 1


def excerpt(sequence: Sequence, rows: slice, start: float, end: float, label: str) -> Sequence:
    """Return some rows of a sequence in a new window."""
    return sequence.take(rows, start=start, end=end, label=label)


def _merged(spans: Iterable[Window], start: float, end: float) -> tuple[Window, ...]:
    """Sort the spans that meet a window, and join those that meet each other."""
    merged: list[Window] = []
    for low, high in sorted((float(low), float(high)) for low, high in spans):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        elif low < high and low <= end and high > start:
            merged.append((low, high))
    return tuple(merged)


def _as_codes(types: ArrayLike) -> np.ndarray:
    codes = np.asarray(types)
    if codes.size and (codes.dtype.kind not in "iu" or codes.min() < 0):
        raise InputError("the types of a Sequence are integers from 0; Events takes any labels")
    return read_only(codes, np.int64)
