"""Leave-one-out scores of one fit, by stretch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..inference import Fit
from ..inference.diagnostics import psis_loo


@dataclass(frozen=True, eq=False)
class Loo:
    """Each stretch's ELPD and Pareto k, and whether the ELPD comes from an exact refit."""

    elpd: np.ndarray
    pareto_k: np.ndarray
    refitted: np.ndarray
    #: Above this Pareto k, importance sampling cannot be trusted for a stretch.
    good_k: float

    @classmethod
    def of(cls, fit: Fit) -> Loo:
        efficiency = np.mean([ess.mean() for _, ess in fit.diagnostics.values()])
        efficiency /= fit.pointwise[..., 0].size
        psis = psis_loo(fit.pointwise, float(np.clip(efficiency, 0.1, 1)))
        return cls(psis.elpd, psis.pareto_k, np.zeros(len(psis.elpd), bool), psis.good_k)

    @property
    def doubtful(self) -> np.ndarray:
        """The stretches that still need a refit, worst first."""
        order = np.argsort(-self.pareto_k, kind="stable")
        return order[(self.pareto_k[order] > self.good_k) & ~self.refitted[order]]

    def repaired(self, exact: Mapping[int, float]) -> Loo:
        """With the ELPD of some stretches from exact refits, where those succeeded."""
        elpd, refitted = self.elpd.copy(), self.refitted.copy()
        for stretch, value in exact.items():
            if np.isfinite(value):
                elpd[stretch], refitted[stretch] = value, True
        return replace(self, elpd=elpd, refitted=refitted)


def first_held_out(cuts: np.ndarray, count: float) -> int:
    """The first stretch of the hold-out: after the boundary nearest to `count` events."""
    return int(abs(cuts - count).argmin()) + 1
