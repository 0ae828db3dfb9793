"""One sequence of events with its window."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError


def read_only(values: Any) -> np.ndarray:
    """Return a copy as contiguous floats that nobody can write to."""
    array = np.array(values, dtype=np.float64, order="C")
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
        One number for each of `times`.
    label : str
        The name of the sequence.
    """

    times: np.ndarray
    start: float
    end: float
    marks: np.ndarray | None = None
    label: str = ""

    def __post_init__(self) -> None:
        times = read_only(self.times)
        marks = None if self.marks is None else read_only(self.marks)
        start, end = float(self.start), float(self.end)
        if not -np.inf < start <= end < np.inf:
            raise InputError(f"the window from {start} to {end} must be finite and run forwards")
        if times.ndim != 1 or not ((times[1:] >= times[:-1]).all() and (times[-1:] <= end).all()):
            raise InputError("a Sequence needs sorted times up to its end; Events takes any times")
        if marks is not None and marks.shape != times.shape:
            raise InputError(f"there are {marks.size:,} marks for {times.size:,} times")
        vars(self).update(times=times, start=start, end=end, marks=marks)

    @property
    def history(self) -> int:
        """How many of `times` lie before `start`."""
        return int(np.searchsorted(self.times, self.start))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        if self.marks is None or other.marks is None:
            same_marks = self.marks is other.marks
        else:
            same_marks = np.array_equal(self.marks, other.marks)
        return (
            (self.start, self.end, self.label) == (other.start, other.end, other.label)
            and np.array_equal(self.times, other.times)
            and same_marks
        )

    def __hash__(self) -> int:
        return hash((self.times.size, self.start, self.end, self.label))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since unpickled arrays would be writable.
        return Sequence, (self.times, self.start, self.end, self.marks, self.label)


def excerpt(sequence: Sequence, rows: slice, start: float, end: float, label: str) -> Sequence:
    """Return some rows of a sequence in a new window."""
    marks = None if sequence.marks is None else sequence.marks[rows]
    return Sequence(sequence.times[rows], start, end, marks, label)
