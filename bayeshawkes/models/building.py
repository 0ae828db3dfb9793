"""The PyMC model of a structure: the only definition of its posterior."""

import math
from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..aliases import Label, Span, Value, Values
from ..effects import Modulator
from ..effects.background import BackgroundArgument
from ..effects.gap import GapArgument
from ..effects.shocks import ShockArgument
from ..errors import InputError
from ..events import Events
from ..priors import Fixed, Prior, Priors
from .distribution import observe
from .specification import Specification


def build_model(
    events: Events,
    kernel: str | Mapping[Label, str],
    *,
    background: BackgroundArgument = None,
    priors: Priors | None = None,
    reference: float | None = None,
    mark_effects: str = "shared",
    gap_effect: GapArgument = False,
    seed: int = 0,
    target: Label = None,
    modulator: Modulator | None = None,
    excitation: BackgroundArgument = None,
    stationary: bool = True,
    reach: Span | None = None,
    shocks: ShockArgument = None,
    completeness: bool = True,
    space: str | bool | None = None,
) -> pm.Model:
    """Build the ordinary PyMC model of a structure, with the events as its observed variable.

    The kernel is ``branching_ratio`` times shapes that each integrate to 1, mixed by ``share``,
    so by default every draw is stationary.

    Parameters
    ----------
    events : Events
    kernel : str
        A structure's name, such as ``"EXP*PWL"``.
    background, priors, reference, mark_effects, gap_effect, target, modulator
        As in `fit`.
    excitation, stationary, reach, shocks, completeness, space
        As in `fit`.
    seed : int
        Places rounded times inside their cells, if the events have ``ties="spread"``.
    """
    effects = {
        "background": background,
        "reference": reference,
        "mark_effects": mark_effects,
        "gap_effect": gap_effect,
        "modulator": modulator,
        "excitation": excitation,
        "stationary": stationary,
        "reach": reach,
        "shocks": shocks,
        "completeness": completeness,
        "space": space,
    }
    return assemble(Specification.from_arguments(events, kernel, target, effects, priors, seed))


def assemble(specification: Specification) -> pm.Model:
    """Build the model. It has no initial values, which pm.compute_log_likelihood would refuse."""
    if specification.is_users_own:
        raise InputError("this fit is of your own PyMC model, which alone knows its priors")
    coordinates = specification.coordinates
    with pm.Model(coords=dict(coordinates.values()), model=None) as model:
        values: dict[str, Value] = {}
        for name, prior in specification.priors.items():
            limits = specification.limits(name, values, pt)
            values[name] = _variable(name, prior, limits, coordinates.get(name))
        for name, value in _derived_variables(specification, values).items():
            dims = coordinates[name][0] if name in coordinates else None
            values[name] = pm.Deterministic(name, value, dims=dims)
        parameters = specification.parameters(values)
        observe("events", specification.solver(), parameters, specification.cuts)
    return model


def _derived_variables(specification: Specification, free: Values) -> dict[str, Value]:
    """Return each term's amplitude, and each link's ratio, as graphs of the free variables."""
    structure, derived, ratios = specification.structure, {}, []
    amplitudes = [str(term[0].amplitude) for term in structure.layout]
    unit = specification.parameters({**free, **dict.fromkeys(amplitudes, 1.0)})
    mean_factor, _ = specification.excitation_scales(free, pt)
    for index, (name, shape) in enumerate(zip(amplitudes, unit.kernel.terms, strict=True)):
        ratio = free["branching_ratio"] * (free["share"][index] if "share" in free else 1)
        ratios.append(
            ratio * specification.events_per_parent[index] if structure.sources else ratio
        )
        mass = shape.mass(specification.effects.reach, xp=pt, nodes=64) * mean_factor
        for marks, weights in specification.mark_rules[index : index + 1]:
            mass *= (pt.exp(unit.mark_effects[index] * marks) * weights).sum()
        derived[name] = ratios[-1] / mass
    if structure.sources:
        members = np.equal.outer(structure.sources, list(structure.links)) * 1.0
        derived["link_ratio"] = sum(x * row for x, row in zip(ratios, members, strict=True))
    return derived


def _variable(
    name: str, prior: Prior, bounds: Mapping[str, Value], axis: tuple[str, list[str]] | None
) -> Value:
    """Add a variable. `bounds` are the limits that other variables set to it, by their side."""
    if isinstance(prior, Fixed):
        return pt.as_tensor_variable(np.float64(prior.value))
    family = getattr(pm, prior.family)
    arguments, layout = prior.arguments, {}
    if axis:
        layout = {"dims": axis[0], "shape": len(axis[1])}
        arguments = {key: np.full(len(axis[1]), value) for key, value in arguments.items()}
    if not prior.truncated and not bounds:
        return family(name, **arguments, **layout)
    ends = prior.lower, prior.upper
    # PyMC would start at a centre that lies on a limit, as a half-Cauchy's does, and fail there.
    inner = np.nextafter(ends, ends[::-1]).tolist() if prior.truncated else ends
    limits: dict[str, Value] = {
        side: limit if math.isfinite(end) else None
        for side, end, limit in zip(("lower", "upper"), ends, inner, strict=True)
    }
    for side, other in bounds.items():
        tighter = pt.maximum if side == "lower" else pt.minimum
        limits[side] = tighter(other, limits[side]) if limits[side] else other
    return pm.Truncated(name, family.dist(**arguments), **limits, **layout)
