"""Hand a model's density to the batched sampler, by the cheapest route that serves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..models.seeding import Parent, scanning_values
from ..sampling import chains, guided
from ..sampling.chains import Run
from ..sampling.population import Population, Target
from .approach import approach, approximate
from .settings import Settings, is_dear

if TYPE_CHECKING:
    from .density import Density

#: Draws given a share of the events, and that share.
Pilot = tuple[Mapping[str, np.ndarray], float]
#: The most near-normal parameters with which a model is tempered from its prior.
_TEMPERED = 12


def explore(
    density: Density,
    start: Mapping[str, Any],
    rng: np.random.Generator,
    pilot: Pilot | None = None,
    target: Target | None = None,
) -> Population:
    """Temper from the prior or a pilot, to the posterior or to another target."""
    size = density.specification.size
    population = Population(target or density.target(), size, rng, density.costly, density.simple)
    values, beta = pilot or (density.specification.draw(rng, 1000), 0.0)
    return chains.explore(population, density.points(values), density.points(start), beta)


def from_peak(density: Density, parents: Sequence[Parent] = ()) -> bool:
    """Whether to approach the posterior from its peak, and not temper from the prior."""
    return len(density.simple) > _TEMPERED or bool(
        density.coordinates.scales or (parents and is_dear(density.specification.events))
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
    population.temper(0.7)
    return population


def run_guided(density: Density, population: Population, *sizes: int) -> Run | None:
    """Run chains by a guide about the population's best point, if there is one that serves."""

    def exact(points: np.ndarray) -> np.ndarray:
        return density(points, density.specification.cuts)[1]

    guide = density.guide(population.points[population.likelihood.argmax()])
    return guide and guided.run_guided(population, guide, exact, density.diagnose, *sizes)


def _pilot_guide(density: Density, pilot: Pilot) -> Target | None:
    """A first guide, about the draw from a part of the record that best fits the whole."""
    points = density.points(pilot[0])
    points = points[:: max(len(points) // guided.PROBES, 1)]
    likelihood = density(points)[1][0]
    return density.guide(points[likelihood.argmax()]) if np.isfinite(likelihood.max()) else None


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
    seeds = parents or [(density.specification.structure, start)]
    return reach(
        density, seeds, rng, thorough=not (parents and is_dear(density.specification.events))
    )


def run_batched(
    density: Density,
    settings: Settings,
    start: Mapping[str, Any],
    rng: np.random.Generator,
    pilot: Pilot | None,
    parents: Sequence[Parent],
    budget: int | None,
) -> Run:
    """Take the cheapest route that serves: a guide throughout, for the chains alone, or none."""
    shape, most = (settings.chains, settings.draws), settings.max_evaluations
    if pilot and (guide := _pilot_guide(density, pilot)):
        rough = explore(density, start, rng, pilot, guide)
        if run := run_guided(density, rough, *shape, most):
            return run
    population = first_population(density, start, rng, pilot, parents)
    if run := run_guided(density, population, *shape, most):
        return replace(run, evaluations=run.evaluations + population.evaluations)
    return chains.run_chains(population, density.diagnose, *shape, min(budget or most, most))
