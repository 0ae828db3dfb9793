"""A model's starting point, from the fit of its structure to the discretized estimate."""

from typing import Any

import numpy as np

from ..kernels import Kernel
from .defaults import orderings
from .specification import Specification


def starting_values(specification: Specification, kernel: Kernel) -> dict[str, Any]:
    """Turn a kernel into values of the free variables, pulled well inside their priors."""
    structure = specification.structure
    draws = specification.draw(np.random.default_rng(0), 400)
    values = {name: np.median(sample, axis=0) for name, sample in draws.items()}
    masses = np.clip(np.nan_to_num([term.branching_ratio for term in kernel.terms]), 0.02, 1)
    ratio = min(masses.sum(), 0.9)
    rate = (
        specification.events.rate
        / specification.background.baseline(specification.events.times).mean()
    )
    seeded = {"mu": rate * (1 - ratio), "branching_ratio": ratio}
    for factors, term in zip(structure.layout, kernel.terms, strict=True):
        for factor, base in zip(factors, term.factors, strict=True):
            seeded |= {name: getattr(base, key) for key, name in factor.variables.items()}
    for name in values.keys() & seeded.keys():
        values[name] = np.clip(seeded[name], *np.quantile(draws[name], [0.02, 0.98]))
    if "share" in values:
        values["share"] = masses / masses.sum()
    for name, (side, other) in orderings(structure, specification.priors).items():
        prior = specification.priors[name]
        if side == "lower" and values[name] <= values[other]:
            values[name] = min(2 * values[other], (values[other] + prior.upper) / 2)
        elif side == "upper" and values[name] >= values[other]:
            values[name] = (values[other] + prior.lower) / 2
    return values
