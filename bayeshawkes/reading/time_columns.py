"""Decide which column, or columns, hold the time."""

import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..events.messages import listing, quote
from .cell_contents import PARTS, date_part, time_rank
from .table import Table


def time_columns(table: Table, time: Any, taken: set[int]) -> list[int]:
    """Return the columns that `time` names, or else the evident ones that are not `taken`."""
    if isinstance(time, str) and table.find(time) is None:
        time = time.split(",")
    if time is not None:
        names = time if isinstance(time, list | tuple) and time else [time]
        return [table.column(name, "--time") for name in names]
    kinds = {column: table.kind(column) for column in table.frame if column not in taken}
    ranks = {column: time_rank(table.names[column]) for column in kinds}
    candidates = [
        column
        for column, kind in kinds.items()
        if kind in ("date", "clock") or (kind == "number" and ranks[column] < 2)
    ]
    chosen = _calendar_columns(table, kinds, ranks) or _best(table, candidates, ranks)
    if not chosen:
        return [_unnamed_column(table, kinds, ranks)]
    if others := [c for c in candidates if c not in chosen and ranks[c] < 3]:
        table.notes.append(
            f"the time was read from {listing(table.names[c] for c in chosen)}; "
            f"pass --time to use {listing(table.names[c] for c in others)} instead"
        )
    return chosen


def _calendar_columns(table: Table, kinds: dict[int, Any], ranks: dict[int, int]) -> list[int]:
    """Return a date that is spread over several columns, unless one column has it whole."""
    parts = {date_part(table.names[c]): c for c in reversed(kinds) if kinds[c] == "number"}
    dates = [c for c, kind in kinds.items() if kind == "date" and ranks[c] < 3]
    dates += [c for c in kinds if ranks[c] == 0 and _is_compact_date(table, c)]
    if any(_has_time_of_day(table, column) for column in dates):
        return []
    if dates:
        day = _best(table, dates, ranks)
    elif all(part in parts for part in PARTS[:3]):
        day = [parts[part] for part in PARTS[:3]]
    else:
        return []
    if clocks := [c for c, kind in kinds.items() if kind == "clock" and ranks[c] < 3]:
        return day + _best(table, clocks, ranks)
    clock = []
    for part in PARTS[3:]:
        if part not in parts:
            break
        clock.append(parts[part])
    return day + clock if clock or not dates else []


def _is_compact_date(table: Table, column: int) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell) for cell in table.sample(column))


def _has_time_of_day(table: Table, column: int) -> bool:
    clocks = (re.search(r"(?:T\d|\d\d?:)[\d:.]*", cell) for cell in table.sample(column))
    return any(clock and re.search("[1-9]", clock[0]) for clock in clocks)


def _best(table: Table, candidates: list[int], ranks: dict[int, int]) -> list[int]:
    """Return the one candidate with the best name; between equals, a full date and time."""
    scores = {
        column: (ranks[column], table.kind(column) != "date" or not _has_time_of_day(table, column))
        for column in candidates
    }
    best = [column for column in candidates if scores[column] == min(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"the time column of {table.name} is unclear: it could be "
            f"{listing(table.names[column] for column in best)}; name it with --time"
        )
    return best


def _unnamed_column(table: Table, kinds: dict[int, Any], ranks: dict[int, int]) -> int:
    """Return the only column there is, or without a header the only one that runs like time."""
    filled = [column for column, kind in kinds.items() if kind is not None]
    named = [column for column in kinds if ranks[column] == 0]
    if len(filled) == 1 or len(named) == 1:
        return (named or filled)[0]
    numeric = [column for column in filled if kinds[column] == "number"]
    if table.header is not None:
        numeric = [column for column in numeric if table.header[column]]
        if len(numeric) == 1 and all(c in numeric or not table.header[c] for c in filled):
            return numeric[0]
        numeric = []
    elif len(table.frame) == 1 and len(numeric) > 2:
        raise InputError(f"{table.name} is one row of numbers; put each time on its own line")
    elif _could_be_decimals(table):
        raise InputError(
            f"{table.name} could hold two columns, or one with decimal commas; pass --time 1 "
            'for two, or add a first line "time" for one'
        )
    ordered = [column for column in numeric if _runs_like_time(table, column)]
    if len(ordered) != 1:
        raise InputError(
            f"the time column of {table.name} is unclear; name it with --time ({table.choices()})"
        )
    name = table.names[ordered[0]]
    table.notes.append(
        f"the time was read from column {quote(name)}, the only one in order; --time names another"
    )
    return ordered[0]


def _could_be_decimals(table: Table) -> bool:
    if table.delimiter != "," or table.frame.shape[1] != 2:
        return False
    return all(table.text(column).str.fullmatch(r"-?\d*").all() for column in table.frame)


def _runs_like_time(table: Table, column: int) -> bool:
    """Whether the values are sorted and mostly distinct, and do not just count the rows."""
    try:
        steps = np.diff(table.numbers(column).dropna().to_numpy(float))
    except InputError:
        return False
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool(
        in_order and 2 * np.count_nonzero(steps) > steps.size and (np.abs(steps) != 1).any()
    )
