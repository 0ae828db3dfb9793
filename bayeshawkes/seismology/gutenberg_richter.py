"""The Gutenberg-Richter law: each unit of magnitude is 10 ** b times rarer than the one below."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np
from scipy import special

from ..aliases import Rows, Value
from ..effects import Effects, all_marks
from ..effects.marks import mark_quadrature
from ..errors import InputError, require_number
from ..events import Events
from .completeness import estimate_detection, settled_magnitudes
from .magnitudes import (
    B_PRIOR,
    GREATEST,
    LEAST,
    LN10,
    SLACK,
    b_log_likelihood,
    b_log_prior,
    binned,
    rises,
    total,
    unrounded,
)

_B_GRID = np.geomspace(0.05, 10, 5001)
#: The law begins this far above the threshold of detection, where hardly any event is missed.
_MARGIN = 0.2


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
        events: Events,
        effects: Effects,
        paths: int,
        rng: np.random.Generator,
        maximum: float | None = None,
        b_value: float | Sequence[float] | None = None,
        step: float | None = None,
    ) -> GutenbergRichter:
        """Draw b for each path: from its posterior, or as it is given.

        Any shocks among a model's `effects` were picked for their size, so they tell nothing of b.
        """
        if (magnitudes := all_marks(events)) is None:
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
        detection = effects.detection or estimate_detection(events)
        others = effects.without_the_shocks_marks(events)
        minimum, step, _ = binned(magnitudes, step)
        law = cls(_B_GRID, minimum, float(maximum), step)
        if (threshold := detection.thresholds[-1]) > detection.smallest:
            settled, stride = settled_magnitudes(others, detection), step or 0.1
            minimum += stride * math.ceil((threshold + _MARGIN - minimum) / stride - SLACK)
            small = settled < (minimum := round(min(minimum, largest), 5)) - SLACK
            law = replace(
                law, minimum=minimum, below=settled[small], share_below=float(small.mean())
            )
        if b_value is not None:
            return replace(law, b=_given(b_value, paths, rng))
        if detection.varies:
            observed, limits = rises(others, step)
        else:
            observed = np.asarray(all_marks(others))
            observed = observed[observed >= minimum - SLACK]
            limits = np.full(len(observed), minimum)
        logs = b_log_likelihood(law.b, observed, limits, step, law.maximum)
        shares = np.cumsum(special.softmax(logs))
        if len(observed) > B_PRIOR and max(shares[10], 1 - shares[-10]) > 0.01:
            raise InputError(
                "the marks do not fall off as magnitudes do, so they give no b-value; check the "
                "mark column, or pass b_value (--b-value)"
            )
        # The grid has even steps in log b.
        shares = np.cumsum(special.softmax(logs + b_log_prior(law.b)))
        return replace(law, b=np.interp(rng.random(paths), shares, law.b))

    @property
    def smallest(self) -> float:
        return float(self.below.min(initial=self.minimum))

    def take(self, paths: int | Rows) -> GutenbergRichter:
        """Select paths."""
        return replace(self, b=np.atleast_1d(self.b[paths]))

    def draw(self, paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One magnitude under the b-value of each of `paths`."""
        rate, width = LN10 * self.b[paths], unrounded(self.maximum - self.minimum, self.step)
        excess = -np.log1p(rng.random(len(rate)) * np.expm1(-rate * width)) / rate
        drawn = self.minimum + excess
        if self.step:
            drawn = np.round(self.minimum + np.floor(excess / self.step) * self.step, 9)
        if self.share_below:
            small = rng.random(len(drawn)) < self.share_below
            drawn[small] = rng.choice(self.below, small.sum())
        return drawn

    def mean_weight(self, effect: Value, reference: float) -> np.ndarray:
        """The mean of exp(effect * (magnitude - reference)), by path."""
        rate, span = LN10 * self.b, self.maximum - self.minimum
        with np.errstate(over="ignore"):
            lowest = np.exp(effect * (self.minimum - reference))
            weight = lowest * total(rate - effect, span, self.step) / total(rate, span, self.step)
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
