"""Turn the rows of a table into events."""

import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Json, Source
from ..errors import InputError
from ..events.assembly import require_size
from ..events.axis import Axis
from ..events.core import Events
from ..events.days import parse_hours
from ..events.messages import printable, quote
from ..events.units import NANOSECONDS, unit_length, unit_name
from ..events.unobserved import type_windows, with_unobserved
from . import timeline
from .cells import cell_kind
from .column_parts import named_layout
from .columns import Column
from .count_column import bin_counts, count_column
from .counts import counted_events
from .filters import conditions, select, without_repeats, written_span
from .locations import (
    AXES,
    are_degrees,
    coordinates,
    could_be_degrees,
    location_columns,
    read_region,
)
from .marks import magnitude_column, read_marks
from .numeric_times import Stamps, from_epoch
from .options import Options
from .prices import moves, price_unit
from .sources import read_table
from .table import Table
from .time_columns import evident_layout
from .time_parts import Layout, read_stamps
from .type_column import lookalikes, type_column, type_labels
from .wide import lengthened


class Rows:
    """A table whose columns are converted once, so that all its groups are read alike."""

    def __init__(self, source: Source, options: Options, group: str | int | None = None) -> None:
        self.options, self.time_unit = options, unit_name(options.time_unit)
        table = read_table(source, options, limited=group is None and not options.where)
        self.rows_read = len(table.frame)
        unfiltered = without_repeats(lengthened(table, options))
        self.table = table = select(unfiltered, options.where, options.style)
        require_size(len(table.frame) if group is None else 0)
        #: The position of the column of each role, such as "mark" or "sequence".
        self.roles = _named_roles(table, options, group)
        free = [column for column in table.columns if column.at not in self.roles.values()]
        layout = self._layout(free)
        self.time = [column.at for column in layout]
        named_gaps = len(layout) == 1 and next(iter(layout)).suggests("gap")
        gaps = named_gaps if options.gaps is None else options.gaps
        self.series = self._labels(table, "group", "sequence", "type")
        self.stamps = self._summed(layout, unfiltered) if gaps else self._stamps(layout)
        self._find_other_roles([column for column in free if column not in layout])
        self.unit = unit_name(options.unit) or self._default_unit()
        self.window = [self._bound("start", options.start), self._bound("end", options.end)]
        #: The converted cells of each role.
        self.cells = {role: self._convert(role, at) for role, at in self.roles.items()}

    def _layout(self, free: list[Column]) -> Layout:
        table, time = self.table, self.options.time
        layout = (
            evident_layout(table, free)
            if time is None
            else named_layout(table, time, self.time_unit)
        )
        (first, *others) = layout
        if not others and first.at == self.roles.get("type"):
            raise InputError("--time and --type name the same column; give each its own")
        if not others and self.time_unit and first.kind != "number":
            raise InputError(
                f"--time-unit is for numbers, and column {quote(first.name)} has none; --unit sets "
                "the unit of the results"
            )
        return {first: "number"} if self.time_unit and not others else layout

    def _labels(self, table: Table, *roles: str) -> pd.Series:
        """Give one number to the rows that agree in the columns of these roles."""
        keys = [table.text(self.roles[role]) for role in roles if role in self.roles]
        return table.frame.groupby(keys).ngroup() if keys else pd.Series(0, table.frame.index)

    def _summed(self, layout: Layout, unfiltered: Table) -> Stamps:
        """Add up waiting times. The rows that a filter leaves out still take their time."""
        if len(layout) > 1:
            raise InputError("--gaps takes one column of waiting times; name it with --time")
        layout = {column: "elapsed" if column.kind == "clock" else "number" for column in layout}
        stamps = read_stamps(unfiltered, layout, self.options.style, self.time_unit)
        sequences = self._labels(unfiltered, "group", "sequence")
        times = timeline.summed_gaps(unfiltered, self.time[0], stamps.values, sequences)
        stamps.values = times.loc[self.table.frame.index]
        return stamps

    def _stamps(self, layout: Layout) -> Stamps:
        table, column = self.table, next(iter(layout))
        stamps = read_stamps(table, layout, self.options.style, self.time_unit)
        kind, named = stamps.values.dtype.kind, column.rank == 0 and column.name != "dt"
        if kind == "M":
            timeline.refuse_placeholders(table, column.at, stamps.values)
        elif self.options.timezone is not None:
            raise InputError(f"--timezone is for dates, and {table.name} has none; leave it out")
        elif stamps.wraps:
            sequences = self._labels(table, "group", "sequence")
            stamps.values = timeline.past_midnight(
                table, column.at, stamps.values, sequences, self.series
            )
        elif kind != "m" and self.options.gaps is None and not named:
            timeline.refuse_waiting_times(table, column.at, stamps.values, self.series)
        return stamps

    def _find_other_roles(self, free: list[Column]) -> None:
        """Take the magnitudes and the counts, unless the user has named them or turned them off."""
        options, table, roles = self.options, self.table, self.roles
        if (
            options.price is None
            and options.mark is None
            and (mark := magnitude_column(table, free))
        ):
            roles["mark"] = mark.at
            free.remove(mark)
        undecided = all(
            x is None for x in (options.price, options.count, options.location, roles.get("count"))
        )
        undecided = undecided and options.ties in (None, "count", "spread")
        binned = options.has("until") or options.has("absent")
        if undecided and (
            count := count_column(table, free, self.stamps.values, self.series, binned)
        ):
            roles["count"] = count.at
        mixed = [c.name for c in free if c.suggests("instrument") and len(set(c.cells)) > 1]
        if "price" in roles and mixed:
            raise InputError(
                f"{table.name} has the prices of several instruments; keep each apart with "
                f"--sequence {quote(mixed[0])}, or keep one with --where"
            )
        for key in filter(options.has, ("cumulative", "until", "absent")):
            if "count" not in roles:
                raise InputError(f"--{key} is for counts; name their column with --count")
        later = [at for at, sign, _ in conditions(table, options.where) if sign[0] == ">"]
        if options.cumulative and set(later) & set(self.time):
            raise InputError("running totals need their earlier rows; use --start, not --where")

    def _convert(self, role: str, at: int) -> pd.Series:
        if role == "until":
            layout = named_layout(self.table, self.options.until, self.time_unit)
            return read_stamps(self.table, layout, self.options.style, self.time_unit).values
        if role == "mark":
            return read_marks(self.table, self.table.columns[at])
        if role in ("price", "count", *AXES):
            return self.table.numbers(at, counts=role == "count").astype(float)
        return type_labels(self.table, at) if role == "type" else self.table.text(at)

    def _default_unit(self) -> str | None:
        times, priced = pd.Index(self.stamps.values.dropna()), "price" in self.roles
        if times.dtype.kind not in "Mm" or times.empty:
            short = NANOSECONDS.get(str(self.stamps.unit), np.inf) < NANOSECONDS["minute"]
            return "minute" if short and priced else self.stamps.unit
        return price_unit(times) if priced else Axis.covering([times], [], None).unit

    def _bound(self, key: str, value: object) -> Any:
        """Read the start or the end with the same conventions as the time column."""
        times, text = self.stamps.values, str(value)
        if isinstance(value, str) and cell_kind(text) == "clock" and times.dtype.kind != "M":
            clock = pd.to_timedelta(text + ":00" * (text.count(":") == 1), errors="coerce")
            return value if pd.isna(clock) else clock
        if times.dtype.kind != "M" or not isinstance(value, str | numbers.Real):
            return value
        year = int(text) if re.fullmatch(r"\d{4}", text) else np.nan
        if times.min().year - 10 <= year <= times.max().year + 10 or cell_kind(text) == "date":
            first, last = written_span(text, self.options.style)
            return value if pd.isna(first) else first if key == "start" else last
        number = pd.to_numeric(pd.Series([value]), errors="coerce")
        if self.stamps.unit and abs(float(number[0])) * unit_length(self.stamps.unit) >= 1e17:
            return from_epoch(number, self.stamps.unit)[0]
        return value

    def events(self, rows: np.ndarray) -> Events:
        """Return the events of the rows at these positions."""
        require_size(rows.size)
        options, notes, times = self.options, list(self.table.notes), self._times(rows)
        cells = {role: values.iloc[rows] for role, values in self.cells.items()}
        self._require_filled(cells)
        given = {"times": times, "marks": cells.get("mark", cells.get("price")), "unit": self.unit}
        given |= {"sequence": cells.get("sequence"), "types": cells.get("type")}
        if "count" in cells:
            bins = pd.DataFrame(
                {"count": cells["count"], "time": times, "series": self.series.iloc[rows]}
            )
            counts = bin_counts(self.table, self.roles["count"], bins, options.cumulative, notes)
            until = self._in_unit(cells["until"]) if "until" in cells else options.until
            events = counted_events(given, counts, until, self.window, options)
        else:
            given |= {"start": self.window[0], "end": self.window[1]}
            if options.has("location"):
                named = are_degrees(self.table, *(self.roles[axis] for axis in AXES))
                given["geographic"] = named if options.geographic is None else options.geographic
                given |= {
                    "locations": coordinates(self.table, self.roles, cells),
                    "region": read_region(options),
                }
                if options.geographic is None and not named:
                    notes += could_be_degrees(given["locations"])
            events = Events(
                **given,
                resolution=options.resolution,
                ties=None if "price" in cells else options.ties,
            )
        events = events.replace(notes=[*notes, *lookalikes(events.type_names), *events.notes])
        if "price" in cells:
            events = moves(events, options.threshold, options.bar, options.hours)
            events = events.replace(tie_rule=options.ties or events.tie_rule)
        events = self._with_observation(events)
        if options.hours is not None and "price" not in cells:
            events = events.by_day(*parse_hours(options.hours), days=options.days)
        return events.replace(source=self._source())

    def _with_observation(self, events: Events) -> Events:
        """Add the unobserved spans and the types' own windows, read as the window is."""

        def converted(pair: Any) -> Any:
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                return pair  # which is refused below
            return self._bound("start", pair[0]), self._bound("end", pair[1])

        spans, windows = self.options.unobserved, self.options.observed
        axis = Axis(events.unit, events.origin)
        if isinstance(spans, list | tuple):
            spans = [converted(pair) for pair in spans]
        if isinstance(windows, dict):
            # A type that only other groups have is no mistake.
            elsewhere = set(self.cells.get("type", ())) - set(events.type_names)
            windows = {k: converted(pair) for k, pair in windows.items() if k not in elsewhere}
        sequences = with_unobserved(events.sequences, spans, axis, notes := list(events.notes))
        return events.replace(
            sequences=sequences,
            notes=notes,
            type_windows=type_windows(windows, events.type_names, axis) if windows else (),
        )

    def _times(self, rows: np.ndarray) -> Any:
        times = self.stamps.values.iloc[rows]
        if (unknown := times.isna()).any():
            cause, remedy = f"is not {self.stamps.expected}", self._way_past(unknown)
            raise self.table.cell_error(unknown.idxmax(), self.time, cause, remedy)
        return self._in_unit(times)

    def _in_unit(self, times: pd.Series) -> Any:
        if times.dtype.kind in "Mm":
            return times
        if self.stamps.unit in (None, self.unit):
            return times.to_numpy(getattr(times.dtype, "numpy_dtype", times.dtype))
        return times.to_numpy(float) * unit_length(self.stamps.unit) / unit_length(self.unit)

    def _way_past(self, unknown: pd.Series) -> str:
        """Return the remedy for the first row whose time cannot be read."""
        if unknown.all() and len(self.table.frame) > 1:
            return "write times as YYYY-MM-DD hh:mm:ss, or name other columns with --time"
        row = self.table.keep(self.table.frame.index == unknown.idxmax())
        odd = [at for at in self.time if row.columns[at].kind != self.table.columns[at].kind]
        option = row.leaving_out(unknown.idxmax(), (odd or self.time)[0])
        return f"fix the row, leave it out with {option}, or pass another --time"

    def _require_filled(self, cells: dict[str, pd.Series]) -> None:
        """Refuse a row without its price, sequence, type or end."""
        for role, check, expected, test in (
            ("price", lambda prices: prices > 0, "a positive price", "> 0"),
            ("sequence", lambda labels: labels != "", "a label", "!="),
            ("type", pd.notna, "a type", "!="),
            ("until", pd.notna, "the end of a bin", "!="),
        ):
            if role in cells and not (valid := check(cells[role])).all():
                at = self.roles[role]
                remedy = f'fix the row, or pass --where "{self.table.handle(at)} {test}"'
                raise self.table.cell_error(valid.idxmin(), [at], f"is not {expected}", remedy)

    def _source(self) -> Json:
        names = [printable(name) for name in self.table.names]
        return {
            "file": self.table.name,
            "column": ",".join(names[at] for at in self.time),
            "mark": None,
            **{role: names[at] for role, at in self.roles.items()},
            "rows": self.rows_read,
            "options": self.options.given(),
        }


def _named_roles(table: Table, options: Options, group: str | int | None) -> dict[str, int]:
    """Return the column of each role that the format or an option gives."""
    roles = {role: at for role, at in table.roles.items() if getattr(options, role, False) is None}
    roles |= table.roles if options.wide else {}  # `sequence` has already given its labels
    for role in filter(
        options.has, [x for x in ("mark", "price", "sequence", "count") if x not in roles]
    ):
        roles[role] = table.column(getattr(options, role), f"--{role}")
    if options.has("until") and (options.until != "next" or "next" in table.names):
        roles["until"] = table.column(options.until, "--until")
    if options.has("location"):
        roles |= location_columns(table, options.location)
    if options.has("type"):
        roles["type"] = type_column(table, options.type)
    return roles | ({} if group is None else {"group": table.column(group, "--group")})
