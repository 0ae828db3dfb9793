"""A cycle in the background."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, require_count, require_number
from ..events import Events
from ..kernels import Structure
from ..phrases import duration
from ..priors import Prior, Variable
from .component import Component
from .effect import Values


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

    prefix = "periodic"

    def __post_init__(self) -> None:
        if isinstance(self.period, int | float):
            require_number("period", self.period)
        if self.coefficients is not None:
            object.__setattr__(self, "harmonics", (len(self.coefficients) + 1) // 2)
        object.__setattr__(self, "harmonics", require_count("harmonics", self.harmonics, 1, 24))

    def bind(self, events: Events) -> Periodic:
        return replace(self, period=require_number("period", events.to_span(self.period)))

    @property
    def size(self) -> int:
        return 2 * self.harmonics

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        orders = np.arange(1, self.harmonics + 1)
        labels = [f"{wave}{order}" for order in orders for wave in ("cos", "sin")]
        prior = Prior("Normal", mu=0, sigma=1 / orders.repeat(2))
        return {"": Variable(prior, labels=labels, simple=True)}

    @property
    def step(self) -> float:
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

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        swing = self.swing(draws, 0, self.period)
        return f"a cycle of {duration(self.period, events.unit)} ({swing})"

    def call(self, events: Events) -> str:
        return f"bh.Periodic({self.period!r}, {self.harmonics})"

    def flags(self) -> dict[str, Any]:
        usual = self.harmonics == Periodic.harmonics
        return {"period": [self.period]} | ({} if usual else {"harmonics": self.harmonics})

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any]) -> list[Component]:
        if "harmonics" in flags and "period" not in flags:
            raise InputError("--harmonics shapes a cycle; give its --period too")
        return [cls(x, flags.get("harmonics", cls.harmonics)) for x in flags.get("period", ())]

    def __str__(self) -> str:
        shown = f"{self.period:g}" if isinstance(self.period, int | float) else self.period
        return f"Periodic({shown}{'' if self.harmonics == 3 else f', {self.harmonics}'})"
