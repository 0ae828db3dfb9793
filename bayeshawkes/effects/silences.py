"""Spans without events that a search takes as unobserved, such as a recorder's outages."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..aliases import Values
from ..events import Events
from ..events.cells import bin_widths
from ..events.messages import printable
from ..events.unobserved import adding_spans
from ..kernels import Structure
from ..notices import Notice
from ..phrases import joined, moments
from ..priors import Prior
from .effect import Effect

#: A silence costs the logarithm of the number of events, since any gap could have been one, and
#: this many nats more.
_SURCHARGE = 3.0
#: The number of gaps, below the suspected ones, that measure the tail of the ordinary gaps.
_TAIL = 30
#: The shortest silence must exceed the longest ordinary gap by this many of that tail's scales.
_BREAK = 3.0
#: A silence keeps this share of its length from the events around it, so that it still holds none
#: when its limits are written as dates.
_MARGIN = 1e-4


@dataclass(frozen=True)
class Silences(Effect):
    """Gaps between events in which nothing could have been recorded.

    They hold no event, so models with and without them are compared on the same events.
    """

    #: The position of each silence's sequence.
    sequences: tuple[int, ...]
    starts: tuple[float, ...]
    ends: tuple[float, ...]

    role = "observation"

    def log_prior(self, events: Events) -> float:
        return -len(self.starts) * _charge(events)

    def applied_to(self, events: Events) -> Events:
        """Return the events with the silences as unobserved time."""
        sequences = list(events.sequences)
        for index, start, end in zip(self.sequences, self.starts, self.ends, strict=True):
            sequences[index] = adding_spans(sequences[index], [(start, end)])
        unchanged = all(sequences[index] is events.sequences[index] for index in self.sequences)
        return events if unchanged else events.replace(sequences=sequences)

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        if any(effect.role == cls.role for effect in present):
            return {}
        owners, starts, ends = _empty_spans(events)
        longest_first = np.argsort(starts - ends)
        # Among counts, most gaps may be too short to show, and their scale is still about this.
        least_scale = events.binned / events.rate
        count = _count_outliers((ends - starts)[longest_first], _charge(events), least_scale)
        chosen = np.sort(longest_first[:count])
        columns = (tuple(column[chosen].tolist()) for column in (owners, starts, ends))
        return {"silence": cls(*columns)} if count else {}

    def warnings(self, draws: Values, priors: Mapping[str, Prior], events: Events) -> list[Notice]:
        pairs = zip(self.sequences, self.ends, strict=True)
        if all(end < events.sequences[index].end for index, end in pairs):
            return []
        text = (
            "the record ends in a silence, which is taken as unobserved; if the events have "
            "stopped for good, a forecast is too high"
        )
        return [Notice("unclear_effect", text, effect="silence")]

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        spans = []
        for index, start, end in zip(self.sequences, self.starts, self.ends, strict=True):
            where = f" in {printable(events.sequences[index].label, 30)}"
            spans.append(f"from {moments(start, end, events)}{where * (len(events.sequences) > 1)}")
        return (
            f"Chance cannot explain the silence {joined(spans, 6)}, so that time is taken as "
            "unobserved."
        )


def _charge(events: Events) -> float:
    return math.log(len(events.counts)) + _SURCHARGE


def _empty_spans(events: Events) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the sequence, start and end of each span of observed time that holds no event."""
    windows, rows = events.windows, events.rows
    counts = np.bincount(rows.window_of_each, minlength=len(windows.owner))
    firsts, stops = counts.cumsum() - counts, counts.cumsum()
    starts = np.insert(rows.times + bin_widths(events), firsts, windows.starts)
    ends = np.insert(rows.times, stops, windows.ends)
    margin, at_events = _MARGIN * (ends - starts), np.ones(len(rows))
    if events.binned:  # the silence must stay one of whole cells
        margin = np.minimum(margin, _MARGIN * events.resolution)
    starts += margin * np.insert(at_events, firsts, 0)
    ends -= margin * np.insert(at_events, stops, 0)
    return windows.owner.repeat(counts + 1), starts, ends


def _count_outliers(gaps: np.ndarray, charge: float, least_scale: float) -> int:
    """Return how many of some gaps, given longest first, stand apart from the others.

    The long gaps of a Hawkes process have an exponential tail, whose scale is their mean excess.
    A silence must be long enough, in that scale, to repay its `charge`. Silences are also rare:
    where long gaps are common, they are the pauses between clusters.
    """
    tail = min(_TAIL, len(gaps) // 3)
    for count in range(min(math.isqrt(len(gaps)), len(gaps) - tail - 1), 0, -1):
        scale = max(gaps[count : count + tail].mean() - gaps[count + tail], least_scale)
        shortest, longest_ordinary = gaps[count - 1], gaps[count]
        if scale > 0 and shortest > max(charge * scale, longest_ordinary + _BREAK * scale):
            return count
    return 0
