"""The posterior averaged over a search's candidates."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inference import Fit
from .ensemble import Ensemble, band, best_fit, flagged, mixed_draws

#: The number of evenly spaced quantiles that stand for a mixture of posteriors.
_MIXED = 10_000


def branching_ratio(result: Fit | Ensemble, *, probability: float = 0.9) -> pd.Series:
    """Give the number of events that one event directly triggers, with its credible interval.

    Parameters
    ----------
    result : Fit or Search
        A search averages over its kernels, and over any effects that the data leave undecided, by
        their posterior probability. It takes the prior by which it grew the kernel, which is 80
        to 1 against each further shape; with ``auto=False``, the table's equal prior.
    probability : float
        The share of the posterior inside the interval.

    Returns
    -------
    pandas.Series
        ``mean``, ``low`` and ``high``. If the chosen fit did not converge, its name says so.
    """
    fit = best_fit(result)
    draws = fit.draws["branching_ratio"]
    if isinstance(result, Ensemble) and len(models := result.branching_ratios()) > 1:
        ratios = np.concatenate([own for _, own in models])
        weights = np.concatenate([np.full(len(own), weight / len(own)) for weight, own in models])
        order = np.argsort(ratios)
        shares = np.cumsum(weights[order]) / weights.sum()
        draws = ratios[order][shares.searchsorted((np.arange(_MIXED) + 0.5) / _MIXED)]
    name = "branching_ratio" + ("" if fit.converged else " (not converged)")
    return pd.Series(band(draws, probability), name=name, dtype=float)


def average_kernel(
    result: Fit | Ensemble,
    lags: ArrayLike | None = None,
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
    mixed = mixed_draws(result, 4000 if isinstance(result, Ensemble) else 2000, weights)
    if lags is None:
        events = result.events
        gaps = events.positive_gaps
        lags = np.geomspace(
            np.quantile(gaps, 0.002) if len(gaps) else events.longest / 1e3, events.longest, 200
        )
    lags = np.atleast_1d(np.asarray(lags, dtype=float))
    columns = []
    for fit, draws in mixed:
        values = fit.average_event(draws)(lags[:, None])
        columns.append(np.broadcast_to(values, (len(lags), len(draws))))
    table = pd.DataFrame(band(np.hstack(columns), probability), index=pd.Index(lags, name="lag"))
    return flagged(table, mixed)


def term_shares(
    result: Fit | Ensemble, *, probability: float = 0.9, weights: str = "probability"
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
