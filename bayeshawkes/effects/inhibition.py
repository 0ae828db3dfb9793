"""Types of event that hold another's rate down for a while."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..aliases import Json, Value, Values
from ..events import Events
from ..events.intervals import cut_in_sequences
from ..kernels import Structure
from ..priors import Prior, Variable
from .component import Component, SequenceIndex
from .effect import Effect


@dataclass(frozen=True)
class Inhibition(Effect):
    """For its lag after each event of a source, the whole intensity is multiplied by a factor.

    That is a gap factor on another type's clock. The factors of several sources multiply.
    """

    sources: tuple[str, ...]
    lags: tuple[float, ...]

    role, prefix = "inhibition", "inhibition_factor"

    @property
    def size(self) -> int:
        return len(self.sources)

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        return {"": Variable(Prior("Beta", alpha=1, beta=1), (0, 1), self.sources, "inhibitor")}

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        return ""  # a network speaks of it with its links


class SourceClock:
    """The time since the last event of one type. Among counts it starts where that cell ends."""

    def __init__(self, all_events: Events, source: str) -> None:
        code, cell = all_events.type_code(source), all_events.resolution * all_events.binned
        own = [s.times[s.types == code] + cell for s in all_events.sequences]
        self.times, self.owner = np.concatenate(own), np.repeat(range(len(own)), [*map(len, own)])

    def __call__(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return it at some times; infinite before the source's first event."""
        # Complex numbers sort by their real part, and then by their imaginary part.
        earlier = np.searchsorted(self.owner + 1j * self.times, sequence + 1j * times)
        is_own = np.r_[-1, self.owner][earlier] == sequence
        return np.where(is_own, times - np.r_[0, self.times][earlier], np.inf)


class Inhibited(Component):
    """An inhibition in one record: a feature for each source, which is 1 while that acts."""

    stepped = True

    def __init__(self, inhibition: Inhibition, all_events: Events) -> None:
        self.inhibition = inhibition
        self.clocks = [SourceClock(all_events, source) for source in inhibition.sources]

    @property
    def size(self) -> int:
        return self.inhibition.size

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        pairs = zip(self.clocks, self.inhibition.lags, strict=True)
        return np.column_stack([1.0 * (clock(times, sequence) <= lag) for clock, lag in pairs])

    def step_of(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        steps: Value = np.zeros(len(times), int)
        for acts in self.features(times, sequence).T:
            steps = np.unique(2 * steps + acts, return_inverse=True)[1]
        return steps

    def cut(
        self, starts: np.ndarray, ends: np.ndarray, owner: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        breaks = []
        for clock, lag in zip(self.clocks, self.inhibition.lags, strict=True):
            # Spans that overlap make one.
            apart = (np.diff(clock.times) > lag) | (np.diff(clock.owner) > 0)
            opens = clock.owner + 1j * clock.times
            breaks += [opens[:1], opens[1:][apart], opens[:-1][apart] + 1j * lag]
            breaks.append(opens[-1:] + 1j * lag)
        return cut_in_sequences(np.concatenate(breaks), starts, ends, owner)

    def to_dict(self) -> Json:
        return self.inhibition.to_dict()
