"""Find the sets of columns that could be a table's time.

A column that is named as a time, or whose cells are dates, comes before any guess from the values
of other columns.
"""

import re

from .column_parts import evident_part, lone_part, spelled_day
from .columns import Column, name_words
from .digits import chance_of_clocks, clock_width, day_form
from .numeric_times import epoch_units
from .table import Table
from .time_parts import CLOCK_PARTS, DAY_PARTS, Layout

#: Each of these makes a day of a year.
_IN_A_YEAR = [("month", "day"), ("yday",), ("mmdd",), ("week", "weekday"), ("week",)]
#: What may follow a clock, and the pattern of a clock that already has it.
_TRIMMINGS = {
    "minute": r"[:h]\d|\d{3}",
    "second": r":\d+:\d*[1-9]|\d{5}",
    **dict.fromkeys(["millisecond", "microsecond", "nanosecond"], r"[.,]\d*[1-9]"),
    "meridiem": r"[ap]\.?m",
    "offset": r":\d[\d.]* ?(?:[a-z]*[zt]|utc|[+-]\d[\d:]+)$",
}


def possible_layouts(table: Table, free: list[Column]) -> list[Layout]:
    """Return each day with its clock, or else each clock, and each number named as a time."""
    parts = {column: part for column in free if (part := evident_part(column, free))}
    numbers = [c for c in free if c.kind == "number" and c.rank < 2 and parts.get(c) != "date"]
    days = _named_days(parts, table)
    if not days and all(map(clock_width, numbers)):
        days = _guessed_days([column for column in free if not column.suggests("count")])
    layouts = [layout for day in days for layout in _with_clocks(table, day, parts)]
    if not days:
        hours = "minute" in parts.values()
        clocks = [c for c in parts if c.kind == "clock" or (parts[c] == "hour" and hours)]
        layouts = [_trimmed({clock: parts[clock]}, parts) for clock in clocks]
    used = {column for layout in layouts for column in layout}
    decimals = {
        c: part for c, part in parts.items() if part.endswith("second") and part != "second"
    }
    for column in (column for column in numbers if column not in used):
        seconds = column.whole and epoch_units(column.numbers).size > 0 and column.largest < 1e10
        layouts.append({column: lone_part(table, column)} | (decimals if seconds else {}))
    return layouts


def _named_days(parts: Layout, table: Table) -> list[Layout]:
    """Return each column of dates, and each year with the columns that make a day of it."""
    days = []
    # Only counts are evidently for months or quarters. Otherwise the day may have another name.
    counted = any(column.suggests("count") for column in table.columns) or len(table.columns) == 3
    for column, part in parts.items():
        kin = {parts[c]: c for c in reversed(parts) if c.family == column.family}
        if "day" in kin and "month" not in kin and kin["day"].largest > 31:
            kin["yday"] = kin["day"]
        periods = _IN_A_YEAR + [("month",), ("quarter",)] * counted
        rest = next((period for period in periods if kin.keys() >= {*period}), ())
        if part == "date":
            monthly = day_form(column) == "yyyymm" and "day" in kin
            days.append({column: "date"} | ({kin["day"]: "day"} if monthly else {}))
        elif part == "year" and rest:
            days.append({column: "year"} | {kin[part]: part for part in rest})
    return days


def _guessed_days(free: list[Column]) -> list[Layout]:
    """Return the first day that the values alone show, if any. Its year has four digits."""
    for at, column in enumerate(free):
        if column.suggests("nothing") and day_form(column) == "yyyymmdd":
            return [{column: "date"}]
        if evident_part(column, []) != "weekday" and (day := spelled_day(free[at:])):
            return [day]
    return []


def has_clocks(layout: Layout) -> bool:
    """Whether a layout has times of day, and not just midnight or some other stand-in."""
    found = (re.search(r"\d+[:h]\d.*|(?<=\d{8})T?\d{4,}", x) for c in layout for x in c.cells)
    clocks = [match[0] for match in found if match]
    distinct = {x for x in clocks if not re.match(r"[0:.]*(?![\d:.])|12[0:.]* ?[aA]", x)}
    own = len(distinct) > 2 or 0 < len(clocks) <= 2 * len(distinct)
    return own or not CLOCK_PARTS.isdisjoint(layout.values())


def _with_clocks(table: Table, day: Layout, parts: Layout) -> list[Layout]:
    """Give a day the clocks of its own family, else those of no other day's, else a guess."""
    if has_clocks(day):
        return [_trimmed(day, parts)]
    last = list(day)[-1]
    taken = {column.family for column, part in parts.items() if part in DAY_PARTS} - {last.family}
    clocks = [c for c in parts if parts[c] in CLOCK_PARTS and c.family not in taken and c.rank < 3]

    def merit(c: Column) -> tuple[bool, ...]:
        beside = c.at == last.at + 1 and c.suggests("nothing")
        return c.family == last.family, parts[c] != "hour", c.rank == 0 or beside

    best = [day | {c: parts[c]} for c in clocks if merit(c) == max(map(merit, clocks))]
    if not best and is_guessed(day):
        best = [day | clock for clock in [_guessed_clock(table, day)] if clock]
    return [_trimmed(layout, parts) for layout in best] or [day]


def _guessed_clock(table: Table, day: Layout) -> Layout:
    """Return the numbers near a day that are a clock beyond doubt, or nothing."""

    def sixtieths(column: Column) -> bool | None:
        """Minutes and seconds run past 31, which magnitudes never do. None if it cannot tell."""
        if not column.matches(r"[0-6]?\d(?:\.\d*)?"):
            return False
        return column.largest > 31 or (False if column.largest < 10 <= len(column.cells) else None)

    first, last = min(column.at for column in day), max(column.at for column in day)
    for column in table.columns[max(first - 1, 0) : first] + table.columns[last + 1 :]:
        clock, following = {}, table.columns[column.at + 1 :]
        if chance_of_clocks(column) < 0.01 and column.at <= last + 1:
            clock = {column: "clock"}
            following = following * (clock_width(column) == 4 and column.at > last)
        elif column.matches(r"[01]?\d|2[0-4]") and following and sixtieths(following[0]):
            clock = {column: "hour", following.pop(0): "minute"}
        if clock:
            second = sixtieths(following[0]) if following else False
            return {} if second is None else clock | ({following[0]: "second"} if second else {})
    return {}


def is_guessed(layout: Layout) -> bool:
    """Whether no name stands behind a layout, so that none tells what its neighbours are."""
    return list(layout.values()).count("date") > 1 or all(c.suggests("nothing") for c in layout)


def _trimmed(layout: Layout, parts: Layout) -> Layout:
    """Add the finer parts of a clock that are of its family, AM or PM, and its zone."""
    last = list(layout)[-1]
    for column, part in parts.items():
        if part in _TRIMMINGS and part not in layout.values() and column not in layout:
            known = any(re.search(_TRIMMINGS[part], cell, re.I) for cell in last.cells)
            known |= part == "offset" and re.search("utc|gmt", name_words(last.name)) is not None
            beside = part == "meridiem" and column.at == last.at + 1
            if not known and (column.family in (last.family, "") or beside):
                layout = layout | {column: part}
    return layout
