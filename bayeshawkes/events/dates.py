"""Read a column of written dates: a day, a clock and a zone in each cell."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..notices import Notice
from .day_numbers import day_numbers
from .messages import counted
from .units import DAY
from .zones import ZONE, with_zones

#: Text that Arrow holds, so that a pattern runs over a whole column at once.
TEXT = "string[pyarrow]"
#: A clock, wherever it stands in a cell. What comes before and after it is the day.
_STAMP = (
    r"(?i)^(?P<before>[-\d]{10}T||.*?[ TD_,:-])(?:(?P<days>\d+) days?,? )?"
    r"(?P<hour>\d+)[:h](?P<minute>\d\d?)"
    r"(?P<second>[:m](?:\d\d?(?:[.,]\d*|:\d\d\d)?s?)?)?(?: ?(?P<half>[ap])\.?m\b\.?)?"
    rf"(?: ?(?P<zone>{ZONE}))?(?P<after>,? .*?\d)??(?: (?P<last_zone>{ZONE}))?$"
)
#: A whole day at the start of a cell, in digits or with a month's name, and the mark after it.
_A_DAY = r"^((?:[A-Za-z]+,? )?(?:\w+[-/.]\w+(?:[-/.]\w+)?|[^:]*[A-Za-z][^:]*\d{4})[ T_])"
#: Substitutions, in order, that give other cells a clock with colons.
_REWRITES = [
    (r"^([A-Za-z]+ )?(\d{4})(\d\d)(\d\d)[T_ -]?", r"\2-\3-\4 "),  # 20190315T102030
    (_A_DAY + r"(\d\d)[-._]?(\d\d)[-._]?(\d\d)[.,]?(\d*)", r"\1\2:\3:\4.\5"),
    (_A_DAY + r"(\d\d)\.?(\d\d)\b", r"\1\2:\3"),
    (rf"(?i){_A_DAY}(\d\d?)( ?[ap]m)?$", r"\1\2:00\3"),  # an hour alone
    (r"(?i)^([^:]*?) ?(z|utc)?$", r"\1 0:00\2"),  # a day alone
]
#: A date in nanoseconds can be at most this many days from 1970.
_NANOSECOND_DAYS = 106_000


class DateStyle(NamedTuple):
    """What the user has said about the way that dates are written."""

    order: str | None = None  # "ymd", "dmy" or "mdy"
    zone: dt.tzinfo | None = None


def written_day(cell: str) -> str | None:
    """Return the day in one cell: empty beside a clock alone, and None if it is neither."""
    if not (match := re.match(_STAMP, cell)):
        for pattern, replacement in _REWRITES:
            cell = re.sub(pattern, replacement, cell)
        match = re.match(_STAMP, cell)
    return match and match["before"] + (match["after"] or "")


def split_stamps(text: pd.Series, notes: list[Notice]) -> tuple[pd.Series, np.ndarray, pd.Series]:
    """Return each day's text, the nanoseconds of its clock or NaN, and its zone's text."""
    text = text.astype(TEXT).fillna("").str.strip().reset_index(drop=True)
    parts = _groups(text)
    if (unusual := ((parts.hour == "") & (text != "")).to_numpy(bool)).any():
        codes, cells = pd.factorize(text[unusual])
        for pattern, replacement in _REWRITES:
            cells = cells.str.replace(pattern, replacement, regex=True)
        parts.loc[unusual] = _groups(pd.Series(cells)).iloc[codes].set_axis(parts.index[unusual])

    def number(digits: pd.Series, blank: str = "0") -> np.ndarray:
        return digits.mask(digits == "", blank).astype("float64[pyarrow]").to_numpy(float)

    seconds = parts.second.str.strip(":msMS").str.replace(",", ".").str.replace(":", ".")
    hour, minute, second = number(parts.hour, "nan"), number(parts.minute), number(seconds)
    twelve, evening = (parts.half.isin(list(letters)).to_numpy() for letters in ("aApP", "pP"))
    hour = np.where(twelve & (hour < 13), hour % 12 + 12 * evening, hour) + 24 * number(parts.days)
    if blank := int((parts.second == ":").sum()):
        notes.append(
            Notice("read_as", f"the second is blank in {counted(blank, 'row')}, and was read as 0")
        )
    if over := int(np.count_nonzero((minute == 60) | (second >= 60))):
        notes.append(
            Notice(
                "read_as",
                f"a minute or second of 60 or more was carried over in {counted(over, 'row')}",
            )
        )
    clock = hour * 3.6e12 + np.where(minute > 60, np.nan, minute) * 6e10 + np.rint(second * 1e9)
    return parts.before + parts.after, clock, parts.zone.mask(parts.zone == "", parts.last_zone)


def _groups(text: pd.Series) -> pd.DataFrame:
    groups = pc.extract_regex(pa.chunked_array(pa.array(text)), _STAMP)
    columns = zip(groups.type, groups.flatten(), strict=True)
    return pd.DataFrame({group.name: pd.array(x.fill_null(""), TEXT) for group, x in columns})


def parse_dates(
    text: pd.Series, style: DateStyle, notes: list[Notice], later: np.ndarray | float = 0.0
) -> pd.DatetimeIndex:
    """Parse text as dates, with NaT where it is none, and add `later` nanoseconds to each clock.

    Guesses are added to `notes`. The dates are in microseconds unless they need nanoseconds.
    """
    written, clock, zones = split_stamps(text, notes)
    days = day_numbers(written, style.order, notes)
    known = (clock < DAY * 25 / 24) & (np.abs(days + later) < 1e18)
    days, nanos = (np.where(known, x, 0).astype(np.int64) for x in (days, clock + later))
    if (nanos % 1000).any() and np.abs(days + nanos // DAY).max() < _NANOSECOND_DAYS:
        wall = (days * DAY + nanos).astype("M8[ns]")
    else:
        wall = (days * (DAY // 1000) + nanos // 1000).astype("M8[us]")
    return with_zones(pd.DatetimeIndex(wall).where(known), zones, style.zone, notes)
