"""The log predictive density of new events."""

from scipy.special import logsumexp

from ..errors import InputError
from ..events import Events, as_events, spread
from ..inference import Fit
from ..likelihood import Likelihood
from ..models.specification import stretch_cuts
from .ensemble import Ensemble, best_fit


def score(fit: Fit | Ensemble, events: Events) -> float:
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
    fit, events = best_fit(fit), as_events(events)
    specification = fit.specification
    if events.unit != fit.events.unit:
        raise InputError(f"the fit is in {fit.events.unit}s, but the events in {events.unit}s")
    if events.origin != fit.events.origin and not specification.background.constant:
        raise InputError("the events count time from another origin than the fit; use Events.split")
    if events.marks is None and fit.parameters.exponent is not None:
        raise InputError("a mark effect needs marks; pass marks= to Events, or --mark")
    events = spread(events, fit.seed)
    likelihood = Likelihood(events, specification.effects)
    size = len(fit.events) / (len(specification.cuts) + 1)
    cuts = stretch_cuts(events, min(round(len(events) / size), 2000))
    terms = likelihood.terms(fit.parameters, cuts)
    return float(logsumexp(terms, b=1 / terms.shape[1], axis=1).sum())
