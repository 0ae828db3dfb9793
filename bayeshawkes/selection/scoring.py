"""Predictive scores of one fit: LOO by stretch, and a chronological hold-out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from ..errors import InputError
from ..events import Events, as_events, spread
from ..inference import Fit
from ..inference.compat import psis_loo
from ..inference.refit import exact_loo
from ..likelihood import Likelihood
from ..models.specification import stretch_cuts

if TYPE_CHECKING:
    from ..inference.density import Density

#: Above this Pareto k, importance sampling cannot be trusted for a stretch.
MAX_PARETO_K = 0.7


@dataclass(frozen=True, eq=False)
class Loo:
    """Each stretch's ELPD and Pareto k, and whether the ELPD comes from an exact refit."""

    elpd: np.ndarray
    pareto_k: np.ndarray
    refitted: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> Loo:
        efficiency = np.mean([ess.mean() for _, ess in fit.diagnostics.values()])
        efficiency /= fit.pointwise[..., 0].size
        elpd, pareto_k = psis_loo(fit.pointwise, float(np.clip(efficiency, 0.1, 1)))
        return cls(
            elpd, np.nan_to_num(pareto_k, nan=np.inf, posinf=np.inf), np.zeros(len(elpd), bool)
        )

    @property
    def doubtful(self) -> np.ndarray:
        """The stretches that still need a refit, worst first."""
        order = np.argsort(-self.pareto_k, kind="stable")
        return order[(self.pareto_k[order] > MAX_PARETO_K) & ~self.refitted[order]]

    def repaired(self, density: Density, fit: Fit, budget: int) -> Loo:
        """Refit the worst stretches exactly, up to `budget` in all."""
        elpd, refitted = self.elpd.copy(), self.refitted.copy()
        for stretch in self.doubtful[: budget - refitted.sum()]:
            if np.isfinite(exact := exact_loo(density, fit, stretch)):
                elpd[stretch], refitted[stretch] = exact, True
        return replace(self, elpd=elpd, refitted=refitted)


def first_held_out(cuts: np.ndarray, count: float) -> int:
    """The first stretch of the hold-out: after the boundary nearest to `count` events."""
    return int(abs(cuts - count).argmin()) + 1


def score(fit: Fit, events: Events) -> float:
    """Compute the log predictive density of events that the fit has not seen.

    Each stretch is predicted from all the events before it, with the likelihood averaged over the
    posterior. The parameters learn nothing from the new events.

    Parameters
    ----------
    fit : Fit or Search
        A search stands for its best fit.
    events : Events
        On the fit's time axis, such as the second part of ``events.split(0.8)``.
    """
    fit, events = getattr(fit, "best", fit), as_events(events)
    specification = fit.specification
    if events.unit != fit.events.unit:
        raise InputError(f"the fit is in {fit.events.unit}s, but the events in {events.unit}s")
    if events.origin != fit.events.origin and not specification.background.constant:
        raise InputError("the events count time from another origin than the fit; use Events.split")
    events = spread(events, fit.seed)
    likelihood = Likelihood(events, specification.background, specification.reference)
    size = len(fit.events) / (len(specification.cuts) + 1)
    cuts = stretch_cuts(events, min(round(len(events) / size), 2000))
    terms = likelihood.terms(fit.parameters, cuts)
    return float(logsumexp(terms, b=1 / terms.shape[1], axis=1).sum())
