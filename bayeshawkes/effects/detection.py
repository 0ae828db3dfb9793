"""The share of the earthquakes that a catalog holds, as its threshold of detection changes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..aliases import Json, Value, Values
from ..events import Events, Sequence
from ..events.intervals import cut_in_sequences
from ..kernels import Structure
from ..kernels.quadrature import gauss_legendre
from ..phrases import duration, joined, number, roughly_when
from .component import Component, SequenceIndex
from .effect import Effect

#: Below the threshold, the chance of being detected falls by this many e-folds for each unit of
#: magnitude. That is the angular model of Mignan (2012), with his usual factor of 1,000.
ROLL_OFF = math.log(1000)
#: After an earthquake the threshold falls by this much for each tenfold of the time since it, as
#: Helmstetter, Kagan and Jackson (2006) found. It starts this far below that earthquake.
_FALL, _HEADROOM = 0.75, 1.5
#: The threshold after an earthquake is rounded to this, which makes the factor a step function.
_STEP = 0.1


@dataclass(frozen=True)
class Detection(Effect):
    """A known factor of the whole intensity: the share detected, over that of the latest era.

    The threshold has a level in each era, and is higher for a while after a large earthquake. The
    magnitudes alone tell of it, and the Gutenberg-Richter law turns it into a share.
    """

    #: The catalog's own lower limit, and b ln 10.
    smallest: float
    beta: float
    #: The times at which the eras change, and the threshold in each.
    changes: tuple[float, ...]
    thresholds: tuple[float, ...]
    #: One unit of time after an earthquake, the threshold lies this far below its magnitude. None
    #: if earthquakes do not raise it.
    offset: float | None = None

    role = "detection"

    @property
    def varies(self) -> bool:
        return bool(self.changes) or self.offset is not None

    def of_eras(self, times: np.ndarray) -> np.ndarray:
        """Return the threshold at some times, apart from what earthquakes add."""
        return np.array(self.thresholds)[np.searchsorted(self.changes, times)]

    def threshold(self, times: np.ndarray, sequence: Sequence) -> np.ndarray:
        """Return the threshold at sorted times of a sequence."""
        if self.offset is None:
            return self.of_eras(times)
        raised = LargeEvents(sequence, self.smallest).thresholds(times, self.offset)
        return np.maximum(self.of_eras(times), raised)

    def share(self, thresholds: Value) -> Value:
        """Return the share of the earthquakes above the catalog's limit that are detected."""
        excess, slope = np.maximum(thresholds - self.smallest, 0), ROLL_OFF - self.beta
        return np.exp(-self.beta * excess) * (1 - self.beta * np.expm1(-slope * excess) / slope)

    def magnitudes(self, largest: float) -> tuple[np.ndarray, np.ndarray]:
        """Return nodes and weights for the magnitudes that the latest era detects in calm times."""
        nodes = self.smallest + (largest - self.smallest) * gauss_legendre(48)[0]
        missed = ROLL_OFF * np.maximum(self.thresholds[-1] - nodes, 0)
        weights = gauss_legendre(48)[1] * np.exp(-self.beta * (nodes - self.smallest) - missed)
        return nodes, weights / weights.sum()

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        said, length = [], events.end - events.start
        if self.changes and self.changes[-1] > events.start:
            shares = self.share(np.array(self.thresholds)) / self.share(self.thresholds[-1])
            eras = [
                f"{number(share)} times as many until {roughly_when(end, length, events)}"
                for share, end in zip(shares, self.changes, strict=False)
                if end > events.start
            ]
            said.append(f"Against the end of the record, the catalog detects {joined(eras)}.")
        if self.offset is not None:
            largest = max(np.nanmax(np.asarray(s.marks), initial=-np.inf) for s in events.sequences)
            lasts = 10 ** ((largest - self.offset - self.thresholds[-1]) / _FALL)
            said.append(
                "Small earthquakes are missed after large ones: for about "
                f"{duration(lasts, events.unit)} after the M {largest:.3g}."
            )
        return " ".join([*said, "The model allows for that."]) * bool(said)


class LargeEvents:
    """The earthquakes of a sequence that can raise the threshold above the `smallest` magnitude."""

    def __init__(self, sequence: Sequence, smallest: float) -> None:
        large = np.asarray(sequence.marks) > smallest + _HEADROOM
        self.times, self.magnitudes = sequence.times[large], np.asarray(sequence.marks)[large]
        self.smallest = smallest
        #: When each is overshadowed by the next one that is at least as large.
        self.ends = np.full(len(self.times), np.inf)
        waiting: list[int] = []
        for index, magnitude in enumerate(self.magnitudes):
            while waiting and self.magnitudes[waiting[-1]] <= magnitude:
                self.ends[waiting.pop()] = self.times[index]
            waiting.append(index)

    def decays(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return at sorted times the threshold for an offset of zero, and the most it can be."""
        found, most = np.full((2, len(times)), -np.inf)
        firsts, stops = (times.searchsorted(x, side="right") for x in (self.times, self.ends))
        for time, magnitude, first, stop in zip(
            self.times, self.magnitudes, firsts, stops, strict=True
        ):
            own = magnitude - _FALL * np.log10(times[first:stop] - time)
            most[first:stop][own > found[first:stop]] = magnitude - _HEADROOM
            found[first:stop] = np.maximum(found[first:stop], own)
        return found, most

    def thresholds(self, times: np.ndarray, offset: float) -> np.ndarray:
        """Return the threshold that they leave at sorted times."""
        found, most = self.decays(times)
        return np.minimum(found - offset, most)

    def steps(self, offset: float) -> np.ndarray:
        """Return the times at which that threshold, rounded, may change."""
        halves = self.smallest + _STEP * (np.arange(100) + 0.5)
        excess = np.subtract.outer(self.magnitudes, halves)
        times = self.times[:, None] + 10 ** ((excess - offset) / _FALL)
        return np.r_[self.times, times[(excess > _HEADROOM) & (times < self.ends[:, None])]]


class Detected(Component):
    """A `Detection` in one record, as a step function."""

    stepped = True

    def __init__(self, detection: Detection, events: Events) -> None:
        self.detection, starts, levels = detection, [], []
        for index, sequence in enumerate(events.sequences):
            times = np.r_[sequence.start, detection.changes]
            if detection.offset is not None:
                times = np.r_[
                    times, LargeEvents(sequence, detection.smallest).steps(detection.offset)
                ]
            times = np.unique(np.clip(times, sequence.start, sequence.end))
            middles = times + np.diff(times, append=sequence.end) / 2
            own, usual = detection.threshold(middles, sequence), detection.of_eras(middles)
            rounded = detection.smallest + _STEP * np.round((own - detection.smallest) / _STEP)
            own = np.where(own > usual, np.maximum(rounded, usual), usual)
            changes = np.diff(own, prepend=np.inf) != 0
            starts.append(index + 1j * np.r_[-np.finfo(float).max, times[changes][1:]])
            levels.append(own[changes])
        # Complex numbers sort by their real part, the sequence, and then by the time.
        self.starts = np.concatenate(starts)
        thresholds, self.levels = np.unique(np.concatenate(levels), return_inverse=True)
        self.shares = detection.share(thresholds) / detection.share(detection.thresholds[-1])

    def step_of(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return self.levels[self.starts.searchsorted(sequence + 1j * times) - 1]

    def baseline(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        return self.shares[self.step_of(times, sequence)]

    def cut(
        self, starts: np.ndarray, ends: np.ndarray, owner: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        return cut_in_sequences(self.starts, starts, ends, owner)

    def to_dict(self) -> Json:
        return self.detection.to_dict()
