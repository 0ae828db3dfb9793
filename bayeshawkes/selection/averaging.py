"""The posterior averaged over a search's candidates."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..inference import Fit
from ..inference.cautions import unconverged
from .result import Search


def mixed_draws(
    result: Fit | Search, count: int, weights: str = "probability"
) -> list[tuple[Fit, np.ndarray]]:
    """Share `count` draws among the candidates by weight: each fit with evenly spaced indices."""
    if weights not in ("probability", "stacking"):
        raise InputError(f'weights must be "probability" or "stacking", not {weights!r}')
    if isinstance(result, Fit):
        fits, shares = [result], np.ones(1)
    elif isinstance(result, Search):
        fits = list(result.fits.values())
        column = "weight" if weights == "stacking" else weights
        shares = result.table[column][list(result.fits)].to_numpy()
    else:
        raise InputError(f"expected a fit or a search, not {type(result).__name__}")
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
    warnings = [unconverged(fit) for fit, _ in mixed if not fit.converged]
    if warnings:
        table = table.assign(converged=False)
        table.attrs["warnings"] = warnings
    return table


def average_kernel(
    result: Fit | Search,
    lags: Any = None,
    *,
    probability: float = 0.9,
    weights: str = "probability",
) -> pd.DataFrame:
    """Give the kernel with its credible band: a fit's, or averaged over a search's candidates.

    Parameters
    ----------
    result : Fit or Search
    lags : array, optional
        In the events' time unit. By default, 200 from the shortest gaps to the record's length.
    probability : float
        The share of the posterior inside the band.
    weights : {"probability", "stacking"}
        Weigh candidates by their posterior probability, or by their stacking weight.

    Returns
    -------
    pandas.DataFrame
        ``mean``, ``low`` and ``high`` by lag. With marks, it is the kernel of the average event,
        so it integrates to the branching ratio.
    """
    mixed = mixed_draws(result, 4000 if isinstance(result, Search) else 2000, weights)
    if lags is None:
        events = result.events
        gaps = events.gaps[events.gaps > 0]
        longest = max(sequence.end - sequence.start for sequence in events.sequences)
        lags = np.geomspace(np.quantile(gaps, 0.002) if len(gaps) else longest / 1e3, longest, 200)
    lags = np.atleast_1d(np.asarray(lags, dtype=float))
    columns = []
    for fit, draws in mixed:
        kernel = fit.parameters.take(draws).kernel
        values = np.broadcast_to(kernel(lags[:, None]), (len(lags), len(draws)))
        if "mark_effect" in fit.priors:
            values = values * fit.draws["branching_ratio"][draws] / kernel.branching_ratio
        columns.append(values)
    table = pd.DataFrame(band(np.hstack(columns), probability), index=pd.Index(lags, name="lag"))
    return flagged(table, mixed)


def term_shares(
    result: Fit | Search, *, probability: float = 0.9, weights: str = "probability"
) -> pd.DataFrame:
    """Give each term's share of the excitation, with its interval.

    For a search, like terms are added together, and a term has no share in a candidate that lacks
    it. The arguments are those of `average_kernel`.
    """
    mixed = mixed_draws(result, 4000, weights)
    frames = []
    for fit, draws in mixed:
        specification = fit.specification
        names = specification.structure.term_names
        if isinstance(result, Fit) and "share" in fit.draws:
            names = specification.coordinates["share"][1]
        shares = fit.draws["share"][draws] if len(names) > 1 else np.ones((len(draws), len(names)))
        frames.append(pd.DataFrame(shares.T, index=names).groupby(level=0, sort=False).sum())
    joined = pd.concat(frames, axis=1).fillna(0.0)
    table = pd.DataFrame(band(joined.to_numpy(), probability), index=joined.index.rename("term"))
    return flagged(table.sort_values("mean", ascending=False), mixed)
