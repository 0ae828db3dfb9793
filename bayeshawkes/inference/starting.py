"""The sampler's first importance samples: tempered from the prior, or taken around the mode."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..aliases import Values
from ..models.seeding import Estimate
from ..sampling.independence import temper_from
from ..sampling.population import Population, Target
from .density import Density
from .laplace import approximate, importance_samples
from .surrogate import surrogate_target

#: The number of points at which the exact likelihood checks a surrogate.
_CHECKED = 32
#: A surrogate that is too high by more nats than this has a false mode.
_OVERRATED = 2.0


def from_prior(
    density: Density, seed: Values, rng: np.random.Generator, omitted: range = range(0)
) -> Population:
    """Temper from the prior to the posterior, or to a surrogate's if the plan has one."""
    specification, exact = density.specification, density.target(omitted)
    points, power = density.points(specification.draw(rng, 1000)), 0.0

    def temper(target: Target, until: float) -> Population:
        population = Population(target, specification.size, rng, density.near_normal, density.rough)
        return temper_from(population, points, density.points(seed), power, until)

    if not density.plan.surrogate_events:
        return temper(exact, 1.0)
    # An even sample of the events serves until the posterior is as narrow as that sample's own.
    until = min(density.plan.surrogate_events / len(specification.events), 1.0)
    population = temper(surrogate_target(density, None, rng, omitted), until)
    points, power = population.resample(1000, True, until), until
    while True:
        # A surrogate holds only until the posterior is a few times narrower than its probes.
        until, probes = min(power * (3 if density.rough else 60), 1.0), points
        for _ in range(4):
            surrogate = surrogate_target(density, rng.permutation(probes), rng, omitted)
            population = temper(surrogate, until)
            reached = population.resample(1000, True, until)
            errors = exact(reached[:_CHECKED])[1] - surrogate(reached[:_CHECKED])[1]
            if until * np.quantile(np.maximum(errors, -1e9), 0.15) > -_OVERRATED:
                break
            probes = np.vstack([probes, reached[:300]])  # so the next knows this false mode
        if until == 1:
            return population
        points, power = reached, until


def from_mode(
    density: Density,
    estimates: Sequence[Estimate],
    rng: np.random.Generator,
    omitted: range = range(0),
    other_modes: bool = True,
) -> Population:
    """Optimize from some estimates, and take importance samples around the mode."""
    laplace = approximate(density, estimates, rng, omitted)
    population = importance_samples(density, laplace, rng, omitted, other_modes)
    if not population.inefficient:
        population.temper(0.7)
    return population
