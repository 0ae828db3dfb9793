"""The ETAS model of one aftershock sequence, with priors from earlier sequences."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..aliases import Moment, Source
from ..effects import all_marks
from ..effects.shocks import event_at
from ..errors import InputError
from ..events import Events, as_events, as_modelled
from ..events.excerpts import between
from ..events.units import NANOSECONDS
from ..kernels import Structure
from ..models.defaults import MIN_EVENTS
from ..phrases import moment
from ..priors import Prior
from ..reading import read_events
from ..reading.columns import names_magnitudes
from ..seismology.magnitudes import GREATEST, LEAST
from ..seismology.priors import aftershock_priors
from .fitting import fit
from .result import Fit

#: The branching ratio counts the offspring within so many days.
_REACH = 365.25
#: A background is fitted if the catalog begins at least so many days before the mainshock.
_EARLIER = 30


def fit_aftershocks(
    events: Events | Source,
    *,
    mainshock: Moment | None = None,
    seed: int | None = None,
    **options: Any,
) -> Fit:
    """Fit the aftershocks of a catalog's largest earthquake, for `forecast`.

    This is `fit` with Omori's law, the mainshock as a shock, ``stationary=False`` and priors from
    other sequences. Earlier earthquakes are history.

    Parameters
    ----------
    events : Events, path or DataFrame
        The earthquakes of the mainshock's surroundings, with magnitudes. Their window should end
        when the catalog was taken. Times without a unit are taken as days.
    mainshock : number or date, optional
        Its time, if it is not the largest.
    seed : int, optional
    **options
        Arguments for `fit`. They overrule the defaults.

    Returns
    -------
    Fit
    """
    events = as_events(events if isinstance(events, Events) else read_events(events))
    catalog = _as_a_catalog(events)
    (listed,), events = catalog.sequences, as_modelled(catalog, seed)
    (sequence,), day = events.sequences, events.to_span("day")
    largest = listed.times[np.nanargmax(np.asarray(listed.marks))]
    time = largest if mainshock is None else event_at(mainshock, catalog)
    # Where the rounding matters, nothing says which events of its cell came after the mainshock.
    is_rounded = events.binned or (events.was_spread and not catalog.was_spread)
    start = max(time + events.resolution * is_rounded, np.nextafter(time, np.inf))
    in_its_cell = (time <= sequence.times) & (sequence.times < start)
    magnitudes = np.nan_to_num(np.asarray(sequence.marks)[in_its_cell], nan=LEAST)
    shock, magnitude = sequence.times[in_its_cell][magnitudes.argmax()], float(magnitudes.max())
    named = f"the M {magnitude:.3g} at {moment(time, events)}"
    if (
        count := sequence.row_counts[sequence.times >= max(start, sequence.start)].sum()
    ) < MIN_EVENTS:
        raise InputError(
            f"too few aftershocks: a fit needs {MIN_EVENTS}, and {count} follow {named}; take in "
            "smaller magnitudes, or name another with mainshock= (--mainshock)"
        )
    priors: dict[str, Prior | float] = {
        "mu": _background(events, time - _EARLIER * day / 2, day),
        "branching_ratio": Prior("Beta", alpha=4, beta=5),
        **aftershock_priors(events, Structure.parse("PWL")),
    }
    given = sorted({*options, *(options.get("priors") or ())})
    options = {"stationary": False, "shocks": events.to_dates([shock])} | options
    options.setdefault("reach", None if options["stationary"] else _REACH * day)
    options["priors"] = priors | dict(options.get("priors") or {})
    # By this a report knows an aftershock sequence, says which mainshock was taken, and can write
    # the call again.
    taken = {"time": float(time), "magnitude": magnitude, "given": given}
    source = events.source | {"mainshock": taken}
    later = between(events, start, events.end).replace(source=source)
    return fit(later, "PWL", seed=seed, **options)


def _as_a_catalog(events: Events) -> Events:
    """Refuse what is not one record of magnitudes. Name the marks, and give a unit, if needed."""
    if len(events.sequences) > 1:
        raise InputError("aftershocks are one sequence; fit each of these on its own")
    if (marks := all_marks(events)) is None or not len(marks):
        raise InputError("aftershocks need magnitudes; name their column with mark= (--mark)")
    if not LEAST <= marks.min() <= marks.max() < GREATEST:
        raise InputError(
            f"the marks run from {marks.min():g} to {marks.max():g}, so they are not magnitudes"
        )
    if events.unit and events.unit not in NANOSECONDS:
        raise InputError('aftershocks need a unit of the calendar, such as unit="day" (--unit day)')
    is_named = names_magnitudes(str(events.source.get("mark")))
    source = events.source | ({} if is_named else {"mark": "magnitude"})
    return events.replace(unit=events.unit or "day", source=source)


def _background(events: Events, until: float, day: float) -> Prior | float:
    """Return the prior of mu: about half the rate before any foreshocks, or 0 if that is not known.

    The aftershocks alone cannot tell it, and a vague one would take a share that never decays.
    """
    (sequence,) = events.sequences
    first = min(sequence.start, sequence.times[0])
    if (length := until - first) < _EARLIER * day / 2:
        return 0
    count = sequence.row_counts[sequence.times < until].sum()
    return Prior("LogNormal", mu=math.log((count + 1) / length / 2), sigma=0.7)
