"""From the arguments that name a model to its effects."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..effects import Effects
from ..effects.shocks import Shocks
from ..events import Events, TargetType
from ..priors import Fixed, Priors
from ..seismology.completeness import estimate_detection, has_magnitudes


def model_effects(
    events: Events,
    priors: Priors | None,
    target_type: TargetType | None = None,
    completeness: bool = True,
    **arguments: Any,
) -> Effects:
    """Return the effects that the `arguments` of `Effects.bind` name, and those that are implied.

    A catalog's magnitudes can show that its threshold changes, and `priors` can fix mu at zero.
    """
    effects = Effects.bind(events, **arguments, target_type=target_type)
    if target_type:
        return effects
    if completeness and has_magnitudes(events) and (found := estimate_detection(events)).varies:
        effects = effects.adding(found)
    mu = priors.get("mu") if isinstance(priors, dict) else None
    if (mu.value if isinstance(mu, Fixed) else mu) == 0:
        effects = effects.adding(replace(effects.shocks or Shocks(), alone=True))
    return effects
