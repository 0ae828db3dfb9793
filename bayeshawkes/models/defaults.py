"""The default priors, scaled from the data so that the time unit changes nothing."""

import math
from collections.abc import Mapping

import numpy as np

from ..effects import Effects
from ..errors import InputError
from ..events import Events, TargetType
from ..kernels import Structure
from ..kernels.structure import Factor
from ..priors import Prior, TimeScales, Variable

#: Among several types, a target's branching ratio is the share of its events that are triggered.
#: Below 1 it makes the network stationary, but a prior may let it go this far.
MAX_TRIGGERED_SHARE = 2.0


def free_variables(
    events: Events, structure: Structure, effects: Effects, target_type: TargetType | None = None
) -> dict[str, Variable]:
    """Return the free variables of a model, in its order."""
    positive, rate = (0, math.inf), effects.background.mean_rate(events)
    found = {"mu": Variable(Prior("LogNormal", mu=math.log(rate / 3), sigma=1.5), positive)}
    found |= effects.variables(events, structure, "background")
    if structure.terms:
        found["branching_ratio"] = Variable(
            Prior("Beta", alpha=1, beta=1), (0, MAX_TRIGGERED_SHARE if target_type else 1)
        )
    if len(structure.terms) > 1:
        flat = Prior("Dirichlet", a=np.ones(len(structure.terms)))
        found["share"] = Variable(flat, positive, structure.term_labels, "term")
    events = target_type.all_events if target_type else events
    found |= kernel_variables(structure, time_scales(events))
    return found | effects.variables(
        events, structure, "productivity", "modulator", "repetition", "past"
    )


def kernel_variables(structure: Structure, lags: TimeScales) -> dict[str, Variable]:
    """Return the variables that give a kernel its shape."""
    return {
        factor.variables[parameter]: Variable(prior, (prior.lower, math.inf))
        for term in structure.layout
        for factor in term
        for parameter, prior in factor.shape.priors(lags, factor.least_exponent).items()
    }


def time_scales(events: Events) -> TimeScales:
    """Return the range of the time scales that the record can show."""
    gaps, cell = events.positive_gaps, events.resolution * events.binned
    short = min(np.quantile(gaps, 0.01) - cell if len(gaps) else math.inf, 0.02 / events.rate)
    # Counts still tell of a kernel far quicker than a cell, by what spills into the next one.
    short = max(short, cell / 100)
    return TimeScales(short, max(events.longest / 4, 100 * short), cell)


def chosen_prior(name: str, variable: Variable, overrides: Mapping[str, Prior]) -> Prior:
    """Return a variable's default prior, or the user's, kept within its domain."""
    prior, size = overrides.get(name, variable.prior), len(variable.labels)
    if not isinstance(prior, Prior):
        raise InputError(
            f'the prior of {name} must be a Prior, such as Prior("LogNormal", mu=0, sigma=1)'
        )
    if prior.on_simplex != variable.prior.on_simplex:
        raise InputError(f"share and weekday take a Dirichlet prior, and no other does: {name}")
    if any(np.shape(x) not in ((), (size,)) for x in prior.arguments.values()):
        raise InputError(
            f"the prior of {name}, {prior}, needs {size or 1} value(s) for each argument"
        )
    try:
        return prior.within(*variable.domain)
    except InputError:
        raise InputError(f"the prior of {name}, {prior}, lies outside {variable.domain}") from None


def orderings(structure: Structure, priors: Mapping[str, Prior]) -> dict[str, tuple[str, str]]:
    """Order like terms, and like factors, shortest time scale first, so labels cannot switch.

    Maps a variable to the side ("lower" or "upper") on which an earlier one bounds it. Two with
    different priors are already told apart, and stay free.
    """
    bounds: dict[str, tuple[str, str]] = {}

    def order(earlier: Factor, later: Factor) -> None:
        first, second = (next(iter(factor.variables.values())) for factor in (earlier, later))
        grows = later.shape.of_length(2, 1).values > later.shape.of_length(1, 1).values
        if first != second and priors[first] == priors[second]:
            bounds[second] = ("lower" if grows else "upper", first)

    for index, term in enumerate(structure.layout):
        one_source = len({*structure.sources[index - 1 : index + 1]}) < 2
        if index and one_source and structure.terms[index] == structure.terms[index - 1]:
            order(structure.layout[index - 1][0], term[0])
        for earlier, later in zip(term, term[1:], strict=False):
            if earlier.shape is later.shape:
                order(earlier, later)
    return bounds


def linked_priors(structure: Structure, priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """Let a prior of a kernel's parameter, such as exp_beta, hold for that of every link."""
    plain = [name for link in structure.links.values() for name in link.variables]
    pairs = zip(plain, structure.variables, strict=False)
    return {own: priors[name] for name, own in pairs if name in priors} | dict(priors)
