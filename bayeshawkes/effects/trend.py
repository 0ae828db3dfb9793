"""A polynomial trend in the background."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Json, Value, Values
from ..errors import require_count, require_number
from ..events import Events
from ..kernels import Structure
from ..kernels.quadrature import chebyshev, lagrange
from ..notices import Notice
from ..priors import Prior, Variable
from .component import Component, SequenceIndex


@dataclass(frozen=True)
class Trend(Component):
    """A smooth trend: the exponential of a Legendre polynomial, level outside the record.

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
    span: Value = None

    prefix = "trend"

    def __post_init__(self) -> None:
        if self.coefficients is not None:
            object.__setattr__(self, "degree", len(self.coefficients))
        object.__setattr__(self, "degree", require_count("degree", self.degree, 1, 24))

    def bind(self, events: Events) -> Trend:
        span = (events.start, events.end) if self.span is None else events.to_axis(list(self.span))
        require_number("the length of a trend's span", span[1] - span[0])
        return replace(self, span=(float(span[0]), float(span[1])))

    @property
    def size(self) -> int:
        return self.degree

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        orders = np.arange(1, self.degree + 1)
        prior = Prior("Normal", mu=0, sigma=1 / orders)
        return {
            "": Variable(prior, labels=[f"degree{order}" for order in orders], near_normal=True)
        }

    def breaks(self, start: float, end: float) -> np.ndarray:
        return np.array(self.span)

    @property
    def step(self) -> float:
        return (self.span[1] - self.span[0]) / self.degree**2 / 2

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return np.polynomial.legendre.legvander(self._position(times), self.degree)[:, 1:]

    def nodes(self) -> np.ndarray:
        return self.features(np.interp(chebyshev(8 * self.degree + 16), (-1, 1), self.span), 0)

    def interpolation(self, times: np.ndarray) -> np.ndarray:
        return lagrange(len(self.nodes()), self._position(times)).T

    def _position(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.span, (-1, 1))

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        return f"a drift ({self.swing(draws, *self.span)})"

    def forecast_warnings(self, events: Events, sequence: int, end: float) -> list[Notice]:
        text = "the trend is not extrapolated: it stays at its level at the end of its span"
        return [Notice("extrapolated", text)]

    def call(self, events: Events) -> str:
        whole = self.span == (events.start, events.end)
        return f"bh.Trend({self.degree}{'' if whole else f', span={self.span!r}'})"

    def flags(self) -> Json:
        return {"trend": self.degree}

    @classmethod
    def from_flags(cls, flags: Json) -> list[Component]:
        return [cls(flags["trend"])] if "trend" in flags else []

    def __str__(self) -> str:
        return f"Trend({self.degree})"
