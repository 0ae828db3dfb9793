"""Units of time, and spans such as "24h"."""

import datetime as dt
import math
import numbers
import re

import numpy as np
import pandas as pd

from ..errors import InputError
from .messages import counted, printable, quote

DAY = 86_400 * 10**9
NANOSECONDS = {
    "nanosecond": 1,
    "microsecond": 10**3,
    "millisecond": 10**6,
    "second": 10**9,
    "minute": 60 * 10**9,
    "hour": 3_600 * 10**9,
    "day": DAY,
    "week": 7 * DAY,
    "month": DAY * 1461 // 48,  # a twelfth of the Julian year
    "year": DAY * 1461 // 4,
}
_SHORT_NAMES = {
    "nanosecond": "ns nsec",
    "microsecond": "us µs μs usec",
    "millisecond": "ms msec",
    "second": "s sec secs",
    "minute": "m min mins",
    "hour": "h hr hrs",
    "day": "d",
    "week": "w wk",
    "month": "mo",
    "year": "y yr yrs",
}
_NAMES = {
    alias: name
    for name, short in _SHORT_NAMES.items()
    for alias in (name, f"{name}s", *short.split())
}
_SPAN_PART = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)?\s*([^\W\d_]+)\s*", re.IGNORECASE)


def unit_name(unit: object) -> str | None:
    """Return the singular name of a unit. One that is not a unit of the clock stays as given."""
    if unit is None:
        return None
    if not isinstance(unit, str) or not unit.strip() or not unit.isprintable():
        raise InputError(f'the unit must be a name such as "day", not {quote(unit)}')
    return _NAMES.get(unit.strip().lower(), unit.strip())


def unit_length(unit: str | None) -> int:
    """Return the nanoseconds in a unit."""
    if unit is None:
        raise InputError(
            "the times are plain numbers in an unknown unit, so they cannot be matched with "
            "clock time; name their unit with --unit (unit= in Python)"
        )
    if unit not in NANOSECONDS:
        raise InputError(f"{quote(unit)} is not a unit of time; use {', '.join(NANOSECONDS)}")
    return NANOSECONDS[unit]


def choose_unit(seconds: float) -> str:
    """Return the longest everyday unit that fits twice in a record of so many seconds."""
    fitting = (unit for unit in ("day", "hour", "minute") if seconds * 1e9 >= 2 * NANOSECONDS[unit])
    return next(fitting, "second")


def to_span(value: object, unit: str | None) -> float:
    """Return a number, a timedelta or text such as "1h 30min" as a length in `unit`."""
    if isinstance(value, dt.timedelta | np.timedelta64):
        span = _timedelta_length(value) / unit_length(unit)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        span = float(value)
    elif isinstance(value, str):
        span = _text_span(value, unit)
    else:
        span = math.nan
    if not 0 <= span < math.inf:
        raise InputError(
            f"{quote(value)} is not a length of time; give a number that is not negative, "
            'or text such as "24h" or "2 days"'
        )
    return span


def _timedelta_length(value: dt.timedelta | np.timedelta64) -> float:
    try:
        delta = pd.Timedelta(value)
    except (ValueError, OverflowError):
        return math.nan
    if pd.isna(delta):
        return math.nan
    return delta.days * DAY + delta.seconds * 10**9 + delta.microseconds * 1000 + delta.nanoseconds


def _text_span(text: str, unit: str | None) -> float:
    try:
        return float(text)
    except ValueError:
        pass
    if len(text) > 100 or not text.strip() or _SPAN_PART.sub("", text):
        return math.nan
    span = 0.0
    for count, word in _SPAN_PART.findall(text):
        name = unit_name(word)
        if unit is not None and name in (unit, f"{unit}s"):
            span += float(count or 1)
        else:
            span += float(count or 1) * unit_length(name) / unit_length(unit)
    return span


def in_words(cell: float, unit: str | None) -> str:
    """Return "1 second" rather than "1.157e-05 days"."""
    if unit in NANOSECONDS:
        for name, length in reversed(NANOSECONDS.items()):
            count = cell * NANOSECONDS[str(unit)] / length
            if count > 0.5 and abs(count - round(count)) < 1e-6:
                return counted(round(count), name)
    return f"{cell:.4g}" + (f" {printable(unit)}s" if unit else "")
