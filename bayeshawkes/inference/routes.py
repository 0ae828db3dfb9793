"""Hand a model's density to the batched sampler, by the cheapest route that serves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..models.seeding import Parent, scanning_values
from ..sampling import chains
from ..sampling.convergence import Run
from ..sampling.population import Population, Target
from ..sampling.walkers import run_walkers
from .approach import approach, approximate
from .settings import Settings, is_dear

if TYPE_CHECKING:
    from .density import Density

#: Draws given a share of the events, and that share.
Pilot = tuple[Mapping[str, np.ndarray], float]
#: The most near-normal parameters with which a model is tempered from its prior.
_TEMPERED = 12
#: The points at which the likelihood checks a guide, and the nats by which that may be too high.
_CHECKED, _OVERRATED = 32, 2.0


def explore(
    density: Density,
    start: Mapping[str, Any],
    rng: np.random.Generator,
    pilot: Pilot | None = None,
    omitted: range = range(0),
) -> Population:
    """Temper from the prior or a pilot to the posterior, or on a long record to a guide's."""
    size, seed = density.specification.size, density.points(start)
    values, beta = pilot or (density.specification.draw(rng, 1000), 0.0)
    points, exact = density.points(values), density.target(omitted)

    def temper(target: Target, until: float) -> Population:
        population = Population(target, size, rng, density.simple, density.rough)
        return chains.explore(population, points, seed, beta, until)

    if not density.long:
        return temper(exact, 1.0)
    if not pilot:
        # An even sample of the events serves until the posterior is as narrow as its own.
        until = min(density.guide_size / len(density.specification.events), 1.0)
        rough = temper(density.guide(None, rng, omitted), until)
        points, beta = rough.resample(1000, True, until), until
    while True:
        # A guide holds only until the posterior is a few times narrower than its probes.
        until, probes = min(beta * (3 if density.rough else 60), 1.0), points
        for _ in range(4):
            population = temper(
                guide := density.guide(rng.permutation(probes), rng, omitted), until
            )
            reached = population.resample(1000, True, until)
            errors = np.subtract(*(target(reached[:_CHECKED])[1] for target in (exact, guide)))
            if until * np.quantile(np.maximum(errors, -1e9), 0.15) > -_OVERRATED:
                break
            probes = np.vstack([probes, reached[:300]])  # a false peak, which the next guide knows
        if until == 1:
            return population
        points, beta = reached, until


def from_peak(density: Density, parents: Sequence[Parent] = ()) -> bool:
    """Whether to approach the posterior from its peak, and not temper from the prior."""
    return len(density.simple) > _TEMPERED or bool(
        density.coordinates.scales
        or density.specification.among
        or (parents and is_dear(density.specification.events))
    )


def reach(
    density: Density,
    parents: Sequence[Parent],
    rng: np.random.Generator,
    omitted: range = range(0),
    thorough: bool = True,
) -> Population:
    starts = scanning_values(density.specification, parents, rng, 100 if density.long else 400)
    population = approach(density, approximate(density, starts, omitted), rng, omitted, thorough)
    if not population.astray:
        population.temper(0.7)
    return population


def first_population(
    density: Density,
    start: Mapping[str, Any],
    rng: np.random.Generator,
    pilot: Pilot | None,
    parents: Sequence[Parent],
) -> Population:
    """Importance samples of the posterior. `parents` are fits of this model, or of simpler ones."""
    if not from_peak(density, parents):
        return explore(density, start, rng, pilot)
    if pilot and not parents:
        middle = {name: np.median(draws, axis=0) for name, draws in pilot[0].items()}
        parents = [(density.specification.structure, middle)]
    seeds = parents or [(density.specification.structure, start)]
    known = parents and (density.specification.among or is_dear(density.specification.events))
    return reach(density, seeds, rng, thorough=not known)


def run_batched(
    density: Density,
    settings: Settings,
    start: Mapping[str, Any],
    rng: np.random.Generator,
    pilot: Pilot | None,
    parents: Sequence[Parent],
    budget: int | None,
) -> Run:
    """Run chains, by a guide if the record is long."""
    most = settings.max_evaluations
    sizes = settings.chains, settings.draws, min(budget or most, most)
    population = first_population(density, start, rng, pilot, parents)
    if guidance := density.guidance(rng, not from_peak(density, parents)):
        return run_walkers(population, density.diagnose, *sizes, guidance)
    return chains.run_chains(population, density.diagnose, *sizes)
