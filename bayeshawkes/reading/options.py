"""The arguments of `read_events`, checked before a large file is read."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ..aliases import Json
from ..errors import InputError
from ..events.dates import DateStyle
from ..events.days import parse_days, parse_hours
from ..events.messages import quote
from ..events.ties import require_rule
from ..events.units import NANOSECONDS, unit_name
from ..events.zones import zone_named
from . import absent

#: An option, and those that cannot go with it.
_EXCLUSIVE = {
    "price": ("mark", "count", "until", "absent", "days", "type", "gaps", "cumulative"),
    "count": ("gaps",),
    "location": ("count", "price", "wide", "until"),
    "wide": ("time", "count", "price", "until"),
    "yearfirst": ("dayfirst",),
}


class Options(SimpleNamespace):
    """Has an attribute for each argument of `read_events` but the source."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        for key, others in _EXCLUSIVE.items():
            if self.has(key) and (other := next(filter(self.has, others), None)):
                raise InputError(f"--{other} does not apply with --{key}; pass only one of them")
        for key in ("threshold", "bar"):
            if self.has(key) and not self.has("price"):
                raise InputError(f"--{key} applies to prices; name their column with --price")
        if self.location is None and (self.region is not None or self.geographic is not None):
            raise InputError(
                "a region needs the events' locations; name their columns with --location"
            )
        if self.time_unit is not None and unit_name(self.time_unit) not in NANOSECONDS:
            raise InputError(
                f"--time-unit {quote(self.time_unit)} is unknown; use {', '.join(NANOSECONDS)}"
            )
        if self.timezone is not None and self.style.zone is None:
            raise InputError(
                f"--timezone {quote(self.timezone)} is unknown; write it like Asia/Tokyo or +09:00"
            )
        require_rule(self.ties)
        absent.require_rule(self.absent)
        for key, rules in ("count", ("count", "spread")), ("price", ("spread",)):
            if self.has(key) and self.ties not in (None, *rules):
                raise InputError(f"--ties does not apply with --{key}, unless it is --ties spread")
        if self.hours is not None:
            parse_hours(self.hours)
        if self.days is not None:
            parse_days(self.days)
            if self.hours is None:
                raise InputError(
                    "--days needs the hours of a day; pass --hours too, such as 00:00-24:00"
                )

    def has(self, key: str) -> bool:
        """Whether an option was given, and not just turned off."""
        return getattr(self, key) is not None and getattr(self, key) is not False

    @property
    def style(self) -> DateStyle:
        """What the options say about the way that dates are written."""
        order = None if self.dayfirst is None else "dmy" if self.dayfirst else "mdy"
        zone = None if self.timezone is None else zone_named(str(self.timezone))
        return DateStyle("ymd" if self.yearfirst else order, zone)

    def given(self) -> Json:
        """Return the options that were given, as values that JSON can hold."""
        values = {key: _json_safe(value) for key, value in vars(self).items()}
        return {key: value for key, value in values.items() if value not in (None, [])}


def _json_safe(value: object) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_json_safe(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _json_safe(item) for key, item in value.items()}
    if isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)
