"""A gap factor that also depends on the type of the last event."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..aliases import Values
from ..errors import InputError
from ..events import Events
from ..kernels import Structure
from ..phrases import duration, joined, number
from ..priors import Prior, Variable
from .effect import Effect
from .gap import GapFactor
from .steps import Steps

#: The most types that it tells apart, and about the most levels that they share.
MAX_TYPES, _LEVELS = 30, 56
#: The largest share of the events that may share a cell with another type's, for a search.
_SHARED = 0.05


@dataclass(frozen=True)
class TypedGapFactor(GapFactor):
    """Gaps count from the last event of any type, and each type has its own steps and levels.

    The first step, which ends at the one boundary, is common to all, and its level is at most 1.
    The last step of the `usual` type has the level 1, which fixes the scale of the others.
    """

    names: tuple[str, ...]
    later: tuple[tuple[float, ...], ...]
    usual: int

    label = "gap factor by type"

    def __post_init__(self) -> None:
        object.__setattr__(self, "later", tuple(map(tuple, self.later)))

    @staticmethod
    def suits(all_events: Events) -> bool:
        """Return whether a search should try it. Within a cell, no type is known to be the last."""
        rows = all_events.rows
        together = (np.diff(rows.times) == 0) & (np.diff(rows.owners) == 0)
        differ = np.diff(np.asarray(rows.type_codes)) != 0
        shared = float(np.mean(together & differ)) if all_events.binned else 0.0
        return 1 < len(all_events.type_names) <= MAX_TYPES and shared <= _SHARED

    @classmethod
    def place(cls, all_events: Events, target: str) -> TypedGapFactor:
        """A type gets more steps the more often the target follows it."""
        if len(names := all_events.type_names) > MAX_TYPES:
            raise InputError(
                f'gap_effect="type" tells at most {MAX_TYPES} types apart, and there are '
                f"{len(names)}; use gap_effect=True"
            )
        code, gaps, kinds = all_events.type_code(target), [], []
        for sequence in all_events.sequences:
            times, types = sequence.times, np.asarray(sequence.types)
            own = times[(types == code) & (times >= sequence.start)]
            before = times.searchsorted(own) - 1
            gaps.append((own - times[before])[before >= 0])
            kinds.append(types[before][before >= 0])
        gap, kind = np.concatenate(gaps), np.concatenate(kinds)
        if not len(gap):
            raise InputError("a gap factor needs two events at different times in one sequence")
        counts = np.bincount(kind, minlength=len(names))
        wanted = np.minimum(counts // 20, 0.75 * counts**0.38)
        wanted *= min(1, _LEVELS / max(wanted.sum(), 1))
        # As for one type, boundaries stop just short of a gap, and clear of a grid's first cells.
        least = max(gap.min(), 0 if all_events.was_spread else 3.5 * all_events.resolution)
        later = []
        for index, steps in enumerate(wanted.astype(int)):
            # Steps are narrower in both tails, where the rate changes fastest.
            shares = np.sin(np.arange(1, steps) / max(steps, 1) * np.pi / 2) ** 2
            boundaries = np.unique(
                np.sort(gap[kind == index])[(shares * counts[index]).astype(int)]
            )
            later.append(tuple((boundaries[boundaries > 1.001 * least] * (1 - 1e-6)).tolist()))
        return cls((float(least * (1 - 1e-6)),), names, tuple(later), int(counts.argmax()))

    @cached_property
    def steps(self) -> Steps:
        size, levels, count = sum(len(own) + 1 for own in self.later), [], 1
        for index, own in enumerate(self.later):
            free = len(own) + (index != self.usual)
            levels.append((0, *range(count, count + free), *[size] * (index == self.usual)))
            count += free
        return Steps(
            tuple((*self.boundaries, *own) for own in self.later), tuple(levels), typed=True
        )

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        labels = [
            f"after {name}, to {boundary:.9g}"
            for index, (name, own) in enumerate(zip(self.names, self.later, strict=True))
            for boundary in (*own, *[math.inf] * (index != self.usual))
        ]
        found = super().variables(events, structure)
        # Wide enough for a type that the target never follows.
        prior = Prior("LogNormal", mu=0, sigma=2)
        factor = Variable(prior, (0, math.inf), labels, "gap_step", near_normal=True)
        return found | ({"_factor": factor} if labels else {})

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        return {}  # it needs all the types, so a network's search proposes it

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        inputs = self.inputs(draws)
        low, level, high = np.quantile([*inputs, 1 + 0 * inputs[0]], [0.05, 0.5, 0.95], axis=1)
        own = [list(levels[1:]) for levels in self.steps.levels]
        never = [name for name, x in zip(self.names, own, strict=True) if high[x].max() < 0.05]
        found = [f"It hardly ever comes straight after {joined(never)}."] if never else []
        if low.max() > 1.2:
            kind = next(index for index, x in enumerate(own) if low.argmax() in x)
            step = own[kind].index(int(low.argmax()))
            found.append(
                f"Its rate is raised most, {number(level[low.argmax()])} times, from "
                f"{duration(self.steps.boundaries[kind][step], events.unit)} after a last event of "
                f"{self.names[kind]}."
            )
        return " ".join(found) or "Its rate depends on the last event's type, and the time since."
