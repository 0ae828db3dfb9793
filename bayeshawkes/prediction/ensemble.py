"""A weighted set of fits, and draws from it."""

from abc import ABC, abstractmethod
from typing import cast

import numpy as np
import pandas as pd

from ..aliases import Source
from ..effects import Covariates, Parameters
from ..errors import InputError
from ..events import Events
from ..inference import Fit
from ..inference.loo import Loo
from ..kernels import Kernel
from ..notices import Notice
from .system import System

_FOR_NETWORKS = (
    "the whole network has its edges, and goes to bh.explain, bh.forecast, bh.report, "
    "bh.plot_network, bh.plot_branching and bh.plot_kernel_grid"
)


class Ensemble(ABC):
    """Fits to the same events with a weight for each, however they were chosen."""

    fits: dict[str, Fit]
    #: Each fit's leave-one-out scores.
    scores: dict[str, Loo]
    warnings: list[Notice]

    @property
    @abstractmethod
    def best(self) -> Fit: ...

    @abstractmethod
    def weights(self, kind: str) -> np.ndarray:
        """Each fit's "probability" or its "stacking" weight."""

    @abstractmethod
    def branching_ratios(self) -> list[tuple[float, np.ndarray]]:
        """The weight of each plausible model, up to a constant, with draws of its ratio."""

    @property
    def events(self) -> Events:
        return self.best.events


def best_fit(result: Fit | Ensemble, *, linked: bool = False) -> Fit:
    """A fit itself, or a search's choice. Only with `linked` may it be one of a network's."""
    if isinstance(result, System):
        way = "pass network.fits[name]" if linked else _FOR_NETWORKS
        raise InputError(f"this function takes one type of event, not a network; {way}")
    if not isinstance(result, Fit | Ensemble):
        raise InputError(
            f"expected a fit or a search, not {type(result).__name__}; call bh.fit or bh.search"
        )
    fit = result.best if isinstance(result, Ensemble) else result
    if fit.specification.target_type and not linked:
        raise InputError(
            f"this function takes one type of event, not a part of a network; {_FOR_NETWORKS}"
        )
    return fit


def later_covariates(
    result: Fit | Ensemble | System, given: Source | Covariates | None
) -> Source | None:
    """Read a further table of covariates once, for all the fits of a result.

    A search may have kept none of those that it was offered, and then has no use for them.
    """
    if given is None:
        return None
    fits = [result] if isinstance(result, Fit) else result.fits.values()
    if tables := [x for fit in fits for x in fit.specification.effects.regressions]:
        return cast(Source, tables[0].like_its_own(cast(Source, given)))
    if isinstance(result, Fit):
        raise InputError("the fit has no covariates; fit it with background=bh.Covariates(table)")
    return None


def weighted_fits(
    result: Fit | Ensemble, weights: str, linked: bool = False
) -> tuple[list[Fit], np.ndarray]:
    if weights not in ("probability", "stacking"):
        raise InputError(f'weights must be "probability" or "stacking", not {weights!r}')
    if isinstance(result, Ensemble):
        return list(result.fits.values()), result.weights(weights)
    return [best_fit(result, linked=linked)], np.ones(1)


def mixed_draws(
    result: Fit | Ensemble, count: int, weights: str = "probability", linked: bool = False
) -> list[tuple[Fit, np.ndarray]]:
    """Share `count` draws among the candidates by weight: each fit with evenly spaced indices."""
    return shared_draws(*weighted_fits(result, weights, linked), count)


def shared_draws(fits: list[Fit], shares: np.ndarray, count: int) -> list[tuple[Fit, np.ndarray]]:
    """Do the same by any shares that add up to 1."""
    counts = np.diff(np.round(np.cumsum(shares) * count), prepend=0).astype(int)
    return [
        (fit, ((np.arange(n) + 0.5) * len(fit.draws["mu"]) / n).astype(int))
        for fit, n in zip(fits, counts, strict=True)
        if n
    ]


def band(draws: np.ndarray, probability: float) -> dict[str, np.ndarray]:
    """The mean and an equal-tailed interval along the last axis."""
    if not 0 < probability < 1:
        raise InputError(f"probability must lie between 0 and 1, not {probability}")
    low, high = np.quantile(draws, [(1 - probability) / 2, (1 + probability) / 2], axis=-1)
    return {"mean": draws.mean(axis=-1), "low": low, "high": high}


def flagged(table: pd.DataFrame, mixed: list[tuple[Fit, np.ndarray]]) -> pd.DataFrame:
    """Give a table a ``converged`` column of False if a fit behind it did not converge."""
    warnings = [fit.doubt for fit, _ in mixed if not fit.converged]
    if warnings:
        table = table.assign(converged=False)
        table.attrs["warnings"] = warnings
    return table


def some_draws(fit: Fit, count: int = 200) -> Parameters:
    """Evenly spaced draws of one fit."""
    return fit.parameters.take(mixed_draws(fit, count, linked=True)[0][1])


def some_kernels(fit: Fit) -> Kernel:
    """The average event's kernel under 200 evenly spaced draws."""
    return fit.average_event(mixed_draws(fit, 200, linked=True)[0][1])
