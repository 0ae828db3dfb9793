"""The public log-likelihood of fixed parameters."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..effects import Effects, Parameters
from ..errors import InputError, require_number
from ..events import Events, as_events
from ..kernels import Kernel
from .direct import direct_sum
from .fast import Likelihood
from .panels import too_steep

#: An intensity this far below the kernel's peak is lost in the table's rounding.
_MAX_CONTRAST = 1e10


def log_likelihood(
    events: Events,
    kernel: Kernel | None,
    mu: float,
    *,
    mark_effect: Any = None,
    reference: float | None = None,
    background: Any = None,
    gap_effect: Mapping[Any, float] | None = None,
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
        reference is the smallest mark unless given. A list gives each term its own effect.
    background : Drift, Periodic, Trend, Profile or a list of them, optional
        With their coefficients given. They multiply `mu`.
    gap_effect : dict, optional
        Multiplies the intensity by the time since the last event: from the end of each step to its
        factor, as in ``{0.01: 0, 0.1: 2}``. Beyond the last step the factor is 1.
    method : {"fast", "direct"}
        The lag table, or the quadratic sum over all pairs that it is tested against. "fast"
        turns to that sum too if some intensity is under 1e-10 of the kernel's peak.
    """
    events = as_events(events)
    if method not in ("fast", "direct"):
        raise InputError(f'method must be "fast" or "direct", not {method!r}')
    if mark_effect is not None and not np.isfinite(mark_effect).all():
        raise InputError(f"mark_effect must be a finite number, not {mark_effect}")
    effects = Effects.bind(events, background, reference, gap_effect=gap_effect)
    exponent = mark_effect if np.any(mark_effect) else None
    parameters = effects.given(require_number("mu", mu, zero=True), kernel, exponent, gap_effect)
    if method == "fast" and not too_steep(parameters.kernel).any():
        terms = parameters.kernel.terms
        peak = sum(t.ceiling(0.0, math.inf if t.edge() is None else t.edge()) for t in terms)
        contrast = peak / mu if mu else math.inf
        likelihood = Likelihood(events, effects, fixed_effect=True, contrast=contrast)
        if (
            contrast < _MAX_CONTRAST
            or _least_excitation(likelihood, parameters) > peak / _MAX_CONTRAST
        ):
            return likelihood.terms(parameters).item()
    return direct_sum(events, parameters, effects)


def _least_excitation(likelihood: Likelihood, parameters: Parameters) -> float:
    return min((values.min() for *_, values in likelihood.excitation(parameters)), default=0.0)
