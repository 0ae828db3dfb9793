"""The posterior intensity, and the part of it that is background."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..events import Events
from ..inference import Fit
from ..simulation.history import pick_sequence
from .counts import mean_rates
from .ensemble import Ensemble, band, flagged, mixed_draws
from .residuals import origins

_DRAWS, _CHUNK = 400, 20_000


def intensity(
    result: Fit | Ensemble,
    times: ArrayLike | None = None,
    *,
    probability: float = 0.9,
    sequence: int | str | None = None,
) -> pd.DataFrame:
    """Give the rate of events at any times, given the observed events strictly before each.

    For counts, it is the mean count of each time's cell given the earlier cells, over its width.

    Parameters
    ----------
    result : Fit or Search
        A search averages over its candidates by their posterior probability.
    times : array of numbers or dates, optional
        In any order. By default, 1,000 across the sequence's window. Past the window's end, the
        rate is that if nothing more has happened.
    probability : float
        The share of the posterior inside the band.
    sequence : int or str, optional
        A position or a label; by default the sequence that ends last. Where windows follow each
        other, as trading days do, each time is by default read in the latest that has begun.

    Returns
    -------
    pandas.DataFrame
        ``mean``, ``low`` and ``high`` by time or date, in events per time unit.
    """
    mixed = mixed_draws(result, _DRAWS, linked=True)
    events = result.events
    own = events.sequences[index := pick_sequence(events, sequence)]
    if times is None:
        times, sequence = np.linspace(own.start, own.end, 1000), index
    else:
        times = events.to_axis(times)
    owners = sequences_at(events, times, index) if sequence is None else np.full(len(times), index)
    values = np.empty((len(times), 3))
    for owner in np.unique(owners):
        members = np.flatnonzero(owners == owner)
        members = members[np.argsort(times[members])]
        for rows in np.array_split(members, -(-len(members) // _CHUNK)):
            rates = np.hstack([_rates(fit, draws, times[rows], owner) for fit, draws in mixed])
            values[rows] = np.column_stack(list(band(rates, probability).values()))
    labels = pd.Index(events.to_dates(times), name="time")
    return flagged(pd.DataFrame(values, labels, ["mean", "low", "high"]), mixed)


def sequences_at(events: Events, times: np.ndarray, default: int) -> np.ndarray:
    """Return the latest sequence that has begun by each time, unless their windows overlap."""
    windows = np.array([(sequence.start, sequence.end) for sequence in events.sequences])
    starts, ends = windows[order := np.argsort(windows[:, 0])].T
    if np.any(starts[1:] < ends[:-1]):
        return np.full(len(times), default)
    return order[np.maximum(starts.searchsorted(times, side="right") - 1, 0)]


def _rates(fit: Fit, draws: np.ndarray, times: np.ndarray, sequence: int) -> np.ndarray:
    parameters, solver = fit.parameters.take(draws), fit.specification.solver()
    rates = solver.intensities(parameters, times, sequence, fit.level_draws[:, draws])
    if not fit.events.binned:
        return rates
    levels = solver.design.excitation_levels(times, np.full(len(times), sequence))
    return mean_rates(fit, draws, rates, levels(parameters))


def background_probability(result: Fit | Ensemble) -> pd.Series:
    """Give each scored event's posterior probability that no earlier event triggered it.

    Parameters
    ----------
    result : Fit or Search
        A search averages over its candidates by their posterior probability.

    Returns
    -------
    pandas.Series
        By time or date, in the order of ``events.times``. If a fit behind it did not converge,
        its name says so, and ``attrs["warnings"]`` says why.
    """
    mixed = mixed_draws(result, _DRAWS, linked=True)
    shares = sum(len(d) * origins(fit, fit.parameters.take(d)).probability for fit, d in mixed)
    index = pd.Index(result.events.to_dates(result.events.times), name="time")
    series = pd.Series(
        np.repeat(shares / _DRAWS, result.events.counts), index, name="background_probability"
    )
    if doubts := [fit.doubt for fit, _ in mixed if not fit.converged]:
        series.name += " (not converged)"
        series.attrs["warnings"] = doubts
    return series
