"""A level of the whole intensity for each day of the week."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..aliases import Value, Values
from ..errors import InputError, require_number
from ..events import Events
from ..events.day_numbers import WEEKDAYS
from ..events.units import NANOSECONDS
from ..kernels import Structure
from ..phrases import joined, number
from ..priors import Prior, Variable
from .clock import Weekdays, clock_changes, monday_before
from .effect import Effect
from .modulator import Modulator
from .steps import Steps


@dataclass(frozen=True)
class ByWeekday(Modulator):
    """A level for each day of the week, as where a weekend's cases are reported on Monday.

    It multiplies the whole intensity. The variable ``weekday`` has each day's share of the week, so
    a day's level is seven times that. Times without dates count days from 0, and if they have no
    unit they are taken as days.

    Parameters
    ----------
    coefficients : sequence of float, optional
        The seven levels from Monday on, for `simulate` and `log_likelihood`. A fit estimates them.
    """

    coefficients: Sequence[Value] | None = None
    monday: float = field(default=0.0, kw_only=True, repr=False)
    day: float = field(default=1.0, kw_only=True, repr=False)
    clock: tuple[float, ...] = field(default=(), kw_only=True, repr=False)

    prefix, label = "weekday", "level for each weekday"

    def bind(self, events: Events) -> ByWeekday:
        """Return it on the events' time axis."""
        day, clock = _day(events), clock_changes(events)
        if events.resolution > 1.001 * day and events.binned:
            raise InputError("a level for each weekday needs counts by the day, or finer ones")
        monday = monday_before(events, clock) if events.dated else 0.0
        return replace(self, monday=monday, day=day, clock=clock)

    @property
    def steps(self) -> Steps:
        return Steps(calendar=Weekdays(self.monday, self.day, self.clock))

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        flat = Prior("Dirichlet", a=np.ones(7))
        return {"": Variable(flat, (0, math.inf), _names(events), "day_of_week")}

    def inputs(self, values: Values) -> list[Value]:
        return [7 * values[""][..., day] for day in range(7)]

    def given_levels(self) -> list[Value]:
        if self.coefficients is None or len(self.coefficients) != 7:
            raise InputError("ByWeekday needs a list of 7 levels in coefficients= here")
        return [
            require_number("a weekday's level", x, zero=True) if np.isscalar(x) else x
            for x in self.coefficients
        ]

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        """It is tried on daily counts. Finer times get a weekly cycle in the background."""
        taken, day = any(effect.role == cls.role for effect in present), _day(events)
        daily = events.binned and math.isclose(events.resolution, day, rel_tol=1e-3)
        if taken or not daily or events.uneven or events.end - events.start < 21 * day:
            return {}
        return {cls.label: cls().bind(events)}

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        low, level, high = np.quantile(self.inputs(draws), [0.05, 0.5, 0.95], axis=1)
        names = _names(events)
        unusual = [
            f"{number(level[day]) if level[day] > 0.05 else 'nearly 0'} on {names[day]}"
            for day in range(7)
            if not low[day] < 1 < high[day]
        ]
        if not unusual:
            return "No day of the week is clearly busier or quieter than the others."
        return f"The day of the week multiplies the rate, by {joined(unusual, 7)}."


def _day(events: Events) -> float:
    return events.to_span("day") if events.unit in NANOSECONDS else 1.0


def _names(events: Events) -> list[str]:
    return [name.capitalize() if events.dated else f"day {at}" for at, name in enumerate(WEEKDAYS)]
