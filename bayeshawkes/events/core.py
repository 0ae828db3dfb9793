"""The `Events` class."""

from __future__ import annotations

import copy
import dataclasses
import hashlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..aliases import Clock, Json, Label, Moment, PerEvent, Span, Spans
from ..errors import InputError, require_memory
from ..notices import Notice, gravest_first, without
from . import units
from .arrays import from_saved_form, pack, saved_form
from .assembly import assemble, join, missing_marks, recoded, unit_ratio
from .axis import Axis, as_times
from .days import Schedule, cut_days
from .labels import in_order, require_types, type_name
from .locations import all_locations, in_a_region, shared_region
from .messages import counted, listing, printable, quote
from .region import Region, pairs
from .resolution import detect_resolution
from .sequence import Sequence, Windows, read_only
from .splitting import split_sequences
from .ties import count_ties, merge_ties, require_rule, unrounded_ties
from .unobserved import TypeWindow, adding_spans, outside, type_windows, with_unobserved
from .windows import guessed_windows


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Events:
    """Event times in one or more independent sequences, each with its window.

    Parameters
    ----------
    times : array_like, list of array_like, dict or list of Events
        Numbers, datetimes, date strings or timedeltas, in any order. A list of such, or a dict
        from label to times, gives several sequences.
    start, end : number, date or list, optional
        The window, for all sequences or one for each. By default, a sequence's first and last
        event. Events before `start` excite but are not scored; those after `end` are left out.
        ``start="first"`` says that each sequence was watched from its first event on, which is
        then not scored, and ``end="last"`` that each was watched until its last.
    marks : array_like, optional
        A number for each event, such as its magnitude, laid out like `times`. An event whose mark
        is NaN or masked still counts, and triggers others as one with the mean mark does.
    sequence : array_like, optional
        A label for each event. Events with the same label form a sequence.
    unit : str, optional
        The unit that dates and timedeltas are converted to; by default one that suits the length
        of the record. For plain numbers it is only a name.
    resolution : number, timedelta or str, optional
        The width of the cells that the times were rounded to. Detected by default; 0 for none.
    ties : {"count", "merge", "keep", "spread"}, optional
        What a fit does with events at the same time: model the count in each cell, make one event
        of those of one type, leave them simultaneous, or place them at random in their cell. By
        default they are counted wherever the rounding matters.
    types : array_like, optional
        A label for each event, such as "buy" or 3, laid out like `times`. Unlike sequences, types
        can excite each other.
    unobserved : list of (start, end), optional
        Spans in which nothing, or not everything, was recorded. They are not scored, though any
        events in them still excite. A dict by label gives each sequence its own.
    observed : dict of (start, end), optional
        By type, the window of one that did not exist for as long as the others.
    locations : array_like, optional
        Two coordinates for each event, in an n x 2 array or in one for each sequence.
    region : optional
        Where events could be seen: a list of corners, several such rings, or GeoJSON, which may
        be a file. Events outside it are left out. By default, the convex hull of the events.
    geographic : bool
        Whether the coordinates are longitudes and latitudes, and not on a plane.

    Attributes
    ----------
    sequences : tuple of Sequence
        All on one time axis.
    unit : str or None
        The unit of that axis, in the singular.
    origin : pandas.Timestamp, int or None
        The zero of the axis, for dates and for integers too large for a float.
    resolution : float
        The width of a cell in `unit`, or 0.
    rounded_up : bool
        Whether a time is the end of its cell, as with price bars, and not its beginning.
    was_spread : bool
        Whether `spread` has placed the events inside their cells.
    binned : bool
        Whether a fit has put the events in whole cells, and so is of their counts.
    tie_rule : {"count", "merge", "keep", "spread"} or None
        The rule for ties; None if a fit is to decide by the rounding.
    notes : tuple of Notice
        Warnings for the user: what was left out, and what was guessed.
    source : dict
        How a file was read. Like `notes`, it has no part in comparisons.
    type_names : tuple of str
        The names of the types in natural order, even those with no event in the window. Empty if
        the events have no types.
    type_windows : tuple of (name, start, end)
        The windows that `observed` gave.
    schedule : Schedule or None
        The opening hours, if `by_day` made the sequences. A forecast runs in those alone.
    region : Region or None
        If the events have locations. It has an ``area``, in square kilometres if it is geographic.
    """

    sequences: tuple[Sequence, ...]
    unit: str | None
    origin: Any
    resolution: float
    rounded_up: bool
    was_spread: bool
    tie_rule: str | None
    notes: tuple[Notice, ...] = dataclasses.field(compare=False)
    source: Json = dataclasses.field(compare=False)
    type_names: tuple[str, ...] = ()
    type_windows: tuple[TypeWindow, ...] = ()
    schedule: Schedule | None = None
    binned: bool = False
    region: Region | None = None

    def __init__(
        self,
        times: PerEvent | Events | Iterable[Events],
        start: Moment | PerEvent | None = None,
        end: Moment | PerEvent | None = None,
        *,
        marks: PerEvent | None = None,
        sequence: ArrayLike | None = None,
        unit: str | None = None,
        resolution: Span | None = None,
        ties: str | None = None,
        types: PerEvent | None = None,
        unobserved: Spans | Mapping[Label, Spans] | None = None,
        observed: Mapping[Label, tuple[Moment, Moment]] | None = None,
        locations: PerEvent | None = None,
        region: Any = None,
        geographic: bool = False,
    ) -> None:
        require_rule(ties)
        unit = units.unit_name(unit)
        parts = _as_parts(times)
        settled = ["guessed_windows", *(["excess_ties"] if ties else [])]
        notes = without((note for part in parts for note in part.notes), *settled)
        if not parts:
            sequences, axis, names = assemble(
                times, start, end, marks, types, locations, sequence, unit, notes
            )
        elif all(x is None for x in (marks, sequence, types, locations)):
            names = in_order(name for part in parts for name in part.type_names)
            pieces = [
                (Axis(part.unit, part.origin), sequence)
                for part in parts
                for sequence in recoded(part.sequences, part.type_names, names)
            ]
            sequences, axis = join(pieces, start, end, unit, notes)
            region, geographic = shared_region([part.region for part in parts], region)
        else:
            raise InputError(
                "Events already have their marks and sequences, and any types; pass only the Events"
            )
        sequences, region = in_a_region(sequences, region, geographic, notes)
        sequences = with_unobserved(sequences, unobserved, axis, notes)
        if observed is None and any(part.type_windows for part in parts):
            if len(parts) > 1:
                raise InputError("some types have their own windows; give observed= for the whole")
            observed = {name: parts[0].to_dates(window) for name, *window in parts[0].type_windows}
        if resolution is not None:
            cell = units.to_span(resolution, axis.unit)
        elif parts:
            cell = max(part.resolution * unit_ratio(part.unit, axis.unit) for part in parts)
        else:
            cell = detect_resolution(sequences, axis.unit)
        if ties == "merge":
            sequences = merge_ties(sequences, notes)
        elif ties is None:
            ties = next((part.tie_rule for part in parts if part.tie_rule), None)
        if cell == 0 and (ties == "count" or (ties == "spread" and count_ties(sequences))):
            raise InputError(f"--ties {ties} needs the width of a cell; give it with --resolution")
        if cell == 0 and ties is None:
            notes = without(notes, "excess_ties") + unrounded_ties(sequences)
        notes += guessed_windows(sequences, start is None, end is None)
        notes += [] if parts else missing_marks(sequences)
        vars(self).update(
            sequences=sequences,
            unit=axis.unit,
            origin=axis.origin,
            resolution=cell,
            rounded_up=bool(parts) and all(part.rounded_up for part in parts),
            was_spread=bool(parts) and all(part.was_spread for part in parts),
            tie_rule=ties,
            notes=tuple(gravest_first(notes)),
            source={},
            type_names=names,
            type_windows=type_windows(observed, names, axis) if observed else (),
            schedule=parts[-1].schedule if parts else None,
            binned=False,
            region=region,
        )

    def __len__(self) -> int:
        return int(self.counts.sum())

    def __repr__(self) -> str:
        several = f" in {len(self.sequences):,} sequences" if len(self.sequences) > 1 else ""
        unit = f" {printable(self.unit)}s" if self.unit else ""
        marked = "" if self.sequences[0].marks is None else ", marked"
        marked += ", with locations" * bool(self.region)
        count = counted(len(self), "event")
        if names := self.type_names:
            count += f" of {counted(len(names), 'type')} ({listing(names, 4)})"
        return f"<Events: {count}{several} over {self.duration:.6g}{unit}{marked}>"

    def __getstate__(self) -> Json:
        # Only the fields: the cached arrays would double the size of a pickle.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of events in each scored row of the sequences: 1, unless those have counts."""
        return read_only(np.concatenate([s.row_counts[s.scored] for s in self.sequences]), np.int64)

    @property
    def rows(self) -> Events:
        """One event for each row of the sequences. Its arrays stay small, whatever `counts` are."""
        return self if self._without_counts is None else self._without_counts

    @cached_property
    def _without_counts(self) -> Events | None:
        if all(s.counts is None for s in self.sequences):
            return None
        return self.replace(sequences=[dataclasses.replace(s, counts=None) for s in self.sequences])

    def _of_each_event(self, column: str) -> np.ndarray | None:
        own = [s.columns[column][s.scored] for s in self.sequences if column in s.columns]
        if not own:
            return None
        require_memory(16 * len(self), f"a list of {len(self):,} events", "use events.rows")
        return read_only(np.repeat(np.concatenate(own), self.counts), own[0].dtype)

    @cached_property
    def times(self) -> np.ndarray:
        """The scored times, one sequence after another."""
        return np.asarray(self._of_each_event("times"))

    @cached_property
    def owners(self) -> np.ndarray:
        """The position in `sequences` of each of `times`."""
        counts = [s.row_counts[s.scored].sum() for s in self.sequences]
        return read_only(np.repeat(np.arange(len(counts)), counts), np.int64)

    @cached_property
    def marks(self) -> np.ndarray | None:
        """The marks of `times`, or None."""
        return self._of_each_event("marks")

    @cached_property
    def locations(self) -> np.ndarray | None:
        """The two coordinates of each of `times`, or None."""
        points = self._of_each_event("locations")
        return None if points is None else read_only(pairs(points))

    @cached_property
    def places(self) -> np.ndarray:
        """Every event's location on the region's plane, history included, as a complex number."""
        assert self.region
        return self.region.to_plane(all_locations(self.sequences))

    @cached_property
    def type_codes(self) -> np.ndarray | None:
        """The types of `times`, as places in `type_names`, or None."""
        return self._of_each_event("types")

    @cached_property
    def types(self) -> np.ndarray | None:
        """The names of the types of `times`, or None."""
        if self.type_codes is None:
            return None
        return read_only(np.array(self.type_names, dtype=object)[self.type_codes], object)

    @cached_property
    def gaps(self) -> np.ndarray:
        """The times between consecutive scored events, with no unobserved time between them."""
        return read_only(np.diff(self.times)[np.diff(self.window_of_each) == 0])

    @cached_property
    def positive_gaps(self) -> np.ndarray:
        """Those of `gaps` that are not ties."""
        return read_only(self.rows.gaps[self.rows.gaps > 0])

    @cached_property
    def windows(self) -> Windows:
        """The observed time: each sequence's window, cut by any unobserved spans."""
        parts = [(at, *part) for at, s in enumerate(self.sequences) for part in s.observed]
        owner, starts, ends = np.reshape(parts, (-1, 3)).T
        return Windows(owner.astype(np.int64), starts, ends)

    @cached_property
    def window_of_each(self) -> np.ndarray:
        """The place in `windows` of each of `times`."""
        return read_only(self.windows.last_begun(self.times, self.owners), np.int64)

    @cached_property
    def digest(self) -> bytes:
        """Tells these times, windows, marks and types from any others."""
        arrays = *pack(self.sequences).values(), *self.windows
        of_types = repr(
            (self.type_names, self.type_windows, self.binned and self.tie_rule, self.region)
        ).encode()
        return hashlib.blake2b(b"".join([*(x.tobytes() for x in arrays), of_types])).digest()

    @property
    def ties(self) -> int:
        """How many scored events have the same time as the one before."""
        return int(np.count_nonzero(self.rows.gaps == 0)) + len(self) - len(self.counts)

    @property
    def start(self) -> float:
        """The earliest start of a window."""
        return min(sequence.start for sequence in self.sequences)

    @property
    def end(self) -> float:
        """The latest end of a window."""
        return max(sequence.end for sequence in self.sequences)

    @cached_property
    def duration(self) -> float:
        """The total length of the observed time."""
        return sum((self.windows.ends - self.windows.starts).tolist())

    @property
    def longest(self) -> float:
        """The length of the longest window."""
        return max(sequence.end - sequence.start for sequence in self.sequences)

    @property
    def rate(self) -> float:
        """Scored events per unit of time; infinite if the windows have no length."""
        return len(self) / self.duration if self.duration else np.inf

    @property
    def uneven(self) -> bool:
        """Whether the events are counts in bins of differing widths."""
        return self.sequences[0].widths is not None

    @property
    def dated(self) -> bool:
        """Whether the times were given as dates."""
        return isinstance(self.origin, pd.Timestamp)

    def to_dates(self, times: ArrayLike) -> pd.Index:
        """Return times on the axis as a DatetimeIndex, or as the user's numbers if undated."""
        return Axis(self.unit, self.origin).restore(times)

    def to_axis(self, values: Moment | ArrayLike) -> np.ndarray:
        """Return dates, date strings or numbers as an array of times on the axis.

        A date without a zone is read in the zone of the events. For dated events, a number is
        already on the axis.
        """
        values = values if pd.api.types.is_list_like(values) else [np.asarray(values)[()]]
        return Axis(self.unit, self.origin).place(as_times(values, "times", []))

    def to_span(self, value: Span) -> float:
        """Return a number, a timedelta or text such as "24h" as a length in the unit."""
        return units.to_span(value, self.unit)

    def replace(self, **fields: Any) -> Events:
        """Return a copy with other values for some attributes. Nothing is detected again."""
        state = self.__getstate__()
        if unknown := fields.keys() - state.keys():
            raise TypeError(f"cannot replace {sorted(unknown)}; the fields are {list(state)}")
        return _from_fields(**state | fields)

    def type_code(self, name: Label) -> int:
        """Return the place of a type in `type_names`, given its name or its original label."""
        require_types(self.type_names)
        if (text := type_name(name)) not in self.type_names:
            raise InputError(
                f"there is no type {quote(text)}; the types are {listing(self.type_names)}"
            )
        return self.type_names.index(text)

    def of_type(self, name: Label) -> Events:
        """Return the events of one type, without types, in the same sequences."""
        code = self.type_code(name)
        own = [s.take(np.flatnonzero(s.types == code), types=None) for s in self.sequences]
        for typed, start, end in self.type_windows:
            if typed == self.type_names[code]:
                own = [adding_spans(s, outside((start, end), s)) for s in own]
        return self.replace(sequences=own, type_names=(), type_windows=())

    def pooled(self) -> Events:
        """Return all the events, without their types."""
        if not self.type_names:
            return self
        untyped = [dataclasses.replace(s, types=None) for s in self.sequences]
        return self.replace(sequences=untyped, type_names=(), type_windows=())

    def split(self, fraction: float = 0.8) -> tuple[Events, Events]:
        """Split in order of time, one sequence after another, for a hold-out test.

        Parameters
        ----------
        fraction : float
            The share of events for training. Tied events stay on one side.

        Returns
        -------
        train, test : Events
            `train` ends at its last event, or that event's cell. `test` scores the rest, and keeps
            the earlier events of the same sequence as history.
        """
        early, late = split_sequences(self.sequences, fraction, self.resolution * self.binned)
        return self.replace(sequences=early), self.replace(sequences=late)

    def by_day(
        self, open: Clock | None = None, close: Clock | None = None, *, days: str | None = None
    ) -> Events:
        """Make a sequence of each calendar day, so that nights are not quiet time.

        Parameters
        ----------
        open, close : str or datetime.time, optional
            The daily window in the zone of the data, such as "09:30" and "16:00". By default,
            each day's first and last event. A `close` before `open` falls on the next day.
        days : str, optional
            The days that were observed, with events or without: "all", or days of the week such
            as "mon-fri". By default, the empty days were open if chance explains them, and a note
            says what was decided.
        """
        notes = without(self.notes, "guessed_windows")
        axis = Axis(self.unit, self.origin)
        cut, schedule = cut_days(self.sequences, axis, open, close, days, notes)
        return self.replace(sequences=cut, notes=notes, schedule=schedule, binned=False)

    def to_dict(self) -> tuple[Json, dict[str, np.ndarray]]:
        """Return JSON-safe metadata and numeric arrays, from which `from_dict` rebuilds it all.

        The arrays are `times` and, if there are any, `marks`, the codes of `types`, `counts`,
        `widths` and the coordinates `x` and `y` (history included, one sequence after another), and
        `sizes`, `starts` and `ends` (one value for each sequence).
        """
        return saved_form(self.__getstate__())

    @classmethod
    def from_dict(cls, metadata: Any, arrays: Any = None) -> Events:
        """Rebuild events from the pair that `to_dict` returns, given as one argument or two."""
        if arrays is None:
            metadata, arrays = metadata
        try:
            return _from_fields(**from_saved_form(metadata, arrays))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the saved events are damaged: {printable(error)}") from None


def _as_parts(times: object) -> list[Events]:
    """Return the Events that `times` consists of, if it does."""
    if isinstance(times, Events):
        return [times]
    if isinstance(times, dict) and times and all(isinstance(v, Events) for v in times.values()):
        return [_named(part, str(name)) for name, part in times.items()]
    if isinstance(times, list | tuple) and times and isinstance(times[0], Events):
        if not all(isinstance(part, Events) for part in times):
            raise InputError("the list mixes Events with other things; make them all Events")
        return list(times)
    return []


def _named(events: Events, name: str) -> Events:
    several = len(events.sequences) > 1
    return events.replace(
        sequences=[
            dataclasses.replace(s, label=f"{name} {s.label}" if several else name)
            for s in events.sequences
        ]
    )


def _from_fields(**fields: Any) -> Events:
    events = object.__new__(Events)
    vars(events).update({field.name: fields[field.name] for field in dataclasses.fields(Events)})
    vars(events).update(
        sequences=tuple(events.sequences),
        resolution=float(events.resolution),
        notes=tuple(gravest_first(map(Notice.of, events.notes))),
        source=copy.deepcopy(events.source),
        type_names=tuple(events.type_names),
        type_windows=tuple(map(tuple, events.type_windows)),
        schedule=events.schedule and Schedule.of(*events.schedule),
    )
    if not events.sequences:
        raise InputError("Events need at least one sequence")
    count = len(events.type_names)
    for s in events.sequences:
        if count > 0 if s.types is None else count <= s.types.max(initial=0):
            raise InputError("the types of the sequences do not match type_names")
    return events
