"""A component that multiplies the triggered part of the intensity, at the time of the child."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..aliases import Json, Source, Value, Values, Window
from ..events import Events
from ..events.intervals import cut_at
from ..kernels import Structure
from ..notices import Notice
from ..priors import Prior, Variable
from .component import Component, SequenceIndex, require_cells
from .drift import Drift
from .effect import Effect
from .trend import Trend

#: A smooth component is held level within this many parts of its own quadrature's `step`.
_PARTS = 8


@dataclass(frozen=True)
class OnExcitation(Component):
    """The factor that makes the branching ratio change: Cori's instantaneous reproduction number.

    It is a step function, which keeps the compensator exact. So a cycle has 16 levels for each
    harmonic here, and a trend is cut likewise.
    """

    component: Component

    role, stepped = "excitation", True

    def __post_init__(self) -> None:
        if isinstance(self.component, dict):  # its saved form
            object.__setattr__(self, "component", Effect.from_dict(self.component))
        object.__setattr__(self, "coefficients", self.component.coefficients)

    def __str__(self) -> str:
        return str(self.component)

    @property
    def stem(self) -> str:
        return f"excitation_{self.component.stem}"

    @property
    def size(self) -> int:
        return self.component.size

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        return self.component.variables(events, structure) if structure.terms else {}

    def inputs(self, values: Values) -> list[Value]:
        return self.component.inputs(values) if values else [0.0] * self.size

    def _middles(self, times: np.ndarray) -> np.ndarray:
        width = self.component.step / _PARTS
        return times if math.isinf(width) else (np.floor(times / width) + 0.5) * width

    def baseline(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return self.component.baseline(self._middles(times), sequence)

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return self.component.features(self._middles(times), sequence)

    def cut(
        self, starts: np.ndarray, ends: np.ndarray, owner: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        if math.isinf(width := self.component.step / _PARTS):
            return self.component.cut(starts, ends, owner)
        first, last = np.floor(np.array([starts.min(), ends.max()]) / width)
        require_cells(last - first, self, (last - first) * width)
        return cut_at(width * np.arange(first, last + 1), starts, ends)

    def step_of(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        if self.component.stepped:
            return self.component.step_of(times, sequence)
        # A cycle comes back to the same few levels.
        middles, part = np.unique(self._middles(times), return_inverse=True)
        values = np.column_stack([self.features(middles, 0).round(9), self.baseline(middles, 0)])
        return np.unique(values, axis=0, return_inverse=True)[1].ravel()[part]

    def joined(self, other: Component) -> Component | None:
        both = isinstance(other, OnExcitation) and self.component.joined(other.component)
        return OnExcitation(both) if both else None

    def for_events(self, events: Events, covariates: Source | None) -> Component:
        return OnExcitation(self.component.for_events(events, covariates))

    def onward(
        self, draws: Values, window: Window, rng: np.random.Generator
    ) -> tuple[Component, list[Value]]:
        if not draws:
            return self, self.inputs(draws)
        component, inputs = self.component.onward(draws, window, rng)
        return OnExcitation(component), inputs

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        if not structure.terms:
            return ""
        return (
            f"What an event triggers follows {self.component.describe(draws, events, structure)}."
        )

    def warnings(self, draws: Values, priors: Mapping[str, Prior], events: Events) -> list[Notice]:
        return []  # those of its component are about a background

    def forecast_warnings(self, events: Events, sequence: int, end: float) -> list[Notice]:
        return self.component.forecast_warnings(events, sequence, end)

    def rate_ratios(self, draws: Values) -> dict[str, np.ndarray]:
        found = self.component.rate_ratios(draws) if draws else {}
        return {f"{label}, on the excitation": x for label, x in found.items()}

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        taken = {f"excitation_{kind.prefix}" for kind in (Drift, Trend)}
        if any(effect.stem in taken for effect in present):
            return {}
        return {"drift of the excitation": cls(Drift().bind(events))}

    def tried_with(self, structure: Structure) -> list[Structure]:
        return [structure] if structure.terms else []

    def call(self, events: Events) -> str:
        return self.component.call(events)

    def to_dict(self) -> Json:
        return {"kind": type(self).__name__, "component": self.component.to_dict()}
