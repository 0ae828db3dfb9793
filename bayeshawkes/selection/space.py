"""The models that a search may visit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..effects import Effect, Effects
from ..events import Events, TargetType
from ..inference import Settings
from ..inference.plan import Plan, make_plan
from ..kernels import Structure
from ..likelihood import TableCache
from ..models import Specification
from ..priors import Prior
from .kernel_moves import POISSON, STRONG, has_delay, odds_against, without_delay

DELAY = "delay"


@dataclass(frozen=True)
class Model:
    """A kernel's structure, and the effects that the search has added to the user's, by name."""

    structure: Structure
    added: tuple[tuple[str, Effect], ...] = ()

    @property
    def additions(self) -> tuple[str, ...]:
        """The names of what it has beyond the paper's model: effects, and any delay."""
        delayed = has_delay(self.structure) and not self.structure.sources
        return (*(name for name, _ in self.added), *[DELAY] * delayed)

    @property
    def log_prior(self) -> float:
        """Its log prior probability, up to a constant."""
        return -odds_against(self.structure) - STRONG * len(self.additions)

    def with_kernel(self, structure: Structure) -> Model:
        return replace(self, structure=structure)

    def adding(self, name: str, effect: Effect) -> Model:
        return replace(self, added=(*self.added, (name, effect)))

    def dropping(self, name: str) -> Model:
        if name == DELAY:
            return self.with_kernel(without_delay(self.structure))
        return replace(self, added=tuple(pair for pair in self.added if pair[0] != name))


@dataclass(frozen=True)
class ModelSpace:
    """What all the models of one search share. `effects` and `priors` are the user's."""

    events: Events
    effects: Effects
    priors: Mapping[str, Prior] | None
    settings: Settings
    target_type: TargetType | None = None
    cache: TableCache = field(default_factory=TableCache)

    def effects_of(self, model: Model) -> Effects:
        return self.effects.adding(*(effect for _, effect in model.added))

    def specify(self, model: Model) -> Specification:
        effects = self.effects_of(model)
        return Specification.make(
            self.events, model.structure, effects, self.priors, self.cache, self.target_type
        )

    @property
    def plan(self) -> Plan:
        """The plan of its simplest model, which has the economies of the whole search."""
        return make_plan(self.specify(Model(POISSON)))

    def for_screening(self) -> ModelSpace:
        """Return the same models for the first part of a long record."""
        if not (count := self.plan.screening_events):
            return self
        return replace(self, events=self.events.split(count / len(self.events))[0])
