"""The local clock, which changes to summer time, and what repeats by it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..events import Events
from .component import Component

#: Changes of the clock are looked up this many days before the record, and after it.
_BEFORE, _AFTER = 400, 10_000


@dataclass(frozen=True)
class Repeating(Component):
    local: bool | None = field(default=None, kw_only=True)
    #: Pairs of a time, and how far the local clock is ahead of the time axis from then on.
    clock: tuple[float, ...] = field(default=(), kw_only=True, repr=False)

    def wall(self, times: np.ndarray) -> np.ndarray:
        """Times as the clock that it follows shows them."""
        return wall_times(times, self.clock)

    def breaks(self, start: float, end: float) -> np.ndarray:
        return np.array(self.clock[::2])

    def clock_for(self, period: float, events: Events) -> tuple[float, ...]:
        """Return the clock that it follows. By default a day or a week follows the local one."""
        local = self.local
        if local is None and events.dated:
            local = bool(np.isclose(period / events.to_span("day"), [1, 7]).any())
        return clock_changes(events) if local else ()


@dataclass(frozen=True)
class Weekdays:
    """The days of the week on a time axis."""

    #: A Monday's midnight by the local clock, and the length of a day.
    monday: float
    day: float
    #: As in `Repeating`.
    clock: tuple[float, ...] = ()

    def __call__(self, times: np.ndarray) -> np.ndarray:
        """Return the day of the week at each time, from 0 for Monday."""
        days = (wall_times(times, self.clock) - self.monday) / self.day
        return np.floor(days + 1e-9).astype(int) % 7

    def midnights(self, start: float, end: float) -> np.ndarray:
        """Return the times at which a day begins, from before `start` to after `end`."""
        first, last = np.floor((np.array([start, end]) - self.monday) / self.day)
        walls = self.monday + self.day * np.arange(first - 1, last + 3)
        return walls - _ahead(walls - _ahead(walls, self.clock), self.clock)


def wall_times(times: np.ndarray, clock: tuple[float, ...]) -> np.ndarray:
    """Return times as a `clock` shows them."""
    return times + _ahead(times, clock)


def _ahead(times: np.ndarray, clock: tuple[float, ...]) -> np.ndarray:
    changes, shifts = np.reshape(clock or (0.0, 0.0), (-1, 2)).T
    return shifts[np.maximum(changes.searchsorted(times, side="right") - 1, 0)]


def monday_before(events: Events, clock: tuple[float, ...]) -> float:
    """Return midnight on the Monday of the week in which dated events begin, by a `clock`."""
    day = events.origin.tz_localize(None).normalize()
    return float(wall_times(events.to_axis(day - pd.Timedelta(days=day.weekday())), clock)[0])


def clock_changes(events: Events) -> tuple[float, ...]:
    """The `clock` of the events' time zone; empty if it never changes."""
    if not events.dated or events.origin.tz is None:
        return ()
    day = events.to_span("day")

    def shifts(dates: pd.DatetimeIndex) -> np.ndarray:
        ahead = dates.tz_convert(events.origin.tz).tz_localize(None) - dates.tz_localize(None)
        return np.asarray((ahead - events.origin.utcoffset()) / pd.Timedelta(days=1) * day)

    first = events.to_dates(events.start).tz_convert("UTC").normalize().as_unit("s")[0]
    count = int((events.end - events.start) / day) + _BEFORE + _AFTER
    days = pd.date_range(first - pd.Timedelta(days=_BEFORE), periods=count, freq="D", unit="s")
    changes = [days[0]]
    for eve in days[np.flatnonzero(np.diff(shifts(days)))]:
        minutes = pd.date_range(eve, periods=1441, freq="min", unit="s")
        changes.append(minutes[np.flatnonzero(np.diff(shifts(minutes)))[0] + 1])
    dates = pd.DatetimeIndex(changes)
    pairs = np.column_stack([events.to_axis(dates), shifts(dates)])
    return tuple(pairs.ravel().tolist()) if len(changes) > 1 else ()
