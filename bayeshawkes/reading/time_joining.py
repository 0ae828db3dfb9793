"""Find the columns that together give a day, and those that give its clock."""

from __future__ import annotations

import re

import numpy as np

from ..errors import InputError
from ..events.spellings import STAMP
from .column_names import could_name, name_words, names_a
from .time_clues import COMPACT_STAMP, Clues, Layout

_CLOCK_PARTS = ("hour", "minute", "second")
_FRACTIONS = {"millisecond": 10**3, "microsecond": 10**6, "nanosecond": 10**9}


def days(clues: Clues, counted: bool) -> list[Layout]:
    """Return each evident day, with its clock if it has one. Counts can be for whole months."""
    found = _named_days(clues, counted)
    used = {column for layout in found for column in layout}
    found += [layout for layout in _adjacent_days(clues) if not used & set(layout)]
    used |= {column for layout in found for column in layout}
    found += [{c: "date"} for c in clues.columns if c not in used and _is_day(clues, c)]
    families = {clues.families[next(iter(layout))] for layout in found}
    return [with_trimmings(clues, day | _clock(clues, day, families)) for day in found]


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
        and _clock_follows(clues, column)
    )


def _is_id(clues: Clues, column: int) -> bool:
    """IDs such as 20190315001 look like dates, so a date with separators comes first."""
    return bool(clues.of_kind("date")) and not clues.named_day(column)


def _named(clues: Clues, part: str, family: str, after: int | None = None) -> int | None:
    """Return the column named as a part; a name such as "m" counts next to the part `after`."""
    usable = clues.of_kind("number", "month")
    strong = [c for c in usable if clues.parts[c] == part and clues.families[c] == family]
    near = (
        usable if after is None else [c for c in (after + 1, after - 1, after - 2) if c in usable]
    )
    weak = (c for c in near if could_name(clues.names[c], part) and clues.fits(c, part))
    return strong[0] if strong else next(weak, None)


def _named_days(clues: Clues, counted: bool) -> list[Layout]:
    found: list[Layout] = []
    for year in clues.of_kind("number"):
        if clues.parts[year] != "year" and not could_name(clues.names[year], "year"):
            continue
        family = clues.families[year] if clues.parts[year] else ""
        month = _named(clues, "month", family, year)
        day = _named(clues, "day", family, year if month is None else month)
        if day is None and month is not None and clues.fits(month + 1, "day"):
            day = month + 1 if clues.named_day(month + 1) else None  # as in year, month, date
        others = {part: _named(clues, part, family, year) for part in ("yday", "mmdd", "week")}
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
        if "date" in kinds and not (
            clues.parts[run[-1]] == "day" or _clock_follows(clues, run[-1])
        ):
            return {}
        if "month" not in kinds and len(run) == 3:
            return {}
        rows = zip(*(clues.sample.digits(column).tolist() for column in run), strict=True)
        matches = [STAMP.fullmatch(" ".join(row)) for row in rows]
        read = np.mean([bool(match and not match["clock"]) for match in matches]) >= 0.9
        return dict.fromkeys(run, "date") if read else {}
    if not clues.anonymous.issuperset(run) or run[-1] - run[0] >= len(run):
        return {}

    def fit(*parts: str) -> bool:
        return len(parts) == len(run) and all(map(clues.fits, run, parts))

    ordinal = clues.matches(run[1], r"\d{3}")
    if fit("year", "month", "day") and not ordinal:
        return dict(zip(run, ("year", "month", "day"), strict=True))
    if not clues.whole(run[0]) or not clues.whole(run[-1]):
        return {}
    if fit("day", "month", "year") or fit("month", "day", "year"):
        return dict.fromkeys(run, "date")
    short = "two digits"
    if fit(short, "month", "day") or fit("day", "month", short) or fit("month", "day", short):
        dated = any(clues.fits(column, "year") for column in clues.columns if clues.whole(column))
        return dict.fromkeys(run, "date") if _clock_follows(clues, run[-1]) and not dated else {}
    if len(run) == 2 and clues.fits(run[0], "year") and clues.numbers(run[0]).min() >= 1900:
        if clues.matches(run[1], r"(?:0\d|1[0-2])[0-3]\d") and clues.padded(run[1]):
            return {run[0]: "year", run[1]: "mmdd"}
        ends_a_day = clues.fits(run[0] - 1, "day") and clues.fits(run[0] - 2, "day")
        if fit("year", "yday") and (ordinal or not ends_a_day):
            late = clues.numbers(run[1]).max() > 31
            if ordinal or late or _clock_follows(clues, run[1]):
                return {run[0]: "year", run[1]: "yday"}
    return {}


def _clock_follows(clues: Clues, column: int) -> bool:
    after = column + 1
    if after not in clues.columns:
        return False
    numbers = clues.fits(after, "hour") and clues.fits(after + 1, "minute")
    return clues.kind(after) == "clock" or numbers or clues.digit_clock(after)


def is_timed(clues: Clues, layout: Layout) -> bool:
    """Whether a day has a time of day."""
    if len(layout) > 1:
        return bool({"clock", "hour"} & set(layout.values())) or is_timed(clues, _first(layout))
    (column,) = layout
    if clues.kind(column) == "number":
        return clues.matches(column, COMPACT_STAMP) and len(clues.cells(column)[0]) > 8
    return clues.kind(column) == "date" and clues.timed(column)


def _first(layout: Layout) -> Layout:
    return dict(list(layout.items())[:1])


def _clock(clues: Clues, day: Layout, families: set[str]) -> Layout:
    """Return the clock of a day, from columns of the same family or of no other day's."""
    if is_timed(clues, day):
        return {}
    own = clues.families[next(iter(day))]
    free = [c for c in clues.columns if c not in day and clues.ranks[c] < 3]
    free = [c for c in free if not names_a("duration", clues.names[c])]
    kin = [c for c in free if clues.families[c] == own or c in clues.anonymous]
    for columns in (kin, [c for c in free if clues.families[c] not in families]):
        if clocks := [c for c in columns if clues.kind(c) == "clock"]:
            return {_best_clock(clues, day, clocks): "clock"}
        for column in columns:
            if clues.parts[column] == "hour" or names_a("clock", clues.names[column]):
                sure = columns is kin or _surely_digit_clock(clues, column)
                if clues.digit_clock(column) and sure:
                    return {column: "clock"}
            if (clock := named_clock(clues, column)) and (
                columns is kin or clues.fits(column, "hour")
            ):
                return clock
    return _unnamed_clock(clues, day)


def _best_clock(clues: Clues, day: Layout, clocks: list[int]) -> int:
    best = [c for c in clocks if clues.ranks[c] == min(clues.ranks[c] for c in clocks)]
    beside = [c for c in best if min(day) < c <= max(day) + 1 and c in clues.anonymous]
    if len(beside or best) > 1:
        options = " or ".join(clues.flag([*day, column]) for column in best)
        raise InputError(f"the time of day in {clues.table.name} is unclear; pass {options}")
    return (beside or best)[0]


def named_clock(clues: Clues, hour: int) -> Layout:
    """Return the hour, minute and second that begin with this column, if it is named as an hour."""
    strong = clues.parts[hour] == "hour" and clues.kind(hour) == "number"
    if not strong and not (could_name(clues.names[hour], "hour") and clues.fits(hour, "hour")):
        return {}
    clock, family = {hour: "hour"}, clues.families[hour] if strong else ""
    for part in _CLOCK_PARTS[1:]:
        column = _named(clues, part, family, list(clock)[-1])
        if column is None or column in clock:
            break
        clock[column] = part
    return clock if strong or len(clock) > 1 else {}


def _surely_digit_clock(clues: Clues, column: int) -> bool:
    """Other numbers are clocks by chance in at most 0.6 of the rows, unless they are all alike."""
    cells = {cell.partition(".")[0] for cell in clues.cells(column)}
    varied = len({cell[-2:-1] for cell in cells}) >= 4 and len({cell[:-2] for cell in cells}) > 3
    long = max(map(len, cells), default=0) >= 6 and not clues.counts_rows(column)
    return clues.padded(column) or (len(cells) >= 12 and varied) or (long and len(cells) > 1)


def _unnamed_clock(clues: Clues, day: Layout) -> Layout:
    """Return a clock in columns without names: right after the day, or in a run of its own."""
    after, free = max(day) + 1, clues.anonymous - set(day)
    if after in free and clues.digit_clock(after):
        if _surely_digit_clock(clues, after):
            return {after: "clock"}
        _doubt(clues, day, after, "a clock without colons")
    for hour in sorted(free, key=lambda column: (column < after, column)):
        if not clues.fits(hour, "hour") or hour + 1 not in free:
            continue
        if not clues.fits(hour + 1, "minute"):
            continue
        minutes = _sixtieths(clues, hour + 1)
        seconds = hour + 2 in free and _sixtieths(clues, hour + 2)
        clock = {hour: "hour", hour + 1: "minute"}
        if seconds:
            if clues.whole(hour + 2) and clues.fits(hour + 1, "hour") and hour != after:
                later = hour + 3 in free and _sixtieths(clues, hour + 3)
                if later:  # this run began one column early, as with a depth before the hour
                    continue
            return clock | {hour + 2: "second"}
        if minutes and seconds is None:
            raise _unsure(clues, day | clock, hour + 2, "the second")
        if minutes:
            return clock
        if minutes is None or seconds is None:
            _doubt(clues, day, hour, "an hour and a minute", extra=1 + (seconds is None))
    if after in free and clues.fits(after, "hour") and clues.numbers(after).any():
        if clues.padded(after):
            return {after: "hour"}
        _doubt(clues, day, after, "the hour")
    return {}


def _sixtieths(clues: Clues, column: int) -> bool | None:
    """Whether values are spread like minutes or seconds, and not like magnitudes. None: unsure."""
    values = clues.numbers(column)
    if not values.size or values.min() < 0 or np.mean(values < 61) < 0.6 or values.max() >= 100:
        return False
    if clues.padded(column) or not values.any():
        return True
    # In a burst they span little, but they run on while the column before stands still.
    first = clues.table.excerpt(consecutive=True)
    own, before = (np.diff(first.numbers(c).astype(float).to_numpy()) for c in (column, column - 1))
    steps = own[before == 0]
    if np.count_nonzero(steps) >= 5 and ((steps >= 0).all() or (steps <= 0).all()):
        return True
    size, span = values.size, min(1.0, (np.ptp(values) + clues.whole(column)) / 60)
    chance = size * span ** (size - 1) - (size - 1) * span**size  # of so small a range
    if values.max() < 10:
        chance = min(chance, 6.0**-size)
    if chance < 1e-4 and values.max() >= 10 and np.unique(values).size <= size / 4:
        return None if np.ptp(values) == 0 and clues.whole(column) else False
    return True if chance > 0.02 else False if chance < 1e-4 else None


def _doubt(clues: Clues, day: Layout, column: int, part: str, extra: int = 0) -> None:
    """Refuse to guess, except that a date in one column can be read alone, with a note."""
    error = _unsure(clues, day, column, part, extra)
    if len(day) > 1 or clues.kind(next(iter(day))) != "date" or clues.numbers(column).max() > 12:
        raise error
    clues.table.notes.append(str(error))


def _unsure(clues: Clues, known: Layout, column: int, part: str, extra: int = 0) -> InputError:
    whole = clues.flag([*known, *range(column, column + extra + 1)])
    counts = f", with --count {column + 1} if it counts events" if part == "the hour" else ""
    return InputError(
        f"column {column + 1} of {clues.table.name} could be {part}; pass {whole} if it is, and "
        f"{clues.flag(known)} if not{counts}"
    )


def with_trimmings(clues: Clues, layout: Layout) -> Layout:
    """Add what stands beside a clock: its second and the decimals, AM or PM, and the offset."""
    ends = [c for c, part in layout.items() if part in ("clock", *_CLOCK_PARTS)]
    if not ends and not is_timed(clues, layout):
        return layout
    last = (ends or list(layout))[-1]
    written = clues.clocks(last) if clues.kind(last) in ("clock", "date") else []
    family = clues.families[last] if clues.parts[last] or written else ""
    layout = dict(layout)
    to_the_minute = written and not any(re.search(r":\d+:0*[1-9.]", cell) for cell in written)
    if (to_the_minute or layout[last] == "clock" and clues.matches(last, r"\d{1,4}")) and (
        clues.parts[last + 1 : last + 2] == ("second",) and clues.fits(last + 1, "second")
    ):
        last += 1
        layout[last] = "second"
    if not any(re.search(r"[.,]\d*[1-9]", cell) for cell in written or clues.cells(last)):
        for part, limit in _FRACTIONS.items():
            column = _named(clues, part, family, last)
            if column is not None and column > last and clues.names[column] != "Ms":
                values = clues.numbers(column)
                if column == last + 1 and clues.whole(column) and (values < limit).all():
                    layout[column], last = part, column
    zoned = any(re.search(r"(?:[zt]|utc|[+-]\d[\d:]+)$", cell, re.IGNORECASE) for cell in written)
    zoned |= any(re.search("utc|gmt", name_words(clues.names[column])) for column in layout)
    for column in (c for c in clues.columns if c not in layout):
        beside = min(layout) < column <= max(layout) + 1
        if clues.kind(column) == "meridiem" and "meridiem" not in layout.values():
            if beside or all((clues.numbers(c) <= 12).all() for c in ends[:1]):
                layout[column] = "meridiem"
        elif not zoned and "offset" not in layout.values() and _is_offset(clues, column, beside):
            layout[column] = "offset"
    return layout


def _is_offset(clues: Clues, column: int, beside: bool) -> bool:
    if clues.parts[column] == "offset" and not clues.families[column]:
        return clues.kind(column) == "offset" or clues.matches(
            column, r"[+-]?(?:1[0-4]|\d)(?:\.\d+)?|\w+/[\w/+-]+|utc"
        )
    free = column in clues.anonymous or name_words(clues.names[column]) in ("offset", "zone")
    return clues.kind(column) == "offset" and free and (beside or column not in clues.anonymous)
