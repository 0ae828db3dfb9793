"""One factor of a background: baseline(t) * exp(features(t) @ coefficients)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..events import Events
from ..notices import Notice
from ..phrases import number
from .effect import Effect, Values


class Component(Effect):
    """One factor of a background. Combine several with ``*``, or in a list.

    One with coefficients gives its `features`. Unless it is `stepped`, it also gives those at a few
    `nodes`, from which `interpolation` rebuilds any function of them. One without gives its
    `baseline`.
    """

    role = "background"
    #: The period with which it repeats, if it does.
    period: Any
    #: What a reader of a forecast should know of it.
    forecast_warning: ClassVar[Notice | None] = None
    #: Whether its future is random. Forecasts with such a component are widened by default.
    wanders: ClassVar[bool] = False
    #: Whether its features are constant between its breaks.
    stepped: ClassVar[bool] = False

    def __mul__(self, other: Component | list[Component]) -> list[Component]:
        return [self, *other] if isinstance(other, list) else [self, other]

    def __rmul__(self, other: list[Component]) -> list[Component]:
        return [*other, self]

    def __add__(self, other: Any) -> Any:
        raise InputError("backgrounds multiply: combine them with *, or in a list")

    @property
    def step(self) -> float:
        """A length over which one quadrature rule is accurate."""
        return math.inf

    def breaks(self, start: float, end: float) -> np.ndarray:
        """The times at which it is not smooth."""
        return np.zeros(0)

    def baseline(self, times: np.ndarray) -> np.ndarray:
        return np.ones(len(times))

    def features(self, times: np.ndarray) -> np.ndarray:
        """By time and coefficient, each between -1 and 1."""
        return np.zeros((len(times), 0))

    def ceiling(self, coefficients: np.ndarray, middles: np.ndarray) -> np.ndarray:
        """An upper bound on features @ coefficients in some cells, none of which spans a break."""
        return np.full(len(middles), np.abs(coefficients).sum())

    def onward(
        self, draws: Values, window: tuple[float, float], rng: np.random.Generator
    ) -> tuple[Component, list[Any]]:
        """The component and its inputs for a window that may reach outside the record."""
        return self, self.inputs(draws)

    def until(self, end: float) -> Component | None:
        """The like for a record that ends sooner, with no parameter that it could not see."""
        return self

    def swing(self, draws: Values, start: float, end: float) -> str:
        """How far it varies between two times, in words."""
        logs = self.features(np.linspace(start, end, 200)) @ np.mean(self.inputs(draws), axis=1)
        return f"its peak is {number(np.exp(np.ptp(logs)))} times its trough"

    def call(self, events: Events) -> str:
        """The Python that makes it again."""
        raise NotImplementedError

    def flags(self) -> dict[str, Any]:
        """The command-line flags that come nearest to it."""
        return {}

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any]) -> list[Component]:
        return []


def require_cells(count: float, background: object, length: float) -> None:
    if count > 2_000_000:
        raise InputError(
            f"the background {background} varies too quickly for a window of length {length:g}; "
            "check the period's unit, or use fewer harmonics"
        )


def guessed_windows(events: Events) -> bool:
    """Whether the windows were guessed in a way that makes the rate look as if it drifted."""
    return any(note.code == "guessed_windows" for note in events.notes)
