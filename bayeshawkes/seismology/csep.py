"""Paths as a catalog-based forecast in the CSV format of pyCSEP."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import IO

import numpy as np
import pandas as pd

from ..aliases import Moment
from ..errors import InputError
from ..events import Events
from ..events.axis import Axis

HEADER = "lon,lat,mag,time_string,depth,catalog_id,event_id"


def calendar(events: Events, origin: Moment | None) -> Axis:
    """The map from the events' times to dates. Plain numbers need the date of their zero."""
    if events.dated:
        if origin is not None:
            raise InputError("the events have dates of their own; leave out origin (--origin)")
        return Axis(events.unit, events.origin)
    if origin is None:
        raise InputError(
            "pyCSEP needs dates, and the times are plain numbers; give the date of time 0 as "
            "origin= (--origin), or read the events by their dates"
        )
    try:
        zero = pd.NaT if isinstance(origin, Real) else pd.Timestamp(origin)
    except (TypeError, ValueError):
        zero = pd.NaT
    if pd.isna(zero):
        raise InputError(f'origin must be a date such as "2009-01-01", not {origin!r}')
    return Axis(events.unit, Axis(events.unit, zero).restore(float(events.origin or 0))[0])


def place(
    longitude: float | None, latitude: float | None, depth: float | None
) -> tuple[float, ...]:
    """The one location of all events, with NaN for whatever is not given."""
    if (longitude is None) != (latitude is None):
        raise InputError("a location needs both longitude and latitude; give both or neither")
    given = {"longitude": (longitude, 360), "latitude": (latitude, 90), "depth": (depth, 6371)}
    for name, (x, most) in given.items():
        if x is not None and not (isinstance(x, Real) and abs(float(x)) <= most):
            raise InputError(f"{name} must be a number from -{most} to {most}, not {x!r}")
    return tuple(math.nan if x is None else float(x) for x, _ in given.values())


def write_catalogs(
    file: IO[bytes],
    times: Sequence[np.ndarray],
    magnitudes: Sequence[np.ndarray],
    axis: Axis,
    points: np.ndarray,
    depth: float,
) -> None:
    """Write a catalog for each path, with times in UTC. `points` are those of all their events."""
    dates = axis.restore(np.concatenate(times))
    stamps = (dates if dates.tz is None else dates.tz_convert(None)).to_numpy("datetime64[us]")
    file.write(f"{HEADER}\n".encode())
    first = 0
    for catalog, sizes in enumerate(magnitudes):
        texts = np.datetime_as_string(stamps[first : first + len(sizes)]).tolist()
        own = points[first : first + len(sizes)].tolist()
        rows = enumerate(zip(own, sizes.tolist(), texts, strict=True), first)
        lines = "".join(
            f"{point.real},{point.imag},{size},{text},{depth},{catalog},{i}\n"
            for i, (point, size, text) in rows
        )
        # Unless they are listed, pyCSEP loses the last empty catalogs.
        file.write((lines or f",,,,,{catalog},\n").encode())
        first += len(sizes)
