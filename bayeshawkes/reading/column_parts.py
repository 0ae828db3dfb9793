"""Say which part of a time a column holds, by its name, its cells or the option `time`."""

import re
from typing import Any

from ..aliases import ColumnName
from ..errors import InputError
from ..events.day_numbers import WORDS
from ..events.messages import listing, quote
from ..events.zones import zone_named
from .cells import cell_kind
from .columns import Column
from .digits import chance_of_clocks, clock_width, day_form
from .numeric_times import epoch_units
from .table import Table
from .time_parts import CLOCK_PARTS, DAY_PARTS, PARTS, Layout

#: Three words or more with a year among them, or a year and a day of the year.
_WITH_A_YEAR = r"(?=.*\b(?:1[5-9]|20)\d\d\b)(?:\S+ \S+ \S+.*|\d+ \d{3})"


def evident_part(column: Column, others: list[Column]) -> str:
    """Return the part that the name or the cells of a column show, or "" for none."""
    if column.matches(r"[+-]\d\d:?[034][05]|\D+") and all(map(zone_named, set(column.cells))):
        return "offset"
    if column.matches(r"(?:1899-12-3[01]|19[07]0-01-01)[ T].*") and len(others) > 1:
        return "clock"  # with the dummy day that spreadsheets and databases put before it
    if _is_dotted_clock(column, others):
        return "clock"
    if column.kind in ("date", "clock"):
        return column.kind
    if column.matches(r"[ap]\.?m\.?"):
        return "meridiem"
    if column.cells and all(WORDS.weekday(cell.rstrip(".")) is not None for cell in column.cells):
        return "weekday"
    timed = any(c.kind == "clock" or c.part == "hour" or c.suggests("clock") for c in others)
    if column.suggests("day") and (day_form(column, timed) or (column.serial and not column.part)):
        return "date"
    if column.part in ("day", "week", "month") and day_form(column):
        return "date"
    if column.part == "week" and column.matches(r"\d{4}-\d\d"):
        return "date"
    if column.suggests("clock") or column.part == "hour":
        long = column.largest > (99 if column.whole else 9999) and not column.suggests("unit")
        if long and clock_width(column):
            return "clock"
        if 0 < column.largest < 1 and not column.part and any(c.serial for c in others):
            return "elapsed"  # a spreadsheet's fraction of a day
    in_words = column.part in ("quarter", "month", "offset")
    return column.part if column.kind == "number" or in_words else ""


def _is_dotted_clock(column: Column, others: list[Column]) -> bool:
    """Whether cells such as 07.05 or 15.53.13 are the clocks of a date just before them."""
    after_a_date = any(c.at == column.at - 1 and c.kind == "date" for c in others)
    if not (after_a_date and column.matches(r"(?:[01]?\d|2[0-4])(?:\.[0-5]\d){0,2}")):
        return False
    if column.kind == "number":  # quantities have no leading zeros
        return any(re.match(r"0\d\.", cell) for cell in column.cells)
    return not column.suggests("day") and not column.matches(r"\d+\.(?:0[1-9]|1[0-2])\.\d+")


def lone_part(table: Table, column: Column) -> str:
    """Return what the only column of the time holds: a "date", a "clock" or a plain "number"."""
    if column.kind != "number":
        return "clock" if column.kind == "clock" else "date"
    if day_form(column) == "yyyymmdd" or evident_part(column, []) == "date":
        return "date"
    chance = 1 if epoch_units(column.numbers).size else chance_of_clocks(column)
    if 1e-4 <= chance < 0.02 and column.numbers.min() >= 10_000:
        raise InputError(
            f"column {quote(column.name)} of {table.name} could hold clocks without colons; pass "
            f'--time "hhmmss={table.handle(column.at)}" if it does, and its --time-unit if not'
        )
    return "clock" if chance < 1e-4 else "number"


def spelled_day(columns: list[Column]) -> Layout:
    """Return the first few columns if they read as a date, as "Mar 15 10:20:30 2019" does."""
    for size in range(2, min(len(columns), 5) + 1):
        texts = list(map(" ".join, zip(*(column.cells for column in columns[:size]), strict=False)))
        whole = [x for x in texts if re.fullmatch(_WITH_A_YEAR, x) and cell_kind(x) == "date"]
        if len(whole) >= 0.9 * len(columns[0].cells) > 0:
            ordinal = size == 2 and columns[0].whole and columns[1].whole
            return dict(
                zip(columns, ("year", "yday") if ordinal else ["date"] * size, strict=False)
            )
    return {}


def named_layout(table: Table, time: Any, time_unit: str | None) -> Layout:
    """Return the parts of the columns that `time` names: as stated, else by content and order."""
    names = time.split(",") if isinstance(time, str) and table.find(time) is None else time
    names = names if isinstance(names, list | tuple) and names else [names]
    stated = dict(_item(table, name) for name in names)
    if list(stated.values()) == [""]:
        return {column: "number" if time_unit else lone_part(table, column) for column in stated}
    layout = {column: part or evident_part(column, [*stated]) for column, part in stated.items()}
    layout |= spelled_day([c for c in stated if not stated[c] and layout[c] != "weekday"])
    for column in [column for column, part in layout.items() if not part]:
        layout[column] = _next_part(column, layout)
    small = [
        c
        for c in layout
        if layout[c] in ("", "hour", "minute", "second")
        or c.largest > 24
        and not stated[c]
        and layout[c] == "clock"
    ]
    if time_unit and len(small) == 1:
        layout[small[0]] = "elapsed"
    parts = [part for part in layout.values() if part != "date"]
    if {"year", "day"} <= set(parts) and "month" not in parts:
        layout |= {column: "yday" for column, part in layout.items() if part == "day"}
    repeated = len(set(parts)) < len(parts) or len(CLOCK_PARTS & set(parts)) > 1
    yearless = "month" in parts and DAY_PARTS.isdisjoint(layout.values())
    stray_quarter = "quarter" in parts and set(layout.values()) != {"year", "quarter"}
    if "" in parts or repeated or yearless or stray_quarter:
        raise InputError(
            f"--time cannot make one time of {listing(column.name for column in layout)}; say what "
            "each column is, as in year=A,month=B,day=C,hour=D, or give a number its --time-unit"
        )
    return layout


def _item(table: Table, name: ColumnName) -> tuple[Column, str]:
    part = ""
    if isinstance(name, str) and "=" in name and table.find(name) is None:
        part, name = (piece.strip() for piece in name.split("=", 1))
        if (part := part.lower()) not in PARTS:
            raise InputError(
                f"--time: {quote(part)} is not a part of a time; use {', '.join(PARTS)}"
            )
    return table.columns[table.column(name, "--time")], part


def _next_part(column: Column, layout: Layout) -> str:
    """Return the largest part that the layout lacks and the column could be, or "" for none."""
    parts = set(layout.values())
    if parts & {"millisecond", "microsecond", "nanosecond"} and epoch_units(column.numbers).size:
        return "number"
    if not parts & {*DAY_PARTS, "day", "yday"} and (column.largest > 999 or len(layout) > 3):
        return "date" if column.largest > 9999 else "year"
    if "year" in parts and not parts & {"day", "yday", "week", "mmdd"}:
        ordinal = column.largest > 12 or column.matches(r"\d{3}")
        return "day" if "month" in parts else "yday" if ordinal else "month"
    if parts & CLOCK_PARTS:
        finer = ("minute", "second") if "hour" in parts else ("second",)
        if any(other.matches(r".*:\d+:.*|\d{5,6}") for other in layout if layout[other] == "clock"):
            return ""  # the clock has its seconds
        return next((part for part in finer if part not in parts), "")
    if 0 < column.largest < 1 and any(other.serial for other in layout):
        return "elapsed"
    return "clock" if column.largest > 24 else "hour" if column.whole else ""
