"""From the arguments that name a model to its effects."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

from ..effects import Effects
from ..effects.shocks import Shocks
from ..effects.space import Space
from ..events import Events, TargetType
from ..priors import Fixed, Priors
from ..seismology.completeness import estimate_detection, has_magnitudes
from .defaults import MIN_EVENTS
from .pilot import pilot


def model_effects(
    events: Events,
    priors: Priors | None,
    target_type: TargetType | None = None,
    completeness: bool = True,
    space: str | bool | None = None,
    **arguments: Any,
) -> Effects:
    """Return the effects that the `arguments` of `Effects.bind` name, and those that are implied.

    A catalog's magnitudes can show that its threshold changes, and `priors` can fix mu at zero.
    Locations call for a kernel in space. A threshold is then local, and is not modelled.
    """
    shape = "PWL" if space is True or (space is None and events.region) else space
    in_space = None if shape in (None, False) else Space(cast(str, shape))
    effects = Effects.bind(events, **arguments, target_type=target_type, space=in_space)
    if target_type:
        return effects
    if in_space and len(events) >= MIN_EVENTS:
        guide, the_map = pilot(events, effects.productivity)
        effects = effects.adding(replace(in_space, guide=guide))
        effects = effects.adding(the_map) if effects.map and not effects.map.bumps else effects
    elif completeness and has_magnitudes(events) and (found := estimate_detection(events)).varies:
        effects = effects.adding(found)
    mu = priors.get("mu") if isinstance(priors, dict) else None
    if (mu.value if isinstance(mu, Fixed) else mu) == 0:
        effects = effects.adding(replace(effects.shocks or Shocks(), alone=True))
    return effects
