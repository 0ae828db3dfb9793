"""The log predictive density of new events."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ..aliases import Source
from ..effects import Covariates, Intensity
from ..errors import InputError
from ..events import Events, TargetType, as_events
from ..events.excerpts import after_the_first_events
from ..events.rounding import modelled_like
from ..events.target_type import with_types
from ..inference import Fit
from ..likelihood import TableCache, table_solver
from ..likelihood.record import block_cuts
from ..likelihood.space.solver import SpaceSolver
from ..progress import shows_progress
from .ensemble import Ensemble, best_fit, later_covariates, weighted_fits
from .system import System

#: Candidates with less weight than this are left out of an average.
_NEGLIGIBLE = 1e-4
#: In space, the parents of each event that are summed over, and the draws. Leaving parents out
#: lowers the score a little on average.
_PARENTS, _DRAWS_IN_SPACE = 256, 100


@shows_progress("Scoring")
def score(
    fit: Fit | Ensemble | System,
    events: Events,
    *,
    weights: str | None = None,
    pointwise: bool = False,
    covariates: Source | Covariates | None = None,
    parts: bool = False,
) -> Any:
    """Compute the log predictive density of events that the fit has not seen.

    Each block is predicted from all the events before it, with the likelihood averaged over the
    posterior. The parameters, and a drift, learn nothing from the new events. A fit of counts gives
    the log probability of the new counts, in its own cells.

    Parameters
    ----------
    fit : Fit, Search or Network
        A search predicts with all its sampled candidates. Pass ``result.best`` for its choice.
    events : Events
        On the fit's time axis, such as the second part of ``events.split(0.8)``.
    weights : {"probability", "stacking"}, optional
        How a search's candidates are weighed; by default, by their posterior probability.
    pointwise : bool
        Give a table with the ``events`` and the ``score`` of each block, by its last event; for a
        network, those of each type.
    covariates : table, path or Covariates, optional
        Their values for the new events, unless the fit's own table already had those.
    parts : bool
        For a model in space, give the score of the ``time``s, and that of the places in ``space``
        given their times. A density in space is per square kilometre, or per unit of the plane.

    Returns
    -------
    float, dict or pandas.DataFrame
    """
    covariates = later_covariates(fit, covariates)
    in_space = (
        not isinstance(fit, System) and best_fit(fit, linked=True).specification.effects.space
    )
    if parts and not in_space:
        raise InputError(
            "parts needs a model in space: read the events with location=, and fit them with it"
        )
    if isinstance(fit, System):
        return _score_network(fit, events, weights, pointwise, covariates)
    first = best_fit(fit, linked=True)
    fits, shares = weighted_fits(fit, weights or "probability", True)
    target_type = first.specification.target_type
    events = (
        with_types(events, target_type.all_events.type_names) if target_type else as_events(events)
    )
    all_events = events = comparable(events, first.events, fits, first.seed)
    events = all_events.of_type(target_type.name) if target_type else events
    cuts, kept, cache = _cuts(events, first), shares > _NEGLIGIBLE, TableCache()
    target_type = target_type and TargetType(all_events, target_type.name)
    scores, of_the_times = [], []
    for one in compress(fits, kept):
        rng, draws = one.settings.generator(one.name, "score"), np.arange(one.parameters.size)
        effects = one.specification.effects.for_events(events, covariates)
        if effects.space:
            effects = effects.adding(replace(effects.space, parents=_PARENTS))
            draws = np.linspace(0, len(draws) - 1, _DRAWS_IN_SPACE).astype(int)
        intensity = one.onward(draws, (events.start, events.end), rng, effects)
        scores.append(_by_block(intensity, events, cuts, cache, target_type))
        if parts:
            terms = SpaceSolver(events, intensity.effects, cache=cache).terms_of_the_times(
                intensity.parameters, cuts
            )
            of_the_times.append(logsumexp(terms, b=1 / len(draws), axis=1))
    mixing = shares[kept, None] / shares[kept].sum()
    columns = {"score": logsumexp(scores, b=mixing, axis=0)}
    if parts:
        time = logsumexp(of_the_times, b=mixing, axis=0)
        columns |= {"time": time, "space": columns["score"] - time}
    if not pointwise:
        totals = {name: float(column.sum()) for name, column in columns.items()}
        return {name: totals[name] for name in ("time", "space")} if parts else totals["score"]
    lasts = events.rows.times[np.cumsum(events.counts).searchsorted(cuts)]
    ends = pd.Index(events.to_dates(np.r_[lasts, events.end]), name="end")
    return pd.DataFrame({"events": np.diff(np.r_[0, cuts, len(events)]), **columns}, ends)


def _score_network(
    network: System, events: Events, weights: str | None, pointwise: bool, covariates: Source | None
) -> float | pd.DataFrame:
    if weights:
        raise InputError("a network has one model for each type, so it takes no weights")
    events = comparable(
        with_types(events, network.types), network.events, network.fits.values(), network.seed
    )
    rows, draws = {}, np.arange(network.size)
    for name in network.types:
        own, rng = events.of_type(name), network.settings.generator(name, "score")
        cuts = _cuts(own, network.fits[name]) if name in network.fits else np.zeros(0, int)
        intensity = network.onward(name, draws, (events.start, events.end), rng, events, covariates)
        rows[name] = (
            len(own),
            _by_block(intensity, own, cuts, TableCache(), TargetType(events, name)).sum(),
        )
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["events", "score"])
    return table.rename_axis("type") if pointwise else float(table.score.sum())


def comparable(events: Events, fitted: Events, fits: Iterable[Fit], seed: int) -> Events:
    """Return new events in the form in which some fits have taken the `fitted` ones."""
    if events.unit != fitted.unit:
        raise InputError(f"the fit is in {fitted.unit}s, but the events in {events.unit}s")
    if events.origin != fitted.origin and any(x.specification.effects.placed_in_time for x in fits):
        raise InputError("the events count time from another origin than the fit; use Events.split")
    if any(x.specification.effects.space for x in fits) and events.region != fitted.region:
        raise InputError(
            "the events need locations in the fit's region; give region=fit.events.region"
        )
    events = modelled_like(events, fitted, seed)
    no_background = any(x.specification.effects.no_background for x in fits)
    return after_the_first_events(events) if no_background else events


def _cuts(events: Events, fit: Fit) -> np.ndarray:
    """Blocks about as long as the fit's own."""
    size = len(fit.events.counts) / (len(fit.specification.cuts) + 1)
    return block_cuts(events, min(round(len(events.counts) / size), 2000))


def _by_block(
    intensity: Intensity,
    events: Events,
    cuts: np.ndarray,
    cache: TableCache,
    target_type: TargetType | None,
) -> np.ndarray:
    effects, parameters = intensity
    if events.marks is None and parameters.mark_effect is not None:
        raise InputError("a mark effect needs marks; pass marks= to Events, or --mark")
    if not len(events.windows.owner):  # all of the time is unobserved
        return np.zeros(len(cuts) + 1)
    terms = table_solver(events, effects, target_type, cache=cache).terms(parameters, cuts)
    return logsumexp(terms, b=1 / terms.shape[1], axis=1)
