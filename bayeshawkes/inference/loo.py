"""Leave-one-out scores of one fit, by block."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .diagnostics import psis_loo
from .result import Fit


@dataclass(frozen=True, eq=False)
class Loo:
    """Each block's ELPD and Pareto k, and whether the ELPD comes from an exact refit."""

    elpd: np.ndarray
    pareto_k: np.ndarray
    refitted: np.ndarray
    #: Above this Pareto k, importance sampling cannot be trusted for a block.
    good_k: float

    @classmethod
    def of(cls, fit: Fit) -> Loo:
        efficiency = np.mean([ess.mean() for _, ess in fit.diagnostics.values()])
        efficiency /= fit.pointwise[..., 0].size
        psis = psis_loo(fit.pointwise, float(np.clip(efficiency, 0.1, 1)))
        return cls(psis.elpd, psis.pareto_k, np.zeros(len(psis.elpd), bool), psis.good_k)

    @property
    def doubtful(self) -> np.ndarray:
        """The blocks that still need a refit, worst first."""
        order = np.argsort(-self.pareto_k, kind="stable")
        return order[(self.pareto_k[order] > self.good_k) & ~self.refitted[order]]

    def repaired(self, block: int, exact: float) -> Loo:
        """Return the scores with one block's ELPD from an exact refit, if that succeeded."""
        is_exact = (np.arange(len(self.elpd)) == block) & np.isfinite(exact)
        elpd = np.where(is_exact, exact, self.elpd)
        return replace(self, elpd=elpd, refitted=self.refitted | is_exact)


def first_held_out(cuts: np.ndarray, count: float) -> int:
    """Return the first block of the hold-out: after the boundary nearest to `count` events."""
    return int(abs(cuts - count).argmin()) + 1
