"""A network whose kernels and effects the user gives, as one model for each type."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, require_number
from ..events import Events
from ..events.among import as_pair, by_type
from ..events.messages import quote
from ..kernels import Sum, as_kernel
from .combination import Effects
from .marks import Marks
from .parameters import Parameters


class Intensity(NamedTuple):
    """That of one type. Each term of the kernel follows one of the `sources`."""

    effects: Effects
    parameters: Parameters
    sources: tuple[str, ...] = ()


def given_network(
    events: Events,
    kernels: Any,
    mu: Any,
    weights: Marks | None,
    mark_effect: Any,
    background: Any,
    gap_effect: Any,
) -> dict[str, Intensity]:
    """Each type's intensity. The rates and the effects are one for all types, or dicts by type."""
    if not isinstance(kernels, Mapping | None):
        raise InputError(
            'several types take a kernel for each pair, as in {("buy", "sell"): bh.EXP(0.5, 2)}; '
            "for one type, pass events.of_type(name) or events.pooled()"
        )
    pairs = {
        as_pair(events, pair, "the dict of kernels"): as_kernel(x)
        for pair, x in (kernels or {}).items()
    }
    if isinstance(gap_effect, Mapping) and not any(
        isinstance(x, Mapping) for x in gap_effect.values()
    ):
        gap_effect = dict.fromkeys(events.type_names, gap_effect)
    rates, exponents, backgrounds, gaps = (
        by_type(events, x) for x in (mu, mark_effect, background, gap_effect)
    )
    found = {}
    for name in events.type_names:
        if rates[name] is None:
            raise InputError(f"mu has no rate for the type {quote(name)}; give one, or 0")
        if np.ndim(exponents[name]) or not np.isfinite(exponents[name] or 0):
            raise InputError(
                "among several types, mark_effect is one number, or one for each target"
            )
        own = Effects.bind(events, backgrounds[name], gap_effect=gaps[name])
        effects = Effects(own.background, weights, own.gap)
        terms = [
            (source, term)
            for (source, target), x in pairs.items()
            if target == name
            for term in x.terms
        ]
        rate, kernel = (
            require_number(f"mu of {quote(name)}", rates[name], zero=True),
            Sum(tuple(x for _, x in terms)),
        )
        parameters = effects.given(rate, kernel, exponents[name] or None, gaps[name])
        found[name] = Intensity(effects, parameters, tuple(source for source, _ in terms))
    return found
