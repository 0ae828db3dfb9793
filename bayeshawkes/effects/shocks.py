"""Events with a productivity of their own, such as a mainshock or the post that opens a thread."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..aliases import Moment, Values
from ..errors import InputError
from ..events import Events
from ..kernels import Structure
from ..phrases import joined, moment, number
from ..priors import Prior, Variable
from .effect import Effect

#: What ``shocks=`` takes: their times, or for given parameters each one's direct offspring by time.
ShockArgument = Moment | Iterable[Moment] | Mapping[Moment, float] | None

#: Each shock costs a set of weights in the lag table.
MAX_SHOCKS = 20
#: A burst is a tenth of the record that holds at least a fifth of its events.
_BURST_LENGTH, _BURST_SHARE = 0.1, 0.2


@dataclass(frozen=True)
class Shocks(Effect):
    """A shock has the kernel of the other events, times a number that its mark does not set.

    It is known by its time. Sequences that each have an event at that time share its variable.
    """

    times: tuple[float, ...] = ()
    #: Whether there is no background. The event that opens a sequence is then given, not scored.
    alone: bool = False

    role, prefix, suffixes = "shocks", "shock", ("_offspring",)

    @classmethod
    def bind(cls, given: ShockArgument, events: Events) -> Shocks | None:
        """Find the event that each of some times names."""
        if given is None:
            return None
        listed = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if len(listed) > MAX_SHOCKS:
            raise InputError(f"a model can have {MAX_SHOCKS} shocks, and these are {len(listed):,}")
        times = tuple(event_at(time, events) for time in listed)
        if len(set(times)) < len(times):
            raise InputError("shocks names one event twice")
        return cls(times) if times else None

    @property
    def size(self) -> int:
        return len(self.times)

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        if not (self.times and structure.terms):
            return {}
        offspring = len(events) / len(events.sequences) / (2 + self.size)
        prior = Prior("LogNormal", mu=math.log(offspring), sigma=1.5)
        labels = [str(place + 1) for place in range(self.size)]
        return {"_offspring": Variable(prior, (0, math.inf), labels, "shock")}

    def indicators(self, times: np.ndarray, marks: np.ndarray | None) -> np.ndarray:
        """Return which of one sequence's events is each shock, by event and shock."""
        return np.column_stack(
            [np.zeros((len(times), 0)), *(is_shock(x, times, marks) for x in self.times)]
        )

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        said = []
        for time, offspring in zip(self.times, self.inputs(draws), strict=False):
            low, middle, high = map(number, np.quantile(offspring, [0.05, 0.5, 0.95]))
            said.append(f"at {moment(time, events)} directly triggers {middle} ({low} to {high})")
        return (
            f"The shock {joined(said, 5)}; the branching ratio is that of the other events."
            * bool(said)
        )

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        """Among several sequences the opening events count as ordinary ones, so none is a shock."""
        own = next((x for x in present if isinstance(x, Shocks)), cls())
        times, first, *others = own.times, *events.sequences
        opens_with_a_burst = _opens_with_a_burst(events) or _opens_with_the_largest(events)
        found: dict[str, Effect] = {}
        if not (times or others):
            if opens_with_a_burst:
                times = (_opening_event(first.times, first.marks, first.start),)
            else:
                times = _dominant_event(first.times, first.marks, first.end - first.start)
            found |= {"shock": cls(times, own.alone)} if times else {}
        is_steady = all(x.role not in ("background", "excitation") for x in present)
        if opens_with_a_burst and is_steady and not own.alone:
            found[f"{'shock' if times else 'cascade'} without a background"] = cls(times, True)
        return found

    def log_prior(self, events: Events) -> float:
        """Without a background, the events that open their sequences come at the mean rate.

        That model is tried only where a record opens with a burst, so it starts at even odds, and
        not at ten to one against. Chance opens a record with the largest of its N marks once in N
        times, and users seldom start one there without reason, so that counts 10 N to 1.
        """
        if not self.alone:
            return 0.0
        unscored = sum(not own.history for own in events.sequences if len(own.times))
        on_purpose = math.log(10 * len(events)) * _opens_with_the_largest(events)
        return math.log(10) + on_purpose + unscored * math.log(events.rate)

    def tried_with(self, structure: Structure) -> list[Structure]:
        """What follows a shock mostly decays as a power law."""
        return [structure] * bool(structure.terms) + [Structure.parse("PWL")]


def is_shock(time: float | np.ndarray, times: np.ndarray, marks: np.ndarray | None) -> np.ndarray:
    """Return 1 for the event at a time, or for the largest of several, and 0 for the others."""
    found, tied = np.zeros(len(times)), np.flatnonzero(times == time)
    if len(tied):
        found[tied[0 if marks is None else np.nan_to_num(marks[tied], nan=-np.inf).argmax()]] = 1
    return found


def event_at(when: Moment, events: Events) -> float:
    """Return the time of the event that a user means, who may have left out its last digits."""
    (time,) = events.to_axis(when)
    times = np.unique(np.concatenate([own.times for own in events.sequences]))
    nearest = times[np.argsort(abs(times - time))[:2]]
    distances = np.r_[abs(nearest - time), np.inf, np.inf]
    if not 10 * distances[0] <= distances[1] or not len(nearest):
        hint = f"; the nearest is at {moment(nearest[0], events)}" if len(nearest) else ""
        raise InputError(f"there is no event at {moment(time, events)}{hint}")
    return float(nearest[0])


def _opens_with_a_burst(events: Events) -> bool:
    """Return whether far too many events come soon after the start of their sequences."""
    early = 0
    for own in events.sequences:
        soon = own.start + _BURST_LENGTH * (own.end - own.start)
        early += own.row_counts[
            (own.times <= soon) & (own.times > own.times.min(initial=np.inf))
        ].sum()
    return (
        early >= _BURST_SHARE * len(events)
        and stats.binom.sf(early - 1, len(events), _BURST_LENGTH) < 0.05
    )


def _opens_with_the_largest(events: Events) -> bool:
    """Return whether one sequence's first event has a larger mark than any other."""
    marks = events.sequences[0].marks
    return (
        marks is not None and len(events.sequences) == 1 and bool(marks[0] > np.nanmax(marks[1:]))
    )


def _opening_event(times: np.ndarray, marks: np.ndarray | None, start: float) -> float:
    """Return the time of the last event up to the start, or else of the first.

    With marks it is that of the largest among the history and the first tenth of the others.
    """
    history = int(times.searchsorted(start))
    if marks is None:
        return float(times[max(history - 1, 0)])
    early = marks[: history + 1 + (len(times) - history) // 10]
    return float(times[np.nan_to_num(early, nan=-np.inf).argmax()])


def _dominant_event(
    times: np.ndarray, marks: np.ndarray | None, length: float
) -> tuple[float, ...]:
    """Return the time of an event after which the rate jumps to a burst, if there is one."""
    places = np.arange(len(times))
    after = times.searchsorted(times + _BURST_LENGTH * length) - places
    before = places - times.searchsorted(times - _BURST_LENGTH * length)
    # It has the largest mark. Without marks, it ends the longest wait for so quick a run of events.
    if marks is None:
        run = times[np.minimum(places + 10, len(times) - 1)] - times
        marks = np.diff(times, prepend=times[0]) / np.maximum(run, 1e-12 * length) * (after > 10)
    at = np.nan_to_num(marks, nan=-np.inf).argmax()
    is_dominant = after[at] >= max(_BURST_SHARE * len(times), 3 * before[at], 10)
    return (float(times[at]),) if is_dominant else ()
