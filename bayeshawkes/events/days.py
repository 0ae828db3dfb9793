"""Cut sequences into days."""

from __future__ import annotations

import datetime as dt
import re

import numpy as np
import pandas as pd

from ..aliases import Clock
from ..errors import InputError
from ..notices import Notice
from .axis import Axis
from .day_numbers import WEEKDAYS
from .messages import counted, left_out, quote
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


def cut_days(
    sequences: tuple[Sequence, ...],
    axis: Axis,
    open: Clock | None,
    close: Clock | None,
    days: object,
    notes: list[Notice],
) -> list[Sequence]:
    """Return a sequence for each of `days`, or else for each day with a scored event."""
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
    cut, busy, quiet = [], [], []
    for sequence in sequences:
        calendar = _calendar(sequence, axis, open, close)
        busy.append(calendar.weekday[calendar.busy].to_numpy())
        quiet.append(calendar.weekday[~calendar.busy].to_numpy())
        chosen = calendar[calendar.weekday.isin(observed) if observed else calendar.busy]
        prefix = f"{sequence.label} " if len(sequences) > 1 else ""
        for row in chosen.itertuples():
            name = str(np.datetime64(row.day, "D")) if axis.dated else f"day {row.day + 1}"
            rows = slice(row.low, row.high)
            cut.append(excerpt(sequence, rows, row.start, row.end, prefix + name))
    scored, kept = (sum(s.times.size - s.history for s in group) for group in (sequences, cut))
    if not cut or (scored and not kept):
        raise InputError("no event falls within the daily hours; check --hours and the zone")
    if scored > kept:
        outside = "the daily hours" + (" and --days" if observed and len(observed) < 7 else "")
        notes.append(left_out(scored - kept, "event", f"outside {outside}"))
    if not observed:
        notes += _dropped_days(np.concatenate(busy), np.concatenate(quiet), axis.dated)
    notes += guessed_windows(cut, open is None, close is None)
    return cut


def _dropped_days(busy: np.ndarray, quiet: np.ndarray, dated: bool) -> list[Notice]:
    """Count the days without events. Weekends are closed if no event ever falls on one."""
    weekends_closed = dated and (busy < 5).all()
    count = np.count_nonzero(quiet < 5) if weekends_closed else quiet.size
    if count == 0:
        return []
    return [
        Notice(
            "empty_days",
            f"left out {counted(int(count), 'weekday' if weekends_closed else 'day')} without "
            f"events as closed. If they were open and quiet, the rate is {count / busy.size:.0%} "
            "too high; keep them with --days all (days= in Python), or with days of the week as "
            "in --days mon-fri",
            count=int(count),
        )
    ]


def _calendar(
    sequence: Sequence, axis: Axis, open: Clock | None, close: Clock | None
) -> pd.DataFrame:
    """Return the days whose hours meet the window: their own windows, and their rows of times."""
    times, history = sequence.times, sequence.history
    opens = pd.Timedelta(0) if open is None else _time_of_day(open)
    closes = _ONE_DAY if close is None else _time_of_day(close)
    if closes <= opens:
        closes += _ONE_DAY
    days, starts, ends = _openings(sequence, axis, opens, closes)
    # Where a day closes as the next one opens, an event on the line belongs to the next.
    lows = np.searchsorted(times, starts)
    highs = np.searchsorted(times, ends, side="left" if closes - opens == _ONE_DAY else "right")
    if closes - opens < _ONE_DAY:
        highs[:-1] = np.minimum(highs[:-1], lows[1:])
    busy = highs > np.maximum(lows, history)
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
    columns = {"day": days, "start": starts, "end": ends, "low": lows, "high": highs, "busy": busy}
    return pd.DataFrame(columns | {"weekday": (days + 3) % 7})[inside]  # day 0 was a Thursday


def _openings(
    sequence: Sequence, axis: Axis, opens: pd.Timedelta, closes: pd.Timedelta
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the number, opening and close of each day of the window, and of the day before."""
    window = np.array([sequence.start, sequence.end])
    if axis.dated:
        first, last = axis.restore(window).tz_localize(None).to_numpy("M8[D]").astype(int)
        days = np.arange(first - 1, last + 1)
        dates = pd.DatetimeIndex(days.astype("M8[D]").astype("M8[us]"))
        starts, ends = (axis.place(dates + clock.as_unit("us")) for clock in (opens, closes))
        return days, starts, ends
    length, zero = unit_length(axis.unit), float(axis.origin or 0)
    first, last = np.floor((window + zero) * length / DAY)
    if last - first > _MAX_DAYS:
        raise InputError(f"the times span {last - first:,.0f} days; check --unit and --time-unit")
    days = np.arange(first - 1, last + 1)
    starts, ends = ((days * DAY + clock.value) / length - zero for clock in (opens, closes))
    return days.astype(np.int64), starts, ends
