"""One factor of a background: baseline(t) * exp(features(t) @ coefficients)."""

from __future__ import annotations

import math
from importlib import import_module
from typing import ClassVar, NoReturn

import numpy as np

from ..aliases import Json, Source, Value, Values, Window
from ..errors import InputError
from ..events import Events
from ..events.intervals import cut_at
from ..kernels import Structure
from ..notices import Notice
from ..phrases import number
from .effect import Effect, Role

#: The position of the sequence that some times belong to: one for all, or one for each.
SequenceIndex = int | np.ndarray


class Component(Effect):
    """One factor of a background or of the excitation. Combine several with ``*``, or in a list.

    One with coefficients gives their `size` and its `features`, and one without gives its
    `baseline`. Every other method has a default.
    """

    role: ClassVar[Role] = "background"
    #: The values of the coefficients, where the user gives them and no fit estimates them.
    coefficients: Value = None
    #: The period with which it repeats, if it does.
    period: Value = None
    #: Whether its features are constant between its breaks, which makes its integral quick.
    stepped: ClassVar[bool] = False
    #: Whether its one coefficient is the scale of a log-normal level that each sequence draws.
    random_level: ClassVar[bool] = False

    def __mul__(self, other: Component | list[Component]) -> list[Component]:
        return [self, *other] if isinstance(other, list) else [self, other]

    def __rmul__(self, other: list[Component]) -> list[Component]:
        return [*other, self]

    def __add__(self, other: object) -> NoReturn:
        raise InputError("backgrounds multiply: combine them with *, or in a list")

    def __str__(self) -> str:
        given = ", ".join(f"{x:g}" for x in self._given().values() if isinstance(x, int | float))
        return type(self).__name__ + (f"({given})" if given and not self._is_public() else "")

    def _given(self) -> Json:
        return {name: x for name, x in self.to_dict().items() if name != "kind"}

    def _is_public(self) -> bool:
        return type(self).__name__ in import_module(__name__.partition(".")[0]).__all__

    def bind(self, events: Events) -> Component:
        """Return it with its dates and lengths converted to the events' time axis."""
        return self

    def on_the_excitation(self, events: Events) -> Component:
        """Return it in the form in which it multiplies the excitation."""
        return self.bind(events)

    def for_events(self, events: Events, covariates: Source | None) -> Component:
        """Return it for other events on the same axis, with any further table of `covariates`."""
        return self

    def joined(self, other: Component) -> Component | None:
        """Return one component that does the work of both, if they belong together."""
        return None

    def baseline(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return its known factor at each time."""
        return np.ones(len(times))

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return its features by time and coefficient, each between -1 and 1."""
        return np.zeros((len(times), 0))

    def breaks(self, start: float, end: float) -> np.ndarray:
        """Return the sorted times at which it jumps or bends. Some may lie outside the window."""
        return np.zeros(0)

    def cut(
        self, starts: np.ndarray, ends: np.ndarray, owner: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Cut intervals at its `breaks`. Return each piece's start and end, and its interval."""
        return cut_at(self.breaks(starts.min(), ends.max()), starts, ends)

    @property
    def step(self) -> float:
        """A length between its breaks over which ten quadrature nodes integrate it accurately."""
        if self.size and not self.stepped:
            raise InputError(f"{self} has smooth features, so it needs a `step` for its integral")
        return math.inf

    def step_of(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """If it is `stepped`, return a number for each time that is the same within a step."""
        return self.breaks(times.min(), times.max()).searchsorted(times)

    def nodes(self) -> np.ndarray:
        """Return its features at a few times of its choice, by time and coefficient.

        This is only for speed: a cycle's integral over thousands of periods then needs its value at
        those few times alone, through `interpolation`.
        """
        return np.zeros((0, self.size))

    def interpolation(self, times: np.ndarray) -> np.ndarray:
        """Return, by time and node, the weights that interpolate any function of its features."""
        raise NotImplementedError

    def ceiling(self, coefficients: np.ndarray, middles: np.ndarray, sequence: int) -> np.ndarray:
        """Return an upper bound on features @ coefficients by cell and draw, for unbroken cells."""
        if self.stepped:
            return self.features(middles, sequence) @ coefficients
        return np.tile(np.abs(coefficients).sum(axis=0), (len(middles), 1))

    def onward(
        self, draws: Values, window: Window, rng: np.random.Generator
    ) -> tuple[Component, list[Value]]:
        """Return the component and its inputs for a window that may reach outside the record."""
        return self, self.inputs(draws)

    def forecast_warnings(self, events: Events, sequence: int, end: float) -> list[Notice]:
        """Return what a reader of a sequence's forecast, up to some time, should know of it."""
        return []

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        """Return a phrase that completes "The background rate follows ..."."""
        return f"{self} ({self.swing(draws, events.start, events.end)})"

    def swing(self, draws: Values, start: float, end: float) -> str:
        """Say how far it varies between two times."""
        breaks = self.breaks(start, end)[:1000]
        times = np.r_[np.linspace(start, end, 1000), breaks, np.nextafter(breaks, np.inf)]
        logs = self.features(np.clip(times, start, end), 0) @ np.mean(self.inputs(draws), axis=1)
        return f"its peak is {number(np.exp(np.ptp(logs)))} times its trough"

    def call(self, events: Events) -> str:
        """Return the Python that makes it again."""
        kind = type(self)
        module = "bh" if self._is_public() else f"bh.{kind.__module__.partition('.')[2]}"
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._given().items())
        return f"{module}.{kind.__name__}({arguments})"

    def flags(self) -> Json:
        """Return the command-line flags that come nearest to it."""
        return {}

    @classmethod
    def from_flags(cls, flags: Json) -> list[Component]:
        """Return the components of this kind that some command-line flags ask for."""
        return []


def require_cells(count: float, background: object, length: float) -> None:
    """Refuse a background whose integral would need too many cells."""
    if count > 2_000_000:
        raise InputError(
            f"the background {background} varies too quickly for a window of length {length:g}; "
            "check the unit of its period or time scale, or use fewer harmonics"
        )
