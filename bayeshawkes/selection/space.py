"""The models that a search may visit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..effects import Covariates, Effect, Effects
from ..effects.excitation import OnExcitation
from ..events import Events, TargetType
from ..inference import Settings
from ..inference.plan import Plan, make_plan
from ..kernels import Structure
from ..likelihood import TableCache
from ..models import Specification
from ..priors import Priors
from ..seismology.priors import are_aftershocks
from .kernel_moves import POISSON, STRONG, odds_against, without_delay

DELAY = "delay"


class Addition(NamedTuple):
    """An effect that a search has added, by its name in the search's steps."""

    name: str
    effect: Effect
    log_prior: float


@dataclass(frozen=True)
class Model:
    """A kernel's structure, and the effects that the search has added to the user's."""

    structure: Structure
    added: tuple[Addition, ...] = ()
    #: The kernel's shape in space, if the search has changed it.
    shape: str | None = None

    @property
    def additions(self) -> tuple[str, ...]:
        """The names of what it has beyond the paper's model: effects, and any delay."""
        delayed = self.structure.delayed and not self.structure.sources
        return (*(x.name for x in self.added), *[DELAY] * delayed)

    @property
    def log_prior(self) -> float:
        """Its log prior probability, up to a constant."""
        of_their_forms = sum(addition.log_prior for addition in self.added)
        return of_their_forms - odds_against(self.structure) - STRONG * len(self.additions)

    def with_kernel(self, structure: Structure) -> Model:
        return replace(self, structure=structure)

    def adding(self, name: str, effect: Effect, events: Events) -> Model:
        return replace(self, added=(*self.added, Addition(name, effect, effect.log_prior(events))))

    def dropping(self, name: str) -> Model:
        if name == DELAY:
            return self.with_kernel(without_delay(self.structure))
        return replace(self, added=tuple(x for x in self.added if x.name != name))


@dataclass(frozen=True)
class ModelSpace:
    """What all the models of one search share. `effects` and `priors` are the user's."""

    events: Events
    effects: Effects
    priors: Priors | None
    settings: Settings
    target_type: TargetType | None = None
    cache: TableCache = field(default_factory=TableCache)
    #: The user's covariates, and any map, which the search is to try, by their names in its steps.
    offered: Mapping[str, Effect] = field(default_factory=dict)
    #: Whether the user has said which kernels to fit.
    named_kernels: bool = False
    #: The shapes in space that the search chooses among; None is that of the `effects`.
    shapes: tuple[str | None, ...] = (None,)

    def alternatives(self, model: Model, screen: bool) -> dict[str, Effect]:
        """Return the effects to try beside a model's, by name."""
        return {**self.offered, **self.effects_of(model).alternatives(self.events, screen)}

    def effects_of(self, model: Model) -> Effects:
        effects = self.effects.adding(*(x.effect for x in model.added))
        if effects.space and model.shape:
            effects = effects.adding(replace(effects.space, shape=model.shape))
        return effects

    def objection(self, model: Model) -> str:
        """Say why a model is not worth trying, if it is not."""
        effects = self.effects_of(model)
        # A first day seldom rules a quick decay out, which would forecast next to nothing.
        is_omori = any(term in (("PWL",), ("PWL", "LAG")) for term in model.structure.terms)
        if not (is_omori or self.named_kernels) and are_aftershocks(self.events, effects):
            return "aftershocks decay as a power law"
        if effects.no_background and not model.structure.terms:
            return "nothing causes the events"
        if effects.no_background and model.shape and effects.space and effects.space.has_an_edge:
            return "nothing causes the events beyond its edge"
        return ""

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
        return replace(self, events=self.events.split(count / len(self.events.counts))[0])


def offered_covariates(
    table: Covariates | None, events: Events, effects: Effects
) -> tuple[Effects, dict[str, Effect]]:
    """Return the effects with the table's exposure, and each of its columns in both roles."""
    if table is None:
        return effects, {}
    whole = table.bind(events)
    offered: dict[str, Effect] = {}
    for name, column in whole.each_alone().items():
        offered |= {name: column, f"{name} on the excitation": OnExcitation(column)}
    return effects.adding(replace(whole, covariates=())) if whole.exposure else effects, offered
