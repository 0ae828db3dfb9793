"""Find the columns that give the clock of a day, and its offset."""

from __future__ import annotations

import re

import numpy as np

from ..errors import InputError
from ..events.messages import quote
from .column_names import could_name, name_words, names_a
from .time_clues import COMPACT_STAMP, Clues, Layout

_CLOCK_PARTS = ("hour", "minute", "second")
_FROM_MIDNIGHT = re.compile(r"midnight|of day|^(?:secs?|seconds?|minutes|ms|millis)$")
_FRACTIONS = {"millisecond": 10**3, "microsecond": 10**6, "nanosecond": 10**9}


def clock_follows(clues: Clues, column: int) -> bool:
    """Whether what comes right after a column could be a clock."""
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


def clock_of(clues: Clues, day: Layout, families: set[str]) -> Layout:
    """Return the clock of a day, from columns of the same family or of no other day's."""
    if is_timed(clues, day):
        return {}
    own = clues.families[list(day)[-1]]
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
    unnamed = clues.anonymous - set(day)
    return _unnamed_clock(clues, day, unnamed) or _clock_by_values(clues, day, free, families)


def _clock_by_values(clues: Clues, day: Layout, free: list[int], families: set[str]) -> Layout:
    """Return a clock that neither name nor place gives away, if it is sure; else note a doubt."""
    free = [c for c in free if clues.kind(c) == "number" and len(families) == 1]
    free = [c for c in free if not any(names_a(x, clues.names[c]) for x in ("id", "count"))]
    for column in free:
        cells, joined = set(clues.cells(column)), clues.flag([*day, column])
        if clues.digit_clock(column) and _surely_digit_clock(clues, column):
            hours = {cell[:2] for cell in cells if len(cell.partition(".")[0]) in (6, 8, 9)}
            if len(cells) >= 8 and len(hours) >= 3:
                return {column: "clock"}
            advice = joined
        elif _FROM_MIDNIGHT.search(name_words(clues.names[column])):
            advice = f"{joined} and its --time-unit"
        elif column + 1 in free and clues.fits(column, "hour") and clues.fits(column + 1, "minute"):
            if column != max(day) + 1 or not sixtieths(clues, column + 1):
                continue
            if column + 2 in free and sixtieths(clues, column + 2):
                return dict(zip(range(column, column + 3), _CLOCK_PARTS, strict=True))
            advice = clues.flag([*day, column, column + 1])
        else:
            continue
        clues.doubts.append(f"if {quote(clues.names[column])} tells the time of day, pass {advice}")
    return {}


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
        column = clues.named(part, family, list(clock)[-1])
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


def _unnamed_clock(clues: Clues, day: Layout, free: set[int]) -> Layout:
    """Return a clock in columns without names: right after the day, or in a run of its own."""
    after = max(day) + 1
    if after in free and clues.digit_clock(after):
        if _surely_digit_clock(clues, after):
            return {after: "clock"}
        _doubt(clues, day, after, "a clock without colons")
    for hour in sorted(free, key=lambda column: (column < after, column)):
        if not clues.fits(hour, "hour") or hour + 1 not in free:
            continue
        if not clues.fits(hour + 1, "minute"):
            continue
        minutes = sixtieths(clues, hour + 1)
        seconds = hour + 2 in free and sixtieths(clues, hour + 2)
        clock = {hour: "hour", hour + 1: "minute"}
        if seconds:
            if clues.whole(hour + 2) and clues.fits(hour + 1, "hour") and hour != after:
                later = hour + 3 in free and sixtieths(clues, hour + 3)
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


def sixtieths(clues: Clues, column: int) -> bool | None:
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
    return (
        True
        if chance > (0.005 if values.max() >= 10 else 0.02)
        else False
        if chance < 1e-4
        else None
    )


def _doubt(clues: Clues, day: Layout, column: int, part: str, extra: int = 0) -> None:
    """Refuse to guess, except that a date in one column can be read alone, with a note."""
    error = _unsure(clues, day, column, part, extra)
    if len(day) > 1 or clues.kind(next(iter(day))) != "date" or clues.numbers(column).max() > 12:
        raise error
    clues.doubts.append(str(error))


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
    to_the_minute = bool(written) and not any(re.search(r":\d+:0*[1-9.]", cell) for cell in written)
    to_the_minute |= layout[last] == "clock" and clues.matches(last, r"\d{1,4}")
    if to_the_minute and last + 1 in clues.columns and _is_second(clues, last + 1, not written):
        last += 1
        layout[last] = "second"
    if not any(re.search(r"[.,]\d*[1-9]", cell) for cell in written or clues.cells(last)):
        for part, limit in _FRACTIONS.items():
            column = clues.named(part, family, last)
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


def _is_second(clues: Clues, column: int, after_digits: bool) -> bool:
    if after_digits and column in clues.anonymous:
        return bool(sixtieths(clues, column))
    return clues.parts[column] == "second" and clues.fits(column, "second")


def _is_offset(clues: Clues, column: int, beside: bool) -> bool:
    if clues.parts[column] == "offset" and not clues.families[column]:
        return clues.kind(column) == "offset" or clues.matches(
            column, r"[+-]?(?:1[0-4]|\d)(?:\.\d+)?|\w+/[\w/+-]+|utc"
        )
    free = column in clues.anonymous or name_words(clues.names[column]) in ("offset", "zone")
    return clues.kind(column) == "offset" and free and (beside or column not in clues.anonymous)
