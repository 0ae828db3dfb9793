"""Cut sequences: into an earlier and a later part, or into days."""

import datetime as dt
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .axis import Axis
from .messages import counted, quote
from .sequence import Sequence, excerpt
from .units import DAY, unit_length

_ONE_DAY = pd.Timedelta(days=1)


def split_sequences(
    sequences: tuple[Sequence, ...], fraction: float
) -> tuple[list[Sequence], list[Sequence]]:
    """Cut just after the event that completes `fraction` of the scored events."""
    if not isinstance(fraction, numbers.Real) or not 0 < fraction < 1:
        raise InputError(f"the fraction to split at must be between 0 and 1, not {quote(fraction)}")
    counts = np.cumsum([s.times.size - s.history for s in sequences])
    total = int(counts[-1])
    wanted = round(fraction * total)
    times = np.concatenate([s.times[s.history :] for s in sequences])
    # A cut may follow an event unless the next one of its sequence is tied with it.
    allowed = np.union1d(np.flatnonzero(np.diff(times)) + 1, counts)
    allowed = allowed[(allowed > 0) & (allowed < total)]
    if not 0 < wanted < total or allowed.size == 0:
        raise InputError(
            f"splitting {counted(total, 'event')} at {fraction} leaves one side empty; "
            "use more events or another fraction"
        )
    size = allowed[min(np.searchsorted(allowed, wanted), allowed.size - 1)]
    at = int(np.searchsorted(counts, size))
    cut, last = sequences[at], times[size - 1]
    kept = slice(np.searchsorted(cut.times, last, side="right"))
    early = [*sequences[:at], excerpt(cut, kept, cut.start, last, cut.label)]
    late = list(sequences[at + 1 :])
    if last < cut.end:
        late.insert(0, excerpt(cut, slice(None), np.nextafter(last, np.inf), cut.end, cut.label))
    return early, late


def parse_hours(hours: Any) -> tuple[Any, Any]:
    """Return the opening and the closing time of "09:30-16:00", or of a pair."""
    parts = re.split("[-\u2013]", hours) if isinstance(hours, str) else hours
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f'--hours must look like "09:30-16:00", not {quote(hours)}')
    return parts[0], parts[1]


def _time_of_day(value: Any) -> pd.Timedelta:
    text = value.isoformat() if isinstance(value, dt.time) else str(value).strip()
    match = re.fullmatch(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?", text)
    if match:
        hours, minutes, seconds = (float(part or 0) for part in match.groups())
        if (clock := pd.Timedelta(hours=hours, minutes=minutes, seconds=seconds)) <= _ONE_DAY:
            return clock
    raise InputError(f'{quote(value)} is not a time of day; write it like "09:30" or "16:00"')


def cut_days(sequence: Sequence, axis: Axis, open: Any, close: Any, prefix: str) -> list[Sequence]:
    """Return one sequence for each day that has a scored event from `open` to `close`."""
    times, history = sequence.times, sequence.history
    if history == times.size:
        return []
    opens = pd.Timedelta(0) if open is None else _time_of_day(open)
    closes = _ONE_DAY if close is None else _time_of_day(close)
    if closes <= opens:
        closes += _ONE_DAY
    labels, starts, ends = _calendar(times[history:], axis, opens, closes)
    # Where a day closes as the next one opens, an event on the line belongs to the next.
    lows = np.searchsorted(times, starts)
    highs = np.searchsorted(times, ends, side="left" if closes - opens == _ONE_DAY else "right")
    if closes - opens < _ONE_DAY:
        highs[:-1] = np.minimum(highs[:-1], lows[1:])
    # A window that merely runs from the first event to the last does not limit the hours.
    earliest = sequence.start if history or sequence.start < times[0] else -np.inf
    latest = sequence.end if sequence.end > times[-1] else np.inf
    days = []
    for label, start, end, low, high in zip(labels, starts, ends, lows, highs, strict=True):
        if high > max(low, history):
            first = max(times[low] if open is None else start, earliest)
            last = min(times[high - 1] if close is None else end, latest)
            days.append(excerpt(sequence, slice(low, high), first, last, prefix + label))
    return days


def _calendar(
    times: np.ndarray, axis: Axis, opens: pd.Timedelta, closes: pd.Timedelta
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the name, opening and close of each day with events, and of the day before it."""
    if axis.dated:
        dates = axis.restore(times).tz_localize(None).normalize().unique()
        dates = dates.union(dates - _ONE_DAY)
        return (
            list(dates.strftime("%Y-%m-%d")),
            axis.place(dates + opens),
            axis.place(dates + closes),
        )
    length = unit_length(axis.unit)
    zero = float(axis.origin or 0)
    days = np.unique(np.floor((times + zero) * length / DAY))
    days = np.union1d(days, days - 1)
    starts, ends = ((days * DAY + clock.value) / length - zero for clock in (opens, closes))
    return [f"day {day + 1:.0f}" for day in days], starts, ends
