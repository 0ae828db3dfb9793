"""Assemble the time of each row from the columns that hold its parts."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.axis import in_zone
from ..events.clocks import clock_width, nanoseconds, on_24_hours, read_clocks, read_offsets
from ..events.dates import DateParts, date_parts
from ..events.day_numbers import day_numbers
from ..events.messages import listing, quote
from ..events.spellings import WEEKDAYS
from ..events.units import DAY, NANOSECONDS, unit_length
from .digit_days import separated
from .numeric_times import Stamps, epoch_units, read_numbers
from .table import Table
from .time_clues import COMPACT_STAMP, Clues, Layout

_WIDTHS = {"clock": None, "hhmm": 4, "hhmmss": 6}
_SHEET_ZERO = -25_569  # the day from which spreadsheets count


def read_stamps(
    table: Table, layout: Layout, dayfirst: bool | None, time_unit: str | None
) -> Stamps:
    """Return the times of the rows: dates if there is a day, and else timedeltas or numbers."""
    if len(layout) == 1 and (whole := _one_column(table, layout, dayfirst, time_unit)):
        return whole
    columns = {part: column for column, part in layout.items()}
    try:
        day, zone = _day(table, layout, dayfirst)
    except InputError as error:
        names = listing(table.names[column] for column in layout)
        raise InputError(
            f"column{'s' * (len(layout) > 1)} {names} of {table.name}: {error}"
        ) from None
    clock, offset = _clock(table, columns, day, time_unit)
    if day is None:
        return _without_a_day(table, columns, clock - 1e9 * np.nan_to_num(offset, posinf=np.nan))
    day.clock, day.offset = clock, offset
    if "offset" in columns:
        zone = _apply_offsets(table, columns["offset"], day)
    dates = day.dates(table.notes)
    if zone is not None:
        dates = in_zone(dates, zone)
    expected = "a date" if len(layout) == 1 else "a date and time"
    return Stamps(pd.Series(dates, table.frame.index), expected)


def _one_column(
    table: Table, layout: Layout, dayfirst: bool | None, time_unit: str | None
) -> Stamps | None:
    """Read a column that needs no assembly, or else settle which part it holds."""
    ((column, part),) = layout.items()
    if part not in ("time", "date", "clock"):
        return None
    kind, name = table.kind(column), quote(table.names[column])
    if time_unit is not None and kind in ("date", "clock"):
        raise InputError(
            f"--time-unit is for numbers, and column {name} holds {kind} times; "
            "--unit sets the unit of the results"
        )
    if table.frame[column].dtype.kind == "m":
        return Stamps(table.frame[column], "a time of day")
    if kind == "clock":
        return None if part == "clock" else read_stamps(table, {column: "clock"}, dayfirst, None)
    if kind != "number":
        expected = "a date" if kind == "date" else "a date or a number"
        return Stamps(table.dates(column, dayfirst), expected)
    if time_unit is not None or part == "clock":
        return read_numbers(table, column, time_unit) if time_unit else None
    clues = Clues(table)
    if part == "date" or clues.matches(column, COMPACT_STAMP):
        table.notes.append(
            f"{name} was read as dates in digits; pass --time-unit if it counts time"
        )
        return None if part == "date" else read_stamps(table, {column: "date"}, dayfirst, None)
    return _digit_clock(clues, column) or read_numbers(table, column, None)


def _digit_clock(clues: Clues, column: int) -> Stamps | None:
    """Read numbers such as 095901 as clocks if they cannot well be anything else."""
    if not clues.digit_clock(column) or epoch_units(clues.numbers(column)).size:
        return None
    table, name = clues.table, quote(clues.names[column])
    cells = [cell for cell in clues.cells(column) if re.fullmatch(r"\d+(?:\.\d*)?", cell)]
    width = clock_width(cells) or 0
    digits = [cell.partition(".")[0] for cell in cells]
    heads = {cell.zfill(width)[:6] for cell in digits}
    # Of numbers that run past 59 in these last two digits, only 0.6 are clocks by chance.
    varied = len({head[-2:] for head in heads}) >= 18
    skipping = varied and (len({h[:-2] for h in heads}) > 2 or len({h[:-4] for h in heads}) > 1)
    padded = set(map(len, digits)) == {width} and clues.padded(column)
    if skipping or (padded and (width > 4 or clues.ranks[column] == 0)):
        table.notes.append(f"{name} was read as a clock without colons; --time-unit says otherwise")
        return read_stamps(table, {column: "hhmm" if width == 4 else "hhmmss"}, None, None)
    if width > 4 and clues.whole(column) and min(map(len, digits)) >= width - 1 and len(digits) > 3:
        table.notes.append(
            f"if {name} holds clocks without colons, and not plain numbers, pass "
            f'--time "hhmmss={table.handle(column)}"'
        )
    return None


def _day(table: Table, layout: Layout, dayfirst: bool | None) -> tuple[DateParts | None, object]:
    """Return the days, with any clocks that their column has, and the zone of typed dates."""
    columns = {part: column for column, part in layout.items()}
    pieces = [column for column, part in layout.items() if part in ("date", "yymmdd")]
    if len(pieces) == 1:
        return _day_in_one_column(table, pieces[0], dayfirst, "yymmdd" in columns)
    if pieces:
        text = _joined([table.digits(column) for column in pieces], "-")
    elif "year" in columns:
        text = _joined(_calendar_text(table, columns), "-")
    else:
        return None, None
    days = day_numbers(text, dayfirst, table.notes, yearfirst=not pieces)
    return _midnights(days), None


def _midnights(days: np.ndarray) -> DateParts:
    return DateParts(days, np.zeros(len(days)), np.full(len(days), np.nan))


def _joined(columns: list[pd.Series], separator: str) -> pd.Series:
    filled = [text.where(text.str.fullmatch(r"[\w ,/-]+\.?"), "?x") for text in columns]
    return filled[0].str.cat(filled[1:], sep=separator)


def _day_in_one_column(
    table: Table, column: int, dayfirst: bool | None, yearfirst: bool
) -> tuple[DateParts, object]:
    values = table.frame[column]
    if values.dtype.kind == "M" and not isinstance(values.dtype, pd.ArrowDtype):
        return DateParts.of(pd.DatetimeIndex(values)), values.dt.tz
    clues = Clues(table)
    if table.kind(column) != "number" or clues.matches(column, COMPACT_STAMP):
        return date_parts(table.digits(column), dayfirst, table.notes, yearfirst), None
    numbers = clues.numbers(column)
    serial = numbers.size and 20_000 < numbers.min() <= numbers.max() < 60_000
    if yearfirst or clues.digit_day(column) or not (serial or numbers.max(initial=0) > 1e8):
        text = separated(table.digits(column), yearfirst)
        return _midnights(day_numbers(text.fillna(""), dayfirst, table.notes, yearfirst)), None
    if serial:
        table.notes.append(f"{quote(table.names[column])} was read as spreadsheet dates")
        return _midnights(np.floor(_floats(table, column)) + _SHEET_ZERO), None
    dates = read_numbers(table, column, None).values
    if dates.dtype.kind != "M":
        raise InputError("the numbers are not dates; name other columns with --time")
    return DateParts.of(pd.DatetimeIndex(dates)), None


def _calendar_text(table: Table, columns: dict[str, int]) -> list[pd.Series]:
    """Return the year and what follows it, each as it would be written in an ISO date."""
    text = {part: table.digits(column) for part, column in columns.items()}
    years = _floats(table, columns["year"])
    if (years % 1 > 0).any() and "month" in columns:  # decimal years, which may be rounded up
        years = np.floor(years - 0.5 * (years % 1 < 0.1) * (_floats(table, columns["month"]) == 12))
        years = np.where(np.abs(years) < 1e4, years, np.nan)
        text["year"] = (
            pd.Series(years, table.frame.index).astype("Int64").astype("string").fillna("")
        )
    # A year such as 79 is of the first century if others run on through the hundreds.
    whole = ((years >= 100) & (years < 1000)).any()
    year = text["year"].str.zfill(4 if whole else 2).where(text["year"] != "", "")
    if "month" in columns:
        return [year, text["month"], text.get("day", pd.Series("1", year.index, "string"))]
    if "yday" in columns:
        return [year, text["yday"].str.zfill(3)]
    if "mmdd" in columns:
        digits = text["mmdd"].str.zfill(4)
        return [year, digits.str.slice(0, 2), digits.str.slice(2)]
    if "weekday" not in columns:
        return [year, "W" + text["week"]]
    numbers = {name[:3]: str(at) for at, name in enumerate(WEEKDAYS, 1)}
    weekday = text["weekday"].str.lower().str.slice(0, 3).replace(numbers)
    return [year, "W" + text["week"].str.zfill(2), weekday]


def _floats(table: Table, column: int) -> np.ndarray:
    values = table.numbers(column).to_numpy(float, na_value=np.nan)
    return np.where(np.abs(values) < 1e18, values, np.nan)


def _clock(
    table: Table, columns: dict[str, int], day: DateParts | None, time_unit: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nanoseconds since midnight, and the offsets that were written with them."""
    size = len(table.frame)
    clock = np.zeros(size) if day is None else day.clock
    offset = np.full(size, np.nan) if day is None else day.offset
    if columns.keys() & {*_WIDTHS, "hour", "elapsed"}:  # it replaces the date's stand-in for one
        offset = np.where(clock == 0, offset, np.nan)
        clock = np.zeros(size)
    for part in _WIDTHS.keys() & columns.keys():
        if (values := table.frame[columns[part]]).dtype.kind == "m":
            clock = (values / pd.Timedelta(1, "ns")).to_numpy(float, na_value=np.nan)
            continue
        text = table.digits(columns[part]).str.replace(r"^\d{4}-\d\d-\d\d[ T]", "", regex=True)
        clock, zones = read_clocks(text, table.notes, _WIDTHS[part])
        written = np.full(size, np.nan)
        written[np.isfinite(clock)] = read_offsets(zones[np.isfinite(clock)])
        offset = np.where(np.isnan(written), offset, written)
    if "elapsed" in columns:
        clock = np.rint(_floats(table, columns["elapsed"]) * unit_length(time_unit))
    hour, minute, second = (
        _floats(table, columns[part]) if part in columns else np.zeros(size)
        for part in ("hour", "minute", "second")
    )
    if "second" in columns:
        second = np.where(
            np.isnan(second) & ~table.missing(columns["second"]).to_numpy(bool), np.inf, second
        )
    if day is not None:
        hour = np.where(hour <= 24, hour, np.nan)
    if not columns.keys() & {*_WIDTHS, "hour"} and len(columns.keys() & {"minute", "second"}) == 1:
        alone = minute * 6e10 + second * 1e9  # counted from midnight, or from the date's clock
        clock = clock + np.rint(np.where(np.isfinite(alone), alone, np.nan))
    else:
        clock = clock + nanoseconds(hour, minute, second, table.notes)
    for part in ("millisecond", "microsecond", "nanosecond"):
        if part in columns:
            clock = clock + np.rint(_floats(table, columns[part]) * NANOSECONDS[part])
    if "meridiem" in columns:
        halves = table.text(columns["meridiem"]).str.lower().str.slice(0, 1).to_numpy(object)
        hours = np.floor(clock / 3.6e12)
        clock = clock + 3.6e12 * (on_24_hours(hours, halves) - hours)
        clock[(halves != "a") & (halves != "p")] = np.nan
    return np.where(np.abs(clock) < 1e18, clock, np.nan), offset


def _apply_offsets(table: Table, column: int, day: DateParts) -> str | None:
    """Set the offsets from a column of them or of zones. Return the zone, if there is one only."""
    zones = (
        table.plain_text(column).str.rstrip(",").mask(table.missing(column), "").to_numpy(object)
    )
    day.offset = np.full(len(zones), np.nan)
    wall = day.dates([])
    places = [name for name in pd.unique(zones) if re.fullmatch(r"\w+/[\w/+-]+", name)]
    others = ~np.isin(zones, places)
    day.offset[others] = read_offsets(zones[others])
    for place in places:
        rows = zones == place
        try:
            day.offset[rows] = (
                wall[rows] - in_zone(wall[rows], place).tz_convert(None)
            ).total_seconds()
        except (KeyError, ValueError, OSError):
            day.offset[rows] = np.inf
    if len(places) == 1 and not others.any() and not np.isinf(day.offset).any():
        day.offset[:] = np.nan
        return str(places[0])
    return None


def _without_a_day(table: Table, columns: dict[str, int], clock: np.ndarray) -> Stamps:
    """Return timedeltas, from the day's number if there is one."""
    for part in columns.keys() & {"day", "yday"}:
        clock = clock + _floats(table, columns[part]) * DAY
    steps = np.diff(clock[np.isfinite(clock)])
    forward = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    back = -forward * steps[forward * steps < 0]
    if 0 < back.size <= steps.size / 3 and (back > DAY / 4).all():
        table.notes.append(
            "the clock runs backwards between some rows, as at midnight, and with no date all rows "
            "were read as one day; name the date's columns in --time, or the days with --sequence"
        )
    known = np.abs(clock) < 9e18
    lengths = pd.to_timedelta(np.where(known, clock, 0).astype(np.int64), unit="ns")
    return Stamps(pd.Series(lengths, table.frame.index).where(known), "a time of day")
