"""Turn the rows of a table into events."""

from __future__ import annotations

import dataclasses
import numbers
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.assembly import require_size
from ..events.axis import Axis
from ..events.core import Events
from ..events.dates import parse_dates
from ..events.days import parse_hours
from ..events.messages import printable, quote
from ..events.units import NANOSECONDS, unit_length, unit_name
from .cell_contents import cell_kind
from .counts import advice_on_rows, counted_events
from .filters import select
from .numeric_times import from_epoch
from .prices import moves, price_unit
from .size_limit import require_rows
from .sources import read_table
from .time_assembly import read_stamps
from .time_clues import Clues
from .time_columns import evident_layout
from .time_option import named_layout, split_for
from .type_column import lookalikes, type_column, type_labels


class Rows:
    """A table whose columns are converted once, so that all its groups are read alike."""

    def __init__(self, source: Any, options: dict[str, Any], group: Any = None) -> None:
        self.options = options
        limited = group is None and not options["where"]
        table = split_for(read_table(source, options["encoding"], limited), options["time"])
        self.rows_read = len(table.frame)
        self.table = table = select(table, options["where"], options["dayfirst"])
        if group is None:
            require_rows(len(table.frame), table.name)
        named = {key: options[key] for key in ("mark", "price", "sequence", "count")}
        self.columns = {
            key: table.column(name, f"--{key}")
            for key, name in (named | {"group": group}).items()
            if name is not None
        }
        if options["type"] is not None:
            self.columns["type"] = type_column(table, options["type"])
        time_unit = unit_name(options["time_unit"])
        self.clues = Clues(table, self.columns.values())
        if options["time"] is None:
            layout = evident_layout(self.clues, "count" in self.columns)
        else:
            layout = named_layout(self.clues, options["time"], time_unit)
        self.time = list(layout)
        if self.time == [self.columns.get("type")]:
            raise InputError("--time and --type name the same column; give each its own")
        self.stamps = read_stamps(table, layout, options["dayfirst"], time_unit)
        self.unit = unit_name(options["unit"]) or self._default_unit()
        self.window = [self._bound(key) for key in ("start", "end")]
        self.valued = next((key for key in ("mark", "price") if key in self.columns), None)
        if self.valued:
            self.values = table.numbers(self.columns[self.valued]).astype(float)
        if "count" in self.columns:
            self.counts = table.numbers(self.columns["count"]).astype(float)
        if "sequence" in self.columns:
            self.labels = table.text(self.columns["sequence"])
        if "type" in self.columns:
            self.types = type_labels(table, self.columns["type"])

    def _default_unit(self) -> str | None:
        times = pd.Index(self.stamps.values.dropna())
        if times.dtype.kind not in "Mm" or times.empty:
            short = NANOSECONDS.get(str(self.stamps.unit), np.inf) < NANOSECONDS["minute"]
            return "minute" if short and "price" in self.columns else self.stamps.unit
        return (
            price_unit(times) if "price" in self.columns else Axis.covering([times], [], None).unit
        )

    def _bound(self, key: str) -> Any:
        """Read the start or the end with the same conventions as the time column."""
        value, dated = self.options[key], self.stamps.values.dtype.kind == "M"
        if isinstance(value, str) and cell_kind(value) == "date":
            date = parse_dates(pd.Series([value]), self.options["dayfirst"], [])[0]
            return value if pd.isna(date) else date
        if isinstance(value, str) and cell_kind(value) == "clock" and not dated:
            clock = pd.to_timedelta(value + ":00" * (value.count(":") == 1), errors="coerce")
            return value if pd.isna(clock) else clock
        if not dated or not isinstance(value, str | numbers.Real):
            return value
        number = pd.to_numeric(pd.Series([value]), errors="coerce")
        if self.stamps.unit and abs(float(number[0])) * unit_length(self.stamps.unit) >= 1e17:
            return from_epoch(number, self.stamps.unit)[0]
        if number[0] >= 1000 and float(number[0]).is_integer():
            self.table.notes.append(
                f"--{key} {number[0]} counts {self.unit}s from the first event; "
                "write a date as YYYY-MM-DD"
            )
        return value

    def events(self, rows: np.ndarray) -> Events:
        """Return the events of the rows at these positions."""
        require_size(rows.size)
        options, priced = self.options, self.valued == "price"
        counts = self._counts(rows)
        given = {
            "times": self._times(rows),
            "marks": self._values(rows, counts),
            "sequence": self._labels(rows),
            "types": self._types(rows),
            "unit": self.unit,
        }
        notes = list(self.table.notes)
        if counts is not None:
            events = counted_events(given, counts, self.window, options["resolution"])
        else:
            start, end = self.window
            settings = {key: options[key] for key in ("resolution", "ties")}
            events = Events(start=start, end=end, **given, **settings)
            notes += [] if priced else advice_on_rows(self.clues, self.time, events)
        notes += lookalikes(events.type_names)
        if priced:
            events = moves(events, options["threshold"], options["bar"], options["hours"])
        elif options["hours"] is not None:
            events = events.by_day(*parse_hours(options["hours"]), days=options["days"])
        return events.replace(notes=dict.fromkeys([*notes, *events.notes]), source=self._source())

    def _times(self, rows: np.ndarray) -> Any:
        times = self.stamps.values.iloc[rows]
        if (unknown := times.isna()).any():
            remedy = self._way_past(unknown.idxmax(), int(unknown.sum()) == len(times))
            self._require(~unknown, self.time, self.stamps.expected, remedy)
        if times.dtype.kind in "Mm":
            return times
        if self.stamps.unit in (None, self.unit):
            return times.to_numpy(getattr(times.dtype, "numpy_dtype", times.dtype))
        return times.to_numpy(float) * unit_length(self.stamps.unit) / unit_length(self.unit)

    def _way_past(self, row: int, all_fail: bool) -> str:
        """Return the remedy for a row whose time cannot be read."""
        if all_fail and len(self.table.frame) > 1:
            return "name the time with --time, and the unit of any number in it with --time-unit"
        one = dataclasses.replace(self.table, frame=self.table.frame.loc[[row]])
        if empty := [column for column in self.time if one.missing(column).all()]:
            condition = f"{one.handle(empty[0])} !="
            return f'fix the row, or leave out rows with no time with --where "{condition}"'
        column = next((c for c in self.time if one.kind(c) != self.table.kind(c)), self.time[0])
        condition = f"{one.handle(column)} != {one.text(column).iloc[0]}"
        return f"fix the row, leave it out with --where {quote(condition)}, or pass another --time"

    def _counts(self, rows: np.ndarray) -> np.ndarray | None:
        if "count" not in self.columns:
            return None
        counts, column = self.counts.iloc[rows], self.columns["count"]
        remedy = (
            f'fix the row, or take its bin as empty with --where "{self.table.handle(column)} >= 0"'
        )
        self._require((counts >= 0) & (counts % 1 == 0), [column], "a count of events", remedy)
        require_size(int(counts.sum()))
        return counts.to_numpy(np.int64)

    def _values(self, rows: np.ndarray, counts: np.ndarray | None) -> pd.Series | None:
        if self.valued is None:
            return None
        values, column = self.values.iloc[rows], self.columns[self.valued]
        name = self.table.handle(column)
        if counts is not None:  # a bin without events needs no mark
            values = values.mask(counts == 0, 0.0)
        if self.valued == "price":
            remedy = f'fix the row or pass --where "{name} > 0"'
            self._require(values > 0, [column], "a positive price", remedy)
        else:
            remedy = f'fix the row, or leave out missing marks with --where "{name} !="'
            self._require(values.notna(), [column], "a number", remedy)
        return values

    def _labels(self, rows: np.ndarray) -> pd.Series | None:
        if "sequence" not in self.columns:
            return None
        labels = self.labels.iloc[rows]
        self._require(
            labels != "", [self.columns["sequence"]], "a label", "name the row's sequence"
        )
        return labels

    def _types(self, rows: np.ndarray) -> pd.Series | None:
        if "type" not in self.columns:
            return None
        types, column = self.types.iloc[rows], self.columns["type"]
        condition = f"{self.table.handle(column)} !="
        remedy = f'fix the row, or leave out rows with no type with --where "{condition}"'
        self._require(types.notna(), [column], "a type", remedy)
        return types

    def _require(self, valid: pd.Series, columns: list[int], expected: str, remedy: str) -> None:
        if not valid.all():
            raise self.table.cell_error(valid.idxmin(), columns, f"is not {expected}", remedy)

    def _source(self) -> dict[str, Any]:
        names = [printable(name) for name in self.table.names]
        given = {key: _json_safe(value) for key, value in self.options.items()}
        return {
            "file": self.table.name,
            "column": ",".join(names[column] for column in self.time),
            "mark": None,
            **{key: names[column] for key, column in self.columns.items()},
            "rows": self.rows_read,
            "options": {key: value for key, value in given.items() if value not in (None, [])},
        }


def _json_safe(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_json_safe(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _json_safe(item) for key, item in value.items()}
    if isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)
