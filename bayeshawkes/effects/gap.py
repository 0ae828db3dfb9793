"""The gap factor: a step function of the time since the last event."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..aliases import Span, Value, Values
from ..errors import InputError, require_number
from ..events import Events
from ..kernels import Structure
from ..phrases import duration, number
from ..priors import Prior, Variable
from .effect import Effect
from .modulator import Modulator
from .steps import Steps

#: The fewest events in a step that is placed from the data, and the most steps of that kind.
_LEAST, _MOST = 12, 9
#: From this many gaps on, there are two steps for each doubling.
_PLENTY = 5000

#: With rounded times, the first step is at least this many cells long.
_FIRST_CELLS = 3.5
#: What ``gap_effect=`` takes: whether to have one, the ends of its steps, or "type".
GapArgument = bool | str | Iterable[Span] | None


@dataclass(frozen=True)
class GapFactor(Modulator):
    """Multiplies the intensity by one level up to each boundary, and by 1 beyond the last.

    The first level is at most 1. Only 1 / boundaries[0] events a unit of time can follow a longer
    gap, so with a branching ratio below 1 the mean rate is bounded, whatever the other levels.
    """

    boundaries: tuple[float, ...] = field()

    label = "gap factor"
    prefix, suffixes = "gap", ("_first", "_factor")

    @classmethod
    def bind(cls, given: GapArgument, events: Events) -> GapFactor | None:
        """Check a ``gap_effect=`` argument. True places the boundaries from the data."""
        if given is None or isinstance(given, bool | np.bool_):
            return cls(_place_boundaries(events)) if given else None
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"gap_effect must be True, or the ends of its steps, not {given!r}")
        boundaries = [
            require_number("a step of gap_effect", events.to_span(boundary)) for boundary in given
        ]
        if not 0 < len(boundaries) <= 30 or not np.all(np.diff(boundaries) > 0):
            raise InputError("gap_effect needs 1 to 30 steps, with ends that increase")
        if events.binned and boundaries[0] < events.resolution:
            raise InputError(
                f"the first step of gap_effect ends within one cell of the times, "
                f"{events.resolution:g}, so no gap can fall in it; use longer steps"
            )
        return cls(tuple(boundaries))

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        found = {"_first": Variable(Prior("Beta", alpha=1, beta=1), (0, 1))}
        if labels := [f"to {boundary:.6g}" for boundary in self.boundaries[1:]]:
            prior = Prior("LogNormal", mu=0, sigma=0.75)
            found["_factor"] = Variable(prior, (0, math.inf), labels, "gap_step", near_normal=True)
        return found

    def inputs(self, values: Values) -> list[Value]:
        later = range(self.steps.size - 1)
        return [values["_first"], *(values["_factor"][..., step] for step in later)]

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        taken = any(effect.role == cls.role for effect in present)
        gaps = events.positive_gaps
        # Where most cells are occupied, the time since the last event hardly varies.
        if taken or not len(gaps) or (events.binned and not _are_sparse(events)):
            return {}
        return {cls.label: cls(_place_boundaries(events))}

    @property
    def steps(self) -> Steps:
        return Steps((self.boundaries,), (tuple(range(len(self.boundaries) + 1)),))

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        low, level, high = np.quantile(self.inputs(draws), [0.05, 0.5, 0.95], axis=1)
        ends, found = [duration(boundary, events.unit) for boundary in self.boundaries], []
        if damped := int(np.cumprod(high < 0.9).sum()):
            found.append(
                "The rate is held down after each event, as by a dead time or a refractory period: "
                f"to {number(level[0])} of its usual level for the first {ends[0]}"
                + (
                    f", and it stays below that level until {ends[damped - 1]}."
                    if damped > 1
                    else "."
                )
            )
        if (raised := np.flatnonzero(low > 1.05)).size:
            found.append(
                f"From {ends[raised[0] - 1]} to {ends[raised[-1]]} after the last event, the rate "
                f"is up to {number(level[raised].max())} times what the kernel alone would give."
            )
        return " ".join(found) or "The time since the last event has no clear effect of its own."


def _are_sparse(events: Events) -> bool:
    return not events.uneven and np.median(events.positive_gaps) > _FIRST_CELLS * events.resolution


def _place_boundaries(events: Events) -> tuple[float, ...]:
    """Return the shortest gap, where a dead time ends, then quantiles that double up to a half."""
    gaps = events.positive_gaps
    if not len(gaps):
        raise InputError("a gap factor needs two events at different times in one sequence")
    fine = 1 + (len(gaps) >= _PLENTY)
    shares = 0.5 ** (np.arange(1, fine * (_MOST + 1)) / fine)
    quantiles = np.quantile(gaps, [0, *shares[shares * len(gaps) >= _LEAST][::-1]], method="lower")
    # Rounded times that stay as they are have no gap under one cell, which is no dead time.
    quantiles = np.maximum(quantiles, 0 if events.was_spread else _FIRST_CELLS * events.resolution)
    # Just short of a gap, so that gaps on a grid fall on one side whatever their rounding.
    boundaries = quantiles * (1 - 1e-6)
    return tuple(boundaries[np.r_[True, boundaries[1:] > 1.001 * boundaries[:-1]]].tolist())
