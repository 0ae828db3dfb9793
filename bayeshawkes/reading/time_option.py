"""Give each column that `time` names its part of the time."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..events.messages import listing, quote
from .column_names import could_name
from .day_columns import days
from .table import Table
from .time_clues import Clues, Layout

#: What can be written before a column, as in "hour=3".
PARTS = (
    *("date", "yymmdd", "year", "month", "day", "yday", "week", "weekday", "mmdd"),
    *("clock", "hhmm", "hhmmss", "hour", "minute", "second"),
    *("millisecond", "microsecond", "nanosecond", "meridiem", "offset"),
)
_CLOCKS = {"clock", "hhmm", "hhmmss"}


def _items(table: Table, time: Any) -> list[Any]:
    """Return the items of the option, which is a column, a list or text with commas."""
    if isinstance(time, str) and table.find(time) is None:
        return list(time.split(","))
    return list(time) if isinstance(time, list | tuple) and time else [time]


def split_for(table: Table, time: Any) -> Table:
    """Return lines that were each taken as one date as their words, if `time` names several."""
    if table.frame.shape[1] > 1 or len(_items(table, time)) == 1:
        return table
    words = table.text(0).str.split(expand=True).fillna("")
    header = table.header and table.header[0].split()
    if header and len(header) != words.shape[1]:
        return table
    return dataclasses.replace(table, frame=words, header=header)


def named_layout(clues: Clues, time: Any, time_unit: str | None) -> Layout:
    """Return the parts of the columns: as stated, else by their content, name and order."""
    table = clues.table
    items = [_item(table, name) for name in _items(table, time)]
    layout = dict(items)
    if len(items) == 1 and not items[0][1]:
        (column,) = layout
        dated = clues.named_day(column) and time_unit is None and clues.digit_day(column)
        layout[column] = "date" if dated else "time"
    else:
        for column, part in items:
            layout[column] = part or _evident_part(clues, column, len(items))
        _fill_in_order(clues, layout, time_unit)
        parts = [part for part in layout.values() if part != "date"]
        if len(layout) < len(items) or len(set(parts)) < len(parts) or not _is_whole(layout):
            raise InputError(
                f"--time cannot make one time of {listing(clues.names[c] for c, _ in items)}; give "
                "a date and a time of day, or say what each column is, as in "
                "year=A,month=B,day=C,hour=D,minute=E,second=F"
            )
    _note_the_rest(clues, layout)
    return layout


def _item(table: Table, name: Any) -> tuple[int, str]:
    if not isinstance(name, str) or "=" not in name or table.find(name) is not None:
        return table.column(name, "--time"), ""
    part, _, column = name.partition("=")
    if (part := part.strip().lower()) not in PARTS:
        raise InputError(f"--time: {quote(part)} is not a part of a time; use {', '.join(PARTS)}")
    return table.column(column, "--time"), part


def _evident_part(clues: Clues, column: int, count: int) -> str:
    kind, named = clues.kind(column), clues.parts[column]
    if named == "offset" or kind in ("date", "clock", "month", "weekday", "meridiem", "offset"):
        return "offset" if named == "offset" else str(kind)
    if kind == "text":
        return "date"  # a piece of one, such as "Mar 15"
    if named == "hour" and clues.digit_clock(column):
        return "clock"
    if named == "day" and clues.digit_day(column):
        return "date"
    if named is None and count > 2 and could_name(clues.names[column], "year"):
        return "year"
    return named or ""


def _fill_in_order(clues: Clues, layout: Layout, time_unit: str | None) -> None:
    """Give the columns that have no part yet those that are missing, the largest first."""
    rest = [column for column, part in layout.items() if not part]
    _fill_day(clues, layout, rest)
    parts = set(layout.values())
    if "day" in parts and "month" not in parts and "year" in parts:
        layout.update({column: "yday" for column, part in layout.items() if part == "day"})
    small = [c for c, part in layout.items() if part in ("", "hour", "minute", "second")]
    if len(small) == 1 and time_unit is not None and not parts & _CLOCKS:
        layout[small[0]] = "elapsed"
    elif rest and not parts & {*_CLOCKS, "hour"} and clues.digit_clock(rest[0]):
        layout[rest.pop(0)] = "clock"
    missing = ["second"] if _CLOCKS & set(layout.values()) else ["hour", "minute", "second"]
    for column in (column for column in rest if not layout[column]):
        missing = [part for part in missing if part not in layout.values()]
        signed = any(cell[0] in "+-" for cell in clues.cells(column))
        layout[column] = "offset" if signed else missing[0] if missing else ""


def _fill_day(clues: Clues, layout: Layout, rest: list[int]) -> None:
    parts = list(layout.values())

    def take(*names: str) -> None:
        for name in names[: len(rest)]:
            layout[rest.pop(0)] = name

    pieces = [c for c, part in layout.items() if part == "date" and clues.kind(c) == "text"]
    if pieces or ("month" in parts and not {"year", "day"} & set(parts)):
        # The parser of dates tells "15 Mar 2019" from "Mar 15 2019" and "2019 Mar 15".
        named = [c for c in layout if clues.kind(c) == "month" or layout[c] == "year"]
        if pieces or named:
            layout.update(dict.fromkeys(named, "date"))
            take(*["date"] * ((2 if pieces else 3) - list(layout.values()).count("date")))
            return
    if {"date", "yymmdd"} & set(parts):
        dates = [column for column, part in layout.items() if part == "date"]
        if dates and clues.matches(dates[0], r"\d{4}-\d\d"):
            layout.update({column: "date" for column, part in layout.items() if part == "day"})
            take(*["date"] * ("day" not in parts))
        return
    if not rest:
        return
    if not {"year", "month", "day"} & set(parts):
        first = clues.numbers(rest[0])
        if first.size and first.max() > 9999:
            return take("date")
        if len(rest) >= 3 and clues.fits(rest[2], "year") and not clues.fits(rest[0], "year"):
            return take("date", "date", "date")
        if len(rest) < 3 and not clues.fits(rest[0], "year"):
            return None
    if "year" not in parts and ("day" not in parts or "month" in parts):
        take("year")
    if (
        not rest
        or {"yday", "week", "mmdd"} & set(parts)
        or ("day" in parts and "year" not in parts and "month" not in parts)
    ):
        return None
    if not {"month", "day"} & set(parts):
        if clues.matches(rest[0], r"(?:0\d|1[0-2])[0-3]\d"):
            return take("mmdd")
        ordinal = clues.matches(rest[0], r"\d{3}") or not clues.fits(rest[0], "month")
        if ordinal or (len(rest) == 1 and _CLOCKS & set(parts)):
            return take("yday")
    return take(*(part for part in ("month", "day") if part not in parts))


def _is_whole(layout: Layout) -> bool:
    """Whether the parts leave no hole, as a month without a year would."""
    parts = set(layout.values())
    if "" in parts or ("month" in parts and "year" not in parts and "date" not in parts):
        return False
    if "year" in parts and not parts & {"month", "yday", "week", "mmdd", "date"}:
        return False
    if parts & {"yday", "week", "mmdd"} and "year" not in parts:
        return bool("yday" in parts)
    clocks = parts & {*_CLOCKS, "hour", "elapsed"}
    if clocks and {"year", "month"} <= parts and "day" not in parts:
        return False
    return len(clocks) <= 1 and bool(parts - {"weekday", "meridiem", "offset"})


def _note_the_rest(clues: Clues, layout: Layout) -> None:
    """Say so if the user's columns are only some of an evident date and time."""
    found = []
    with suppress(InputError):
        found = days(clues, counted=False)
    if whole := next((day for day in found if set(layout) < set(day)), None):
        clues.table.notes.append(
            f"--time names only a part of the time; {clues.flag(whole)} gives all of it"
        )
