"""Quick estimates of models' evidence, by which a search decides what to fit in full."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..effects import Effects
from ..errors import InputError
from ..events import Events
from ..inference import Fit, Settings
from ..inference.approach import approach, approximate
from ..inference.settings import is_dear
from ..kernels import BASES, Structure
from ..models import Specification
from ..models.seeding import Parent, scanning_values
from ..parallel.workers import Task
from .tournament import Tournament
from .warnings import reason

#: Odds of ten to one, in nats: the evidence that earns an effect its place.
STRONG = math.log(10)
#: A kernel's extension faces the same odds, shared among the eight that there are to choose from.
EXTENSION = STRONG + math.log(8)


def odds_against(structure: Structure) -> float:
    """In nats, for the base shapes beyond the first."""
    return EXTENSION * max(sum(kind in BASES for term in structure.terms for kind in term) - 1, 0)


@dataclass(frozen=True, eq=False)
class Trial:
    structure: Structure
    log_evidence: float
    branching_ratio: float
    #: The free variables at a high point of the posterior.
    values: Mapping[str, Any]

    @property
    def merit(self) -> float:
        """The log evidence, less the odds against an extended kernel."""
        return self.log_evidence - odds_against(self.structure)

    @property
    def parent(self) -> Parent:
        return self.structure, self.values

    @classmethod
    def of(cls, fit: Fit) -> Trial:
        values = {name: np.median(fit.draws[name], axis=0) for name in fit.priors}
        ratio = float(fit.draws["branching_ratio"].mean())
        return cls(fit.specification.structure, fit.log_evidence, ratio, values)


def try_model(
    specification: Specification, settings: Settings, parents: Sequence[Parent], floor: float
) -> Trial:
    """Estimate one model's evidence; roughly, if its merit is far below `floor`.

    Laplace's approximation is corrected by importance sampling unless the likelihood is dear.
    """
    from ..inference.density import Density

    density, structure = Density(specification), specification.structure
    rng, quick = settings.generator(structure.name, "trial"), is_dear(specification.events)
    starts = scanning_values(specification, parents, rng, 100 if density.long else 300)
    floor += odds_against(structure)
    normal = approximate(density, starts, floor=floor)
    evidence, points = normal.log_evidence, normal.mean[None]
    if not quick and evidence > floor - 3:
        population = approach(density, normal, rng, thorough=not structure.smooth)
        for _ in range(2):
            if population.effective < 30:
                population.add(population.propose(), population.batch)
        top = population.points[(population.prior + population.likelihood).argmax()]
        evidence, points = population.log_evidence, np.vstack([top, population.resample(300)])
    values = density.coordinates.values(points)[0]
    ratio = float(np.mean(values.get("branching_ratio", 0.0)))
    return Trial(structure, evidence, ratio, {name: x[0] for name, x in values.items()})


class Trials:
    """The trials made so far on some events, by effects and structure."""

    def __init__(self, tournament: Tournament, events: Events) -> None:
        self.tournament, self.events = tournament, events
        self._made: dict[str, dict[Structure, Trial | None]] = {}

    def add(self, effects: Effects, trials: Iterable[Trial]) -> None:
        self._made.setdefault(repr(effects), {}).update({x.structure: x for x in trials})

    def ranked(self, effects: Effects) -> list[Trial]:
        """Those under some effects, most merit first. One that failed is left out."""
        made = filter(None, self._made.get(repr(effects), {}).values())
        return sorted(made, key=lambda trial: -trial.merit)

    def run(
        self,
        label: str,
        models: Iterable[tuple[Effects, Structure]],
        known: Sequence[Trial] = (),
        floor: float = -np.inf,
        others: Mapping[Any, Task] | None = None,
    ) -> dict[Any, Any]:
        """Try the new models, from the `known` ones. `others` run too, and are returned."""
        tasks: dict[Any, Task] = dict(others or {})
        for effects, structure in models:
            if structure not in self._made.setdefault(repr(effects), {}):
                try:
                    specification = self.tournament.specify(self.events, structure, effects)
                except InputError:  # a user's prior for a vector need not fit a larger model
                    continue
                parents = [trial.parent for trial in known]
                arguments = specification, self.tournament.settings, parents, floor
                tasks[repr(effects), structure] = try_model, arguments
        outcomes = self.tournament.run(label, tasks)
        for key in [key for key in tasks if key not in (others or {})]:
            outcome = outcomes.pop(key)
            if isinstance(outcome, Exception):
                self.tournament.failed_trials.append(f"{key[1]} ({reason(outcome)})")
            sound = isinstance(outcome, Trial) and np.isfinite(outcome.log_evidence)
            self._made[key[0]][key[1]] = outcome if sound else None
        return outcomes
