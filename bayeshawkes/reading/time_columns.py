"""Choose the columns of the time. Where that is unclear, or a digit could be lost, refuse."""

import re
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..events.dates import DateStyle
from ..events.messages import listing, quote
from ..notices import Notice
from .column_parts import lone_part
from .columns import Column, name_words
from .digits import chance_of_clocks, clock_width
from .layouts import has_clocks, is_guessed, possible_layouts
from .numeric_times import epoch_units, is_since_midnight
from .table import Table
from .time_parts import DAY_PARTS, Layout, read_stamps

#: A day without its year, such as "3/15" or "15-Mar", or the name of a month.
_PART_OF_A_DAY = r"\d\d?[-/]\d\d?|(?:\d+\W)?(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)\W?\d*"
_PERIODS = ("day", "week", "month", "year", "years")


def evident_layout(table: Table, free: list[Column]) -> Layout:
    """Return the columns of the time among the free ones, or refuse with the way to settle it."""
    if not (layouts := possible_layouts(table, free)):
        column = _only_column(table, free)
        layouts = [{column: lone_part(table, column)}]
    best = [layout for layout in layouts if _merit(layout) == max(map(_merit, layouts))]
    if len(best) > 1:
        raise _unclear(table, best)
    alternatives = [layout for layout in layouts if layout is not best[0] and _rank(layout) < 3]
    chosen = best[0] if _is_full(best[0]) else _finest(table, best[0], alternatives)
    if not _is_full(chosen) and not _is_number(chosen):
        _require_whole(table, chosen, [column for column in free if column not in chosen])
    read = f"the time was read from {listing(column.name for column in chosen)}"
    if others := [
        column.name for layout in alternatives for column in layout if column not in chosen
    ]:
        table.notes.append(
            Notice("read_as", f"{read}; pass --time to use {listing(others)} instead")
        )
    elif is_guessed(chosen) and len(free) > 1 and any(c.kind == "number" for c in chosen):
        table.notes.append(Notice("read_as", f"{read}; --time names other columns"))
    return chosen


def _rank(layout: Layout) -> int:
    """Rank a layout as `time_rank` does a name. A year, a month and a day name the time."""
    first = next(iter(layout))
    return bool(first.family) if layout[first] == "year" else min(c.rank for c in layout)


def _is_number(layout: Layout) -> bool:
    return "number" in layout.values()


def _is_full(layout: Layout) -> bool:
    """Whether a layout gives both the day and the time of day."""
    if _is_number(layout):
        return epoch_units(next(iter(layout)).numbers).size > 0
    return not DAY_PARTS.isdisjoint(layout.values()) and has_clocks(layout)


def _merit(layout: Layout) -> tuple[int, bool, bool]:
    """The best name wins, then a full time, and then a date that is written out as one."""
    encoded = "year" in layout.values() or (_is_full(layout) and _is_number(layout))
    return -_rank(layout), _is_full(layout), not encoded


def _finest(table: Table, layout: Layout, alternatives: list[Layout]) -> Layout:
    """Let whole days give way to a finer time that keeps in step. Refuse one that does not."""
    full = list(filter(_is_full, alternatives))
    in_order = [{column: "number"} for column in table.columns if _runs_like_time(table, column)]
    if finer := next((x for x in full + in_order if _in_step(table, layout, x)), None):
        return finer
    dated = [other for other in alternatives if not _is_number(other)]
    if doubtful := full or (dated if _is_number(layout) else []):
        raise _unclear(table, [layout, *doubtful])
    return layout


def _in_step(table: Table, day: Layout, finer: Layout) -> bool:
    """Whether dates fall on the same days, or 8 numbers or more count those days."""
    try:
        days = read_stamps(table.excerpt(), day, DateStyle(), None).values.dt.tz_localize(None)
        times = read_stamps(table.excerpt(), finer, DateStyle(), None).values
    except (InputError, AttributeError):  # the first holds no dates
        return False
    if times.dtype.kind == "M":
        return (times.dt.tz_localize(None) - days).dt.days.abs().max() <= 1
    return len(days) >= 8 and np.ptp(times - (days - days.min()).dt.days) <= 1.05


def _require_whole(table: Table, layout: Layout, others: list[Column]) -> None:
    """Refuse a clock if another column could be its day, and a day if one could be its clock."""
    if has_clocks(layout):
        found = [column for column in others if _could_be_a_day(column, layout)]
        lacking, joined = "date", [*found[:3], *layout]
    else:
        found = [column for column in others if _could_be_a_clock(column, layout)]
        finer = [c for c in others if found and 0 < c.at - found[0].at < 3 and 0 < c.largest <= 60]
        lacking, joined = "time of day", [*layout, *found[:1], *finer]
    if (
        has_clocks(layout)
        and found
        and found[0].matches(_PART_OF_A_DAY)
        and not any(c.part == "year" for c in others)
    ):
        raise InputError(
            f"the dates in {table.name} have no year, so no whole date is evident; add the year "
            "to each, and name the columns with --time"
        )
    if found:
        raise InputError(
            f"column {quote(found[0].name)} of {table.name} could hold the {lacking}, but no whole "
            f"date and time is evident; name every part, as in {_flag(table, joined)} (a number "
            f"may need its --time-unit), or pass {_flag(table, layout)} to do without it"
        )


def _could_be_a_day(column: Column, clock: Layout) -> bool:
    before = column.suggests("nothing") and column.at < next(iter(clock)).at
    before &= not column.counts_rows
    return (
        (column.part in ("year", "month", "day", "yday") and not column.family)
        or (column.suggests("day") and column.kind is not None)
        or (column.serial and not column.suggests("attribute"))
        or column.matches(_PART_OF_A_DAY)
        or (before and column.matches(r"\d{1,8}"))
    )


def _could_be_a_clock(column: Column, day: Layout) -> bool:
    distance = column.at - list(day)[-1].at
    if column.kind == "clock":
        return not re.search("duration|length|elapsed", column.name, re.IGNORECASE)
    if column.kind == "number" and column.suggests("clock") and column.rank < 3:
        return True
    if distance == 1 and chance_of_clocks(column) < 0.001 and not column.suggests("attribute"):
        return True
    if not is_guessed(day) or (len(day) == 1 and abs(distance) > 1):
        return False
    hours = distance > 0 and column.whole and column.largest <= 24
    return hours or (column.largest > 99 and clock_width(column) is not None)


def _only_column(table: Table, free: list[Column]) -> Column:
    """Return the only column that can be the time, where no name or date says so."""
    pairs = table.separator == "," and [column.whole for column in table.columns] == [True, True]
    if pairs and table.header is None:
        raise InputError(
            f"{table.name} could hold two columns, or one with decimal commas; pass --time 1 for "
            'two, or add a first line "time" for one'
        )
    numeric = [column for column in free if column.kind == "number"]
    for found in (
        [c for c in free if c.kind and (table.header is None or table.header[c.at])],
        [column for column in free if column.rank == 0],
        [column for column in numeric if column.suggests("gap")],
        [c for c in numeric if len(numeric) < 4 and name_words(c.name) in _PERIODS],
    ):
        if len(found) == 1:
            return found[0]
    if len(found := [column for column in numeric if _runs_like_time(table, column)]) != 1:
        table.require_aligned()
        raise InputError(
            f"the time column of {table.name} is unclear; name it with --time ({table.choices()})"
        )
    return found[0]


def _runs_like_time(table: Table, column: Column) -> bool:
    """Whether unnamed values are sorted and mostly distinct. Whole ones may be IDs or hours."""
    values, steps = column.numbers, np.diff(column.numbers)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    if not (column.suggests("nothing") and in_order and 2 * np.count_nonzero(steps) > steps.size):
        return False
    known = epoch_units(values).size > 0 or is_since_midnight(table, column.at, values)
    return (known and not column.counts_rows) or not column.whole


def _flag(table: Table, columns: Iterable[Column]) -> str:
    names = ",".join(table.handle(column.at) for column in columns)
    return f'--time "{names}"' if " " in names else f"--time {names}"


def _unclear(table: Table, layouts: list[Layout]) -> InputError:
    options = " or ".join(_flag(table, layout) for layout in layouts[:6])
    if list(map(_is_number, layouts)) == [False, True]:
        joined = _flag(table, layouts[0] | layouts[1])
        options += f", or add them up with {joined} and the --time-unit of the number"
    return InputError(f"the time column of {table.name} is unclear; name it with {options}")
