"""Read the time from the columns that hold its parts, by writing them out as one date."""

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.dates import TEXT, DateStyle, parse_dates, split_stamps
from ..events.day_numbers import WEEKDAYS
from ..events.messages import listing
from ..events.units import DAY, NANOSECONDS, unit_length
from ..notices import Notice
from .columns import Column
from .digits import clock_width, day_form, spelled_clocks, spelled_days
from .numeric_times import Stamps, read_numbers
from .table import Table

#: From each column that holds some of the time to the part that it holds. A lone column of plain
#: numbers holds the part "number".
Layout = dict[Column, str]

#: The parts in the order in which they are written out, with the mark before each, and its digits.
_WRITTEN = {
    **{"date": (" ", 0), "yymmdd": (" ", 0), "year": (" ", 2)},
    **{"quarter": ("-", 2), "month": ("-", 2), "mmdd": ("-", 0)},
    **{"week": ("-W", 2), "weekday": ("-", 0), "day": ("-", 0), "yday": ("-", 3)},
    **{"clock": (" ", 2), "hhmm": (" ", 4), "hhmmss": (" ", 6), "elapsed": (" ", 2)},
    **{"hour": (" ", 0), "minute": (":", 0), "second": (":", 0)},
    **{"meridiem": (" ", 0), "offset": (" ", 0)},
}
PARTS = (*_WRITTEN, "millisecond", "microsecond", "nanosecond")
DAY_PARTS = {"date", "yymmdd", "year"}
CLOCK_PARTS = {"clock", "hhmm", "hhmmss", "elapsed", "hour"}


def read_stamps(table: Table, layout: Layout, style: DateStyle, time_unit: str | None) -> Stamps:
    """Return the times of the rows: dates if there is a day, and else timedeltas or numbers."""
    first, parts = table.frame[next(iter(layout)).at], set(layout.values())
    if "number" in parts:
        stamps = read_numbers(table, first.name, time_unit).in_zone(style.zone)
        for column, part in list(layout.items())[1:]:  # the decimals of seconds since 1970
            stamps.values += pd.to_timedelta(
                table.numbers(column.at).astype(float) * NANOSECONDS[part]
            )
        return stamps
    if len(layout) == 1 and first.dtype.kind in "Mm":  # it keeps its own zone and precision
        return Stamps(first, "a time").in_zone(style.zone)
    text, later = pd.Series("", first.index, TEXT), np.zeros(len(first))
    for column in sorted(layout, key=lambda column: PARTS.index(layout[column])):
        part = layout[column]
        if part == "date" and column.serial and len(layout) - bool(parts & CLOCK_PARTS) == 1:
            days = table.numbers(column.at).astype(float).where(lambda x: x.between(0, 1e5))
            text += pd.to_datetime(days // 1, unit="D", origin="1899-12-30").astype(TEXT)
            later += np.rint(days.to_numpy() % 1 * 864e5) * 1e6 * (len(layout) == 1)
            table.notes.append(Notice("read_as", "the numbers were read as a spreadsheet's dates"))
        elif length := _length(column, layout, time_unit):
            later += np.rint(table.numbers(column.at).to_numpy(float, na_value=np.nan) * length)
        elif part != "weekday" or "week" in parts:
            text += _WRITTEN[part][0] + _spelled(table.digits(column.at), column, layout)
    if not parts & DAY_PARTS:
        rest, clock, zones = split_stamps(text.mask(text == "", "0:00"), table.notes)
        known = ((rest == "") & (zones == zones[0])).to_numpy(bool) & (abs(clock + later) < 9e18)
        values = pd.Series(pd.to_timedelta(np.where(known, clock + later, np.nan)), text.index)
        durations = parts & {"elapsed", "day", "yday"} or text.str.contains("day").any()
        return Stamps(values, "a time of day", wraps=not (durations or (clock > DAY).any()))
    order = "ymd" if parts & {"year", "yymmdd"} else style.order
    style = DateStyle(order, style.zone or getattr(first.dtype, "tz", None))
    try:
        dates = parse_dates(text, style, table.notes, later)
    except InputError as error:
        raise InputError(f"{listing(x.name for x in layout)} in {table.name}: {error}") from None
    return Stamps(pd.Series(dates, text.index), "a date" + " and time" * (len(layout) > 1))


def _length(column: Column, layout: Layout, time_unit: str | None) -> int:
    """Return the nanoseconds that each unit of a column adds, or 0 if it is written out."""
    part, parts = layout[column], set(layout.values())
    if part == "elapsed" and column.kind == "number":
        return unit_length(time_unit) if time_unit else DAY  # a spreadsheet's 0.75 is 18:00
    if part in ("day", "yday") and not parts & DAY_PARTS:
        return DAY
    alone = part in ("minute", "second") and "hour" not in parts
    decimal = part == "hour" and not column.whole and parts.isdisjoint(("minute", "meridiem"))
    return NANOSECONDS[part] if part not in _WRITTEN or alone or decimal else 0


def _spelled(text: pd.Series, column: Column, layout: Layout) -> pd.Series:
    """Return one part of each row's time as it is spelled in a date."""
    part, parts = layout[column], list(layout.values())
    digits, timed = _WRITTEN[part][1], not CLOCK_PARTS.isdisjoint(parts)
    if part not in ("second", "offset"):  # only these may be blank
        text = text.mask(text == "", "none")
    if part in ("date", "yymmdd") and parts.count(part) == 1:
        daily = (timed and "day" not in parts) or part == "yymmdd"
        text = spelled_days(text, form).str.strip() if (form := day_form(column, daily)) else text
        if column.part == "week":
            text = text.str.replace(r"^(\d{4})-(\d\d)$", r"\1-W\2", regex=True)
        # Beside a clock, the date's own only stands in for one.
        return text.str.replace(r"[ T]\d+:\d.*", "", regex=True) if timed else text
    if part in CLOCK_PARTS - {"hour"}:
        text = spelled_clocks(text, width) if (width := clock_width(column, digits)) else text
        return text.str.replace(r"^\d{4}-\d\d-\d\d[ T]", "", regex=True)  # a dummy day
    if part == "weekday":
        numbers = {name[:3]: str(number) for number, name in enumerate(WEEKDAYS, 1)}
        return text.str.lower().str.slice(0, 3).replace(numbers)
    if part == "quarter":
        first_months = {"1": "01", "2": "04", "3": "07", "4": "10"}
        return text.str.lstrip("Qq").map(first_months).fillna("none").astype(TEXT)
    if part == "mmdd":
        return text.str.replace(r"(\d\d)$", r"-\1", regex=True)
    if part == "offset":
        return text.str.replace(r"^(\d)", r"+\1", regex=True)
    if part == "year":  # 79 is of the first century if other years run on through the hundreds
        text = text.str.replace(r"\.\d+$", "", regex=True)
        digits = 4 if (text.str.len() == 3).any() else digits
    return text.str.pad(digits, fillchar="0") + ":00" * (part == "hour" and "minute" not in parts)
