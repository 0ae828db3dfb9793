"""The renewal model of an outbreak, with the field's defaults."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..aliases import Source, Span
from ..effects import Drift
from ..errors import InputError, require_number
from ..events import Events, as_events
from ..events.cells import binned
from ..events.excerpts import after_the_first_events
from ..events.units import NANOSECONDS
from ..models.defaults import MIN_EVENTS
from ..priors import Prior
from ..reading import read_events
from .fitting import fit
from .result import Fit

#: R keeps one level for about so many days, and has at most so many levels.
_DAYS, _LEVELS = 3, 60
#: The prior mean of the standard deviation by which log R changes in a week.
_WEEKLY_CHANGE = 0.3
#: The prior median of the imported cases in a week.
_IMPORTS = 0.5


def fit_outbreak(
    events: Events | Source,
    serial_interval: tuple[Span, Span],
    *,
    kernel: str = "GAMMA",
    seed: int | None = None,
    **options: Any,
) -> Fit:
    """Estimate an outbreak's reproduction number R(t), given its serial interval.

    This is `fit` with that kernel fixed, a drift on the excitation, ``stationary=False`` and few
    imported cases. ``bh.branching_ratio(result, times)`` gives R(t) and the chance that it is
    above 1, and `forecast` continues the drift.

    Parameters
    ----------
    events : Events, path or DataFrame
        Counts of cases, or a line list of onsets. Those that come first are taken as imported.
    serial_interval : (mean, standard deviation)
        In days, or in the events' own unit if they have no unit of the calendar; or as text such
        as "60h".
    kernel : {"GAMMA", "LOGNORMAL"}
        The serial interval's distribution.
    seed : int, optional
    **options
        Arguments for `fit`, such as ``modulator=bh.ByWeekday()``. They overrule the defaults.

    Returns
    -------
    Fit
    """
    events = as_events(events if isinstance(events, Events) else read_events(events))
    if (name := str(kernel).lower()) not in ("gamma", "lognormal"):
        raise InputError(f'a serial interval\'s kernel is "GAMMA" or "LOGNORMAL", not {kernel!r}')
    if not isinstance(serial_interval, tuple | list | np.ndarray) or len(serial_interval) != 2:
        raise InputError("serial_interval is a mean and a standard deviation, such as (2.6, 1.5)")
    day = events.to_span("day") if events.unit in NANOSECONDS else 1.0
    mean, sd = (_in_units(span, events, day) for span in serial_interval)
    if events.resolution and events.tie_rule in (None, "count"):
        events = binned(events.replace(tie_rule="count"))
    events = after_the_first_events(events)
    if len(events) < MIN_EVENTS:
        raise InputError(
            f"too few cases: the first ones are taken as imported, a fit needs {MIN_EVENTS} after "
            f"them, and there are {len(events)}"
        )
    length = events.end - events.start
    priors = {
        f"{name}_mean": mean,
        f"{name}_sd": sd,
        "mu": Prior("LogNormal", mu=math.log(_IMPORTS / (7 * day)), sigma=1),
    }
    if "excitation" not in options:
        steps = length / max(_DAYS * day, events.resolution)
        options["excitation"] = Drift(int(np.clip(round(steps), 2, _LEVELS)))
        change = _WEEKLY_CHANGE * math.sqrt(length / (7 * day))
        priors["excitation_drift_scale"] = Prior("Exponential", lam=1 / change)
    options["priors"] = priors | dict(options.get("priors") or {})
    options.setdefault("stationary", False)
    # By this a report knows an outbreak, and can write the call again.
    source = events.source | {"serial_interval": [mean / day, sd / day]}
    return fit(events.replace(source=source), kernel, seed=seed, **options)


def _in_units(span: Span, events: Events, day: float) -> float:
    length = events.to_span(span) * (day if isinstance(span, int | float | np.number) else 1)
    return require_number("the serial interval", length)
