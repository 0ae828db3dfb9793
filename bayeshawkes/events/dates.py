"""Read dates from text: every spelling is rewritten as ISO 8601, which pandas parses fast."""

import warnings

import numpy as np
import pandas as pd

from ..errors import InputError
from .messages import quote

_HAS_OFFSET = r"[T ]\d\d?:?\d\d[\d:.]* ?(?:Z|[+-]\d\d(?::?\d\d)?)$"
_YEAR_LAST = r"^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?:,? |T|$)"
_MONTH_NAME = r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_SPELLINGS = [
    (r"\s+", " "),
    (r"(?i) ?(?:UTC|GMT|z)$", "Z"),
    (r" ?(?:UTC|GMT)([+-])", r"\1"),
    (r"(\d)t(\d)", r"\1T\2"),
    (r"(:\d\d),(\d)", r"\1.\2"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]", r"\1-\2-\3"),
]


def parse_dates(text: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.DatetimeIndex:
    """Parse text as dates, with NaT where it is none. Guesses are added to `notes`.

    One UTC offset throughout is kept as the zone, and several are converted to UTC.
    """
    text = text.astype("string").fillna("").str.strip().reset_index(drop=True)
    dates = _parse_iso(text)
    odd = dates.isna() & (text != "").to_numpy(bool)
    if odd.any():
        rewritten, shift = _rewrite(text[odd], dayfirst, notes)
        text[odd] = rewritten
        seconds = np.zeros(len(text), "timedelta64[s]")
        seconds[odd] = shift
        dates = _parse_iso(text) + seconds
    return _in_written_zone(dates, text[dates.notna()], notes)


def _parse_iso(text: pd.Series) -> pd.DatetimeIndex:
    # Left alone, pandas would also take "now", "2019" and "1234.5" for dates.
    plausible = text.where(text.str.match(r"\d{4}(?:[-/. ]\d\d?[-/. ]\d|\d{4}|-\d\d$)"))
    return pd.DatetimeIndex(pd.to_datetime(plausible, format="ISO8601", utc=True, errors="coerce"))


def _rewrite(
    text: pd.Series, dayfirst: bool | None, notes: list[str]
) -> tuple[pd.Series, np.ndarray]:
    """Return ISO text, and the seconds to add for what ISO cannot say (PM, 24:00, second 60)."""
    for pattern, replacement in _SPELLINGS:
        text = text.str.replace(pattern, replacement, regex=True)
    text = _year_first(text, dayfirst, notes)
    shift = np.zeros(len(text), np.int64)
    for pattern, replacement, seconds in [
        (r"(?i) 12((?::[\d:.]+)? ?[ap]\.?m\b)", r" 00\1", 0),
        (r"(?i)( (?:0?\d|1[01])(?::[\d:.]+)?) ?p\.?m\b\.?", r"\1", 43_200),
        (r"(?i)(\d) ?[ap]\.?m\b\.?", r"\1", 0),
        (r"([T ])24(:00(?::00)?)", r"\g<1>00\2", 86_400),
        (r"(\d:\d\d):60", r"\1:59", 1),
        (r"([T ])(\d)(:|$)", r"\g<1>0\2\3", 0),
    ]:
        changed = text.str.replace(pattern, replacement, regex=True)
        shift += seconds * (changed != text).to_numpy(bool)
        text = changed
    # Two numbers at least, so that "May" or "March 2020" in a footer is not a date.
    named = text.str.contains(_MONTH_NAME) & text.str.contains(r"\d\D+\d\d") & (text.str.len() < 60)
    if named.any():
        text[named] = text[named].map({item: _named_month(item) for item in text[named].unique()})
    return text, shift.astype("timedelta64[s]")


def _named_month(text: str) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # an unknown zone would be dropped with only a warning
        try:
            return str(pd.Timestamp(text).isoformat())
        except (ValueError, OverflowError, Warning):
            return ""


def _year_first(text: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.Series:
    """Reorder dates such as 31/12/2020, with one order of day and month for all of them."""
    found = text.str.match(_YEAR_LAST).to_numpy(bool)
    if not found.any():
        return text
    written = text[found]
    first, second, year, clock = (
        written.str.replace(_YEAR_LAST + "(.*)", rf"\{group}", regex=True) for group in (1, 2, 3, 4)
    )
    if dayfirst is None:
        dayfirst = _day_comes_first(first.astype(int), second.astype(int), written)
    short = year.str.len() == 2
    if short.any():
        notes.append("two-digit years are read as 1969 to 2068")
        year = year.mask(short, ("20" + year).where(year < "69", "19" + year))
    day, month = (first, second) if dayfirst else (second, first)
    text = text.copy()
    text[found] = (year + "-" + month + "-" + day + " " + clock).str.strip()
    return text


def _day_comes_first(first: pd.Series, second: pd.Series, written: pd.Series) -> bool:
    day_first, month_first = (first > 12) & (second <= 12), (second > 12) & (first <= 12)
    if day_first.any() and month_first.any():
        raise InputError(
            f"{quote(written[day_first].iloc[0])} has the day first and "
            f"{quote(written[month_first].iloc[0])} the month; write all dates one way"
        )
    swappable = (first != second) & (first <= 12)
    if not day_first.any() and not month_first.any() and swappable.any():
        raise InputError(
            f"day and month could be swapped in {quote(written[swappable].iloc[0])}; pass "
            "--dayfirst or --monthfirst, or write dates as YYYY-MM-DD"
        )
    return bool(day_first.any())


def _in_written_zone(
    dates: pd.DatetimeIndex, text: pd.Series, notes: list[str]
) -> pd.DatetimeIndex:
    if len(text) and text.str.endswith("Z").all():
        return dates
    zoned = text.str.contains(_HAS_OFFSET)
    if not zoned.any():
        return dates.tz_localize(None)
    if not zoned.all():
        notes.append("some times have a UTC offset and some have none; those are read as UTC")
        return dates
    offsets = text.str.replace(r"^.*(Z|[+-]\d\d(?::?\d\d)?)$", r"\1", regex=True).unique()
    zones = {pd.Timestamp(f"2000-01-01T00:00{offset}").tz for offset in offsets}
    if len(zones) > 1:
        notes.append("the times have several UTC offsets; dates and hours are given in UTC")
        return dates
    return dates.tz_convert(zones.pop())
