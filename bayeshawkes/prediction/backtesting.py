"""Forecast parts of a record that are already known, to see whether forecasts can be trusted."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..aliases import Json, Span
from ..errors import InputError, require_count, require_number
from ..events import Events, as_modelled
from ..events.cells import next_boundary
from ..events.excerpts import between
from ..inference import INTERVAL
from ..phrases import moment
from ..progress import Progress
from .forecasting import forecast
from .scoring import score

#: Takes events, and gives a fit, a search or a network.
Fitter = Callable[[Events], Any]


def backtest(
    events: Events,
    fitters: Mapping[str, Fitter] | Fitter,
    origins: ArrayLike,
    horizon: Span,
    *,
    seed: int = 0,
    **options: Any,
) -> pd.DataFrame:
    """Fit to the events up to each origin, forecast their number, and compare with what followed.

    Parameters
    ----------
    events : Events
        One sequence.
    fitters : dict
        By a name for each model, a function that takes events and gives a fit, a search or a
        network, such as ``lambda past: bh.fit(past, "PWL", seed=1)``.
    origins : array of numbers or dates
        For counts, each moves to the next boundary of a cell.
    horizon : number, timedelta or str
        It must end within the record, from every origin.
    seed : int
    **options
        Arguments for `forecast`, such as ``paths``.

    Returns
    -------
    pandas.DataFrame
        A row for each ``model`` and ``origin``: the ``observed`` count; the forecast's ``median``,
        the ``low`` and ``high`` of its 90% interval, and whether that ``held`` the count; the
        ``crps`` in events, where less is better; the `score` of their times in nats, where more is;
        and the share of paths that were ``capped``.
    """
    fitters = fitters if isinstance(fitters, Mapping) else {"model": fitters}
    if not fitters or not all(map(callable, fitters.values())):
        raise InputError('fitters must be a dict such as {"PWL": lambda past: bh.fit(past, "PWL")}')
    if not isinstance(events, Events) or len(events.sequences) > 1:
        raise InputError("a backtest takes Events that are one sequence")
    events = as_modelled(events, require_count("seed", seed, 0))
    length, rows = require_number("horizon", events.to_span(horizon)), []
    times = _checked_origins(events, origins, length)
    with Progress() as progress:
        progress.extend("Forecasting the past", len(times) * len(fitters))
        for (index, origin), (name, fitter) in product(enumerate(times), fitters.items()):
            try:
                result = fitter(between(events, events.start, origin))
            except InputError as error:
                raise InputError(f"{name}, up to {moment(origin, events)}: {error}") from None
            outcome = _outcome(events, result, origin, length, seed=seed + index, **options)
            rows.append({"model": name, "origin": events.to_dates(origin)[0], **outcome})
            progress.advance()
    return pd.DataFrame(rows)


def _outcome(events: Events, result: Any, origin: float, horizon: float, **options: Any) -> Json:
    """Forecast from one origin, and compare with the events that followed."""
    future = forecast(result, horizon, **options)
    first = origin if events.binned else np.nextafter(origin, np.inf)
    later = between(events, first, origin + future.horizon).replace(unit=result.events.unit)
    low, median, high = np.quantile(future.counts, [INTERVAL[0], 0.5, INTERVAL[1]])
    of_the_times = score(
        result, later, covariates=options.get("covariates"), parts=bool(future.places)
    )
    return {
        "observed": len(later),
        "median": median,
        "low": low,
        "high": high,
        "held": low <= len(later) <= high,
        "crps": crps(future.counts, len(later)),
        "score": of_the_times["time"] if future.places else of_the_times,
        "capped": future.capped.mean(),
    }


def crps(draws: np.ndarray, observed: float) -> float:
    """Return the continuous ranked probability score: E|X - observed| - E|X - X'| / 2."""
    ranks = (np.arange(len(draws)) + 0.5) / len(draws)
    return float(np.mean(abs(draws - observed)) - np.mean((2 * ranks - 1) * np.sort(draws)))


def _checked_origins(events: Events, origins: ArrayLike, horizon: float) -> np.ndarray:
    times, (sequence,) = np.unique(events.to_axis(origins)), events.sequences
    if events.binned:
        cells = next_boundary((times - events.start) / events.resolution)
        times = np.unique(events.start + cells * events.resolution)
    if not len(times):
        raise InputError("origins is empty; give the times from which to forecast")
    for time in times:
        if not events.start < time <= events.end - horizon * (1 - 1e-9):
            raise InputError(
                f"the origin {moment(time, events)} must come after the record's start, and a "
                f"whole horizon before its end, {moment(events.end, events)}"
            )
        if any(start < time + horizon and time < end for start, end in sequence.unobserved):
            raise InputError(f"the horizon after {moment(time, events)} holds unobserved time")
    return times
