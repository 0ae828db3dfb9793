"""The public log-likelihood of fixed parameters."""

from __future__ import annotations

import math
from typing import Any

from ..errors import InputError, require_number
from ..events import Events
from ..kernels import Kernel, as_kernel
from .background import Background
from .direct import direct_sum
from .fast import Likelihood, Parameters
from .marks import reference_mark
from .record import Record


def as_events(events: Any) -> Events:
    """Take Events as they are, and bare times with the default window."""
    return events if isinstance(events, Events) else Events(events)


def log_likelihood(
    events: Events,
    kernel: Kernel | None,
    mu: float,
    *,
    mark_effect: float | None = None,
    reference: float | None = None,
    background: Any = None,
    method: str = "fast",
) -> float:
    """Compute ``sum(log intensity(t_i)) - integral(intensity)`` over the events' windows.

    Only strictly earlier events excite. Tied times are taken as they stand.

    Parameters
    ----------
    events : Events
    kernel : Kernel or None
        In the events' time unit. None is no excitation.
    mu : float
        The background rate, in events per time unit.
    mark_effect, reference : float, optional
        An event's kernel is multiplied by ``exp(mark_effect * (mark - reference))``. The
        reference is the smallest mark unless given.
    background : Periodic, Trend, Profile or a list of them, optional
        With their coefficients given. They multiply `mu`.
    method : {"fast", "direct"}
        The lag table, or the quadratic sum over all pairs that it is tested against.
    """
    events = as_events(events)
    if method not in ("fast", "direct"):
        raise InputError(f'method must be "fast" or "direct", not {method!r}')
    if mark_effect is not None and not math.isfinite(mark_effect):
        raise InputError(f"mark_effect must be a finite number, not {mark_effect}")
    if mark_effect and events.marks is None:
        raise InputError("mark_effect needs marks; pass marks= to Events, or mark= to read_events")
    bound = Background.bind(background, events)
    mu = require_number("mu", mu, zero=True)
    parameters = Parameters(mu, as_kernel(kernel), mark_effect or None, bound.coefficients())
    if method == "direct":
        reference = reference_mark(Record(events).marks, reference)
        return direct_sum(events, parameters, bound, reference)
    return Likelihood(events, bound, reference, fixed_effect=True).terms(parameters).item()
