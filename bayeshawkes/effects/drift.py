"""A background that wanders."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Json, Value, Values, Window
from ..errors import InputError, require_count, require_number
from ..events import Events
from ..kernels import Structure
from ..phrases import number
from ..priors import Prior, Variable
from .component import Component, SequenceIndex
from .effect import Effect
from .trend import Trend

#: Outside its span the walk goes on for at most this many spans, and is level from there.
_SPANS = 10


@dataclass(frozen=True)
class Drift(Component):
    """A background whose logarithm is a random walk, in equal steps of time.

    The walk's roughness, ``drift_scale``, is the standard deviation of its change over the whole
    span. It is learned, so the background shrinks to a constant when nothing drifts. Forecasts and
    scores continue the walk, each draw in its own way.

    Parameters
    ----------
    steps : int, optional
        How many levels it has; by default half the root of the count of events, or of occupied
        cells, from 8 to 32.
    coefficients : sequence of float, optional
        The logarithm of each level, for `simulate` and `log_likelihood`. A fit estimates them.
    span : (float, float), optional
        The times that the steps cover; by default, the events' window.
    """

    steps: Value = None
    coefficients: Sequence[float] | None = None
    span: Value = None

    prefix, suffixes = "drift", ("_scale", "")
    stepped = True

    def __post_init__(self) -> None:
        if self.coefficients is not None:
            object.__setattr__(self, "steps", len(self.coefficients))
        if self.steps is not None:
            object.__setattr__(self, "steps", require_count("steps", self.steps, 2, 2000))

    def bind(self, events: Events) -> Drift:
        span = (events.start, events.end) if self.span is None else events.to_axis(list(self.span))
        require_number("the length of a drift's span", span[1] - span[0])
        steps = self.steps or int(np.clip(len(events.counts) ** 0.5 / 2, 8, 32))
        return replace(self, steps=steps, span=(float(span[0]), float(span[1])))

    @property
    def size(self) -> int:
        return self.steps

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        require_count("the steps of a drift to be fitted", self.steps, 2, 80)
        if self.span[0] > events.start or self.span[1] < events.end:
            raise InputError(
                "a drift's span must cover the events' window; widen it, or leave it out"
            )
        labels = [str(step) for step in range(1, self.steps)]
        return {
            "_scale": Variable(Prior("Exponential", lam=1), (0, math.inf)),
            "": Variable(
                Prior("Normal", mu=0, sigma=1), labels=labels, near_normal=True, scale="_scale"
            ),
        }

    def inputs(self, values: Values) -> list[Value]:
        """Return the log levels. They average zero, so that mu is their geometric mean."""
        walk = values[""].cumsum(axis=-1) * values["_scale"][..., None] / math.sqrt(self.steps)
        first = -walk.sum(axis=-1) / self.steps
        levels = walk + first[..., None]
        return [first, *(levels[..., step] for step in range(self.steps - 1))]

    def onward(
        self, draws: Values, window: Window, rng: np.random.Generator
    ) -> tuple[Component, list[Value]]:
        levels, (first, last) = self.inputs(draws), self.span
        width, size = (last - first) / self.steps, draws["_scale"] / math.sqrt(self.steps)
        reaches = np.ceil(np.array([first - window[0], window[1] - last]) / width - 1e-9)
        before, after = np.clip(reaches, 0, _SPANS * self.steps).astype(int).tolist()
        for _ in range(before):
            levels.insert(0, levels[0] + rng.normal(0, size))
        for _ in range(after):
            levels.append(levels[-1] + rng.normal(0, size))
        return Drift(len(levels), span=(first - before * width, last + after * width)), levels

    def breaks(self, start: float, end: float) -> np.ndarray:
        return np.linspace(self.span[0], self.span[1], self.steps + 1)[1:-1]

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return np.eye(self.steps)[self.breaks(*self.span).searchsorted(times)]

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        levels = np.array(self.inputs(draws))
        low, change, high = map(
            number, np.exp(np.quantile(levels[-1] - levels[0], [0.05, 0.5, 0.95]))
        )
        return (
            f"a drift ({self.swing(draws, *self.span)}, and it ends at {change} times its first "
            f"level, {low} to {high})"
        )

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        taken = any(effect.prefix in (cls.prefix, Trend.prefix) for effect in present)
        return {} if taken else {"drift": cls().bind(events)}

    def call(self, events: Events) -> str:
        whole = self.span == (events.start, events.end)
        return f"bh.Drift({self.steps}{'' if whole else f', span={self.span!r}'})"

    def flags(self) -> Json:
        return {"drift": True}

    @classmethod
    def from_flags(cls, flags: Json) -> list[Component]:
        return [cls()] if "drift" in flags else []
