"""The log predictive density of new events."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ..errors import InputError
from ..events import Events, as_events, spread
from ..inference import Fit
from ..likelihood import Likelihood, TableCache
from ..likelihood.record import stretch_cuts
from .ensemble import Ensemble, best_fit, weighted_fits

#: Candidates with less weight than this are left out of an average.
_NEGLIGIBLE = 1e-4


def score(
    fit: Fit | Ensemble, events: Events, *, weights: str | None = None, pointwise: bool = False
) -> Any:
    """Compute the log predictive density of events that the fit has not seen.

    Each stretch is predicted from all the events before it, with the likelihood averaged over the
    posterior. The parameters, and a drift, learn nothing from the new events.

    Parameters
    ----------
    fit : Fit or Search
        A search stands for its best fit, unless `weights` is given.
    events : Events
        On the fit's time axis, such as the second part of ``events.split(0.8)``.
    weights : {"probability", "stacking"}, optional
        Predict with all of a search's candidates, weighed like this.
    pointwise : bool
        Give a table with the ``events`` and the ``score`` of each stretch, by its last event.

    Returns
    -------
    float or pandas.DataFrame
    """
    fits, shares = weighted_fits(fit, weights) if weights else ([best_fit(fit)], np.ones(1))
    first, events = fits[0], as_events(events)
    if events.unit != first.events.unit:
        raise InputError(f"the fit is in {first.events.unit}s, but the events in {events.unit}s")
    if events.origin != first.events.origin and not first.specification.background.constant:
        raise InputError("the events count time from another origin than the fit; use Events.split")
    events, cache = spread(events, first.seed), TableCache()
    size = len(first.events) / (len(first.specification.cuts) + 1)
    cuts, kept = stretch_cuts(events, min(round(len(events) / size), 2000)), shares > _NEGLIGIBLE
    scores = [_by_stretch(x, events, cuts, cache) for x, k in zip(fits, kept, strict=True) if k]
    total = logsumexp(scores, b=shares[kept, None] / shares[kept].sum(), axis=0)
    if not pointwise:
        return float(total.sum())
    ends = pd.Index(events.to_dates(np.r_[events.times[cuts - 1], events.end]), name="end")
    return pd.DataFrame({"events": np.diff(np.r_[0, cuts, len(events)]), "score": total}, ends)


def _by_stretch(fit: Fit, events: Events, cuts: np.ndarray, cache: TableCache) -> np.ndarray:
    if events.marks is None and fit.parameters.exponent is not None:
        raise InputError("a mark effect needs marks; pass marks= to Events, or --mark")
    rng = fit.settings.generator(fit.name, "score")
    effects, parameters = fit.onward(slice(None), (events.start, events.end), rng)
    terms = Likelihood(events, effects, cache).terms(parameters, cuts)
    return logsumexp(terms, b=1 / terms.shape[1], axis=1)
