"""A model whose kernels and effects the user gives, as one intensity for each type."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Rows, Value
from ..errors import InputError, require_number
from ..events import Events, TargetType, as_events, as_typed
from ..events.messages import quote
from ..events.rounding import as_declared
from ..events.target_type import as_pair, by_type
from ..kernels import Kernel, Sum, as_kernel
from .combination import Effects
from .inhibition import Inhibition
from .marks import Marks, all_marks
from .parameters import Parameters
from .shocks import ShockArgument
from .space import Space, Spread


class Intensity(NamedTuple):
    """Everything that defines the intensity of one type of event."""

    effects: Effects
    parameters: Parameters

    def take(self, draws: Rows) -> Intensity:
        return Intensity(self.effects, self.parameters.take(draws))

    def at_level(self, level: Value) -> Intensity:
        """Return it with the background multiplied by a sequence's level."""
        return Intensity(self.effects, replace(self.parameters, mu=self.parameters.mu * level))

    def in_a_new_sequence(self, rng: np.random.Generator) -> Intensity:
        """Return it at a level that is drawn afresh, if the background gives sequences one."""
        background = self.effects.background
        if not background.random_level:
            return self
        return self.at_level(rng.lognormal(0, background.level_scale(self.parameters)))


def given_intensities(
    events: Events,
    kernel: Any,
    mu: Value,
    *,
    mark_effect: Value = None,
    reference: float | None = None,
    background: Any = None,
    gap_effect: Any = None,
    modulator: Any = None,
    batch_share: float | None = None,
    excitation: Any = None,
    inhibition: object = None,
    shocks: Any = None,
    space: Kernel | None = None,
    space_growth: float = 0.0,
) -> tuple[Events, Mapping[Any, Intensity]]:
    """Take the arguments of `log_likelihood`. Return the events, and the intensity by type.

    Events without types have the one key None.
    """
    by_pair = isinstance(kernel, Mapping) or isinstance(mu, Mapping)
    several_types = by_pair or len(getattr(events, "type_names", ())) > 1
    require_fitting_effects(several_types, excitation or shocks or space, inhibition)
    if several_types:
        events = as_declared(as_typed(events))
        weights = Marks.bind(all_marks(events), reference)
        others = mark_effect, background, gap_effect, modulator, batch_share, inhibition
        return events, given_network(events, kernel, mu, weights, *others)
    events = as_declared(as_events(events))
    if mark_effect is not None and not np.isfinite(mark_effect).all():
        raise InputError(f"mark_effect must be a finite number, not {mark_effect}")
    in_space, spread = Space.given(space, space_growth) if space else (None, None)
    effects = Effects.bind(
        events,
        background,
        reference,
        gap_effect=gap_effect,
        modulator=modulator,
        excitation=excitation,
        shocks=shocks,
        space=in_space,
    )
    mu, exponent = require_number("mu", mu, zero=True), mark_effect if np.any(mark_effect) else None
    parameters = given_parameters(
        effects, mu, kernel, exponent, gap_effect, batch_share, shocks, spread
    )
    return events, {None: Intensity(effects, parameters)}


def given_network(
    events: Events,
    kernels: object,
    mu: Value,
    productivity: Marks | None,
    mark_effect: Value,
    background: object,
    gap_effect: object,
    modulator: object = None,
    batch_share: object = None,
    inhibition: object = None,
) -> dict[str, Intensity]:
    """Return each type's intensity. A rate or an effect is one for all types, or a dict by type."""
    if not isinstance(kernels, Mapping | None):
        raise InputError(
            'several types take a kernel for each pair, as in {("buy", "sell"): bh.EXP(0.5, 2)}; '
            "for one type, pass events.of_type(name) or events.pooled()"
        )
    links = {
        as_pair(events, pair, "the dict of kernels"): as_kernel(kernel)
        for pair, kernel in (kernels or {}).items()
    }
    if isinstance(gap_effect, Mapping):
        is_by_type = any(isinstance(value, Mapping) for value in gap_effect.values())
        gap_effect = gap_effect if is_by_type else dict.fromkeys(events.type_names, gap_effect)
    rates, mark_effects, backgrounds, gaps, modulators, batch_shares = (
        by_type(events, given)
        for given in (mu, mark_effect, background, gap_effect, modulator, batch_share)
    )
    inhibitors, found = _inhibitors(events, inhibition), {}
    for name in events.type_names:
        if rates[name] is None:
            raise InputError(f"mu has no rate for the type {quote(name)}; give one, or 0")
        if np.ndim(mark_effects[name]) or not np.isfinite(mark_effects[name] or 0):
            raise InputError(
                "among several types, mark_effect is one number, or one for each target"
            )
        effects = Effects.bind(
            events,
            backgrounds[name],
            gap_effect=gaps[name],
            modulator=modulators[name],
            target_type=TargetType(events, name),
        )
        effects = replace(effects, productivity=productivity)
        incoming = {source: kernel for (source, target), kernel in links.items() if target == name}
        kernel = Sum(tuple(term for link in incoming.values() for term in link.terms))
        sources = tuple(source for source, link in incoming.items() for _ in link.terms)
        rate = require_number(f"mu of {quote(name)}", rates[name], zero=True)
        parameters = given_parameters(
            effects, rate, kernel, mark_effects[name] or None, gaps[name], batch_shares[name]
        )
        if own := inhibitors[name]:
            factors, lags = zip(*own.values(), strict=True)
            effects = effects.adding(Inhibition(tuple(own), lags))
            parameters = replace(parameters, inhibition=factors)
        found[name] = Intensity(effects, replace(parameters, sources=sources))
    return found


def _inhibitors(events: Events, given: object) -> dict[str, dict[str, tuple[float, float]]]:
    """Return by target and source the factor and the lag of an ``inhibition=`` argument."""
    found: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in events.type_names}
    usage = 'inhibition takes (factor, lag) for pairs of different types: {("a", "b"): (0.1, 2)}'
    if not isinstance(given, Mapping | None):
        raise InputError(usage)
    for pair, values in (given or {}).items():
        source, target = as_pair(events, pair, "inhibition")
        if source == target or not isinstance(values, tuple | list) or len(values) != 2:
            raise InputError(usage)
        if (factor := require_number("a factor of inhibition", values[0], zero=True)) > 1:
            raise InputError(f"a factor of inhibition is at most 1, not {factor:g}")
        lag = require_number("a lag of inhibition", events.to_span(values[1]))
        if events.binned:
            lag = events.resolution * round(lag / events.resolution)
        found[target][source] = factor, lag
    return found


def require_fitting_effects(several_types: bool, excitation: object, inhibition: object) -> None:
    """Refuse the given effect that needs one type of event, or the one that needs several."""
    if several_types and excitation:
        raise InputError("excitation=, shocks= and space= need one type of event")
    if inhibition and not several_types:
        raise InputError("inhibition= needs several types of event; for one, use gap_effect=")


def given_parameters(
    effects: Effects,
    mu: Value,
    kernel: Kernel | None,
    mark_effect: Value,
    gap_effect: object = None,
    batch_share: Value = None,
    shocks: ShockArgument = None,
    spread: Spread | None = None,
) -> Parameters:
    """Return the parameters whose values the user gives."""
    kernel = as_kernel(kernel)
    if mark_effect is not None and not effects.productivity:
        raise InputError("mark_effect needs marks; pass marks= to Events, or mark= to read_events")
    is_array = isinstance(mark_effect, np.ndarray) and mark_effect.ndim
    if is_array or isinstance(mark_effect, list | tuple):
        mark_effect = tuple(mark_effect)
        if len(mark_effect) != len(kernel.terms):
            raise InputError(f"mark_effect needs one value, or one for each term of {kernel}")
    if batch_share is not None and not effects.repetition:
        raise InputError('batch_share needs counts; pass ties="count" to Events, or count=')
    if isinstance(batch_share, float | int) and not 0 <= batch_share < 1:
        raise InputError(f"batch_share must be from 0 up to 1, not {batch_share}")
    levels = effects.modulator.given_levels() if effects.modulator else []
    if effects.boundaries:
        if not isinstance(gap_effect, Mapping):
            raise InputError(
                "gap_effect needs its values here, by the end of each step: {0.1: 0.5}"
            )
        levels = [
            require_number("a level of gap_effect", x, zero=True) if np.isscalar(x) else x
            for x in gap_effect.values()
        ]
    if effects.map and not effects.map.bumps:
        raise InputError("a map needs its bumps here: bh.Map([(x, y, area, weight), ...])")
    offspring = list(shocks.values()) if isinstance(shocks, Mapping) else []
    if effects.shocks and not (offspring and kernel.terms):
        raise InputError("shocks needs a kernel, and each one's direct offspring here: {0: 500}")
    for value in (x for x in offspring if np.isscalar(x)):
        require_number("a shock's offspring", value, zero=True)
    return Parameters(
        mu,
        kernel,
        mark_effect,
        effects.background.coefficients(),
        levels,
        batch_share=batch_share,
        excitation=effects.excitation.coefficients(),
        shocks=offspring,
        space=[*(spread or ())] * len(kernel.terms),
        map_share=1.0 if effects.map else None,
    )
