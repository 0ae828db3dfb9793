"""Convert the time columns of a table to dates, timedeltas or numbers."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.dates import parse_dates
from ..events.messages import listing, quote
from ..events.units import DAY, NANOSECONDS, unit_length
from .cell_contents import CLOCK, PARTS, date_part
from .table import Table

_EPOCH_UNITS = ("second", "millisecond", "microsecond", "nanosecond")
_EPOCH_SECONDS = 1e8, 3e8, 4.2e9  # 1973, 1979 and 2103
_SHEET_DAYS = 30_000, 55_000  # 1982 and 2050, as spreadsheets count
_LIMITS = {"hour": 24, "minute": 60, "second": 61}


@dataclass
class Stamps:
    """The time of each row, missing where it cannot be read."""

    values: pd.Series
    expected: str  # what an unreadable cell is not
    unit: str | None = None  # what the numbers in the file count, where that is known


def read_stamps(
    table: Table, columns: list[int], dayfirst: bool | None, time_unit: str | None
) -> Stamps:
    """Return the times in one column, or in the columns of a date and a time of day."""
    if len(columns) > 1:
        return Stamps(_combined(table, columns, dayfirst, time_unit), "a date and time")
    column = columns[0]
    kind = table.kind(column)
    if kind == "number":
        return _from_numbers(table, column, time_unit)
    if time_unit is not None and kind in ("date", "clock"):
        raise InputError(
            f"--time-unit is for numbers, and column {quote(table.names[column])} holds {kind} "
            "times; --unit sets the unit of the results"
        )
    if kind == "clock":
        return Stamps(_clock(table, column), "a time of day")
    return Stamps(
        table.dates(column, dayfirst), "a date" if kind == "date" else "a date or a number"
    )


def _from_numbers(table: Table, column: int, time_unit: str | None) -> Stamps:
    values, name = table.numbers(column), quote(table.names[column])
    known = values.dropna().astype(float)
    if known.empty:
        return Stamps(values, "a number")
    if time_unit is not None:
        size = known.abs().median() * unit_length(time_unit) / 1e9
        if time_unit in _EPOCH_UNITS and size >= _EPOCH_SECONDS[0]:
            return Stamps(from_epoch(values, time_unit), "an epoch time", time_unit)
        return Stamps(values, "a number", time_unit)
    if (dates := _compact_dates(table, column)) is not None:
        table.notes.append(f"{name} was read as YYYYMMDD dates; pass --time-unit if it counts time")
        return Stamps(dates, "a date")
    low, typical, high = _EPOCH_SECONDS
    for unit in _EPOCH_UNITS:
        seconds = known * (NANOSECONDS[unit] / 1e9)
        if seconds.median() >= typical and low <= seconds.min() and seconds.max() <= high:
            table.notes.append(f"{name} was read as {unit}s since 1970; --time-unit says otherwise")
            return Stamps(from_epoch(values, unit), "an epoch time", unit)
    bars = table.header is None and column == 0 and table.frame.shape[1] >= 5
    if (
        bars
        and known.between(0, DAY / 1e6).all()
        and known.max() > 3.6e6
        and not (known % 1000).any()
    ):
        table.notes.append(
            f"column {name} was read as milliseconds since midnight; --time-unit says otherwise"
        )
        return Stamps(values, "a number", "millisecond")
    if known.between(*_SHEET_DAYS).all():
        table.notes.append(
            f"{name} was read as plain numbers; if they are spreadsheet dates, pass --time-unit day"
        )
    return Stamps(values, "a number")


def from_epoch(values: pd.Series, unit: str) -> pd.Series:
    """Return counts since 1970 as dates in UTC. A float holds them to a microsecond at best."""
    length = NANOSECONDS[unit]
    valid = (values.astype(float).abs() * length < 9e18).to_numpy(bool)
    counts = values.where(valid, 0)
    if counts.dtype.kind == "f":
        whole = np.floor(counts.to_numpy())
        micros = np.rint((counts.to_numpy() - whole) * length / 1000).astype(np.int64)
        nanos = whole.astype(np.int64) * length + micros * 1000
    else:
        nanos = counts.to_numpy(np.int64) * length
    return pd.Series(pd.to_datetime(nanos, unit="ns", utc=True), values.index).where(valid)


def _compact_dates(table: Table, column: int) -> pd.Series | None:
    """Return the dates if the column is written like 20190706 or 20190706032235."""
    pattern = r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d(?:\.\d+)?)?)?"
    if not all(re.fullmatch(pattern, cell.strip()) for cell in table.sample(column)):
        return None
    text = table.text(column).str.replace(r"^(\d{8})(\d)", r"\1T\2", regex=True)
    return pd.Series(parse_dates(text, None, table.notes), text.index)


def _clock(table: Table, column: int) -> pd.Series:
    """Return times of day, such as "9:30" or "4:15:02.5 PM", as timedeltas."""
    if table.frame[column].dtype.kind == "m":
        return table.frame[column]
    codes, distinct = pd.factorize(table.plain_text(column))
    parts = pd.Series(distinct).str.lower().str.extract(f"^{CLOCK}$")
    hours, minutes, seconds = (parts[at].astype(float) for at in range(3))
    hours = hours.where(parts[4].isna(), hours % 12 + 12 * parts[4].isin(["p"]))
    nanos = np.rint(("0." + parts[3].fillna("0")).astype(float) * 1e9)
    clock = pd.to_timedelta((hours * 3600 + minutes * 60 + seconds.fillna(0)) * 1e9 + nanos)
    return pd.Series(clock.to_numpy()[codes], table.frame.index)


def _combined(
    table: Table, columns: list[int], dayfirst: bool | None, time_unit: str | None
) -> pd.Series:
    """Add a date, or a year, month and day, and a clock time, or an hour, minute and second."""
    names = [table.names[column] for column in columns]
    if all(map(date_part, names)):
        columns = sorted(columns, key=lambda c: PARTS.index(str(date_part(table.names[c]))))
    elif table.kind(columns[0]) == "clock":
        columns = columns[::-1]
    days, rest = _days(table, columns, dayfirst)
    kinds = [table.kind(column) for column in rest]
    if days is None or len(rest) > 3 or (kinds != ["clock"] and set(kinds) - {"number"}):
        raise InputError(
            f"--time cannot make one time of {listing(names)}; give a date and a time of day, "
            "or the columns of year, month, day, hour, minute and second"
        )
    if kinds == ["clock"]:
        clock = table.plain_text(rest[0])
        if clock.str.contains(r"(?:Z|UTC|GMT|[+-]\d\d:?\d\d)$").any():
            text = days.dt.strftime("%Y-%m-%d ").astype("string") + clock
            return pd.Series(parse_dates(text, None, table.notes), days.index)
        return _add(days, _clock(table, rest[0]))
    if len(rest) == 1 and time_unit is not None:
        nanos = table.numbers(rest[0]).astype(float) * unit_length(time_unit)
        return _add(days, pd.to_timedelta(nanos.where(nanos.abs() < 1e18).round()))
    nanos = pd.Series(0.0, days.index)
    for column, part in zip(rest, PARTS[3:], strict=False):
        values = table.numbers(column).astype(float)
        nanos += values.where(values.between(0, _LIMITS[part])) * NANOSECONDS[part]
    return _add(days, pd.to_timedelta(nanos.round()))


def _days(
    table: Table, columns: list[int], dayfirst: bool | None
) -> tuple[pd.Series | None, list[int]]:
    """Return the dates in the first one or three columns, and the columns that remain."""
    if table.kind(columns[0]) == "date":
        return table.dates(columns[0], dayfirst), columns[1:]
    if (dates := _compact_dates(table, columns[0])) is not None:
        return dates, columns[1:]
    if len(columns) < 3:
        return None, []
    year, month, day = (
        table.plain_text(c).str.replace(r"\.0*$", "", regex=True) for c in columns[:3]
    )
    text = (year.str.zfill(4) + "-" + month + "-" + day).where(year.str.len() > 2)
    text = text.fillna(day + "-" + month + "-" + year.str.zfill(2))
    return pd.Series(parse_dates(text, True, table.notes), text.index), columns[3:]


def _add(days: pd.Series, clock: pd.Series) -> pd.Series:
    """Add on the wall clock, in microseconds where nanoseconds could not reach the year."""
    if days.dt.year.min() < 1680 or days.dt.year.max() > 2260:
        clock = clock.dt.as_unit("us")
    if days.dt.tz is None:
        return days + clock
    local = days.dt.tz_localize(None) + clock
    return local.dt.tz_localize(days.dt.tz, ambiguous=np.ones(len(days), bool), nonexistent="NaT")
