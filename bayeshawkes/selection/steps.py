"""The record of each effect that a search tried, and what it warns of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..kernels import Structure
from ..notices import Notice
from ..phrases import odds, odds_with_their_side
from .kernel_moves import STRONG, odds_against
from .trials import Trial


@dataclass(frozen=True)
class Step:
    """What an effect gained: its log Bayes factor, less the prior odds against a larger kernel."""

    effect: str
    gain: float
    kept: bool
    kernel_before: str
    kernel: str
    branching_ratio_before: float
    branching_ratio: float

    @classmethod
    def between(cls, name: str, without: Trial, with_it: Trial | None, kept: bool = False) -> Step:
        """Compare the best models without an effect and with it. A failure has no numbers."""
        before = without.model.structure.name
        if with_it is None:
            return cls(name, math.nan, kept, before, before, without.branching_ratio, math.nan)
        gain = with_it.log_posterior - without.log_posterior + STRONG
        ratios = without.branching_ratio, with_it.branching_ratio
        return cls(name, gain, kept, before, with_it.model.structure.name, *ratios)

    @property
    def decisive(self) -> bool:
        """Whether the gain is strong even without the credit that a simpler kernel gets."""
        before = odds_against(Structure.parse(self.kernel_before))
        after = odds_against(Structure.parse(self.kernel))
        return self.gain - max(before - after, 0) > STRONG

    @property
    def change(self) -> str:
        """What it does to the branching ratio, as a clause."""
        before, after = f"{self.branching_ratio_before:.2f}", f"{self.branching_ratio:.2f}"
        verb = "falls" if self.branching_ratio < self.branching_ratio_before else "rises"
        change = f"stays at {after}" if before == after else f"{verb} from {before} to {after}"
        return f"the branching ratio {change}"


def effect_warnings(steps: Sequence[Step], first_events: int = 0) -> list[Notice]:
    """Warn of effects that the paper's model lacks, and of those kept mostly for being simpler.

    `first_events` is the number that the effects were tried on, if that was not all of them.
    """
    where, found = f" on the first {first_events:,} events" if first_events else "", []
    for step in sorted((step for step in steps if step.gain > STRONG), key=lambda x: -x.gain):
        if not step.kept:
            how = f"better, by {odds(step.gain)}" if step.decisive else "as well, and more simply"
            text = (
                f"a {step.effect} explains these events {how}{where}: with it {step.change}, and "
                f"the kernel is {step.kernel}; leave out auto=False (--no-auto) to keep it"
            )
            found.append(Notice("missing_effect", text, effect=step.effect))
        elif not step.decisive:
            text = (
                f"the data cannot tell {step.kernel} with a {step.effect} from "
                f"{step.kernel_before} without, whose branching ratio is "
                f"{step.branching_ratio_before:.2f}; the {step.effect} was kept as the simpler "
                "explanation"
            )
            found.append(Notice("unclear_effect", text, effect=step.effect))
    return found


def open_questions(steps: Sequence[Step]) -> list[Notice]:
    """Warn of effects that were left out but not ruled out, where they would change the answer."""
    return [
        Notice(
            "unclear_effect",
            f"the data cannot rule out a {step.effect} ({odds_with_their_side(step.gain)}), with "
            f"which {step.change}; bh.branching_ratio allows for that, and the chosen fit does not",
            effect=step.effect,
        )
        for step in steps
        if not step.kept
        and abs(step.gain) <= STRONG
        and abs(step.branching_ratio - step.branching_ratio_before) > 0.1
    ]
