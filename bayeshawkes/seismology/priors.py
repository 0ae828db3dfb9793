"""What earlier aftershock sequences tell of the next. benchmarks/aftershocks.py says which."""

import math

from ..effects import Effects
from ..events import Events
from ..events.units import NANOSECONDS
from ..kernels import Structure
from ..priors import Prior
from .completeness import has_magnitudes


def are_aftershocks(events: Events, effects: Effects) -> bool:
    """Return whether a model is of earthquakes that follow a shock."""
    return bool(effects.shocks and effects.shocks.times and has_magnitudes(events))


def aftershock_priors(events: Events, structure: Structure) -> dict[str, Prior]:
    """Return the priors of Omori's law and of the mark effect.

    A sequence's first day says little of either, since the mainshock has its own productivity.
    """
    priors = {
        "pwl_p": Prior("Normal", mu=1.05, sigma=0.12),
        "mark_effect": Prior("Normal", mu=1.6, sigma=0.3),
    }
    if events.unit in NANOSECONDS:
        priors["pwl_c"] = Prior("LogNormal", mu=math.log(0.02 * events.to_span("day")), sigma=1)
    if len(structure.terms) > 1 and ("PWL",) in structure.terms:  # it has most of the offspring
        omori = structure.terms.index(("PWL",))
        priors["share"] = Prior(
            "Dirichlet", a=[20 if x == omori else 1 for x in range(len(structure.terms))]
        )
    return priors
