"""Turn the posterior of the user's own PyMC model into a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..aliases import Draws, Value
from ..effects import Effects, Parameters
from ..effects.unbounded import Unbounded
from ..errors import InputError, require_count
from ..events import Events
from ..events.messages import listing
from ..inference import Fit, Settings
from ..inference.compat import InferenceData
from ..inference.diagnostics import diagnose
from ..kernels import SHAPES, Structure
from ..models import Specification
from ..priors import Fixed, OwnPrior, Prior

if TYPE_CHECKING:
    from pymc import Model

#: The nats by which the fit's log-likelihood may differ from that of the user's model.
_TOLERANCE = 0.01


def from_pymc(idata: InferenceData, model: Model, name: str | None = None, *, seed: int = 0) -> Fit:
    """Make a fit from your own model with `Hawkes`, to check, score, forecast, plot and save.

    Parameters
    ----------
    idata : InferenceData or DataTree
        What ``pm.sample`` gave for the model.
    model : pymc.Model
    name : str, optional
        That of the `Hawkes` variable, if the model has several.
    seed : int
        For the simulations of a check or a report.

    Returns
    -------
    Fit
        Its variables have the library's names, and yours stay in `idata`. It has no marginal
        likelihood, so `compare` ranks it by LOO alone. If some draw has a branching ratio of 1 or
        more, it is a fit with ``stationary=False``.
    """
    observed = _hawkes_variable(model, name)
    terms = observed.owner.op.terms
    design, effects = terms.solver.design, terms.solver.weights.effects
    if design.all_events is not None or effects.space:
        raise InputError("from_pymc takes neither a network's target nor locations; use bh.fit")
    inputs, chains, draws = _inputs_by_draw(idata, model, observed)
    parameters = terms.layout.refill(list(inputs))
    specification, values = _in_our_variables(design.events, effects, parameters)
    if not np.max(_highest_ratios(specification, values)) < 1:
        unbounded = effects.adding(Unbounded(design.events.longest))
        specification, values = _in_our_variables(design.events, unbounded, parameters)
    some = np.linspace(0, parameters.size - 1, 5).astype(int)
    ours = specification.solver().terms(specification.parameters(values).take(some))
    if not np.allclose(ours, terms.solver.terms(parameters.take(some)), rtol=0, atol=_TOLERANCE):
        raise InputError(f"a fit of {specification.structure} cannot hold this model's kernel")

    constant = {key: float(x[0]) for key, x in values.items() if x.ndim == 1 and not np.ptp(x)}
    priors: dict[str, Prior] = {
        key: Fixed(constant[key]) if key in constant else OwnPrior() for key in specification.priors
    }
    posterior = {key: x.reshape(chains, draws, *x.shape[1:]) for key, x in values.items()}
    statistics = getattr(idata, "sample_stats", {})
    divergences = int(statistics["diverging"].sum()) if "diverging" in statistics else 0
    return Fit(
        replace(specification, priors=priors),
        posterior,
        _diagnostics(posterior),
        specification.parameters(values).take(0).kernel,
        np.nan,
        np.nan,
        Settings(require_count("seed", seed, 0), draws=draws, chains=chains),
        {"sampler": "PyMC", "evaluations": 0, "divergences": divergences},
    )


def _hawkes_variable(model: Model, name: str | None) -> Value:
    from ..models.distribution import HawkesRV  # it imports PyMC

    if not hasattr(model, "observed_RVs"):
        raise InputError("from_pymc takes the result of pm.sample, and then the pm.Model")
    found = {x.name: x for x in model.observed_RVs if isinstance(x.owner.op, HawkesRV)}
    if not found:
        raise InputError("the model has no events; add them with bh.Hawkes")
    if name not in found and (name is not None or len(found) > 1):
        raise InputError(f"name one of the model's Hawkes variables: {listing(list(found), 8)}")
    return found[name] if name else next(iter(found.values()))


def _inputs_by_draw(
    idata: InferenceData, model: Model, observed: Value
) -> tuple[np.ndarray, int, int]:
    """Return the likelihood's inputs by input and draw, and the numbers of chains and draws."""
    import pytensor

    posterior: Value = getattr(idata, "posterior", {})
    if missing := [x.name for x in model.free_RVs if x.name not in posterior]:
        raise InputError(f"the posterior lacks {listing(missing, 8)}; pass that of this model")
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    free = [posterior[x.name].transpose("chain", "draw", ...).to_numpy() for x in model.free_RVs]
    outputs = [x.squeeze() for x in observed.owner.op.dist_params(observed.owner)]
    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore", "allow_input_downcast": True}
    inputs_of = pytensor.function(model.free_RVs, outputs, **options)
    rows = [inputs_of(*(x[place] for x in free)) for place in np.ndindex(chains, draws)]
    return np.array(rows, float).T, chains, draws


def _in_our_variables(
    events: Events, effects: Effects, parameters: Parameters
) -> tuple[Specification, dict[str, np.ndarray]]:
    """Return the library's model of the same form, and the draws under its names."""
    kernel, rank = parameters.kernel, list(SHAPES).index
    structure = Structure.parse(kernel)
    arranged = structure.arrange(kernel)
    order = sorted(range(len(kernel.terms)), key=lambda i: sorted(map(rank, kernel.terms[i].kinds)))
    mark_effects = [parameters.mark_effects[index] for index in order]
    if effects.productivity:
        effects = effects.adding(
            replace(effects.productivity, each=parameters.effect_for_each_term)
        )
    specification, zero = Specification.make(events, structure, effects), 0 * parameters.mu
    inputs: dict[str, Sequence[Value]] = {
        "background": parameters.coefficients,
        "excitation": parameters.excitation,
        "modulator": parameters.levels,
        "shocks": parameters.shocks,
        "productivity": [zero if x is None else x for x in mark_effects],
        "repetition": [parameters.repeats],
        "past": [zero if parameters.earlier_level is None else parameters.earlier_level],
    }
    values = {"mu": parameters.mu} | _of_the_effects(specification, inputs)
    for factors, term in zip(structure.layout, arranged.terms, strict=True):
        amplitudes = [x.amplitude for x in term.factors if not x.factor_only]
        values[str(factors[0].amplitude)] = np.prod(amplitudes, axis=0)
        for factor, base in zip(factors, term.factors, strict=True):
            values |= {name: getattr(base, key) for key, name in factor.variables.items()}
    if structure.terms:
        ratios = _ratios_by_term(specification, values)
        values["branching_ratio"] = ratios.sum(axis=1)
        with np.errstate(invalid="ignore"):
            values["share"] = ratios / ratios.sum(axis=1, keepdims=True)
    names = [*specification.priors, *structure.variables]
    return specification, {name: values[name] for name in names}


def _of_the_effects(
    specification: Specification, inputs: dict[str, Sequence[Value]]
) -> dict[str, np.ndarray]:
    """Deal each role's inputs out to its variables, which works where those are the same."""
    values, streams = {}, {role: iter(own) for role, own in inputs.items()}
    for name, effect in specification.effects.named.items():
        variables = effect.variables(specification.events, specification.structure)
        if any(x.scale or x.prior.on_simplex for x in variables.values()):
            raise InputError(
                "from_pymc cannot carry a Drift or ByWeekday, whose levels a forecast must know "
                "the law of; fit those with bh.fit, which takes priors="
            )
        for suffix, variable in variables.items():
            columns = [next(streams[effect.role]) for _ in variable.labels or [""]]
            values[name + suffix] = np.column_stack(columns) if variable.labels else columns[0]
    return values


def _ratios_by_term(specification: Specification, values: Draws) -> np.ndarray:
    """Return the offspring of the average event, by draw and term."""
    parameters, ratios = specification.parameters(values), []
    for index, term in enumerate(parameters.kernel.terms):
        ratio = term.mass(specification.effects.reach) * specification.excitation_scales(values)[0]
        for marks, weights in specification.mark_rules[index : index + 1]:
            ratio = ratio * (np.exp(np.outer(parameters.mark_effects[index], marks)) @ weights)
        ratios.append(ratio)
    return np.column_stack(ratios)


def _highest_ratios(specification: Specification, values: Draws) -> Value:
    mean, peak = specification.excitation_scales(values)
    return values.get("branching_ratio", 0.0) * peak / mean


def _diagnostics(posterior: Draws) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return R-hat and ESS by variable. An element that the model holds constant is exact."""
    found = dict(diagnose(posterior))
    for name, draws in posterior.items():
        (r_hat, ess), is_constant = found[name], np.ptp(draws, axis=(0, 1)).ravel() == 0
        found[name] = np.where(is_constant, 1.0, r_hat), np.where(is_constant, draws.size, ess)
    return found
