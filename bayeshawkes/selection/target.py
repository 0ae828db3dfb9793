"""The search for what excites one type of event: its links, its effects, and their fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..effects import Effect, Effects, TypedGapFactor
from ..effects.typed_gap import MAX_TYPES
from ..events import Among
from ..inference import Fit, Settings
from ..inference.approach import approximate
from ..inference.backfitting import Backfitting
from ..inference.fitting import sample
from ..kernels import Structure
from ..likelihood import TableCache
from ..models import Specification
from ..models.defaults import LOOSE, linked_priors
from ..models.seeding import Parent, scanning_values
from ..priors import Prior
from .links import LinkSearch, Verdict
from .rivals import Step
from .trials import STRONG, Trial


@dataclass(frozen=True, eq=False)
class Target:
    """One type's fit, the verdict on each source that was allowed, and the effects tried."""

    fit: Fit
    verdicts: dict[str, Verdict]
    tried: tuple[Step, ...] = ()

    def attached(self, among: Among | None) -> Target:
        """On this copy of the events, or on none for a journey between processes."""
        return replace(self, fit=self.fit.detached(self.fit.events, among))


def search_target(
    among: Among,
    chances: Mapping[str, float],
    given: Mapping[str, Any],
    priors: Mapping[str, Prior],
    settings: Settings,
    auto: bool,
    candidates: Sequence[str],
    depth: int,
) -> Target:
    """`chances` are the links' prior probabilities, and `given` the arguments that name effects."""
    search = _Search(among, given, priors, settings)
    links = LinkSearch(
        chances,
        [*map(Structure.parse, candidates)],
        depth,
        settings.generator(among.target, "links"),
    )
    try:
        # A cycle or a drift that types share would fake links between them all, so those go first.
        if auto:
            search.add_effects(backgrounds=True)
        if auto or search.effects.weights or search.effects.gap or search.effects.background.fitted:
            search.relink(links.sketch)
        if auto:
            search.add_effects()
        search.relink(links.run)
        for _ in range(2 * auto):
            before = search.effects
            search.prune_effects()
            search.add_effects()
            if search.effects == before:
                break
            search.relink(links.run)
        steps = tuple(search.steps[name] for name in {**search.kept, **search.steps})
        return Target(search.fit(), links.verdicts, steps).attached(None)
    finally:
        search.cache.clear()


def loosened(target: Target, among: Among) -> Target:
    """Fit again, allowing more of the type's events to be triggered than were seen."""
    from ..inference.density import Density

    old, prior = target.fit.specification, Prior("Uniform", lower=0, upper=LOOSE)
    new = replace(
        old, priors=old.priors | {"branching_ratio": prior}, cache=TableCache(), among=among
    )
    fit = sample(Density(new), target.fit.settings, parents=[Trial.of(target.fit).parent])
    return replace(target, fit=fit).attached(None)


class _Search:
    """The present model of one type, as effects and a point."""

    def __init__(
        self,
        among: Among,
        given: Mapping[str, Any],
        priors: Mapping[str, Prior],
        settings: Settings,
    ) -> None:
        self.among, self.priors, self.settings, self.cache = among, priors, settings, TableCache()
        self.events = among.events.of_type(among.target)
        self.base = Effects.bind(self.events, **given, among=among)
        self.kept: dict[str, Effect] = {}
        self.steps: dict[str, Step] = {}
        self.parent: Parent = Structure(()), {"mu": self.base.background.mean_rate(self.events)}

    @property
    def effects(self) -> Effects:
        return self.base.adding(*self.kept.values())

    def _specify(self, effects: Effects, structure: Structure) -> Specification:
        priors = linked_priors(structure, self.priors)
        return Specification.make(self.events, structure, effects, priors, self.cache, self.among)

    def _climb(
        self, effects: Effects, floor: float = -np.inf, parent: Parent | None = None
    ) -> Trial:
        from ..inference.density import Density

        parent = parent or self.parent
        density, rng = Density(self._specify(effects, parent[0])), self.settings.generator("trial")
        normal = approximate(
            density, scanning_values(density.specification, [parent], rng, 1), floor=floor
        )
        values = {
            name: x[0] for name, x in density.coordinates.values(normal.mean[None])[0].items()
        }
        return Trial(
            parent[0], normal.log_evidence, float(values.get("branching_ratio", 0)), values
        )

    def relink(self, search: Any) -> None:
        """Search the links, under the effects as they best fit the present ones."""
        effects = self.effects
        if effects.gap or effects.background.fitted or (effects.weights and self.parent[0].terms):
            self.parent = self._climb(effects).parent
        search(
            fit := Backfitting(self._specify(effects, self.parent[0]), self.parent[1], self.priors)
        )
        self.parent = fit.parent

    def _try(self, rival: Effect, floor: float) -> Trial:
        """The links may be imitating a gap factor, so that is tried without them too."""
        effects = self.effects.adding(rival)
        trials = [self._climb(effects, floor)]
        if rival.role == "gap" and self.parent[0].terms and trials[0].log_evidence > floor:
            bare = (
                Structure(()),
                {**self.parent[1], "mu": effects.background.mean_rate(self.events)},
            )
            trials.append(self._climb(effects, trials[0].log_evidence, bare))
        return max(trials, key=lambda trial: trial.log_evidence)

    def _rivals(self, backgrounds: bool) -> dict[str, Effect]:
        rivals = self.effects.rivals(self.events, screen=False)
        few = 1 < len(self.among.events.type_names) <= MAX_TYPES
        if few and "gap factor" in rivals:
            rivals["gap factor by type"] = TypedGapFactor.place(*self.among)
        skipped = ("weights", "gap") if backgrounds else ("weights",)
        return {name: x for name, x in rivals.items() if x.role not in skipped}

    def add_effects(self, backgrounds: bool = False) -> None:
        """Add the effect that gains most, while one has strong evidence."""
        rivals = self._rivals(backgrounds)
        best = self._climb(self.effects) if rivals else None
        while best and rivals:
            self.parent, floor = best.parent, best.log_evidence + STRONG
            trials = {name: self._try(rival, floor) for name, rival in rivals.items()}
            self.steps |= {name: Step.between(name, best, x) for name, x in trials.items()}
            name = max(trials, key=lambda name: trials[name].log_evidence)
            if not self.steps[name].gain > STRONG:
                return
            self.kept[name], self.steps[name] = rivals[name], replace(self.steps[name], kept=True)
            best, self.parent = trials[name], trials[name].parent
            rivals = {
                k: x
                for k, x in self._rivals(backgrounds).items()
                if k in rivals and self.steps[k].gain > -3
            }

    def prune_effects(self) -> None:
        """Take out those that the links have made needless."""
        best = self._climb(self.effects) if self.kept else None
        for name in list(self.kept) if best else ():
            assert best
            self.parent, others = best.parent, {k: x for k, x in self.kept.items() if k != name}
            without = self._climb(self.base.adding(*others.values()))
            step = Step.between(name, without, best)
            self.steps[name] = replace(step, kept=step.gain > STRONG)
            if not self.steps[name].kept:
                best, self.parent, self.kept = without, without.parent, others

    def fit(self) -> Fit:
        from ..inference.density import Density

        return sample(
            Density(self._specify(self.effects, self.parent[0])),
            self.settings,
            parents=[self.parent],
        )
