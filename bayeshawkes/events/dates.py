"""Assemble dates from their parts: a day, a clock and an offset, however each was written."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .clocks import read_clocks, read_offsets
from .day_numbers import day_numbers
from .spellings import split_stamp
from .units import DAY

_ISO_OFFSET = r"(?:Z|[+-]\d\d:\d\d)"
_ISO = rf"\d{{4}}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{{1,9}})?)?{_ISO_OFFSET}?)?"
_NANOSECOND_DAYS = 106_000  # how far from 1970 a date in nanoseconds can be


@dataclass
class DateParts:
    """Floats for each row, NaN where they are not known."""

    days: np.ndarray  # since 1970
    clock: np.ndarray  # nanoseconds since midnight
    offset: np.ndarray  # seconds east of UTC; infinite if it is unreadable

    @classmethod
    def of(cls, dates: pd.DatetimeIndex) -> DateParts:
        """Return the day and the wall clock of dates."""
        wall = dates.tz_localize(None)
        per_day = np.timedelta64(1, "D") // np.timedelta64(1, wall.unit)
        days, ticks = np.divmod(wall.asi8, per_day)
        days = np.where(wall.isna(), np.nan, days)
        return cls(days, ticks * float(DAY // per_day), np.full(len(wall), np.nan))

    def dates(self, notes: list[str]) -> pd.DatetimeIndex:
        """Return the dates. One offset throughout is their zone, and several become UTC."""
        known = np.isfinite(self.days + self.clock) & ~np.isinf(self.offset)
        offsets = np.unique(self.offset[known])
        days = np.where(known, self.days, 0).astype(np.int64)
        nanos = np.where(known, self.clock, 0).astype(np.int64)
        nanos -= np.where(known, np.nan_to_num(self.offset), 0).astype(np.int64) * 10**9
        if (nanos % 1000).any() and np.abs(days + nanos // DAY).max() < _NANOSECOND_DAYS:
            stamps = (days * DAY + nanos).astype("M8[ns]")
        else:
            stamps = (days * (DAY // 1000) + nanos // 1000).astype("M8[us]")
        dates = pd.DatetimeIndex(stamps).where(known)
        if np.isnan(offsets).all():
            return dates
        dates = dates.tz_localize("UTC")
        if np.isnan(offsets).any():
            notes.append("some times have a UTC offset and some have none; those are read as UTC")
        elif len(offsets) > 1:
            notes.append("the times have several UTC offsets; dates and hours are given in UTC")
        elif offsets[0]:
            return dates.tz_convert(dt.timezone(dt.timedelta(seconds=offsets[0])))
        return dates


def parse_dates(text: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.DatetimeIndex:
    """Parse text as dates, with NaT where it is none. Guesses are added to `notes`."""
    return date_parts(text, dayfirst, notes).dates(notes)


def date_parts(
    text: pd.Series, dayfirst: bool | None, notes: list[str], yearfirst: bool = False
) -> DateParts:
    """Return the parts of dates that are each written in one cell."""
    text = text.astype("string").fillna("").str.strip().reset_index(drop=True)
    # pandas parses strict ISO 8601 fast. It never sees an offset, which version 2.2 would carry
    # over to the next row that has none.
    iso = text.where(text.str.fullmatch(_ISO), "")
    wall = iso.str.replace(_ISO_OFFSET + "$", "", regex=True)
    parts = DateParts.of(pd.DatetimeIndex(pd.to_datetime(wall, format="ISO8601", errors="coerce")))
    zones = np.full(len(text), "", dtype=object)
    if (zoned := (wall != iso).to_numpy(bool)).any():
        ends = iso[zoned].str.slice(-6)
        zones[zoned] = ends.mask(ends.str.endswith("Z"), "Z").to_numpy(object)
    if (odd := np.isnan(parts.days) & (text != "").to_numpy(bool)).any():
        codes, distinct = pd.factorize(text[odd].str.replace(r"\s+", " ", regex=True))
        cells = np.array([split_stamp(cell) for cell in distinct.tolist()], dtype=object)[codes]
        days, clocks = (pd.Series(column, dtype=object) for column in cells.T)
        parts.days[odd] = day_numbers(days, dayfirst, notes, yearfirst)
        clock, zones[odd] = read_clocks(clocks.replace("", "0:00"), notes)
        parts.clock[odd] = np.where(clock < DAY * 25 / 24, clock, np.nan)
    known = np.isfinite(parts.days + parts.clock)
    parts.offset[known] = read_offsets(zones[known])
    return parts
