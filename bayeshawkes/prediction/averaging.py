"""The posterior averaged over a search's candidates."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..events.cells import MIDDLE, SLACK
from ..inference import Fit
from ..simulation.history import pick_sequence
from .ensemble import Ensemble, band, best_fit, flagged, mixed_draws, shared_draws
from .rates import sequences_at

#: The number of evenly spaced quantiles that stand for a mixture of posteriors.
_MIXED = 10_000


def branching_ratio(
    result: Fit | Ensemble,
    times: ArrayLike | None = None,
    *,
    probability: float = 0.9,
    sequence: int | str | None = None,
) -> Any:
    """Give the number of events that one event directly triggers, with its credible interval.

    Parameters
    ----------
    result : Fit or Search
        A search averages over its kernels, and over any effects that the data leave undecided, by
        their posterior probability. It takes the prior by which it grew the kernel, which is 80
        to 1 against each further shape; with ``auto=False``, the table's equal prior.
    times : array of numbers or dates, optional
        Give it at each of these: R(t), which changes if the model has an ``excitation``. A search
        then averages over its sampled kernels, and past the record's end a drift walks on, as in a
        forecast. Without them, it is the mean over the events.
    probability : float
        The share of the posterior inside the interval.
    sequence : int or str, optional
        The one that `times` are in, as in `intensity`.

    Returns
    -------
    pandas.Series
        ``mean``, ``low`` and ``high``. If the chosen fit did not converge, its name says so.
    pandas.DataFrame
        With `times`, the same by time. With ``stationary=False`` it also has ``above_one``, the
        probability that the ratio is above 1, and the ``median``: where there are no events to tell
        of an unbounded ratio, a few draws decide its mean.
    """
    fit = best_fit(result)
    if times is not None:
        return _over_time(result, fit.events.to_axis(times), probability, sequence)
    draws = fit.draws["branching_ratio"]
    if isinstance(result, Ensemble) and len(models := result.branching_ratios()) > 1:
        ratios = np.concatenate([own for _, own in models])
        weights = np.concatenate([np.full(len(own), weight / len(own)) for weight, own in models])
        order = np.argsort(ratios)
        shares = np.cumsum(weights[order]) / weights.sum()
        draws = ratios[order][shares.searchsorted((np.arange(_MIXED) + 0.5) / _MIXED)]
    name = "branching_ratio" + ("" if fit.converged else " (not converged)")
    return pd.Series(band(draws, probability), name=name, dtype=float)


def _over_time(
    result: Fit | Ensemble, times: np.ndarray, probability: float, sequence: int | str | None
) -> pd.DataFrame:
    events, index = result.events, pick_sequence(result.events, sequence)
    owner = sequences_at(events, times, index) if sequence is None else np.full(len(times), index)
    moments = times
    if events.binned:  # a time stands for its cell
        origins = np.array([own.start for own in events.sequences])[owner]
        cells = np.floor((times - origins) / events.resolution + SLACK)
        moments = origins + (cells + MIDDLE) * events.resolution
    fits, shares = [best_fit(result)], np.ones(1)
    if isinstance(result, Ensemble):  # by the same prior as its single figure
        fits = list(result.fits.values())
        shares = np.array([weight for weight, _ in result.branching_ratios()[: len(fits)]])
    mixed, parts = shared_draws(fits, shares / shares.sum(), 2000), []
    for rows in np.array_split(np.arange(len(times)), len(times) // 5000 + 1):
        draws = np.hstack([x.branching_ratios(moments[rows], owner[rows], own) for x, own in mixed])
        parts.append(pd.DataFrame(band(draws, probability)))
        if fits[0].specification.effects.growth:
            parts[-1].insert(1, "median", np.median(draws, axis=1))
            parts[-1]["above_one"] = np.mean(draws > 1, axis=1)
    table = pd.concat(parts).set_axis(pd.Index(events.to_dates(times), name="time"))
    return flagged(table, mixed)


def centre(table: pd.DataFrame) -> pd.Series:
    """Return the figure to quote from a table of R(t): its median if it has one, or its mean."""
    return table["median" if "median" in table else "mean"]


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
