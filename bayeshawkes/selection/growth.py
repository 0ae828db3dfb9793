"""Grow a whole model for one type of event: its effects and its kernel together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ..kernels import SHAPES, Structure, depth_two
from ..models.pulses import find_pulses
from ..notices import Notice
from .effect_moves import EffectMoves, Proposals
from .kernel_moves import (
    BASE_KERNELS,
    POISSON,
    STRONG,
    delays,
    extensions,
    shape_count,
    simplifications,
)
from .ranking import ODDS
from .space import DELAY, Model, ModelSpace
from .steps import Step
from .stepwise import Move, stepwise
from .tournament import CONTENDING, dropped
from .trials import Trial, Trials
from .unsampled import Approximation

#: Another explanation with lower log odds than this has no say in the branching ratio.
_NEGLIGIBLE = -7.0
#: A kernel that trails by more nats than this on the first part of a long record is dropped. The
#: margin is wide, since a rough trial can come out too low.
_OUT_OF_REACH = 2 * CONTENDING
#: So many kernels are sampled beside the leader, for LOO to compare, even if they are implausible.
_RUNNERS_UP = 2
#: The most terms in a sum, and the most shapes in a term, a delay aside.
_TERMS, _FACTORS = 3, 2
_EXP, _PULSE = Structure.parse("EXP"), ("SQR", "LAG")


class Growth:
    """Chooses among any `given` kernels alone, and with a `depth` of 1 among the bases."""

    def __init__(self, trials: Trials, given: Sequence[Structure] | None, depth: int) -> None:
        self.trials, self.given, self.plan = trials, given, trials.space.plan
        self.extends = depth > 1 and not given
        self.effects = EffectMoves(trials, self._proposals, self._adapt_kernel)
        #: The trials on the first part of a long record.
        self.early = Trials(trials.space.for_screening(), trials.runner)
        #: Why some kernels got no further than that, by their names.
        self.dropped: dict[str, Notice] = {}

    def run(self) -> Trial | None:
        """Return the most probable model that the search reaches, unless every trial failed."""
        first = self.given or [POISSON, *BASE_KERNELS]
        self.trials.run("Trying kernels", map(Model, first))
        if not (start := self.trials.best([]) or self.trials.best([DELAY])):
            return None
        moves = self.effects.add, self._grow_kernel, self._shapes, self.effects.drop
        return stepwise(self._adapt_kernel(start), *moves)

    def finalists(self, leader: Trial, screen: bool) -> tuple[list[Trial], list[Trial]]:
        """Try every kernel under a leader's effects. Return those worth sampling, and the rest."""
        kernels = [x for x in depth_two() if self.extends or x.depth < 2]
        models = [leader.model.with_kernel(structure) for structure in kernels]
        if screen:
            models = self._within_reach(leader, [x for x in models if x not in self.trials.made])
        self.trials.run("Trying every kernel", models, [leader.estimate], leader.log_posterior)
        # The margin is wide, since a rough trial can put a kernel several nats too low.
        least = leader.log_evidence - CONTENDING
        if not self.plan.expensive:
            close = [x for x in self._other_kernels(leader) if x.log_evidence > least]
            self.trials.repeat_thoroughly("Weighing the kernels", close)
        others = self._other_kernels(leader)
        plausible = [trial for trial in others if leader.move_to(trial).gain > -math.log(ODDS)]
        runners_up = [] if self.plan.expensive else [x for x in others if x.log_evidence > least]
        kept = [*dict.fromkeys([leader, *plausible, *runners_up[:_RUNNERS_UP]])]
        kept = kept[: self.plan.finalists]
        return kept, [trial for trial in others if trial not in kept]

    def steps(self, leader: Trial, fitted: Iterable[Trial], chosen: Structure) -> tuple[Step, ...]:
        """Return each effect's step, once some kernels have been `fitted` and one is `chosen`.

        A delay is part of the kernel, so the choice can undo it. Its gain is measured again, since
        a kernel that came up only at the end can do as well without it.
        """
        if DELAY in leader.model.additions and DELAY in self.effects.steps:
            latest = {trial.model: trial for trial in [*self.kernels_tried(leader), *fitted]}
            ranked = sorted(latest.values(), key=lambda trial: -trial.log_posterior)
            delayed = next(trial for trial in ranked if trial.model.structure.delayed)
            if others := [trial for trial in ranked if not trial.model.structure.delayed]:
                self.effects.steps[DELAY] = Step.between(DELAY, others[0], delayed)
        return self.effects.record(leader.model.with_kernel(chosen))

    def kernels_tried(self, leader: Trial) -> list[Trial]:
        """Return a leader, and the trials of other kernels under its effects."""
        return [leader, *self._other_kernels(leader)]

    def _other_kernels(self, leader: Trial) -> list[Trial]:
        """Return the other trials under a leader's effects, with its delay or without."""
        additions = set(leader.model.additions)
        found = self.trials.ranked(additions)
        found += self.trials.ranked(additions - {DELAY}) if DELAY in additions else []
        found = [x for x in found if x.model.shape == leader.model.shape]
        return sorted((x for x in found if x is not leader), key=lambda x: -x.log_posterior)

    def other_explanations(self, leader: Trial) -> tuple[Approximation, ...]:
        """Return the best model under each other set of effects, with its odds to the leader.

        The odds against an effect are a hurdle for keeping it, and no belief that it is absent, so
        here they are even.
        """
        own = frozenset(leader.model.additions)
        tried = dict.fromkeys(frozenset(model.additions) for model in self.trials.made)
        found = []
        for names in tried:
            best = self.trials.ranked(names)[0]
            log_odds = leader.move_to(best).gain + STRONG * (len(names) - len(own))
            # The kernels without the leader's delay are among the candidates already.
            if names not in (own, own - {DELAY}) and log_odds > _NEGLIGIBLE:
                found.append(Approximation(log_odds, best.ratios))
        return tuple(found)

    def _adapt_kernel(self, trial: Trial) -> Trial:
        """Choose a kernel of up to two shapes afresh, under a trial's effects."""
        moves = self._restarts, self._shapes, lambda leader: self._extensions(leader, 2)
        return stepwise(trial, *moves)

    def _shapes(self, leader: Trial) -> Iterator[Move[Trial]]:
        return map(leader.move_to, self.in_each_shape(leader))

    def in_each_shape(self, leader: Trial) -> list[Trial]:
        """Try a model with each shape in space, if there are several."""
        shapes = self.trials.space.shapes
        if len(shapes) < 2 or not leader.model.structure.terms:
            return []
        models = [replace(leader.model, shape=shape) for shape in shapes]
        self.trials.run("Trying shapes in space", models, [leader.estimate], leader.log_posterior)
        return [self.trials.made[model] for model in models if model in self.trials.made]

    def _grow_kernel(self, leader: Trial) -> Iterator[Move[Trial]]:
        """Grow the kernel as far as that gains, before any effect is tried on it again."""
        yield leader.move_to(stepwise(leader, lambda x: self._extensions(x, _TERMS * _FACTORS)))

    def _restarts(self, leader: Trial) -> Iterator[Move[Trial]]:
        structures = [POISSON, *BASE_KERNELS]
        if self.plan.expensive and leader.model.additions:
            structures = [base for base in BASE_KERNELS if base.smooth]
        if DELAY in leader.model.additions:
            structures = [delayed for base in structures for delayed in delays(base)]
        return self._kernel_moves(leader, self.given or structures)

    def _extensions(self, leader: Trial, most_shapes: int) -> Iterator[Move[Trial]]:
        structure, moves = leader.model.structure, []
        if self.extends and shape_count(structure) < most_shapes:
            moves = [x for x in extensions(structure, most_shapes) if _is_small(x)]
        if self.plan.expensive and (leader.model.additions or structure.depth > 1):
            moves = [x for x in moves if _cutoffs(x) <= _cutoffs(structure)]  # a new one is slow
        if self.extends and most_shapes > 2:
            moves += simplifications(structure)
        return self._kernel_moves(leader, moves)

    def _kernel_moves(self, leader: Trial, kernels: Iterable[Structure]) -> Iterator[Move[Trial]]:
        models = map(leader.model.with_kernel, kernels)
        self.trials.run("Trying kernels", models, [leader.estimate], leader.log_posterior)
        return map(leader.move_to, self.trials.ranked(leader.model.additions))

    def _proposals(self, leader: Trial) -> Proposals:
        """Try effects on the best kernel without a cutoff, since one can imitate a dead time."""
        ranked = self.trials.ranked(leader.model.additions)
        smooth = next((trial for trial in ranked if trial.model.structure.smooth), leader)
        structures = [smooth.model.structure]
        if leader.move_to(smooth).gain <= -STRONG:
            structures.insert(0, leader.model.structure)
        # Where a missing effect has bent the kernel, the true one is most often EXP.
        if not (self.plan.expensive and any(x.smooth and x.terms for x in structures)):
            structures += delays(_EXP) if DELAY in leader.model.additions else [_EXP]
        proposals = proposed_effects(self.trials.space, leader.model, structures, screen=False)
        proposals = {
            name: [model for model in models if self._allows(model.structure)]
            for name, models in proposals.items()
            if not (name == DELAY and self.given)
        }
        if DELAY in proposals.keys() - {*leader.model.additions, *self.effects.hopeless}:
            proposals[DELAY] = self._promising_delays(leader, proposals[DELAY])
        return proposals

    def _allows(self, structure: Structure) -> bool:
        return structure in self.given if self.given else self.extends or len(structure.terms) < 2

    def _screen(self, leader: Trial, rivals: list[Model]) -> Trial | None:
        """Try a leader and its rivals on the first part of a long record. Return the leader's."""
        if not self.plan.screening_events:
            return None
        label = f"Screening on {self.plan.screening_events:,} events"
        self.early.run(label, [leader.model], [leader.estimate])
        if screened := self.early.made.get(leader.model):
            self.early.run(label, rivals, [screened.estimate], screened.log_posterior)
        return screened

    def _within_reach(self, leader: Trial, rivals: list[Model]) -> list[Model]:
        """Drop the rivals that fall far behind on the first part of a long record."""
        if screened := self._screen(leader, rivals):
            for trial in filter(None, map(self.early.made.get, rivals)):
                if (behind := screened.log_evidence - trial.log_evidence) > _OUT_OF_REACH:
                    where = f"on the first {len(self.early.space.events):,} events"
                    margin = f"a log evidence {behind:.0f} behind {where}"
                    self.dropped[trial.model.structure.name] = dropped(margin)
        return [model for model in rivals if model.structure.name not in self.dropped]

    def _promising_delays(self, leader: Trial, delayed: list[Model]) -> list[Model]:
        """A delay is slow to try on a long record, so it must first gain on a part of it."""
        if not (screened := self._screen(leader, delayed)):
            return delayed
        best = self.early.best([*leader.model.additions, DELAY])
        if best and screened.move_to(best).gain > 0:
            return [best.model]
        self.effects.steps[DELAY] = Step.between(DELAY, screened, best)
        self.effects.hopeless.add(DELAY)
        return []


def proposed_effects(
    space: ModelSpace, model: Model, structures: Sequence[Structure], screen: bool
) -> Proposals:
    """Return the models that add each effect, or a delay, to a model with any of some kernels."""
    proposals: Proposals = {}
    for name, effect in space.alternatives(model, screen).items():
        without = [model.with_kernel(x) for own in structures for x in effect.tried_with(own)]
        # A kernel that is new must have its chance without the effect too.
        proposals[name] = [x.adding(name, effect, space.events) for x in without] + without
    proposals[DELAY] = [
        model.with_kernel(x) for own in structures if own.smooth for x in delays(own)
    ]
    if DELAY not in model.additions and find_pulses(space.events):
        beside = [own.terms for own in [POISSON, *structures] if len(own.terms) < _TERMS]
        proposals[DELAY] += [model.with_kernel(Structure.of([*terms, _PULSE])) for terms in beside]
    return proposals


def one_round(trials: Trials, chosen: Trial) -> list[Step]:
    """Try every effect on a chosen kernel and on EXP, and keep none."""
    structures = [chosen.model.structure, _EXP]
    trials.run("Trying effects", map(chosen.model.with_kernel, structures), [chosen.estimate])
    if not (shown := trials.made.get(chosen.model)):
        return []
    proposals = proposed_effects(trials.space, chosen.model, structures, screen=True)
    if any(DELAY in model.additions for model in trials.made):
        del proposals[DELAY]
    effects = EffectMoves(trials, lambda _: proposals)
    effects.compare(shown)
    # An effect must beat every candidate, but the chosen one's branching ratio is the one on show.
    name, ratio = shown.model.structure.name, shown.branching_ratio
    return [
        replace(step, kernel_before=name, branching_ratio_before=ratio)
        for step in effects.steps.values()
    ]


def _is_small(structure: Structure) -> bool:
    factors = [len(term) - ("LAG" in term) for term in structure.terms]
    return len(factors) <= _TERMS and max(factors) <= _FACTORS


def _cutoffs(structure: Structure) -> set[str]:
    return {kind for term in structure.terms for kind in term if SHAPES[kind].cutoff_parameter}
