"""The search for what excites one type of event: its links, its effects, and their fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..aliases import Json
from ..effects import Covariates, Effect, Effects, Inhibition, TypedGapFactor
from ..events import TargetType
from ..inference import Fit, Settings
from ..inference.backfitting import Backfitting
from ..inference.density import Density
from ..inference.fitting import sample
from ..inference.plan import make_plan
from ..kernels import Structure
from ..likelihood import TableCache
from ..models import Specification
from ..models.defaults import MAX_TRIGGERED_SHARE
from ..models.seeding import Estimate
from ..parallel.runner import Runner
from ..priors import Prior, Priors
from .effect_moves import EffectMoves, Proposals
from .inhibitors import InhibitorSearch
from .kernel_moves import POISSON
from .links import LinkSearch, Verdict
from .space import Model, ModelSpace, offered_covariates
from .steps import Step
from .stepwise import stepwise
from .trials import Trial, Trials

#: The most times that the links are searched again because the effects have changed.
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Target:
    """One type's fit, the verdict on each source that was allowed, and the effects tried."""

    fit: Fit
    verdicts: dict[str, Verdict]
    tried: tuple[Step, ...] = ()
    #: The probability that each other source inhibits it, if that was tried.
    inhibitors: dict[str, float] = field(default_factory=dict)

    def attached(self, target_type: TargetType | None) -> Target:
        """Return it with this copy of all the events, or with none to send it between processes."""
        return replace(self, fit=self.fit.detached(self.fit.events, target_type))


def search_target(
    target_type: TargetType,
    chances: Mapping[str, float],
    chances_of_inhibition: Mapping[str, float],
    given: Json,
    covariates: Covariates | None,
    priors: Priors,
    settings: Settings,
    auto: bool,
    candidates: Sequence[str],
    depth: int,
) -> Target:
    """`chances` are the links' prior probabilities, and `given` the arguments that name effects."""
    events = target_type.all_events.of_type(target_type.name)
    effects = Effects.bind(events, **given, target_type=target_type)
    effects, offered = offered_covariates(covariates, events, effects)
    search = _TargetSearch(
        ModelSpace(events, effects, priors, settings, target_type, offered=offered)
    )
    rng = settings.generator(target_type.name, "links")
    links = LinkSearch(chances, [*map(Structure.parse, candidates)], depth, rng)
    rng = settings.generator(target_type.name, "inhibition")
    inhibitors = InhibitorSearch(target_type, chances_of_inhibition, rng)
    try:
        if auto:
            # A cycle, a drift or a silence that types share would fake links, so it goes first.
            search.choose_effects(with_gaps=False)
        # What is left between the pauses that an inhibition makes looks like bursts.
        search.choose_inhibitors(inhibitors)
        if auto or effects.productivity or _need_fitting(effects):
            search.choose_links(links.sketch)
        if auto:
            search.choose_effects(with_gaps=True)
        search.choose_links(links.run)
        for _ in range(_ROUNDS):
            changed = search.choose_inhibitors(inhibitors)
            if not (auto and search.choose_effects(with_gaps=True)) and not changed:
                break
            search.choose_links(links.run)
        fit = _fit(search.space.specify(search.model), settings, search.estimate)
        probabilities = {name: x.probability for name, x in inhibitors.verdicts.items()}
        return Target(fit, links.verdicts, search.steps, probabilities).attached(None)
    finally:
        search.space.cache.clear()


def loosened(target: Target, target_type: TargetType) -> Target:
    """Fit again, allowing more of the type's events to be triggered than were seen."""
    old = target.fit.specification
    priors = old.priors | {"branching_ratio": Prior("Uniform", lower=0, upper=MAX_TRIGGERED_SHARE)}
    new = replace(old, priors=priors, cache=TableCache(), target_type=target_type)
    return replace(target, fit=_fit(new, target.fit.settings, target.fit.estimate)).attached(None)


def _need_fitting(effects: Effects) -> bool:
    fitted = effects.background.fitted
    return bool(fitted or effects.modulator or effects.inhibition or effects.repetition)


def _fit(specification: Specification, settings: Settings, estimate: Estimate) -> Fit:
    plan = make_plan(specification, settings.sampler, after_earlier_fit=True)
    return sample(Density(specification, plan), settings, earlier=[estimate])


class _TargetSearch:
    """The present model of one type, with its estimate. Links and effects are chosen in turn."""

    def __init__(self, space: ModelSpace) -> None:
        self.space, self.model = space, Model(POISSON)
        self.estimate = Estimate(POISSON, {"mu": space.effects.background.mean_rate(space.events)})
        self.steps: tuple[Step, ...] = ()
        self.hopeless: set[str] = set()

    def choose_links(self, search: Callable[[Backfitting], Backfitting]) -> None:
        """Search the links, with the effects held at their mode."""
        self.estimate = search(self._at_the_mode()).estimate
        self.model = self.model.with_kernel(self.estimate.structure)

    def choose_inhibitors(self, search: InhibitorSearch) -> bool:
        """Weigh every type that may inhibit this one. Return whether the set of them changed."""
        if not search.chances:
            return False
        before, (found, factors) = self.space.effects.inhibition, search.run(self._at_the_mode())
        self.space = replace(self.space, effects=replace(self.space.effects, inhibition=found))
        values = {**self.estimate.values, Inhibition.prefix: factors}
        self.estimate = Estimate(self.estimate.structure, values)
        return (before and before.sources) != (found and found.sources)

    def _at_the_mode(self) -> Backfitting:
        effects = self.space.effects_of(self.model)
        marks_matter = effects.productivity and self.model.structure.terms
        if _need_fitting(effects) or marks_matter:
            self.estimate = self._trial()[1].estimate
        return Backfitting(self.space.specify(self.model), self.estimate.values, self.space.priors)

    def choose_effects(self, with_gaps: bool) -> bool:
        """Drop and add effects; a gap factor only `with_gaps`. Return whether the model changed."""
        trials, start = self._trial()
        moves = EffectMoves(trials, lambda leader: self._proposals(leader.model, with_gaps))
        moves.steps, moves.hopeless = {step.effect: step for step in self.steps}, self.hopeless
        best = stepwise(start, moves.drop, moves.add)
        for name in best.model.additions:  # which may have been kept before there were links
            if without := trials.best(set(best.model.additions) - {name}):
                moves.steps[name] = Step.between(name, without, best)
        self.model, self.estimate, self.steps = best.model, best.estimate, moves.record(best.model)
        return best is not start

    def _trial(self) -> tuple[Trials, Trial]:
        """Try the present model. The links' estimates have moved, so earlier trials are stale."""
        trials = Trials(self.space, Runner())
        self.space.specify(self.model)  # which refuses priors that do not fit
        trials.run("", [self.model], [self.estimate])
        if self.model not in trials.made:
            raise trials.failed.get(self.model, FloatingPointError("its evidence is not finite"))
        return trials, trials.made[self.model]

    def _proposals(self, model: Model, with_gaps: bool) -> Proposals:
        space, target_type = self.space, self.space.target_type
        effects = space.alternatives(model, screen=False)
        assert target_type
        if "gap factor" in effects and TypedGapFactor.suits(target_type.all_events):
            effects["gap factor by type"] = TypedGapFactor.place(*target_type)

        def kernels(effect: Effect) -> list[Structure]:
            """The links may be imitating a modulator, so that is tried without them too."""
            return [model.structure, *[POISSON] * (effect.role == "modulator")]

        return {
            name: [model.with_kernel(x).adding(name, effect, space.events) for x in kernels(effect)]
            for name, effect in effects.items()
            if effect.role not in ("productivity", "excitation")
            and (with_gaps or not getattr(effect, "boundaries", ()))
        }
