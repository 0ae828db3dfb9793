"""How much more the counts of past windows varied than a fit allows, and forecasts that allow it.

A drift is level within each step, and a mark is not all that sets an event's offspring. What a
model misses in such ways shows in counts that stray too far from its compensator.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import xlogy

from ..events.cells import occupied_cells
from ..inference import Fit
from ..notices import Notice
from ..phrases import number
from .residuals import LEVEL

#: The fewest and the most windows that are compared, and the fewest events that one should hold.
_FEWEST, _MOST, _EVENTS = 10, 200, 5


@dataclass(frozen=True)
class Dispersion:
    """The mean Poisson deviance of some windows' counts, which is 1 under a true model."""

    ratio: float
    windows: int

    @classmethod
    def of(cls, fit: Fit, horizon: float) -> Dispersion | None:
        """That of the latest windows as long as the horizon, unless chance can explain it."""
        events = fit.events
        length = max(horizon, _EVENTS / events.rate)
        # A window ends at the first event past its limit, which takes no knowledge of the future.
        times, so_far = (bins := occupied_cells(events)).starts, np.cumsum(bins.counts)
        cuts = so_far[np.flatnonzero(np.diff((events.end - times) // length))[-_MOST - 1 :] + 1]
        found = cls.between(fit, cuts) if len(cuts) > _FEWEST else None
        return found if found and found.p_value < LEVEL else None

    @classmethod
    def between(cls, fit: Fit, cuts: np.ndarray) -> Dispersion:
        """That of the windows from each of some counts of events to the next."""
        solver, counts = fit.specification.solver(fixed_effect=True), np.diff(cuts)
        expected = np.maximum(solver.compensator(fit.point, cuts)[1:-1], 1e-9)
        deviance = 2 * np.sum(xlogy(counts, counts / expected) - counts + expected)
        return cls(float(deviance / len(counts)), len(counts))

    @property
    def p_value(self) -> float:
        """The chance of so high a ratio under a true model."""
        return float(stats.chi2.sf(self.ratio * self.windows, self.windows))

    def strengths(self, counts: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
        """Factors with a mean of 1 that raise the variance of such `counts` by the ratio.

        They are inverse gamma, since real counts stray upwards, and seldom far down.
        """
        # By quantiles, since one great earthquake among the paths would decide their variance.
        low, middle, high = np.quantile(counts, stats.norm.cdf([-1, 0, 1]))
        spread = max((high - low) / 2, 1) / max(middle, 1)
        variance = min((self.ratio - 1) * spread**2 / (1 + spread**2), 1)
        return (1 / variance + 1) / rng.gamma(1 / variance + 2, 1, size)

    def warning(self, widened: bool) -> Notice:
        found = (
            f"over {self.windows} past windows the counts varied {number(self.ratio)} times as "
            "much as the model allows, so the forecast "
        )
        if widened:
            return Notice("widened", found + "was widened to match", ratio=self.ratio)
        return Notice("too_narrow", found + "is too narrow with widen=False", ratio=self.ratio)
