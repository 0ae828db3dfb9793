"""Rival explanations: what else, beside the kernel, could have shaped the events."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..effects import Effect, Effects
from ..kernels import Structure
from ..notices import Notice
from ..parallel.workers import Task
from .tournament import LONG, PILOT, Tournament
from .trials import STRONG, Trial, Trials, odds_against

DELAY = "delay"
_EXP = Structure.parse("EXP")


@dataclass(frozen=True)
class Step:
    """What one rival gained over the model without it, in nats of `Trial.merit`."""

    effect: str
    gain: float
    kept: bool
    kernel_before: str
    kernel: str
    branching_ratio_before: float
    branching_ratio: float

    @classmethod
    def between(cls, name: str, before: Trial, after: Trial | None, kept: bool = False) -> Step:
        """A rival whose trials all failed has no numbers."""
        after = after or replace(before, log_evidence=math.nan, branching_ratio=math.nan)
        gain, kernels = (
            after.merit - before.merit,
            (before.structure.name, after.structure.name),
        )
        return cls(name, gain, kept, *kernels, before.branching_ratio, after.branching_ratio)

    @property
    def decisive(self) -> bool:
        """Whether the gain is strong even without what a simpler kernel is credited."""
        before, after = (
            odds_against(Structure.parse(x)) for x in (self.kernel_before, self.kernel)
        )
        return self.gain - max(before - after, 0) > STRONG

    @property
    def change(self) -> str:
        """What it does to the branching ratio, as a clause."""
        before, after = f"{self.branching_ratio_before:.2f}", f"{self.branching_ratio:.2f}"
        verb = "falls" if self.branching_ratio < self.branching_ratio_before else "rises"
        change = f"stays at {after}" if before == after else f"{verb} from {before} to {after}"
        return f"the branching ratio {change}"


def has_delay(structure: Structure) -> bool:
    return any("LAG" in term for term in structure.terms)


def delayed(structure: Structure) -> list[Structure]:
    """The structure with each of its terms delayed in turn."""
    terms = structure.terms
    return [
        Structure.of([*terms[:i], (*term, "LAG"), *terms[i + 1 :]]) for i, term in enumerate(terms)
    ]


def rival_models(
    effects: Effects, rival: Effect | None, leaders: Sequence[Structure], decay: bool = True
) -> list[tuple[Effects, Structure]]:
    """The models with a rival, where None is a delay.

    With `decay`, EXP is among them: it is what a false kernel most often hides.
    """
    leaders = [*leaders, *[_EXP] * decay]
    if rival is None:
        return [(effects, x) for leader in leaders if leader.smooth for x in delayed(leader)]
    structures = [x for leader in leaders for x in rival.tried_with(leader)]
    # A structure that is new must have its chance without the rival too.
    return [(effects.adding(rival), x) for x in structures] + [
        (effects, x) for x in structures if x not in leaders
    ]


def weigh(trials: Trials, name: str, effects: Effects, rival: Effect | None, before: Trial) -> Step:
    ranked = trials.ranked(effects if rival is None else effects.adding(rival))
    after = next((x for x in ranked if rival is not None or has_delay(x.structure)), None)
    return Step.between(name, before, after)


def try_rivals(
    tournament: Tournament, choice: str, others: Mapping[Any, Task]
) -> tuple[list[Step], dict[Any, Any]]:
    """Try every rival on a plain search's choice. `others` run too, and are returned."""
    events, effects = tournament.events, tournament.effects
    known = {name: Trial.of(candidate.fit) for name, candidate in tournament.candidates.items()}
    leader, parents = known[choice].structure, [known[x] for x in {choice, "EXP"} & known.keys()]
    parents.sort(key=lambda trial: trial.structure != leader)
    trials = Trials(
        tournament, events.split(PILOT / len(events))[0] if len(events) > LONG else events
    )
    if trials.events is events:
        trials.add(effects, known.values())
    # EXP is tried with every rival, so it must have its chance without one too.
    trials.run("Trying other explanations", [(effects, leader), (effects, _EXP)], parents)
    ranked = trials.ranked(effects)
    if not (shown := next((trial for trial in ranked if trial.structure == leader), None)):
        return [], tournament.run("Checking the choice", others)
    rivals: dict[str, Effect | None] = {**effects.rivals(trials.events, screen=True)}
    if not any(has_delay(trial.structure) for trial in ranked):
        rivals[DELAY] = None
    models = [m for rival in rivals.values() for m in rival_models(effects, rival, [leader])]
    floor = ranked[0].merit + STRONG
    outcomes = trials.run("Trying other explanations", models, parents, floor, others)
    floor = next(
        x.merit for x in trials.ranked(effects) if x in ranked or not has_delay(x.structure)
    )
    # The choice's own ratio is the one on show, but a rival must beat every candidate.
    before = replace(shown, log_evidence=shown.log_evidence + floor - shown.merit)
    return [weigh(trials, name, effects, x, before) for name, x in rivals.items()], outcomes


def rival_warnings(steps: Sequence[Step], count: int) -> list[Notice]:
    """Of rivals that a plain search lacks, and of those kept mostly for being simpler."""
    where, found = f" on the first {PILOT:,} events" if count > LONG else "", []
    for step in sorted((step for step in steps if step.gain > STRONG), key=lambda x: -x.gain):
        if not step.kept:
            how = (
                f"better, by {step.gain:.0f} nats" if step.decisive else "as well, and more simply"
            )
            found.append(
                Notice(
                    "missing_effect",
                    f"a {step.effect} explains these events {how}{where}: with it {step.change}, "
                    f"and the kernel is {step.kernel}; use auto=True (--auto)",
                    effect=step.effect,
                )
            )
        elif not step.decisive:
            found.append(
                Notice(
                    "unclear_effect",
                    f"the data cannot tell {step.kernel} with a {step.effect} from "
                    f"{step.kernel_before} without, whose branching ratio is "
                    f"{step.branching_ratio_before:.2f}; the {step.effect} was kept as the simpler "
                    "explanation",
                    effect=step.effect,
                )
            )
    return found


def open_questions(steps: Sequence[Step]) -> list[Notice]:
    """Of rivals that were left out but not ruled out, where they would change the answer."""
    return [
        Notice(
            "unclear_effect",
            f"the data cannot rule out a {step.effect} ({step.gain:+z.1f} nats), with which "
            f"{step.change}; the intervals here do not allow for that",
            effect=step.effect,
        )
        for step in steps
        if abs(step.gain) <= STRONG
        and abs(step.branching_ratio - step.branching_ratio_before) > 0.1
    ]
