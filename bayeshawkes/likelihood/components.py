"""The factors of a varying background: a cycle, a drift and a known profile."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require_count, require_number
from ..events import Events
from .marks import chebyshev, lagrange


class Component:
    """One factor of a background. Combine several with ``*``, or in a list."""

    def __mul__(self, other: Component | list[Component]) -> list[Component]:
        return [self, *other] if isinstance(other, list) else [self, other]

    def __rmul__(self, other: list[Component]) -> list[Component]:
        return [*other, self]

    def __add__(self, other: Any) -> Any:
        raise InputError("backgrounds multiply: combine them with *, or in a list")


@dataclass(frozen=True)
class Periodic(Component):
    """A cycle: ``exp(sum(a_k cos(2 pi k t / period) + b_k sin(2 pi k t / period)))``.

    Parameters
    ----------
    period : float, timedelta or str
        In the events' time unit, or with its own, as in ``"24h"`` or ``"week"``.
    harmonics : int
        How many multiples of the frequency shape the cycle.
    coefficients : sequence of float, optional
        a_1, b_1, a_2, ... for `simulate` and `log_likelihood`. A fit estimates them.
    """

    period: Any
    harmonics: int = 3
    coefficients: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.period, int | float):
            require_number("period", self.period)
        if self.coefficients is not None:
            object.__setattr__(self, "harmonics", (len(self.coefficients) + 1) // 2)
        object.__setattr__(self, "harmonics", require_count("harmonics", self.harmonics, 1, 24))

    def bind(self, events: Events) -> Periodic:
        return replace(self, period=require_number("period", events.to_span(self.period)))

    @property
    def orders(self) -> np.ndarray:
        """How fine each feature is, from 1."""
        return np.repeat(np.arange(1, self.harmonics + 1), 2)

    @property
    def labels(self) -> list[str]:
        return [f"{wave}{k + 1}" for k in range(self.harmonics) for wave in ("cos", "sin")]

    @property
    def step(self) -> float:
        """A length over which one quadrature rule is accurate."""
        return self.period / self.harmonics / 2

    def features(self, times: np.ndarray) -> np.ndarray:
        angles = np.outer(2 * np.pi * (times / self.period % 1), np.arange(1, self.harmonics + 1))
        return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(-1, 2 * self.harmonics)

    def nodes(self) -> np.ndarray:
        count = 16 * self.harmonics + 17
        return self.period * np.arange(count) / count

    def interpolation(self, times: np.ndarray) -> np.ndarray:
        """The weights (times by nodes) of trigonometric interpolation."""
        turns = (np.subtract.outer(times, self.nodes()) / self.period + 0.5) % 1 - 0.5
        return np.sinc(turns.shape[1] * turns) / np.sinc(turns)

    def __str__(self) -> str:
        shown = f"{self.period:g}" if isinstance(self.period, int | float) else self.period
        return f"Periodic({shown}{'' if self.harmonics == 3 else f', {self.harmonics}'})"


@dataclass(frozen=True)
class Trend(Component):
    """A smooth drift: the exponential of a Legendre polynomial, level outside the record.

    Parameters
    ----------
    degree : int
        The polynomial's degree: 1 is steady growth or decay.
    coefficients : sequence of float, optional
        For `simulate` and `log_likelihood`. A fit estimates them.
    span : (float, float), optional
        The times that the polynomial spans; by default, the events' window.
    """

    degree: int = 4
    coefficients: Sequence[float] | None = None
    span: Any = None

    def __post_init__(self) -> None:
        if self.coefficients is not None:
            object.__setattr__(self, "degree", len(self.coefficients))
        object.__setattr__(self, "degree", require_count("degree", self.degree, 1, 24))

    def bind(self, events: Events) -> Trend:
        span = (events.start, events.end) if self.span is None else events.to_axis(list(self.span))
        require_number("the length of a trend's span", span[1] - span[0])
        return replace(self, span=(float(span[0]), float(span[1])))

    @property
    def orders(self) -> np.ndarray:
        return np.arange(1, self.degree + 1)

    @property
    def labels(self) -> list[str]:
        return [f"degree{order}" for order in self.orders]

    @property
    def step(self) -> float:
        return (self.span[1] - self.span[0]) / self.degree**2 / 2

    def features(self, times: np.ndarray) -> np.ndarray:
        return np.polynomial.legendre.legvander(self._position(times), self.degree)[:, 1:]

    def nodes(self) -> np.ndarray:
        return np.interp(chebyshev(8 * self.degree + 16), (-1, 1), self.span)

    def interpolation(self, times: np.ndarray) -> np.ndarray:
        return lagrange(len(self.nodes()), self._position(times)).T

    def _position(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.span, (-1, 1))

    def __str__(self) -> str:
        return f"Trend({self.degree})"


@dataclass(frozen=True)
class Profile(Component):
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
    """

    times: Any
    rates: Any
    period: Any = None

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
        if offsets is None:
            times = events.to_axis(self.times)
        else:
            day = events.origin.tz_localize(None).normalize()
            times = events.to_axis(day - pd.Timedelta(days=day.weekday())) + offsets
        if not np.all(np.diff(times) > 0):
            raise InputError("a profile's times must increase")
        if period is not None and not times[-1] - times[0] < period:
            raise InputError("a profile's times must lie within one period")
        return Profile(tuple(times.tolist()), tuple(map(float, self.rates)), period)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        if self.period is not None:
            times = (times - self.times[0]) % self.period + self.times[0]
        steps = np.searchsorted(self.times, times, side="right") - 1
        return np.asarray(self.rates)[np.maximum(steps, 0)]

    def breaks(self, start: float, end: float) -> np.ndarray:
        if self.period is None:
            return np.asarray(self.times)
        first, last = (math.floor((x - self.times[0]) / self.period) for x in (start, end))
        return np.add.outer(np.arange(first, last + 1) * self.period, self.times).ravel()

    def __str__(self) -> str:
        return "Profile"


def _offsets(times: Any, events: Events) -> np.ndarray | None:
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
