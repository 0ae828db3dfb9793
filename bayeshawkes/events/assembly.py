"""Turn times, in any of the forms that `Events` takes, into sequences on one axis."""

import dataclasses
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError
from ..notices import Notice
from .axis import Axis, as_times, without_arrow
from .labels import codes_among, encode
from .locations import as_locations
from .messages import counted, left_out, quote
from .sequence import Sequence
from .units import DAY, unit_length

MAX_EVENTS = 10_000_000
#: The arrays that go with a sequence's times, by their names in `Sequence`.
Columns = dict[str, np.ndarray]
#: The word by which a sequence's own event is its start, or its end.
_OWN_EVENT = {"start": "first", "end": "last"}
#: A start or an end: a time, one of those words, or None if it is to be guessed.
Bound: TypeAlias = pd.Index | str | None


def require_size(count: int) -> None:
    """Refuse more events than the library is built for."""
    if count > MAX_EVENTS:
        raise InputError(
            f"there are at least {count:,} events and the limit is {MAX_EVENTS:,} events; keep a "
            "part of them, for example with --where"
        )


def assemble(
    times: object,
    start: object,
    end: object,
    marks: object,
    types: object,
    locations: object,
    labels: object,
    unit: str | None,
    notes: list[Notice],
) -> tuple[tuple[Sequence, ...], Axis, tuple[str, ...]]:
    """Return the sequences, their axis and the names of their types.

    What was left out or guessed is added to `notes`.
    """
    names, columns, flat = _separate(times, labels, notes)
    extras, type_names = _extras(
        marks, types, locations, names, [len(column) for column in columns], flat
    )
    if labels is not None and len(columns[0]):
        names, columns, extras = _by_label(columns[0], extras[0], labels)
    starts, ends = _bounds(start, names, "start", notes), _bounds(end, names, "end", notes)
    bounds = list({id(x): x for x in starts + ends if isinstance(x, pd.Index)}.values())
    if not any(len(column) for column in columns) and (start is None or end is None or not bounds):
        raise InputError("there are no events; give some times, or an empty window's start and end")
    axis = Axis.covering(columns, bounds, unit)
    placed = [axis.place(column) for column in columns]
    sequences = tuple(
        _window({"times": own} | extra, first, last, name, axis, several=len(names) > 1)
        for own, extra, first, last, name in zip(placed, extras, starts, ends, names, strict=True)
    )
    _note_late(sum(map(len, placed)), sequences, notes)
    return sequences, axis, type_names


def join(
    pieces: list[tuple[Axis, Sequence]],
    start: object,
    end: object,
    unit: str | None,
    notes: list[Notice],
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
    if len({sequence.widths is None for sequence in moved}) > 1:
        raise InputError("Events can be joined only if all or none have bins of differing widths")
    if any(sequence.counts is not None for sequence in moved):
        moved = [dataclasses.replace(s, counts=s.row_counts) for s in moved]
    count = sum(sequence.times.size for sequence in moved)
    require_size(count)
    names = [sequence.label for sequence in moved]
    if len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    starts, ends = _bounds(start, names, "start", notes), _bounds(end, names, "end", notes)
    sequences = tuple(
        dataclasses.replace(
            _window(s.columns, first, last, name, axis, len(names) > 1, (s.start, s.end)),
            unobserved=s.unobserved,
        )
        for s, first, last, name in zip(moved, starts, ends, names, strict=True)
    )
    _note_late(int(sum(s.row_counts.sum() for s in moved)), sequences, notes)
    return sequences, axis


def recoded(
    sequences: tuple[Sequence, ...], old: tuple[str, ...], new: tuple[str, ...]
) -> tuple[Sequence, ...]:
    """Return sequences whose types are places in `old` with them as places in `new`."""
    if old == new:
        return sequences
    if not old:
        raise InputError(
            "Events can be joined only if all or none have types; give types= to the others, or "
            "drop them with events.pooled()"
        )
    codes = codes_among(new, old)
    return tuple(dataclasses.replace(s, types=codes[s.types]) for s in sequences)


def unit_ratio(old: str | None, new: str | None) -> float:
    """Return the factor from one unit to another. Numbers without a unit take any name."""
    return 1.0 if old in (None, new) else unit_length(old) / unit_length(new)


def _moved(sequence: Sequence, part: Axis, axis: Axis) -> Sequence:
    scale = unit_ratio(part.unit, axis.unit)
    if part.dated:
        shift = axis.place(part.restore(0))[0]
    else:
        shift = float((part.origin or 0) * Fraction(scale) - (axis.origin or 0))
    times = sequence.times * scale + shift
    start, end = sequence.start * scale + shift, sequence.end * scale + shift
    if sequence.history:  # rounding must not carry history into the window
        start = max(start, np.nextafter(times[sequence.history - 1], np.inf))
    spans = tuple((low * scale + shift, high * scale + shift) for low, high in sequence.unobserved)
    widths = None if sequence.widths is None else sequence.widths * scale
    return dataclasses.replace(
        sequence, times=times, start=start, end=max(start, end), unobserved=spans, widths=widths
    )


def _is_list(value: object) -> bool:
    return bool(pd.api.types.is_list_like(value))


def _separate(
    times: object, labels: object, notes: list[Notice]
) -> tuple[list[str], list[pd.Index], bool]:
    """Return the name and the times of each sequence, and whether they were one flat list."""
    if not isinstance(times, np.ndarray):
        times = without_arrow(times)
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
            return ["1"], [as_times(times, "times", notes)], True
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
    return names, columns, False


def _extras(
    marks: object, types: object, locations: object, names: list[str], counts: list[int], flat: bool
) -> tuple[list[Columns], tuple[str, ...]]:
    """Return each sequence's marks, locations and types' codes, and the names of the types."""

    def each(values: object, what: str) -> list[Any]:
        items = [values] if flat else _per_sequence(values, names, what)
        if any(item is None for item in items):
            raise InputError(f"some sequences have no {what}; give {what} for all of them or none")
        return items

    given: dict[str, list[np.ndarray]] = {}
    type_names: tuple[str, ...] = ()
    if marks is not None:
        given["marks"] = list(map(_as_marks, each(marks, "marks"), counts))
    if locations is not None:
        given["locations"] = list(map(as_locations, each(locations, "locations"), counts))
    if types is not None:
        type_names, codes = encode(each(types, "types"), counts, names)
        given |= {"types": codes} if type_names else {}
    return [{key: own[at] for key, own in given.items()} for at in range(len(names))], type_names


def _by_label(
    times: pd.Index, extras: Columns, labels: object
) -> tuple[list[str], list[pd.Index], list[Columns]]:
    if not _is_list(labels) or len(labels := pd.Series(labels)) != len(times):
        raise InputError(f"sequence= needs one label for each of the {len(times):,} times")
    codes, names = pd.factorize(labels)
    if codes.min() < 0:
        raise InputError(f"the sequence label at position {codes.argmin()} is missing; give one")
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return (
        [str(name) for name in names],
        [times[rows] for rows in groups],
        [{key: column[rows] for key, column in extras.items()} for rows in groups],
    )


def _as_marks(marks: object, count: int) -> np.ndarray:
    try:
        values = np.asarray(without_arrow(marks), dtype=float)
    except (TypeError, ValueError):
        raise InputError("marks must be numbers, one for each event") from None
    if values.shape != (count,):
        raise InputError(f"there are {values.size:,} marks for {count:,} times; give one for each")
    if np.isinf(values).any():
        raise InputError(
            f"the mark at position {np.isinf(values).argmax()} is infinite; correct it, or make it "
            "NaN if it is not known"
        )
    return values


def missing_marks(sequences: tuple[Sequence, ...]) -> list[Notice]:
    """Return a note if some events have no mark, and refuse if none has one."""
    missing = np.concatenate([[] if s.marks is None else np.isnan(s.marks) for s in sequences])
    if not missing.any():
        return []
    if missing.all():
        raise InputError("every mark is missing; leave the marks out (--no-mark)")
    return [
        Notice(
            "missing_marks",
            f"the mark is missing for {counted(int(missing.sum()), 'event')}. They count as "
            "events, and trigger others as an event with the mean mark does",
            count=int(missing.sum()),
        )
    ]


def _per_sequence(values: object, names: list[str], what: str) -> list[Any]:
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


def _bounds(value: object, names: list[str], what: str, notes: list[Notice]) -> list[Bound]:
    def parse(item: object) -> Bound:
        item = item[()] if isinstance(item, np.ndarray) else item
        if isinstance(item, str) and item.strip().lower() == _OWN_EVENT[what]:
            return _OWN_EVENT[what]
        return None if item is None else as_times([item], what, notes)

    if _is_list(value):
        return [parse(item) for item in _per_sequence(value, names, what)]
    return [parse(value)] * len(names)


def _window(
    columns: Columns,
    start: Bound,
    end: Bound,
    label: str,
    axis: Axis,
    several: bool,
    default: tuple[float, float] | None = None,
) -> Sequence:
    """Sort one sequence and cut it at the end of its window."""
    where = f" of sequence {quote(label)}" if several else ""
    times = columns["times"]
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        columns = {key: column[order] for key, column in columns.items()}
        times = columns["times"]
    if default is None and times.size:
        default = times[0], times[-1]
    by_event = isinstance(start, str) or isinstance(end, str)
    if not times.size and (by_event or (default is None and (start is None or end is None))):
        raise InputError(f"there are no events{where}; give its window with start and end")
    low, high = default or (0.0, 0.0)
    first = low if start is None else times[0] if isinstance(start, str) else axis.place(start)[0]
    last = high if end is None else times[-1] if isinstance(end, str) else axis.place(end)[0]
    if first > last or (first == last and start is not None and end is not None and not by_event):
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
    if isinstance(start, str):  # an event that starts the watch is no evidence of the rate
        first = np.nextafter(first, np.inf)
        last = max(first, last)
    within: dict[str, Any] = {key: column[kept] for key, column in columns.items()}
    return Sequence(start=first, end=last, label=label, **within)


def _note_late(count: int, sequences: tuple[Sequence, ...], notes: list[Notice]) -> None:
    late = count - int(sum(sequence.row_counts.sum() for sequence in sequences))
    if late:
        notes.append(left_out(late, "event", "after the end of the window"))
