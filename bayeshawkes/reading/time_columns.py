"""Decide, where the user has not said so, which columns hold the time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.messages import listing, quote
from .clock_columns import is_timed, named_clock, with_trimmings
from .column_names import names_a
from .day_columns import days
from .numeric_times import epoch_units, is_since_midnight
from .time_assembly import read_stamps
from .time_clues import Clues, Layout

_DAY_PARTS = ("year", "month", "day", "yday", "week", "mmdd")
_PER_DAY = (1 / 365.25, 1, 24, 1440, 86_400)


def evident_layout(clues: Clues, counted: bool) -> Layout:
    """Return the columns of the time, or refuse with the option that would settle it."""
    table = clues.table
    numbers = [c for c in clues.of_kind("number") if clues.ranks[c] < 2]
    dated = days(clues, counted)
    if not dated and all(map(clues.digit_clock, numbers)) and table.header is not None:
        named, clues.anonymous = clues.anonymous, set(clues.columns)  # names in another language
        dated, clues.anonymous = days(clues, counted), named
    dated = [day for day in dated if clues.ranks[next(iter(day))] < 3] or dated * (not numbers)
    used = {column for day in dated for column in day}
    numbers = [column for column in numbers if column not in used]
    if dated:
        chosen = _among_days(clues, dated, numbers)
    elif clocks := _lone_clocks(clues, numbers):
        chosen = _best(clues, clocks + [{column: "time"} for column in numbers])
    else:
        chosen = _best(clues, [{c: "time"} for c in numbers]) if numbers else _unnamed(clues)
    if not dated and ({"clock", "hour"} & set(chosen.values()) or _like_a_clock(clues, chosen)):
        _require_no_day(clues, chosen)
    if chosen in dated and not is_timed(clues, chosen):
        table.notes += dict.fromkeys(clues.doubts)
    rivals = [*numbers, *clues.of_kind("date", "clock")]
    read = f"the time was read from {listing(clues.names[column] for column in chosen)}"
    if others := [c for c in sorted(rivals) if c not in chosen and clues.ranks[c] < 3]:
        table.notes.append(
            f"{read}; pass --time to use {listing(clues.names[c] for c in others)} instead"
        )
    elif "offset" in chosen.values() or (
        clues.anonymous & set(chosen) and (len(chosen) > 1 or dated and chosen not in dated)
    ):
        table.notes.append(f"{read}; --time names other columns")
    return chosen


def _among_days(clues: Clues, dated: list[Layout], numbers: list[int]) -> Layout:
    timed = [day for day in dated if is_timed(clues, day)]
    singles: list[Layout] = [{column: "time"} for column in numbers]
    if any(len(day) > 1 for day in timed) and all(len(day) > 1 for day in timed):
        return _best(clues, timed)
    if not timed and all(len(day) > 1 for day in dated):
        singles = []  # a year, a month and a day leave no doubt
    try:
        chosen = _best(clues, dated + singles)
    except InputError:
        whole_days = [day for day in dated if day not in timed]
        if len(whole_days) == 1 and (finer := _finer(clues, whole_days[0], timed, numbers)):
            return finer
        raise
    if chosen in dated and chosen not in timed:
        return _finer(clues, chosen, timed, numbers) or chosen
    if chosen in singles and timed and clues.digit_clock(next(iter(chosen))):
        return _best(clues, timed)
    if chosen in singles and not epoch_units(clues.numbers(next(iter(chosen)))).size:
        day = _best(clues, dated)
        if day not in timed and not _agree(clues, day, chosen):
            raise _unclear(clues, [day, chosen])
    return chosen


def _finer(clues: Clues, day: Layout, timed: list[Layout], numbers: list[int]) -> Layout:
    """Return other columns that tell the same days, and the time of day too."""
    unnamed = [c for c in clues.of_kind("number") if c in clues.anonymous and c not in day]
    fine = [
        {column: "time"}
        for column in [*numbers, *unnamed]
        if not clues.whole(column) or epoch_units(clues.numbers(column)).size
    ]
    # Over a day or two, any small numbers keep in step with the date, so they must be in order.
    ordered = [one for one in fine if len(clues.table.frame) >= 8 and _runs_like_time(clues, *one)]
    for other in [*timed, *fine]:
        if _agree(clues, day, other, 1 if other in ordered else 4):
            return other
    if rivals := [one for one in ordered if clues.anonymous >= {*one, *day} and len(day) > 1]:
        raise _unclear(clues, [day, *rivals])
    return {}


def _agree(clues: Clues, day: Layout, other: Layout, least: int = 4) -> bool:
    """Whether two layouts keep in step to within a day, whatever the unit of the second.

    Plain numbers must do so over at `least` so many days.
    """
    for dayfirst in (None, True, False):
        try:
            stamps = [read_stamps(clues.sample, one, dayfirst, None).values for one in (day, other)]
        except InputError:
            continue
        coarse, fine = (_as_floats(values) for values in stamps)
        if not (known := np.isfinite(coarse + fine)).any():
            continue
        coarse, fine = coarse[known], fine[known]
        if stamps[1].dtype.kind == "M":
            if np.mean(np.abs(fine - coarse - 0.5) <= 1) >= 0.9:
                return True
        elif np.unique(coarse).size >= least and any(
            np.ptp(fine / scale - coarse) <= 1.05 for scale in _PER_DAY
        ):
            return True
    return False


def _as_floats(values: pd.Series) -> np.ndarray:
    if values.dtype.kind != "M":
        return values.to_numpy(float, na_value=np.nan)
    wall = values.dt.tz_localize(None).to_numpy()
    return (wall - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def _lone_clocks(clues: Clues, numbers: list[int]) -> list[Layout]:
    clocks = [{column: "clock"} for column in clues.of_kind("clock")]
    if not clocks:
        clocks = [clock for c in clues.columns if len(clock := named_clock(clues, c)) > 1]
        numbers[:] = [c for c in numbers if not any(c in clock for clock in clocks)]
    return [with_trimmings(clues, clock) for clock in clocks]


def _like_a_clock(clues: Clues, layout: Layout) -> bool:
    column = next(iter(layout))
    return clues.digit_clock(column) and clues.whole(column) and len(set(clues.cells(column))) > 3


def _require_no_day(clues: Clues, clock: Layout) -> None:
    """Refuse a clock alone if something beside it looks like a part of the date."""
    beside = [
        column
        for column in clues.columns
        if column not in clock
        and clues.kind(column) is not None
        and (
            clues.kind(column) in ("month", "weekday")
            or (clues.parts[column] in _DAY_PARTS and not clues.families[column])
            or (clues.named_day(column) and clues.ranks[column] == 0)
            or clues.matches(column, r"\d\d?[-/]\d\d?|\d\d?[- ][a-z]{3}|[a-z]{3}[- ]\d\d?")
            or (column in clues.anonymous and _like_a_day(clues, column, clock))
        )
    ]
    if beside:
        raise InputError(
            f"{clues.table.name} has a time of day, and {listing(clues.names[c] for c in beside)} "
            "could hold a part of the date, but no whole date is evident; name every part, as in "
            f"--time year=A,month=B,day=C,D, or pass {clues.flag(clock)} for the clock alone"
        )


def _like_a_day(clues: Clues, column: int, clock: Layout) -> bool:
    """Whether unnamed numbers are like years, or like a day and a month just before the clock."""
    if column == min(clock) - 2:
        orders = (("month", "day"), ("day", "month"))
        if any(clues.fits(column, one) and clues.fits(column + 1, other) for one, other in orders):
            return True
    values = clues.numbers(column)
    return bool(values.size and clues.whole(column) and 1900 <= values.min() <= values.max() < 2100)


def _best(clues: Clues, layouts: list[Layout]) -> Layout:
    """Return the one with the best name; between equals, a full date and time in few columns."""

    def score(layout: Layout) -> tuple[int, bool, bool]:
        first = next(iter(layout))
        dated = layout[first] in ("date", "year")
        rank = min(clues.ranks[column] for column in layout)
        if layout[first] == "year" and first not in clues.anonymous:
            rank = min(rank, 1 if clues.families[first] else 0) + (not is_timed(clues, layout))
        return (
            rank,
            not (dated and is_timed(clues, layout)),
            layout[first] == "year" and first not in clues.anonymous,
        )

    scores = [score(layout) for layout in layouts]
    best = [layout for layout, own in zip(layouts, scores, strict=True) if own == min(scores)]
    if len(best) > 1:
        raise _unclear(clues, best)
    return best[0]


def _unclear(clues: Clues, layouts: list[Layout]) -> InputError:
    names = [",".join(clues.names[column] for column in layout) for layout in layouts]
    message = (
        f"the time column of {clues.table.name} is unclear: it could be {listing(names)}; "
        "name it with --time"
    )
    numbers = [layout for layout in layouts if "time" in layout.values()]
    if len(layouts) == 2 and len(numbers) == 1:
        (other,) = (layout for layout in layouts if layout not in numbers)
        joined = clues.flag([*other, *numbers[0]])
        message += f", or add them up with {joined} and the --time-unit of the number"
    return InputError(message)


def _unnamed(clues: Clues) -> Layout:
    """Return the only column there is, or without a header the only one that runs like time."""
    table = clues.table
    filled = [column for column in clues.columns if clues.kind(column) is not None]
    named = [column for column in clues.columns if clues.ranks[column] == 0]
    if len(filled) == 1 or len(named) == 1:
        return {(named or filled)[0]: "time"}
    numeric = clues.of_kind("number")
    if table.header is not None:
        numeric = [column for column in numeric if table.header[column]]
        if len(numeric) == 1 and all(c in numeric or not table.header[c] for c in filled):
            return {numeric[0]: "time"}
        numeric = []
    elif len(table.frame) == 1 and len(numeric) > 2:
        raise InputError(f"{table.name} is one row of numbers; put each time on its own line")
    elif _could_be_decimals(clues):
        raise InputError(
            f"{table.name} could hold two columns, or one with decimal commas; pass --time 1 "
            'for two, or add a first line "time" for one'
        )
    ordered = [column for column in numeric if _runs_like_time(clues, column)]
    if len(ordered) != 1:
        counts = [c for c in clues.of_kind("number") if names_a("count", clues.names[c])]
        raise InputError(
            f"the time column of {table.name} is unclear; name it with --time ({table.choices()})"
            + (f", and pass --count {counts[0] + 1} if its rows are counts" if counts else "")
        )
    (column,) = ordered
    name = quote(clues.names[column])
    if _could_be_a_label(clues, column, numeric):
        raise InputError(
            f"the time column of {table.name} is unclear: column {name} is in order, but could be "
            f"an ID or a part of the time; pass {clues.flag(ordered)} if it is the time, or name "
            "other columns"
        )
    table.notes.append(
        f"the time was read from column {name}, the only one in order; --time names another"
    )
    return {column: "time"}


def _could_be_decimals(clues: Clues) -> bool:
    table = clues.table
    if table.delimiter != "," or table.frame.shape[1] != 2:
        return False
    return all(table.text(column).str.fullmatch(r"-?\d*").all() for column in table.frame)


def _runs_like_time(clues: Clues, column: int) -> bool:
    """Whether the values are sorted and mostly distinct, and do not just count the rows."""
    try:
        steps = np.diff(clues.table.numbers(column).dropna().to_numpy(float))
    except InputError:
        return False
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool(
        in_order and 2 * np.count_nonzero(steps) > steps.size and (np.abs(steps) != 1).any()
    )


def _could_be_a_label(clues: Clues, column: int, numeric: list[int]) -> bool:
    """Whole numbers in order are the time only if they look like one, or nothing else could be."""
    values = clues.numbers(column)
    if not clues.whole(column) or is_since_midnight(clues.table, column, values):
        return False
    if clues.counts_rows(column) or clues.fits(column, "hour"):
        return True
    if epoch_units(values).size:
        return False
    others = [clues.numbers(other) for other in numeric if other != column]
    return any(np.unique(other).size > other.size / 2 or (other % 1).any() for other in others)
