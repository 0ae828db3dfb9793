"""The intensity, and the part of it that is background."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..aliases import Json
from ..effects.given import given_intensities
from ..errors import InputError
from ..events import Events, TargetType
from ..inference import Fit
from ..likelihood import table_solver
from ..simulation.history import pick_sequence
from .counts import mean_rates
from .ensemble import Ensemble, band, flagged, mixed_draws
from .residuals import origins
from .system import System

_DRAWS, _CHUNK = 400, 20_000


def intensity(
    result: Fit | Ensemble | Events,
    times: ArrayLike | None = None,
    *,
    probability: float = 0.9,
    sequence: int | str | None = None,
    **given: Any,
) -> Any:
    """Give the rate of events at any times, given the observed events strictly before each.

    For counts, it is the mean count of each time's cell given the earlier cells, over its width.

    Parameters
    ----------
    result : Fit, Search or Events
        A search averages over its candidates by their posterior probability. Events need `given`
        parameters.
    times : array of numbers or dates, optional
        In any order. By default, 1,000 across the sequence's window. Past the window's end, the
        rate is that if nothing more has happened.
    probability : float
        The share of the posterior inside the band.
    sequence : int or str, optional
        A position or a label; by default the sequence that ends last. Where windows follow each
        other, as trading days do, each time is by default read in the latest that has begun.
    **given
        With events in place of a fit: ``kernel``, ``mu`` and any effects, as in `log_likelihood`.

    Returns
    -------
    pandas.DataFrame
        ``mean``, ``low`` and ``high`` by time or date, in events per time unit. Given parameters
        have no band, so they give a Series, or with several types a column for each.
    """
    if isinstance(result, Events) or (given and not isinstance(result, Fit | Ensemble | System)):
        events = result if isinstance(result, Events) else Events(result)
        return _of_given_parameters(events, times, sequence, given)
    if given:
        raise InputError(f"a fit has its own parameters, and takes no {next(iter(given))}=")
    mixed = mixed_draws(result, _DRAWS, linked=True)

    def summary(times: np.ndarray, owner: int) -> np.ndarray:
        rates = np.hstack([_rates(fit, draws, times, owner) for fit, draws in mixed])
        return np.column_stack(list(band(rates, probability).values()))

    table = _by_time(result.events, times, sequence, summary, ["mean", "low", "high"])
    return flagged(table, mixed)


def _of_given_parameters(
    events: Events, times: ArrayLike | None, sequence: int | str | None, given: Json
) -> pd.DataFrame | pd.Series:
    if not {"kernel", "mu"} <= set(given):
        raise InputError("events need their parameters: intensity(events, times, kernel=, mu=)")
    if unknown := sorted(given.keys() - inspect.signature(given_intensities).parameters.keys()):
        raise InputError(f"intensity takes no {unknown[0]}=")
    events, intensities = given_intensities(events, **given)
    if events.binned or any(x.background.random_level for x, _ in intensities.values()):
        raise InputError("the intensity of counts, or with a level for each sequence, needs a fit")
    solvers = [
        table_solver(
            events.of_type(name) if name else events,
            effects,
            TargetType(events, name) if name else None,
            fixed_effect=True,
        )
        for name, (effects, _) in intensities.items()
    ]

    def rates(times: np.ndarray, owner: int) -> np.ndarray:
        pairs, levels = zip(solvers, intensities.values(), strict=True), np.ones((owner + 1, 1))
        return np.hstack(
            [x.intensities(own.take([0]), times, owner, levels) for x, (_, own) in pairs]
        )

    table = _by_time(events, times, sequence, rates, [name or "intensity" for name in intensities])
    return table.intensity if None in intensities else table


def _by_time(
    events: Events,
    times: ArrayLike | None,
    sequence: int | str | None,
    function: Callable[[np.ndarray, int], np.ndarray],
    columns: list[str],
) -> pd.DataFrame:
    """Tabulate a function of some sorted times and their sequence, at the user's times."""
    own = events.sequences[index := pick_sequence(events, sequence)]
    if times is None:
        times, sequence = np.linspace(own.start, own.end, 1000), index
    else:
        times = events.to_axis(times)
    owners = sequences_at(events, times, index) if sequence is None else np.full(len(times), index)
    values = np.empty((len(times), len(columns)))
    for owner in np.unique(owners):
        members = np.flatnonzero(owners == owner)
        members = members[np.argsort(times[members])]
        for rows in np.array_split(members, -(-len(members) // _CHUNK)):
            values[rows] = function(times[rows], owner)
    return pd.DataFrame(values, pd.Index(events.to_dates(times), name="time"), columns)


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
