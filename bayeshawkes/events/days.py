"""Cut sequences into days."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..aliases import Clock, Window
from ..errors import InputError
from ..notices import Notice
from .axis import Axis
from .day_numbers import WEEKDAYS
from .empty_days import empty_days_were_open, open_weekdays
from .messages import left_out, quote
from .sequence import Sequence, excerpt
from .units import DAY, unit_length
from .windows import guessed_windows

_ONE_DAY = pd.Timedelta(days=1)
_MAX_DAYS = 5_000_000


def parse_hours(hours: object) -> tuple[Clock | None, Clock | None]:
    """Return the opening and the closing time of "09:30-16:00", or of a pair."""
    parts = re.split("[-\u2013]", hours) if isinstance(hours, str) else hours
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f'--hours must look like "09:30-16:00", not {quote(hours)}')
    return parts[0], parts[1]


def _time_of_day(value: object) -> pd.Timedelta:
    text = value.isoformat() if isinstance(value, dt.time) else str(value).strip()
    match = re.fullmatch(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?", text)
    if match:
        hours, minutes, seconds = (float(part or 0) for part in match.groups())
        if (clock := pd.Timedelta(hours=hours, minutes=minutes, seconds=seconds)) <= _ONE_DAY:
            return clock
    raise InputError(f'{quote(value)} is not a time of day; write it like "09:30" or "16:00"')


def parse_days(days: object) -> list[int]:
    """Return the days of the week, from 0 for Monday, in "all", "mon-fri" or "mon,wed-fri"."""
    text = days.strip().lower() if isinstance(days, str) else ""
    chosen: set[int] = set()
    for item in ("mon-sun" if text == "all" else text).split(","):
        names = [name.strip() for name in re.split("[-\u2013]", item)]
        ends = [at for n in names for at, day in enumerate(WEEKDAYS) if n[2:] and day.startswith(n)]
        if len(ends) != len(names) or len(ends) > 2:
            raise InputError(
                f'--days must be "all", or days of the week such as "mon-fri", not {quote(days)}'
            )
        chosen.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return sorted(chosen)


class Schedule(NamedTuple):
    """Opening hours, in nanoseconds after midnight, and the open days of the week."""

    opens: int
    closes: int
    #: From 0 for Monday.
    weekdays: tuple[int, ...]

    @classmethod
    def of(cls, opens: int, closes: int, weekdays: Iterable[int]) -> Schedule:
        return cls(int(opens), int(closes), tuple(map(int, weekdays)))

    def to_list(self) -> list[object]:
        return [self.opens, self.closes, list(self.weekdays)]

    def open_parts(self, window: Window, axis: Axis) -> list[Window]:
        """Return the open part of each day within a window."""
        days, starts, ends = _openings(window, axis, *map(pd.Timedelta, self[:2]))
        starts, ends = np.maximum(starts, window[0]), np.minimum(ends, window[1])
        is_open = np.isin(_weekday(days), self.weekdays) & (starts < ends)
        return list(zip(starts[is_open].tolist(), ends[is_open].tolist(), strict=True))


def cut_days(
    sequences: tuple[Sequence, ...],
    axis: Axis,
    open: Clock | None,
    close: Clock | None,
    days: object,
    notes: list[Notice],
) -> tuple[list[Sequence], Schedule]:
    """Return a sequence for each open day, and the schedule that they follow."""
    observed = None if days is None else parse_days(days)
    if observed and (open is None or close is None):
        raise InputError("--days needs the hours of a day; pass --hours too, such as 00:00-24:00")
    if observed and len(observed) < 7 and not axis.dated:
        raise InputError("the times are not dates, so they have no weekdays; pass --days all")
    if any(note.code == "several_clocks" for note in notes):
        raise InputError(
            "the times have UTC offsets that no one time zone explains, so their days are unclear; "
            "name the clock that the days follow with --timezone"
        )
    calendars = [_calendar(sequence, axis, open, close) for sequence in sequences]
    calendar = pd.concat(
        [x.assign(sequence=at) for at, x in enumerate(calendars)], ignore_index=True
    )
    weekdays = observed or list(range(7))
    if observed:
        is_open = calendar.weekday.isin(observed)
    else:
        watched = calendar[calendar.watched]
        if axis.dated:
            weekdays = open_weekdays(calendar[calendar.watched | (calendar.events > 0)], notes)
        # Without its hours, an empty day has no window to be quiet in.
        counts = watched.events[watched.weekday.isin(weekdays)].to_numpy()
        quiet = None not in (open, close) and empty_days_were_open(counts, notes)
        is_open = calendar.weekday.isin(weekdays) & (quiet | (calendar.events > 0))
    cut, calendar = [], calendar[is_open]
    for row in calendar.itertuples():
        sequence = sequences[row.sequence]
        prefix = f"{sequence.label} " if len(sequences) > 1 else ""
        name = str(np.datetime64(row.day, "D")) if axis.dated else f"day {row.day + 1}"
        cut.append(excerpt(sequence, slice(row.low, row.high), row.start, row.end, prefix + name))
    scored, kept = (sum(s.times.size - s.history for s in group) for group in (sequences, cut))
    if not cut or (scored and not kept):
        raise InputError("no event falls within the daily hours; check --hours and the zone")
    if scored > kept:
        outside = "the daily hours" + (" and --days" if observed and len(observed) < 7 else "")
        notes.append(left_out(scored - kept, "event", f"outside {outside}"))
    notes += guessed_windows(cut, open is None, close is None)
    # Hours that were not given reach from the earliest event of any day to the latest.
    opens, closes = (clock.value for clock in opening_hours(open, close))
    unit = unit_length(axis.unit)
    opens += unit * (calendar.start - calendar.opening).min() if open is None else 0
    closes -= unit * (calendar.closing - calendar.end).min() if close is None else 0
    return cut, Schedule.of(opens, closes, weekdays)


def opening_hours(open: Clock | None, close: Clock | None) -> tuple[pd.Timedelta, pd.Timedelta]:
    """Return the times from midnight to the opening, and to the close that follows it."""
    opens = pd.Timedelta(0) if open is None else _time_of_day(open)
    closes = _ONE_DAY if close is None else _time_of_day(close)
    return opens, closes if closes > opens else closes + _ONE_DAY


def _weekday(days: np.ndarray) -> np.ndarray:
    return (days + 3) % 7  # day 0 was a Thursday


def _calendar(
    sequence: Sequence, axis: Axis, open: Clock | None, close: Clock | None
) -> pd.DataFrame:
    """Return the days whose hours meet the window: their own windows, and their rows of times."""
    times, history = sequence.times, sequence.history
    opens, closes = opening_hours(open, close)
    days, openings, closings = _openings((sequence.start, sequence.end), axis, opens, closes)
    starts, ends = openings.copy(), closings.copy()
    # Where a day closes as the next one opens, an event on the line belongs to the next.
    lows = np.searchsorted(times, starts)
    highs = np.searchsorted(times, ends, side="left" if closes - opens == _ONE_DAY else "right")
    if closes - opens < _ONE_DAY:
        highs[:-1] = np.minimum(highs[:-1], lows[1:])
    counts = np.maximum(highs - np.maximum(lows, history), 0)
    busy = counts > 0
    inside = busy | (np.minimum(ends, sequence.end) > np.maximum(starts, sequence.start))
    if open is None:
        starts[busy] = times[lows[busy]]
    if close is None:
        ends[busy] = times[highs[busy] - 1]
    # A window that merely runs from the first event to the last does not limit the hours.
    if history or sequence.start not in times[:1]:
        starts = np.maximum(starts, sequence.start)
    if sequence.end not in times[-1:]:
        ends = np.minimum(ends, sequence.end)
    columns = {"day": days, "start": starts, "end": ends, "low": lows, "high": highs}
    columns |= {"opening": openings, "closing": closings, "events": counts}
    interrupted = [(starts < end) & (start < ends) for start, end in sequence.unobserved]
    columns["watched"] = ~np.any([np.zeros(len(days), bool), *interrupted], axis=0)
    return pd.DataFrame(columns | {"weekday": _weekday(days)})[inside]


def _openings(
    window: Window, axis: Axis, opens: pd.Timedelta, closes: pd.Timedelta
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the number, opening and close of each day of the window, and of the day before."""
    if axis.dated:
        first, last = axis.restore(window).tz_localize(None).to_numpy("M8[D]").astype(int)
        days = np.arange(first - 1, last + 1)
        dates = pd.DatetimeIndex(days.astype("M8[D]").astype("M8[us]"))
        starts, ends = (axis.place(dates + clock.as_unit("us")) for clock in (opens, closes))
        return days, starts, ends
    length, zero = unit_length(axis.unit), float(axis.origin or 0)
    first, last = np.floor(np.add(window, zero) * length / DAY)
    if last - first > _MAX_DAYS:
        raise InputError(f"the times span {last - first:,.0f} days; check --unit and --time-unit")
    days = np.arange(first - 1, last + 1)
    starts, ends = ((days * DAY + clock.value) / length - zero for clock in (opens, closes))
    return days.astype(np.int64), starts, ends
