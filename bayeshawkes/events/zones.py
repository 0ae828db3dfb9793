"""Give wall-clock times their time zone, so that hours and cycles follow the local clock."""

import datetime as dt
import re
import zoneinfo

import numpy as np
import pandas as pd

from ..errors import InputError
from ..notices import Notice
from .messages import quote

#: An offset, an abbreviation or a place. A second name may follow, as in "GMT+0100 (CET)".
ZONE = (
    r"(?:(?:(?:utc|gmt) ?)?[+-]\d\d?(?::?\d\d|\.\d+)?|[a-z]+/[\w/]+|z|utc?|(?-i:[A-Z]{2,4}T))"
    r"(?: \([a-z ]+\)| (?-i:[A-Z]{2,4}[TC]))?"
)
_ABBREVIATIONS = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **{"west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "hkt": 8, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9, "akdt": -8},
    **{"pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cdt": -5, "est": -5, "edt": -4},
}
#: Of the zones that have the same offsets, these are the ones that a reader will recognize.
_BEST_KNOWN = "New_York Chicago Denver Los_Angeles London Berlin Athens Sydney Auckland"


def zone_named(name: str) -> dt.tzinfo | None:
    """Return the zone of text such as "+05:30", "-8", "CET" or "Asia/Tokyo", if it is known."""
    name = name.strip().partition(" (")[0]
    offset = r"(?i)(?:(?:utc|gmt) ?)?([+-]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?(?: [a-z]+)?"
    if number := re.fullmatch(offset, name):
        hours = int(number[2]) + int(number[3] or 0) / 60 + float(number[4] or 0)
        shift = dt.timedelta(minutes=round(60 * hours) * (-1 if number[1] == "-" else 1))
        return dt.timezone(shift) if hours <= 14 else None
    if name.lower() in _ABBREVIATIONS:
        return dt.timezone(dt.timedelta(hours=_ABBREVIATIONS[name.lower()]))
    try:
        return pd.Timestamp(0, tz=name).tz if "/" in name else None
    except (KeyError, ValueError, OSError):
        return None


def in_zone(times: pd.DatetimeIndex, zone: dt.tzinfo | None) -> pd.DatetimeIndex:
    """Return dates in a zone. Those without one are read by its clock; no zone stands for UTC."""
    if times.tz is not None:
        return times.tz_convert(zone)
    if zone is None:
        return times
    # When summer time ends, an hour comes twice. In rows that are in order, the second time round
    # shows as a step back.
    ticks = times.asi8
    behind = np.maximum.accumulate(ticks) - ticks
    second_time = (behind > 0) & (behind < np.timedelta64(1, "h") / np.timedelta64(1, times.unit))
    return times.tz_localize(zone, ambiguous=~second_time, nonexistent="shift_forward")


def with_zones(
    wall: pd.DatetimeIndex, written: pd.Series, given: dt.tzinfo | None, notes: list[Notice]
) -> pd.DatetimeIndex:
    """Return dates in one zone, from each row's wall clock and the zone written beside it.

    `given` is the user's zone: that of the rows with none, and of the result.
    """
    codes, names = pd.factorize(written.mask(wall.isna()))
    zones = {name: zone_named(name) for name in names}
    if "CST" in zones and "CDT" in zones:  # otherwise CST could be China's
        zones["CST"] = zone_named("-6")
    if len(names) <= 1 and not any(zones.values()) and not re.search(r"[\d/]", "".join(names)):
        return in_zone(wall, given)  # an unknown abbreviation does no harm if every row has it
    if "" in zones and given is None:
        example = wall[codes == list(names).index("")][0]
        raise InputError(
            f"some times have a time zone, and {quote(example)} has none; say which it is in "
            "with --timezone, such as UTC or Asia/Tokyo"
        )
    instants = np.full(len(wall), "NaT", dtype=wall.dtype)
    for code, name in enumerate(names):
        if zone := zones[name] if name else given:
            instants[codes == code] = in_zone(wall[codes == code], zone).tz_convert(None)
    utc, found = pd.DatetimeIndex(instants, tz="UTC"), set(filter(None, zones.values()))
    if given is None and len(found) > 1:
        return utc.tz_convert(_zone_of(utc.dropna(), wall[utc.notna()], notes))
    return utc.tz_convert(given or next(iter(found), dt.UTC))


def _zone_of(utc: pd.DatetimeIndex, wall: pd.DatetimeIndex, notes: list[Notice]) -> dt.tzinfo | str:
    """Return a zone whose clock shows every row's own time, as one with summer time may."""
    offsets = wall - utc.tz_convert(None)
    samples = utc[~offsets.duplicated()], offsets[~offsets.duplicated()]
    places = [name for name in zoneinfo.available_timezones() if "/" in name]
    for name in sorted(places, key=lambda x: (x.rpartition("/")[2] not in _BEST_KNOWN.split(), x)):
        zone = zoneinfo.ZoneInfo(name)
        possible = all(
            x.tz_convert(zone).utcoffset() == own for x, own in zip(*samples, strict=True)
        )
        if possible and (utc.tz_convert(name).tz_localize(None) == wall).all():
            notes.append(
                Notice(
                    "read_as",
                    f"the UTC offsets are those of {name}; --timezone names another zone",
                    zone=name,
                )
            )
            return name
    notes.append(
        Notice(
            "several_clocks",
            "the times have UTC offsets that no one time zone explains, so dates and cycles are in "
            "UTC; --timezone names the clock to use",
        )
    )
    return dt.UTC
