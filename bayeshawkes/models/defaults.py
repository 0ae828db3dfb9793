"""The default priors, scaled from the data so that the time unit changes nothing."""

import math
import numbers
from dataclasses import replace

import numpy as np

from ..effects import Effects
from ..errors import InputError
from ..events import Events, TargetType
from ..kernels import Structure
from ..priors import Fixed, Prior, Priors, TimeScales, Variable
from ..seismology.priors import aftershock_priors, are_aftershocks

MIN_EVENTS = 10
#: Among several types, a target's branching ratio is the share of its events that are triggered.
#: Below 1 it makes the network stationary, but a prior may let it go this far.
MAX_TRIGGERED_SHARE = 2.0
_MAY_BE_ZERO = "mu", "batch_share", "earlier_level", "gap_first"


def free_variables(
    events: Events, structure: Structure, effects: Effects, target_type: TargetType | None = None
) -> dict[str, Variable]:
    """Return the free variables of a model, in its order."""
    positive, rate = (0, math.inf), effects.background.mean_rate(events)
    found = {"mu": Variable(Prior("LogNormal", mu=math.log(rate / 3), sigma=1.5), positive)}
    if effects.no_background:
        found["mu"] = Variable(Fixed(0.0), positive)
    found |= effects.variables(events, structure, "background")
    found |= effects.variables(events, structure, "excitation")
    if structure.terms and effects.growth:
        found["branching_ratio"] = Variable(Prior("LogNormal", mu=0, sigma=1), positive)
    elif structure.terms:
        found["branching_ratio"] = Variable(
            Prior("Beta", alpha=1, beta=1), (0, MAX_TRIGGERED_SHARE if target_type else 1)
        )
    if len(structure.terms) > 1:
        flat = Prior("Dirichlet", a=np.ones(len(structure.terms)))
        found["share"] = Variable(flat, positive, structure.term_labels, "term")
    events = target_type.all_events if target_type else events
    found |= kernel_variables(structure, time_scales(events), stationary=not effects.growth)
    found |= effects.variables(
        events,
        structure,
        "productivity",
        "shocks",
        "space",
        "map",
        "modulator",
        "inhibition",
        "repetition",
        "past",
    )
    known = aftershock_priors(events, structure) if are_aftershocks(events, effects) else {}
    return {name: replace(x, prior=known.get(name, x.prior)) for name, x in found.items()}


def kernel_variables(
    structure: Structure, lags: TimeScales, stationary: bool = True
) -> dict[str, Variable]:
    """Return the variables that give a kernel its shape."""
    found = {}
    for factor in (factor for term in structure.layout for factor in term):
        priors = factor.shape.priors(lags, factor.least_exponent)
        if "p" in priors and not stationary:  # as likely below Omori's 1 as above it
            priors["p"] = Prior("Cauchy", alpha=1, beta=0.2, lower=0, upper=10)
        for parameter, prior in priors.items():
            found[factor.variables[parameter]] = Variable(prior, (prior.lower, math.inf))
    return found


def time_scales(events: Events) -> TimeScales:
    """Return the range of the time scales that the record can show."""
    gaps, cell = events.positive_gaps, events.resolution * events.binned
    short = min(np.quantile(gaps, 0.01) - cell if len(gaps) else math.inf, 0.02 / events.rate)
    # Counts still tell of a kernel far quicker than a cell, by what spills into the next one.
    short = max(short, cell / 100)
    return TimeScales(short, max(events.longest / 4, 100 * short), cell)


def chosen_prior(name: str, variable: Variable, overrides: Priors) -> Prior:
    """Return a variable's default prior, or the user's, kept within its domain."""
    prior, size = overrides.get(name, variable.prior), len(variable.labels)
    if isinstance(prior, numbers.Real | Fixed):
        return _fixed(name, variable, prior.value if isinstance(prior, Fixed) else float(prior))
    if not isinstance(prior, Prior):
        raise InputError(
            f'the prior of {name} must be a number, or a Prior such as Prior("LogNormal", mu=0, '
            "sigma=1)"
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


def _fixed(name: str, variable: Variable, value: float) -> Fixed:
    low, high = variable.domain
    if variable.labels:
        raise InputError(f"{name} has several values, and a number can fix only a single one")
    if not (low < value < high or (value == 0 and name in _MAY_BE_ZERO)):
        raise InputError(f"{name} cannot be fixed at {value:g}; it lies in ({low:g}, {high:g})")
    return Fixed(value)


def linked_priors(structure: Structure, priors: Priors) -> dict[str, Prior | float]:
    """Let a prior of a kernel's parameter, such as exp_beta, hold for that of every link."""
    plain = [name for link in structure.links.values() for name in link.variables]
    pairs = zip(plain, structure.variables, strict=False)
    return {own: priors[name] for name, own in pairs if name in priors} | dict(priors)
