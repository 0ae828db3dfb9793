"""The moves that add or drop an effect, for one type of event or for a target in a network."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from .kernel_moves import STRONG
from .space import Model
from .steps import Step
from .stepwise import Move
from .trials import Trial, Trials

#: The models with which to try each effect, by the effect's name.
Proposals = dict[str, list[Model]]

#: An effect that gained less than this will not gain enough once something else is explained.
_HOPELESS = -3


@dataclass
class EffectMoves:
    """`propose` names what to try beside a model. `adapt` then fits the kernel to a new effect."""

    trials: Trials
    propose: Callable[[Trial], Proposals]
    adapt: Callable[[Trial], Trial] = lambda trial: trial
    #: Each effect's latest comparison.
    steps: dict[str, Step] = field(default_factory=dict)
    hopeless: set[str] = field(default_factory=set)

    def compare(self, leader: Trial) -> dict[str, Trial]:
        """Try the effects, and return the best model with each. Nothing is kept.

        On a long record only the first round tries them all. Later rounds try them in the order of
        their last gains, and stop at the first that still gains.
        """
        present = leader.model.additions
        proposals = self.propose(leader)
        if not self.trials.space.target_type:  # a network offers its effects in stages
            # What an effect gained no longer holds, once another has taken its place.
            self.steps = {k: x for k, x in self.steps.items() if k in {*present, *proposals}}
        proposals = {
            k: x for k, x in proposals.items() if x and k not in {*present, *self.hopeless}
        }
        if not (self.trials.space.plan.screening_events and proposals.keys() <= self.steps.keys()):
            return self._try(leader, proposals)
        found: dict[str, Trial] = {}
        for name in sorted(proposals, key=lambda name: -self.steps[name].gain):
            found |= self._try(leader, {name: proposals[name]})
            if self.steps[name].gain > STRONG:
                break
        return found

    def _try(self, leader: Trial, proposals: Proposals) -> dict[str, Trial]:
        present = leader.model.additions
        models = [model for some in proposals.values() for model in some]
        kernels = {model.structure for model in models}
        related = [x for x in self.trials.ranked(present) if x.model.structure in kernels]
        earlier = [trial.estimate for trial in dict.fromkeys([leader, *related])]
        self.trials.run("Trying effects", models, earlier, leader.log_posterior)
        without, found = self.trials.best(present) or leader, {}
        for name in proposals:
            with_it = self.trials.best([*present, name])
            self.steps[name] = Step.between(name, without, with_it)
            # Another effect may have brought a better kernel, so the leader is the fair measure.
            if with_it and leader.move_to(with_it).gain + STRONG > _HOPELESS:
                found[name] = with_it
            else:
                self.hopeless.add(name)
        return found

    def add(self, leader: Trial) -> Iterator[Move[Trial]]:
        """Yield the move that adds the best effect, or else that to a better kernel on the way."""
        found = self.compare(leader)
        without = self.trials.best(leader.model.additions) or leader
        name = max(found, key=lambda name: found[name].log_posterior, default=None)
        if name and found[name].log_posterior > without.log_posterior:
            with_it = self.adapt(found[name])
            self.steps[name] = Step.between(name, without, with_it, kept=True)
            yield leader.move_to(with_it)
        else:
            yield leader.move_to(without)

    def drop(self, leader: Trial) -> Iterator[Move[Trial]]:
        """Yield a move that drops an effect, if later moves have made one needless."""
        present = leader.model.additions
        models = map(leader.model.dropping, present)
        self.trials.run("Checking what was kept", models, [leader.estimate], leader.log_posterior)
        for name in present:
            without = self.trials.best(set(present) - {name})
            if without and without.log_posterior > leader.log_posterior:
                self.steps[name] = Step.between(name, without, leader)
                yield leader.move_to(self.adapt(without))
                return

    def record(self, final: Model) -> tuple[Step, ...]:
        """Return every effect's step, with those of the final model first."""
        names = dict.fromkeys([*final.additions, *self.steps])
        return tuple(
            replace(self.steps[name], kept=name in final.additions)
            for name in names
            if name in self.steps
        )
