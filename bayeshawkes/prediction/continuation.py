"""What a simulation needs to continue the events of a fit."""

from dataclasses import replace

import numpy as np

from ..aliases import Source, Window
from ..effects import Intensity, all_marks
from ..events import Events
from ..inference import Fit
from ..simulation.paths import Continuation, its_days
from ..simulation.process import Past


def continuation_of(
    fit: Fit,
    draws: np.ndarray,
    past: Past,
    sequence: int,
    window: Window,
    rng: np.random.Generator,
    covariates: Source | None = None,
    events: Events | None = None,
) -> Continuation:
    """Continue the fit's own events, or other `events`, under some `draws` for a `window`.

    Within the record it simulates the events that would be detected, and beyond it all of them.
    """
    own = events is None
    events = fit.events if events is None else events
    effects = fit.specification.effects.for_events(events, covariates)
    days = its_days(events, sequence)
    levels = [fit.level_draws[np.ix_(days if own else 0 * days, draws)]]
    marks = all_marks(effects.without_the_shocks_marks(fit.events))
    effects, parameters = fit.onward(draws, window, rng, effects)
    if window[0] < events.sequences[sequence].end:
        background, excitation = effects.factors(events)
        effects = replace(effects, background=background, excitation=excitation)
    pools = None if marks is None else [marks]
    return Continuation(
        {None: Intensity(effects, parameters)}, levels, past, events, sequence, pools
    )
