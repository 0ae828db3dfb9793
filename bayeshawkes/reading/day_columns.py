"""Find the columns that together give a day."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..events.spellings import STAMP
from .clock_columns import clock_follows, clock_of, sixtieths, with_trimmings
from .column_names import could_name
from .time_clues import COMPACT_STAMP, YEAR_MONTH, Clues, Layout


def days(clues: Clues, counted: bool) -> list[Layout]:
    """Return each evident day, with its clock if it has one. Counts can be for whole months."""
    found = _named_days(clues, counted)
    used = {column for layout in found for column in layout}
    found += [layout for layout in _adjacent_days(clues) if not used & set(layout)]
    used |= {column for layout in found for column in layout}
    found += [{c: "date"} for c in clues.columns if c not in used and _is_day(clues, c)]
    families = {clues.families[list(layout)[-1]] for layout in found}
    return [with_trimmings(clues, day | clock_of(clues, day, families)) for day in found]


def _is_day(clues: Clues, column: int) -> bool:
    if clues.kind(column) != "number" or clues.ranks[column] == 3:
        return clues.kind(column) == "date"
    if clues.matches(column, COMPACT_STAMP):
        named = clues.ranks[column] < 2 or clues.named_day(column)
        return named or (column in clues.anonymous and not _is_id(clues, column))
    if clues.named_day(column):
        values = clues.numbers(column)
        serial = values.size and clues.whole(column) and values.min() > 10_000
        return clues.digit_day(column) or bool(serial and clues.of_kind("clock"))
    return (
        column in clues.anonymous
        and clues.digit_day(column)
        and not clues.counts_rows(column)
        and clock_follows(clues, column)
    )


def _is_id(clues: Clues, column: int) -> bool:
    """IDs such as 20190315001 look like dates, so a date with separators comes first."""
    return bool(clues.of_kind("date")) and not clues.named_day(column)


def _named_days(clues: Clues, counted: bool) -> list[Layout]:
    found: list[Layout] = []
    for year in clues.of_kind("number"):
        if clues.parts[year] != "year" and not could_name(clues.names[year], "year"):
            continue
        family = clues.families[year] if clues.parts[year] else ""
        month = clues.named("month", family, year)
        day = clues.named("day", family, year if month is None else month)
        if day is None and month is not None and clues.fits(month + 1, "day"):
            day = month + 1 if clues.named_day(month + 1) else None  # as in year, month, date
        others = {part: clues.named(part, family, year) for part in ("yday", "mmdd", "week")}
        dates = [c for c in clues.of_kind("number") if clues.named_day(c) and abs(c - year) == 1]
        if month is None and dates and clues.matches(dates[0], r"(?:0?\d|1[0-2])[0-3]\d"):
            others["mmdd"] = None if day == dates[0] else dates[0]
        if month is not None and day is not None:
            found.append({year: "year", month: "month", day: "day"})
        elif day is not None and (clues.numbers(day) > 31).any():
            found.append({year: "year", day: "yday"})
        elif other := {c: part for part, c in others.items() if c is not None}:
            column, part = next(iter(other.items()))
            weekdays = clues.of_kind("weekday")[:1] if part == "week" else []
            found.append({year: "year", column: part} | dict.fromkeys(weekdays, "weekday"))
        elif month is not None and counted:
            found.append({year: "year", month: "month"})
    return found


def _adjacent_days(clues: Clues) -> list[Layout]:
    """Return runs of columns that read as a day, such as "2019 03 15" or "Mar 15 ... 2019"."""
    found = []
    columns = [c for c in clues.columns if clues.kind(c) not in ("clock", "offset", "meridiem")]
    for at in range(len(columns)):
        for run in (columns[at : at + size] for size in (3, 2) if at + size <= len(columns)):
            if layout := _as_day(clues, run):
                found.append(layout)
                break
    return found


def _as_day(clues: Clues, run: list[int]) -> Layout:
    kinds = [clues.kind(column) for column in run]
    if set(kinds) != {"number"}:
        if set(kinds) - {"number", "month", "text", "date"} or "number" not in kinds:
            return {}
        if "date" in kinds and not (clues.parts[run[-1]] == "day" or clock_follows(clues, run[-1])):
            return {}
        if "month" not in kinds and len(run) == 3:
            return {}
        rows = zip(*(clues.aligned(column) for column in run), strict=True)
        matches = [STAMP.fullmatch(" ".join(row)) for row in rows]
        read = np.mean([bool(match and not match["clock"]) for match in matches]) >= 0.9
        return dict.fromkeys(run, "date") if read else {}
    if len(run) == 2 and clues.parts[run[1]] == "day" and clues.matches(run[0], YEAR_MONTH):
        return dict.fromkeys(run, "date")
    if not clues.anonymous.issuperset(run) or run[-1] - run[0] >= len(run):
        return {}

    def fit(*parts: str) -> bool:
        return len(parts) == len(run) and all(map(clues.fits, run, parts))

    ordinal = clues.matches(run[1], r"\d{3}")
    if fit("year", "month", "day") and not ordinal:
        after = run[2] + 1
        late = clues.fits(after, "minute") and not clues.fits(after, "hour")
        if late and clues.fits(run[2], "hour") and sixtieths(clues, after):
            raise InputError(
                f"column {run[1] + 1} of {clues.table.name} could be a month or a day of the year; "
                f"pass {clues.flag(run)}, or "
                f"--time {run[0] + 1},yday={run[1] + 1},{after},{after + 1} and any second"
            )
        return dict(zip(run, ("year", "month", "day"), strict=True))
    if not clues.whole(run[0]) or not clues.whole(run[-1]):
        return {}
    if fit("day", "month", "year") or fit("month", "day", "year"):
        return dict.fromkeys(run, "date")
    short = "two digits"
    if fit(short, "month", "day") or fit("day", "month", short) or fit("month", "day", short):
        dated = any(clues.fits(column, "year") for column in clues.columns if clues.whole(column))
        return dict.fromkeys(run, "date") if clock_follows(clues, run[-1]) and not dated else {}
    if len(run) == 2 and clues.fits(run[0], "year") and clues.numbers(run[0]).min() >= 1900:
        if clues.matches(run[1], r"(?:0\d|1[0-2])[0-3]\d") and clues.padded(run[1]):
            return {run[0]: "year", run[1]: "mmdd"}
        ends_a_day = clues.fits(run[0] - 1, "day") and clues.fits(run[0] - 2, "day")
        if fit("year", "yday") and (ordinal or not ends_a_day):
            late = clues.numbers(run[1]).max() > 31
            if ordinal or late or clock_follows(clues, run[1]):
                return {run[0]: "year", run[1]: "yday"}
    return {}
