"""A level of the excitation for each sequence, partly pooled."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Source, Value, Values
from ..errors import InputError, require_count
from ..events import Events
from ..events.messages import quote
from ..kernels import Structure
from ..phrases import number
from ..priors import Prior, Variable
from .component import Component, SequenceIndex


@dataclass(frozen=True)
class SequenceLevels(Component):
    """What `BySequence` becomes on the excitation, where each level is a parameter of its own."""

    labels: tuple[str, ...]
    #: The place among those of each of the events' sequences.
    places: tuple[int, ...]

    prefix, suffixes = "sequence", ("_scale", "")
    stepped = True

    @classmethod
    def of(cls, events: Events) -> SequenceLevels:
        count = len(events.sequences)
        require_count("the number of sequences with their own excitation", count, 2, 200)
        return cls(tuple(s.label for s in events.sequences), tuple(range(count)))

    def __str__(self) -> str:
        return "BySequence"

    @property
    def size(self) -> int:
        return len(self.labels)

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        labels = [label or str(place) for place, label in enumerate(self.labels)]
        deviations = Prior("Normal", mu=0, sigma=1)
        return {
            "_scale": Variable(Prior("Exponential", lam=1), (0, math.inf)),
            "": Variable(deviations, labels=labels, near_normal=True, scale="_scale"),
        }

    def inputs(self, values: Values) -> list[Value]:
        levels = values[""] * values["_scale"][..., None]
        return [levels[..., place] for place in range(self.size)]

    def step_of(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return np.broadcast_to(np.array(self.places)[sequence], len(times))

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return np.eye(self.size)[self.step_of(times, sequence)]

    def for_events(self, events: Events, covariates: Source | None) -> Component:
        if (labels := tuple(s.label for s in events.sequences)) == self.labels:
            return self
        if unknown := [label for label in labels if self.labels.count(label) != 1]:
            raise InputError(
                f"the fit has no level of the excitation for the sequence {quote(unknown[0])}; "
                "score sequences that it has seen, under their labels"
            )
        return replace(self, places=tuple(map(self.labels.index, labels)))

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        spread = np.exp(np.ptp(np.mean(self.inputs(draws), axis=1)))
        return f"a level for each sequence (the highest is {number(spread)} times the lowest)"

    def call(self, events: Events) -> str:
        return "bh.BySequence()"
