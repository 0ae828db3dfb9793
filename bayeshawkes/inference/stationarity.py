"""Whether the data refute a fit's stationarity."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..effects.unbounded import Unbounded
from ..errors import InputError
from ..models import Specification
from ..priors import Priors
from .density import Density
from .laplace import approximate
from .result import Fit
from .warnings import AGAINST_STATIONARITY, pressing_share


def weighed_against_growth(fit: Fit, priors: Priors | None) -> Fit:
    """Return the fit, with the evidence for ``stationary=False`` if it presses against its limit.

    `priors` are the user's. The other model's evidence is Laplace's approximation.
    """
    given = fit.specification
    if given.target_type or pressing_share(given, fit.draws) <= 0.05:
        return fit
    effects = given.effects.adding(Unbounded(given.events.longest))
    try:
        other = Specification.make(given.events, given.structure, effects, priors, given.cache)
        rng = fit.settings.generator(fit.name, "growth")
        gain = approximate(Density(other), [fit.estimate], rng).log_evidence - fit.log_evidence
    except (InputError, np.linalg.LinAlgError):  # the fit still warns that it presses
        return fit
    if not np.isfinite(gain):
        return fit
    weighed = replace(fit, sampling=fit.sampling | {AGAINST_STATIONARITY: gain})
    if "pointwise" in vars(fit):
        vars(weighed)["pointwise"] = fit.pointwise
    return weighed
