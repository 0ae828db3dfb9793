"""Turn times, in any of the forms that `Events` takes, into sequences on one axis."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .axis import Axis, as_times
from .messages import counted, quote
from .sequence import Sequence
from .units import DAY, unit_length

MAX_EVENTS = 10_000_000


def require_size(count: int) -> None:
    """Refuse more events than the library is built for."""
    if count > MAX_EVENTS:
        raise InputError(
            f"there are {count:,} events and the limit is {MAX_EVENTS:,}; keep a part of them, "
            "for example with --where"
        )


def assemble(
    times: Any, start: Any, end: Any, marks: Any, labels: Any, unit: str | None, notes: list[str]
) -> tuple[tuple[Sequence, ...], Axis]:
    """Return the sequences and their axis. What was left out or guessed is added to `notes`."""
    names, columns, mark_columns = _separate(times, marks, labels, notes)
    starts, ends = _bounds(start, names, "start", notes), _bounds(end, names, "end", notes)
    if not any(len(column) for column in columns) and (start is None or end is None):
        raise InputError("there are no events; give some times, or an empty window's start and end")
    bounds = list({id(bound): bound for bound in starts + ends if bound is not None}.values())
    axis = Axis.covering(columns, bounds, unit)
    placed = [axis.place(column) for column in columns]
    sequences = tuple(
        _window(*parts, axis, several=len(names) > 1)
        for parts in zip(placed, mark_columns, starts, ends, names, strict=True)
    )
    _note_late(sum(map(len, placed)), sequences, notes)
    return sequences, axis


def join(
    pieces: list[tuple[Axis, Sequence]], start: Any, end: Any, unit: str | None, notes: list[str]
) -> tuple[tuple[Sequence, ...], Axis]:
    """Put the sequences of several axes on one, in their own windows or in new ones."""
    parts = [part for part, _ in pieces]
    if len({(part.dated, sequence.marks is None) for part, sequence in pieces}) > 1:
        raise InputError("Events can be joined only if all or none have dates, and likewise marks")
    origins = [part.origin for part in parts if part.origin is not None]
    if parts[0].dated and len({origin.tz is None for origin in origins}) > 1:
        raise InputError("only some sequences have a time zone; give one to all or none")
    unit = unit or next((part.unit for part in parts if part.unit), None)
    axis = Axis(unit, min(origins, default=None))
    moved = [_moved(sequence, part, axis) for part, sequence in pieces]
    count = sum(sequence.times.size for sequence in moved)
    require_size(count)
    names = [sequence.label for sequence in moved]
    if len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    starts, ends = _bounds(start, names, "start", notes), _bounds(end, names, "end", notes)
    sequences = tuple(
        _window(s.times, s.marks, first, last, name, axis, len(names) > 1, (s.start, s.end))
        for s, first, last, name in zip(moved, starts, ends, names, strict=True)
    )
    _note_late(count, sequences, notes)
    return sequences, axis


def unit_ratio(old: str | None, new: str | None) -> float:
    """Return the factor from one unit to another. Numbers without a unit take any name."""
    return 1.0 if old in (None, new) else unit_length(old) / unit_length(new)


def _moved(sequence: Sequence, part: Axis, axis: Axis) -> Sequence:
    scale = unit_ratio(part.unit, axis.unit)
    if part.dated:
        shift = axis.place(pd.DatetimeIndex([part.origin]))[0]
    else:
        shift = float((part.origin or 0) * Fraction(scale) - (axis.origin or 0))
    times = sequence.times * scale + shift
    start, end = sequence.start * scale + shift, sequence.end * scale + shift
    if sequence.history:  # rounding must not carry history into the window
        start = max(start, np.nextafter(times[sequence.history - 1], np.inf))
    return Sequence(times, start, max(start, end), sequence.marks, sequence.label)


def _is_list(value: Any) -> bool:
    return bool(pd.api.types.is_list_like(value))


def _separate(
    times: Any, marks: Any, labels: Any, notes: list[str]
) -> tuple[list[str], list[pd.Index], list[np.ndarray | None]]:
    """Return the name, the times and the marks of each sequence."""
    if isinstance(times, pd.DataFrame) or not _is_list(times):
        raise InputError(
            f"times must be a list, an array or a Series, not a {type(times).__name__}; "
            "read_events takes files and DataFrames"
        )
    if isinstance(times, Mapping):
        names, columns = [str(name) for name in times], list(times.values())
    else:
        if not isinstance(times, np.ndarray | pd.Series | pd.Index | list | tuple | range):
            times = list(times)
        if isinstance(times, np.ndarray) and times.shape[1:] == (1,):
            times = times[:, 0]
        if isinstance(times, np.ndarray) and times.ndim == 2 and len(times) > times.shape[1]:
            raise InputError(
                f"times has the shape {times.shape}; pass its column of times, or list(times) "
                "if each row is a sequence"
            )
        if not _is_list(next(iter(times), None)):
            require_size(len(times))
            column = as_times(times, "times", notes)
            return _by_label(column, _as_marks(marks, len(column)), labels)
        columns = list(times)
        names = [str(number) for number in range(1, len(columns) + 1)]
    if labels is not None:
        raise InputError("sequence= labels one flat list of times, and these are already several")
    if not columns:
        raise InputError("there are no events; give the times of at least one sequence")
    require_size(sum(len(column) for column in columns if hasattr(column, "__len__")))
    columns = [
        as_times(column, f"times of sequence {quote(name)}", notes)
        for name, column in zip(names, columns, strict=True)
    ]
    if marks is None:
        return names, columns, [None] * len(names)
    each = _per_sequence(marks, names, "marks")
    if any(item is None for item in each):
        raise InputError("some sequences have no marks; give marks for all of them or none")
    return names, columns, [_as_marks(m, len(c)) for m, c in zip(each, columns, strict=True)]


def _by_label(
    times: pd.Index, marks: np.ndarray | None, labels: Any
) -> tuple[list[str], list[pd.Index], list[np.ndarray | None]]:
    if labels is None or len(times) == 0:
        return ["1"], [times], [marks]
    if not _is_list(labels) or len(labels := pd.Series(labels)) != len(times):
        raise InputError(f"sequence= needs one label for each of the {len(times):,} times")
    codes, names = pd.factorize(labels)
    if codes.min() < 0:
        raise InputError(f"the sequence label at position {codes.argmin()} is missing; give one")
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return (
        [str(name) for name in names],
        [times[rows] for rows in groups],
        [None if marks is None else marks[rows] for rows in groups],
    )


def _as_marks(marks: Any, count: int) -> np.ndarray | None:
    if marks is None:
        return None
    try:
        values = np.asarray(marks, dtype=float)
    except (TypeError, ValueError):
        raise InputError("marks must be numbers, one for each event") from None
    if values.shape != (count,):
        raise InputError(f"there are {values.size:,} marks for {count:,} times; give one for each")
    if not np.isfinite(values).all():
        raise InputError(
            f"the mark at position {np.isfinite(values).argmin()} is missing or infinite; "
            "fill it in or leave that event out"
        )
    return values


def _per_sequence(values: Any, names: list[str], what: str) -> list[Any]:
    if isinstance(values, Mapping):
        named = {str(name): value for name, value in values.items()}
        values = [named[name] for name in names if name in named]
    each = list(values) if isinstance(values, Iterable) else []
    if len(each) != len(names):
        raise InputError(
            f"{what} has values for {counted(len(each), 'sequence')}, and there are "
            f"{len(names):,}; give one for each"
        )
    return each


def _bounds(value: Any, names: list[str], what: str, notes: list[str]) -> list[pd.Index | None]:
    def parse(item: Any) -> pd.Index | None:
        item = item[()] if isinstance(item, np.ndarray) else item
        return None if item is None else as_times([item], what, notes)

    if _is_list(value):
        return [parse(item) for item in _per_sequence(value, names, what)]
    return [parse(value)] * len(names)


def _window(
    times: np.ndarray,
    marks: np.ndarray | None,
    start: pd.Index | None,
    end: pd.Index | None,
    label: str,
    axis: Axis,
    several: bool,
    default: tuple[float, float] | None = None,
) -> Sequence:
    """Sort one sequence and cut it at the end of its window."""
    where = f" of sequence {quote(label)}" if several else ""
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        times, marks = times[order], None if marks is None else marks[order]
    if default is None and times.size:
        default = times[0], times[-1]
    if default is None and (start is None or end is None):
        raise InputError(f"there are no events{where}; give its window with start and end")
    low, high = default or (0.0, 0.0)
    first = low if start is None else axis.place(start)[0]
    last = high if end is None else axis.place(end)[0]
    if first > last or (first == last and start is not None and end is not None):
        shown = axis.restore([first, last])
        raise InputError(
            f"the window{where} would start at {shown[0]} and end at {shown[1]}; "
            "choose a --start before the --end, with the events between them"
        )
    if not np.isfinite(float(last) - float(min(first, low))):
        raise InputError(f"the times{where} span more than a float can hold; use a longer unit")
    if axis.dated and max(-float(first), float(last)) * unit_length(axis.unit) > 10_000 * 365 * DAY:
        raise InputError(f"the window{where} reaches too far; give --start and --end as dates")
    kept = slice(np.searchsorted(times, last, side="right"))
    return Sequence(times[kept], first, last, None if marks is None else marks[kept], label)


def _note_late(count: int, sequences: tuple[Sequence, ...], notes: list[str]) -> None:
    late = count - sum(sequence.times.size for sequence in sequences)
    if late:
        notes.append(f"left out {counted(late, 'event')} after the end of the window")
