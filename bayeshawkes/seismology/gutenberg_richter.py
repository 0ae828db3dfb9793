"""The Gutenberg-Richter law: each unit of magnitude is 10 ** b times rarer than the one below."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np
from scipy import special

from ..aliases import Rows, Value
from ..effects.marks import mark_quadrature
from ..errors import InputError, require_number
from .completeness import completeness
from .magnitudes import GREATEST, LEAST, LN10, SLACK, binned

_B_GRID = np.geomspace(0.05, 10, 50_001)


@dataclass(frozen=True, eq=False)
class GutenbergRichter:
    """Magnitudes from `minimum` to `maximum`, with chances in proportion to 10 ** (-b * magnitude).

    They lie `step` apart, or anywhere if that is 0. There is one b-value for each path. The law
    begins where the catalog is complete: a share of the events repeats those observed `below` that.
    """

    b: np.ndarray
    minimum: float
    maximum: float
    step: float
    below: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)
    share_below: float = 0.0

    @classmethod
    def estimate(
        cls,
        magnitudes: np.ndarray | None,
        paths: int,
        rng: np.random.Generator,
        maximum: float | None = None,
        b_value: float | Sequence[float] | None = None,
        step: float | None = None,
    ) -> GutenbergRichter:
        """Draw b for each path: from its posterior under a prior of 1 / b, or as it is given."""
        if magnitudes is None:
            raise InputError(
                "the Gutenberg-Richter law needs magnitudes, and the events have no marks; read "
                "them with mark= (--mark) and refit"
            )
        least, largest = magnitudes.min(), magnitudes.max()
        if least < LEAST or largest >= GREATEST:
            raise InputError(
                f"the marks run from {least:g} to {largest:g}, so they are not magnitudes; correct "
                "them, or forecast without the Gutenberg-Richter law"
            )
        if maximum is None:
            maximum = min(max(8.0, round(largest + 1, 1)), GREATEST)
        if not isinstance(maximum, Real) or not largest <= float(maximum) <= GREATEST:
            raise InputError(
                f"max_magnitude must lie between the largest observed, {largest:g}, and "
                f"{GREATEST:g}, not {maximum!r}"
            )
        found = completeness(magnitudes)
        small = (magnitudes < found.cut - SLACK) & (found.cut > found.smallest)
        minimum, step, excess = binned(magnitudes[~small], binned(magnitudes, step)[1])
        law = cls(_B_GRID, minimum, float(maximum), step, magnitudes[small], small.mean())
        if b_value is not None:
            return replace(law, b=_given(b_value, paths, rng))
        rate = LN10 * law.b
        logs = -rate * excess.sum() - len(excess) * np.log(law._total(rate))
        shares = np.cumsum(special.softmax(logs))  # even steps in log b stand for the prior
        if max(shares[100], 1 - shares[-100]) > 0.01:
            raise InputError(
                "the marks do not fall off as magnitudes do, so they give no b-value; check the "
                "mark column, or pass b_value (--b-value)"
            )
        return replace(law, b=np.interp(rng.random(paths), shares, law.b))

    @property
    def smallest(self) -> float:
        return float(self.below.min(initial=self.minimum))

    @property
    def _width(self) -> float:
        """The range of the magnitudes before they are rounded."""
        span = self.maximum - self.minimum
        return (math.floor((span + SLACK) / self.step) + 1) * self.step if self.step else span

    def _total(self, rate: np.ndarray) -> np.ndarray:
        """The sum, or the integral, of exp(-rate * excess) over the magnitudes, times the step."""
        return self._width * special.exprel(-rate * self._width) / special.exprel(-rate * self.step)

    def take(self, paths: int | Rows) -> GutenbergRichter:
        """Select paths."""
        return replace(self, b=np.atleast_1d(self.b[paths]))

    def draw(self, paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One magnitude under the b-value of each of `paths`."""
        rate = LN10 * self.b[paths]
        excess = -np.log1p(rng.random(len(rate)) * np.expm1(-rate * self._width)) / rate
        drawn = self.minimum + excess
        if self.step:
            drawn = np.round(self.minimum + np.floor(excess / self.step) * self.step, 9)
        if self.share_below:
            small = rng.random(len(drawn)) < self.share_below
            drawn[small] = rng.choice(self.below, small.sum())
        return drawn

    def mean_weight(self, effect: Value, reference: float) -> np.ndarray:
        """The mean of exp(effect * (magnitude - reference)), by path."""
        rate = LN10 * self.b
        with np.errstate(over="ignore"):
            lowest = np.exp(effect * (self.minimum - reference))
            weight = lowest * self._total(rate - effect) / self._total(rate)
        if not self.share_below:
            return weight
        nodes, shares = mark_quadrature(self.below - reference)
        observed = np.exp(np.multiply.outer(effect, nodes)) @ shares
        return self.share_below * observed + (1 - self.share_below) * weight


def _given(b_value: object, paths: int, rng: np.random.Generator) -> np.ndarray:
    values = list(b_value) if isinstance(b_value, list | tuple | np.ndarray) else [b_value]
    if len(values) not in (1, 2):
        raise InputError("b_value must be a number, or a mean and a standard deviation")
    mean = require_number("b_value", values[0])
    spread = require_number("the standard deviation of b_value", [*values, 0][1], zero=True)
    if not _B_GRID[0] <= mean <= _B_GRID[-1] or spread > mean / 2:
        raise InputError(
            "b_value must be from 0.05 to 10, with a standard deviation of at most half of it, "
            f"not {b_value!r}; it is usually near 1"
        )
    if not spread:
        return np.full(paths, mean)
    return rng.gamma((mean / spread) ** 2, spread**2 / mean, paths)
