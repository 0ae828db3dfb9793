"""A known profile of the background."""

from __future__ import annotations

import math
import numbers
import re
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from ..aliases import Value, Values
from ..errors import InputError, require_number
from ..events import Events
from ..kernels import Structure
from .clock import Repeating, monday_before
from .component import SequenceIndex, require_cells


@dataclass(frozen=True)
class Profile(Repeating):
    """A known profile that multiplies mu: each rate holds from its time to the next.

    Parameters
    ----------
    times : array of numbers or datetimes
        Where each step starts. The first and last rates hold before and after them.
    rates : array of float
        Positive, and relative: mu scales them.
    period : float, timedelta or str, optional
        Repeat the steps with this period, from the first time on. For dated events, `times` may
        then be clock times, timedeltas or numbers, all counted from midnight on a Monday.
    local : bool, optional
        For dates with a time zone, repeat by the local clock through changes to summer time. That
        is the default for a day or a week, and where `times` count from midnight.
    """

    times: Value
    rates: Value
    period: Value = None

    def __post_init__(self) -> None:
        rates = np.asarray(self.rates, dtype=float)
        if rates.ndim != 1 or not len(rates) or np.shape(self.times) != rates.shape:
            raise InputError("a profile needs one rate for each time, and at least one")
        if not np.all(np.isfinite(rates) & (rates > 0)):
            raise InputError(
                "a profile's rates must be positive and finite; where nothing can happen, end "
                "one sequence and start another"
            )

    def bind(self, events: Events) -> Profile:
        period = (
            None if self.period is None else require_number("period", events.to_span(self.period))
        )
        offsets = _offsets(self.times, events) if period and events.dated else None
        local = True if self.local is None and offsets is not None else self.local
        bound = replace(self, local=local, clock=())
        bound = replace(bound, clock=bound.clock_for(period, events)) if period else bound
        if offsets is None:
            times = bound.wall(events.to_axis(self.times))
        else:
            times = monday_before(events, bound.clock) + offsets
        if not np.all(np.diff(times) > 0):
            raise InputError("a profile's times must increase")
        if period is not None and not times[-1] - times[0] < period:
            raise InputError("a profile's times must lie within one period")
        return replace(
            bound, times=tuple(times.tolist()), rates=tuple(map(float, self.rates)), period=period
        )

    def baseline(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        if self.period is not None:
            times = (self.wall(times) - self.times[0]) % self.period + self.times[0]
        steps = np.searchsorted(self.times, times, side="right") - 1
        return np.asarray(self.rates)[np.maximum(steps, 0)]

    def breaks(self, start: float, end: float) -> np.ndarray:
        if self.period is None:
            return np.asarray(self.times)
        first, last = (math.floor((x - self.times[0]) / self.period) for x in (start, end))
        require_cells((last - first) * len(self.times), self, end - start)
        shifts = np.unique([0, *self.clock[1::2]])
        reach = math.ceil(abs(shifts).max() / self.period)
        walls = np.add.outer(np.arange(first - reach, last + reach + 1) * self.period, self.times)
        return np.r_[np.subtract.outer(walls, shifts).ravel(), super().breaks(start, end)]

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        return "the given profile"

    def call(self, events: Events) -> str:
        times = np.array(self.times)
        if self.period and events.dated:  # numbers would be read as counting from a Monday
            times -= monday_before(events, self.clock)
        steps = "times, rates" if len(times) > 48 else f"{times.tolist()}, {[*self.rates]}"
        local = f", local={bool(self.local or self.clock)}" if self.period and events.dated else ""
        return f"bh.Profile({steps}, {self.period!r}{local})"


def _offsets(times: Value, events: Events) -> np.ndarray | None:
    """Numbers, timedeltas or clock times as lengths in the events' unit; None for dates."""
    lengths = []
    for time in times:
        if isinstance(time, str) and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", time):
            time = pd.Timedelta(time + ":00" * (2 - time.count(":")))
        if isinstance(time, timedelta | np.timedelta64):
            time = pd.Timedelta(time) / pd.Timedelta(days=1) * events.to_span("day")
        if not isinstance(time, numbers.Real):
            return None
        lengths.append(time)
    return np.array(lengths, dtype=float)
