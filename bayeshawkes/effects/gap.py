"""The gap factor: a step function of the time since the last event."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, require_number
from ..events import Events
from ..kernels import Structure
from ..phrases import duration, number
from ..priors import Prior, Variable
from .effect import Effect, Values
from .steps import Steps

#: The fewest events in a step that is placed from the data, and the most steps of that kind.
_LEAST, _MOST = 12, 9
#: From this many gaps on, there are two steps for each doubling.
_PLENTY = 5000


@dataclass(frozen=True)
class GapFactor(Effect):
    """Multiplies the intensity by one level up to each edge, and by 1 beyond the last.

    The first level is at most 1. Only 1 / edges[0] events a unit of time can follow a longer gap,
    so with a branching ratio below 1 the mean rate is bounded, whatever the other levels are.
    """

    edges: tuple[float, ...]

    role = "gap"
    prefix, suffixes = "gap", ("_first", "_factor")

    @classmethod
    def bind(cls, given: Any, events: Events) -> GapFactor | None:
        """From True, which places the edges, or from the edges themselves."""
        if given is None or isinstance(given, bool | np.bool_):
            return cls(_place_edges(events)) if given else None
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"gap_effect must be True, or the ends of its steps, not {given!r}")
        edges = [require_number("a step of gap_effect", events.to_span(edge)) for edge in given]
        if not 0 < len(edges) <= 30 or not np.all(np.diff(edges) > 0):
            raise InputError("gap_effect needs 1 to 30 steps, with ends that increase")
        return cls(tuple(edges))

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        found = {"_first": Variable(Prior("Beta", alpha=1, beta=1), (0, 1))}
        if labels := [f"to {edge:.6g}" for edge in self.edges[1:]]:
            prior = Prior("LogNormal", mu=0, sigma=0.75)
            found["_factor"] = Variable(prior, (0, math.inf), labels, "gap_step", simple=True)
        return found

    def inputs(self, values: Values) -> list[Any]:
        later = range(self.steps.size - 1)
        return [values["_first"], *(values["_factor"][..., step] for step in later)]

    @classmethod
    def rivals(cls, events: Events, present: Sequence[Effect], screen: bool) -> dict[str, Effect]:
        taken = any(isinstance(effect, cls) for effect in present)
        return {} if taken or not events.gaps.any() else {"gap factor": cls(_place_edges(events))}

    @property
    def steps(self) -> Steps:
        return Steps((self.edges,), (tuple(range(len(self.edges) + 1)),))

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        low, level, high = np.quantile(self.inputs(draws), [0.05, 0.5, 0.95], axis=1)
        ends, found = [duration(edge, events.unit) for edge in self.edges], []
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


def _place_edges(events: Events) -> tuple[float, ...]:
    """The shortest gap, where a dead time ends, then quantiles that double, up to the middle."""
    gaps = events.gaps[events.gaps > 0]
    if not len(gaps):
        raise InputError("a gap factor needs two events at different times in one sequence")
    fine = 1 + (len(gaps) >= _PLENTY)
    shares = 0.5 ** (np.arange(1, fine * (_MOST + 1)) / fine)
    quantiles = np.quantile(gaps, [0, *shares[shares * len(gaps) >= _LEAST][::-1]], method="lower")
    # Rounded times that stay as they are have no gap under one cell, which is no dead time.
    quantiles = np.maximum(quantiles, 0 if events.was_spread else 3.5 * events.resolution)
    # Just short of a gap, so that gaps on a grid fall on one side whatever their rounding.
    edges = quantiles * (1 - 1e-6)
    return tuple(edges[np.r_[True, edges[1:] > 1.001 * edges[:-1]]].tolist())
