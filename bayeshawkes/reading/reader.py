"""Read events from a file or a DataFrame."""

import inspect
import numbers
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.assembly import require_size
from ..events.axis import Axis
from ..events.core import Events
from ..events.cuts import parse_hours
from ..events.dates import parse_dates
from ..events.messages import printable, quote
from ..events.units import NANOSECONDS, unit_length, unit_name
from .cell_contents import cell_kind
from .filters import select
from .prices import moves, price_unit
from .sources import read_table
from .time_columns import time_columns
from .time_conversion import from_epoch, read_stamps


def read_events(
    source: Any,
    time: Any = None,
    *,
    where: Any = (),
    unit: str | None = None,
    start: Any = None,
    end: Any = None,
    mark: str | int | None = None,
    sequence: str | int | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    hours: str | None = None,
    price: str | int | None = None,
    threshold: float | None = None,
    bar: Any = None,
    resolution: Any = None,
    encoding: str | None = None,
) -> Events:
    """Read events from a table with a row for each.

    A column is given by its name, in any case, or by its number from 1.

    Parameters
    ----------
    source : path, "-", file object or DataFrame
        Delimited text, xlsx, Parquet, JSON Lines or GeoJSON, compressed or not. "-" is standard
        input.
    time : column or list of columns, optional
        The time: one column, a date and a time of day, or year, month, day and so on. Needed only
        where it is not evident.
    where : str or list of str
        Conditions "COLUMN OP VALUE" that a row must all meet, such as "mag >= 3".
    unit : str, optional
        The unit of the result, as in `Events`.
    start, end : date or number, optional
        The window. A number is in `unit`; with dates, it counts from the first event.
    mark, sequence : column, optional
        A number for each event, and the label of its sequence.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only where no date in the column tells.
    time_unit : str, optional
        What numeric times count, so that they can be converted to `unit`. Seconds down to
        nanoseconds since 1970 are recognized without it.
    hours : str, optional
        Make a sequence of each day, with this window: "09:30-16:00".
    price, threshold, bar : optional
        The column of prices to turn into events, and how; see `price_events`.
    resolution : number or str, optional
        As in `Events`.
    encoding : str, optional
        For text that is not UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    Events
        Its `notes` tell what was guessed or left out, and its `source` how the table was read.
    """
    options = dict(locals())
    reader = _Reader(options.pop("source"), options)
    return reader.events(np.arange(len(reader.table.frame)))


def read_groups(
    source: Any, group: str | int, time: Any = None, **options: Any
) -> dict[str, Events | InputError]:
    """Read the rows that share a value of a column as separate Events, all in one unit.

    Parameters
    ----------
    source, time, **options
        As in `read_events`.
    group : column
        The column of the groups' names. Rows where it is empty form the group "(empty)".

    Returns
    -------
    dict
        In order of first appearance. A group that cannot be read has its error as its value.
    """
    arguments = inspect.signature(read_events).bind(source, time, **options)
    arguments.apply_defaults()
    options = dict(arguments.arguments)
    reader = _Reader(options.pop("source"), options, group)
    codes, names = pd.factorize(reader.table.text(reader.columns["group"]).replace("", "(empty)"))
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups: dict[str, Events | InputError] = {}
    for name, rows in zip(names, members, strict=True):
        try:
            groups[name] = reader.events(rows)
        except InputError as error:
            groups[name] = error.with_traceback(None)
    return groups


class _Reader:
    """A table whose columns are converted once, so that all its groups are read alike."""

    def __init__(self, source: Any, options: dict[str, Any], group: Any = None) -> None:
        _check(options)
        self.options = options
        table = read_table(source, options["encoding"])
        self.rows_read = len(table.frame)
        self.table = table = select(table, options["where"], options["dayfirst"])
        named = {key: options[key] for key in ("mark", "price", "sequence")} | {"group": group}
        self.columns = {
            key: table.column(name, f"--{key}") for key, name in named.items() if name is not None
        }
        self.time = time_columns(table, options["time"], set(self.columns.values()))
        time_unit = unit_name(options["time_unit"])
        self.stamps = read_stamps(table, self.time, options["dayfirst"], time_unit)
        self.unit = unit_name(options["unit"]) or self._default_unit()
        self.window = [self._bound(key) for key in ("start", "end")]
        self.valued = next((key for key in ("mark", "price") if key in self.columns), None)
        if self.valued:
            self.values = table.numbers(self.columns[self.valued]).astype(float)
        if "sequence" in self.columns:
            self.labels = table.text(self.columns["sequence"])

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
        events = Events(
            self._times(rows),
            *self.window,
            marks=self._values(rows),
            sequence=self._labels(rows),
            unit=self.unit,
            resolution=options["resolution"],
        )
        notes = list(self.table.notes)
        if not priced and self.table.frame.shape[1] > len(self.time) and _is_regular(events):
            notes.append(
                "the rows are evenly spaced, like price bars rather than events; "
                "to make events of price moves, pass --price COLUMN and --threshold"
            )
        if priced:
            events = moves(events, options["threshold"], options["bar"], options["hours"])
        elif options["hours"] is not None:
            events = events.by_day(*parse_hours(options["hours"]))
        return events.replace(notes=dict.fromkeys([*notes, *events.notes]), source=self._source())

    def _times(self, rows: np.ndarray) -> Any:
        times = self.stamps.values.iloc[rows]
        remedy = "fix the row or pass --time"
        self._require(times.notna(), self.time, self.stamps.expected, remedy)
        if times.dtype.kind in "Mm":
            return times
        if self.stamps.unit in (None, self.unit):
            return times.to_numpy(getattr(times.dtype, "numpy_dtype", times.dtype))
        return times.to_numpy(float) * unit_length(self.stamps.unit) / unit_length(self.unit)

    def _values(self, rows: np.ndarray) -> pd.Series | None:
        if self.valued is None:
            return None
        values, column = self.values.iloc[rows], self.columns[self.valued]
        name = self.table.names[column]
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


def _check(options: dict[str, Any]) -> None:
    """Refuse options that do not go together, before a large file is read."""
    if options["price"] is None:
        for key in ("threshold", "bar"):
            if options[key] is not None:
                raise InputError(f"--{key} applies to prices; name their column with --price")
    elif options["mark"] is not None:
        raise InputError("price moves have no marks; pass --price or --mark, not both")
    if options["time_unit"] is not None and unit_name(options["time_unit"]) not in NANOSECONDS:
        raise InputError(
            f"--time-unit {quote(options['time_unit'])} is unknown; use {', '.join(NANOSECONDS)}"
        )
    if options["hours"] is not None:
        parse_hours(options["hours"])


def _is_regular(events: Events) -> bool:
    gaps = events.gaps
    if gaps.size < 20 or events.resolution == 0 or events.ties:
        return False
    return bool(np.mean(gaps < 1.5 * events.resolution) > 0.7)


def _json_safe(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_json_safe(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _json_safe(item) for key, item in value.items()}
    if isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)
