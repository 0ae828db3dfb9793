"""A catalog's estimates as its smallest magnitude is raised. Those that stay put can be trusted."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import InputError
from ..models import Specification
from ..models.arguments import model_effects
from ..seismology.gutenberg_richter import GutenbergRichter
from ..seismology.magnitudes import LN10, SLACK
from .density import Density
from .fitting import sample
from .result import INTERVAL, Fit

#: The most cut-offs, and the fewest events that the highest one leaves.
_CUTOFFS, _FEWEST = 5, 40


def by_cutoff(fit: Fit) -> pd.DataFrame:
    """Return the median and the 90% interval of each main estimate, by estimate and cut-off."""
    if fit.events.marks is None:
        raise InputError("a cut-off needs magnitudes; read them with mark= (--mark) and refit")
    magnitudes = np.sort(fit.events.marks[~np.isnan(fit.events.marks)])
    highest = magnitudes[-min(_FEWEST, len(magnitudes))]
    steps = np.unique(np.floor(10 * np.linspace(0, highest - magnitudes[0], _CUTOFFS) + SLACK)) / 10
    if len(steps) < 2:
        raise InputError(f"a higher cut-off would leave fewer than {_FEWEST} events")
    rows = {}
    for cutoff in magnitudes[0] + steps:
        own = fit if cutoff == magnitudes[0] else _refitted(fit, cutoff)
        for name, draws in _estimates(own).items():
            rows[name, cutoff] = [np.median(draws), *np.quantile(draws, INTERVAL), own.converged]
    table = pd.DataFrame(rows.values(), columns=["median", "low", "high", "converged"])
    return table.set_axis(pd.MultiIndex.from_tuples(rows, names=["estimate", "cutoff"]))


def _refitted(fit: Fit, cutoff: float) -> Fit:
    """Fit the same model to the larger events. Only the priors that count events change."""
    given = fit.specification
    kept = (own.take(~(np.asarray(own.marks) < cutoff - SLACK)) for own in fit.events.sequences)
    events = fit.events.replace(sequences=list(kept))
    usual = model_effects(events, None, completeness=bool(given.effects.detection))
    effects = replace(given.effects, detection=usual.detection)
    priors = {k: x for k, x in given.priors.items() if k not in ("mu", "shock_offspring")}
    specification = Specification.make(events, given.structure, effects, priors)
    with threadpool_limits(1):
        return sample(Density(specification), fit.settings, fit.kernel)


def _estimates(fit: Fit) -> dict[str, np.ndarray]:
    rng, effects = fit.settings.generator("b-value"), fit.specification.effects
    found = {"b-value": GutenbergRichter.estimate(fit.events, effects, 1000, rng).b}
    if "pwl_p" in fit.draws:
        found["Omori's p"] = fit.draws["pwl_p"]
    if "mark_effect" in fit.draws and fit.draws["mark_effect"].ndim == 1:
        found["mark effect / ln 10"] = fit.draws["mark_effect"] / LN10
    return found | {"branching ratio": fit.draws["branching_ratio"]}
