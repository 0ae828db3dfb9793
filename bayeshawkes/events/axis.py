"""The time axis: floats in a unit, counted from an origin."""

from __future__ import annotations

import contextlib
import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from ..aliases import Json
from ..errors import InputError
from ..notices import Notice
from .dates import DateStyle, parse_dates
from .messages import quote
from .units import choose_unit, unit_length
from .zones import in_zone

# Above this, a float has too few digits left for positions between two integers.
_HUGE = 2**46
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def without_arrow(values: object) -> Any:
    """Return a column of Arrow or polars, or a masked array, in the types of pandas."""
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).mask(np.ma.getmaskarray(values))
    if isinstance(getattr(values, "dtype", None), pd.ArrowDtype):
        return pa.array(values).to_pandas().set_axis(pd.Series(values).index)
    return values.to_pandas() if hasattr(values, "to_pandas") else values


def as_times(values: object, what: str, notes: list[Notice]) -> pd.Index:
    """Return the user's values as a numeric, datetime or timedelta index with nothing missing."""
    try:
        given = pd.Index(without_arrow(values), tupleize_cols=False)
    except (TypeError, ValueError, NotImplementedError):
        raise InputError(f"{what} must be a flat list of numbers or dates") from None
    if len(given) == 0 and given.dtype.kind not in "Mm":
        return pd.Index([], dtype=float)
    times = given if given.dtype.kind in "iufMm" else _from_objects(given, what, notes)
    bad = np.asarray(times.isna())
    if times.dtype.kind == "f" and not bad.any():
        bad = np.isinf(times.to_numpy(float))
    if bad.any():
        at = int(bad.argmax())
        place = f" at position {at}" if len(given) > 1 else ""
        cause = "NaN or missing" if given.isna()[at] else "not a finite number or a date"
        raise InputError(f"{what}: {quote(given[at])}{place} is {cause}; correct or remove it")
    return times


def _from_objects(given: pd.Index, what: str, notes: list[Notice]) -> pd.Index:
    if isinstance(given, pd.PeriodIndex):
        return given.to_timestamp()
    given = given.astype(object)
    kind = pd.api.types.infer_dtype(given, skipna=True)
    try:
        if kind == "string":
            numbers = pd.to_numeric(given, errors="coerce")
            if numbers.notna().mean() > 0.5:
                return numbers
            return parse_dates(pd.Series(given), DateStyle(), notes)
        if kind in ("datetime", "datetime64", "date"):
            # As text, each keeps its own offset, and any year can be held.
            zones = {getattr(value, "tzinfo", None) for value in given.dropna()}
            if None in zones and len(zones) > 1:
                raise InputError(f"{what}: only some have a time zone; give one to all or none")
            style = DateStyle(zone=zones.pop() if len(zones) == 1 else None)
            return parse_dates(pd.Series(given).map(str), style, notes)
        if kind in ("timedelta", "timedelta64"):
            return pd.to_timedelta(given)
        if kind == "integer":
            return given  # Python integers too large for 64 bits
        if kind in ("floating", "mixed-integer-float", "decimal", "empty", "integer-na"):
            return given.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{what} must be all numbers, all dates or all timedeltas; the first is {quote(given[0])}"
    )


def _seconds_and_nanoseconds(times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Split clock times in two, since nanoseconds alone overflow after 292 years."""
    per_second = _TICKS_PER_SECOND[times.unit]
    seconds, ticks = np.divmod(times.asi8, per_second)
    return seconds, ticks * (10**9 // per_second)


@dataclass(frozen=True)
class Axis:
    """The map between the user's times and floats in `unit` from `origin`."""

    unit: str | None
    origin: Any = None

    @classmethod
    def covering(cls, columns: list[pd.Index], bounds: list[pd.Index], unit: str | None) -> Axis:
        """Return the axis for the times of some sequences and the bounds of their windows."""
        filled = [column for column in columns if len(column)] or bounds
        kinds = {column.dtype.kind if column.dtype.kind in "Mm" else "f" for column in filled}
        if len(kinds) > 1:
            raise InputError("the times mix numbers, dates or timedeltas; use one kind for all")
        kind = kinds.pop()
        if kind == "f":
            if all(column.dtype.kind != "f" for column in filled):
                low = min(int(column.min()) for column in filled)
                if max(-low, *(int(column.max()) for column in filled)) > _HUGE:
                    return cls(unit, low)
            return cls(unit)
        alike = filled + [bound for bound in bounds if bound.dtype.kind == kind]
        origin = None
        if kind == "M":
            if len({column.tz is None for column in filled}) > 1:
                raise InputError("only some sequences have a time zone; give one to all or none")
            origin = min(in_zone(column, filled[0].tz).min() for column in alike)
        if unit is None:
            seconds = [cls("second", origin).place(column) for column in alike]
            unit = choose_unit(float(np.ptp(np.concatenate(seconds))))
        unit_length(unit)
        return cls(unit, origin)

    @property
    def dated(self) -> bool:
        """Whether the origin is a date."""
        return isinstance(self.origin, pd.Timestamp)

    def place(self, times: pd.Index) -> np.ndarray:
        """Return the positions of the values of `as_times` on the axis."""
        if len(times) == 0:
            return np.empty(0)
        if times.dtype.kind == "M":
            if not self.dated:
                raise InputError(
                    f"{quote(times[0])} is a date but the times are plain numbers; give a number"
                )
            seconds, nanos = _seconds_and_nanoseconds(in_zone(times, self.origin.tz))
            second, nano = _seconds_and_nanoseconds(pd.DatetimeIndex(np.array([self.origin.asm8])))
            return ((seconds - second) * 1e9 + (nanos - nano)) / unit_length(self.unit)
        if times.dtype.kind == "m":
            seconds, nanos = _seconds_and_nanoseconds(times)
            return (seconds * 1e9 + nanos) / unit_length(self.unit)
        if self.dated or self.origin is None:
            return times.to_numpy(float)
        if times.dtype.kind == "f":
            return times.to_numpy(float) - float(self.origin)
        return (times.to_numpy(object) - self.origin).astype(float)

    def restore(self, positions: ArrayLike) -> pd.Index:
        """Return positions on the axis as dates, or as the user's own numbers."""
        times = np.atleast_1d(np.asarray(positions, dtype=float))
        if self.origin is None:
            return times
        if not self.dated:
            if np.isfinite(times).all() and (times == np.rint(times)).all():
                return np.array([self.origin + int(time) for time in times])
            return times + float(self.origin)
        length = unit_length(self.unit)
        reach = max(1.0, float(np.abs(times[~np.isnan(times)]).max(initial=0)) * length)
        for tick, size in (("ns", 1), ("us", 10**3)):
            if reach / size < 2**62:
                # Digits below a float's precision are noise: without them, dates return as given.
                step = max(size, 10 ** math.ceil(math.log10(4 * math.ulp(reach))))
                steps = np.rint(times * length / step).astype(f"timedelta64[{tick}]")
                with contextlib.suppress(ValueError, OverflowError):
                    offsets = pd.TimedeltaIndex(steps * (step // size))
                    return self.origin.as_unit(tick) + offsets
        raise InputError("a time lies too far from the events to be written as a date")


def encode_origin(origin: pd.Timestamp | int | None) -> Any:
    """Return an origin as JSON-safe values: a date becomes its UTC text and its zone."""
    if not isinstance(origin, pd.Timestamp):
        return origin
    if origin.tz is None:
        return {"date": origin.isoformat(), "zone": None}
    zone = getattr(origin.tz, "key", None) or getattr(origin.tz, "zone", None)
    path = getattr(origin.tz, "_filename", "")  # all that a dateutil zone knows of its name
    if zone is None and "zoneinfo/" in path:
        zone = path.rpartition("zoneinfo/")[2]
    if zone is None:
        zone = str(dt.timezone(origin.utcoffset()))
    return {"date": origin.tz_convert(None).isoformat(), "zone": zone}


def decode_origin(encoded: Json | None) -> pd.Timestamp | int | None:
    """Undo `encode_origin`."""
    if not isinstance(encoded, dict):
        return encoded
    date = pd.Timestamp(encoded["date"])
    return date if encoded["zone"] is None else date.tz_localize("UTC").tz_convert(encoded["zone"])
