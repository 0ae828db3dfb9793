"""What the two simulators share: the process to simulate, and the events that start each path."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Rows, Window
from ..effects import Effects, Intensity
from ..events import Sequence as EventSequence
from ..events.cells import SLACK
from ..seismology.gutenberg_richter import GutenbergRichter
from .envelope import shortened
from .excitation import ExcitationChances
from .history import History, LateOffspring
from .origins import Immigrants, Offspring
from .rounded import Births, Repeats, RoundedOffspring, Rounding


@dataclass(frozen=True)
class Path:
    """Simulated events. They are complete up to `end`, which is early if they met their limit."""

    times: np.ndarray
    marks: np.ndarray | None
    end: float
    types: np.ndarray | None = None
    #: The number of events at each of `times`, if they were simulated as counts.
    counts: np.ndarray | None = None

    @property
    def size(self) -> int:
        """The number of events."""
        return len(self.times) if self.counts is None else int(self.counts.sum())


class Generation(NamedTuple):
    """Some events of several paths."""

    paths: np.ndarray
    times: np.ndarray
    types: np.ndarray
    marks: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable[Generation]) -> Generation:
        none = np.zeros(0, int), np.zeros(0), np.zeros(0, int), np.zeros(0)
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    @classmethod
    def unmarked(cls, paths: np.ndarray, times: np.ndarray, type_code: int) -> Generation:
        return cls(paths, times, np.full(len(paths), type_code), np.zeros(len(paths)))

    def take(self, rows: Rows) -> Generation:
        return Generation(*(column[rows] for column in self))


class Past:
    """The events of one sequence that come before a simulation's start.

    Its shocks are kept apart. Any among the events that lie `ahead` are given too.
    """

    def __init__(
        self,
        past: EventSequence,
        start: float,
        effects: Effects,
        types: int = 1,
        cell: float = 0.0,
        ahead: Container[float] = (),
    ) -> None:
        codes = np.zeros(len(past.times), int) if past.types is None else past.types
        #: By the place of each shock among the model's, a history of that event alone.
        self.shocks: dict[int, History] = {}
        if shocks := effects.shocks:
            are_shocks = shocks.indicators(past.times, past.marks)
            past = replace(past, counts=past.row_counts - are_shocks.sum(axis=1))
            for place, time in enumerate(shocks.times):
                if are_shocks[:, place].any() or time in ahead:
                    alone = EventSequence(np.array([time]), time, time)
                    self.shocks[place] = History(alone, max(start, time), effects, cell)
        self.histories = [
            History(past.take(codes == code), start, effects, cell) for code in range(types)
        ]
        self.last_type = int(codes[-1]) if len(codes) else 0


class Process:
    """A Hawkes process of one type or several in a window, with a draw of it for each path.

    Parameters
    ----------
    intensities : dict of Intensity
        By the name of each type. A single type without a name has the key None.
    marks : list of ndarray, optional
        For each type, the marks that its events draw from, unless they follow a `law`.
    sequence : int
        The position of the sequence whose background applies.
    strengths : ndarray, optional
        By type and path, what multiplies the background and the offspring of the past.
    rounding : Rounding, optional
        The cells that the events are counted in, if they are.
    """

    def __init__(
        self,
        intensities: Mapping[Any, Intensity],
        window: Window,
        marks: Sequence[np.ndarray] | None = None,
        law: GutenbergRichter | None = None,
        past: Past | None = None,
        sequence: int = 0,
        strengths: np.ndarray | None = None,
        rounding: Rounding | None = None,
    ) -> None:
        self.window, self.marks, self.law, self.past = window, marks, law, past
        self.rounding = rounding = rounding or Rounding()
        self.intensities = [
            Intensity(effects, parameters.take(slice(None)))
            for effects, parameters in intensities.values()
        ]
        self.size = len(self.intensities[0].parameters.mu)
        self.reference = next((x.reference for x, _ in self.intensities if x.productivity), 0.0)
        strengths = np.ones((len(intensities), self.size)) if strengths is None else strengths
        self.names: list[str | None] = list(intensities)
        #: By type and path, the modulator's highest level, at which every event is proposed.
        self.highest = [x.parameters.modulator_levels().max(axis=0) for x in self.intensities]
        #: By type, the same for the excitation's factor.
        self.excitation = [
            ExcitationChances(x, window, sequence, rounding.width) for x in self.intensities
        ]
        self.offspring: list[Births] = []
        self._founders: list[tuple[Immigrants | LateOffspring, int]] = []
        for target, (intensity, highest) in enumerate(
            zip(self.intensities, self.highest, strict=True)
        ):
            draws = intensity.parameters
            scale = highest * (1 - draws.repeats)
            immigrants = Immigrants(intensity, window, sequence, scale * strengths[target])
            self._founders.append((immigrants, target))
            scale = scale * self.excitation[target].highest
            shock_weights = draws.shock_weights(intensity.effects.reach)
            if draws.batch_share is not None:
                self.offspring.append(Repeats(target, draws.batch_share))
            for name, term, effect in zip(
                draws.term_sources, draws.kernel.terms, draws.mark_effects, strict=True
            ):
                source, effect = (
                    self.names.index(name),
                    np.zeros(self.size) if effect is None else effect,
                )
                offspring = Offspring(source, target, term, effect, scale, window[1] - window[0])
                self.offspring.append(
                    RoundedOffspring(offspring, rounding, highest, intensity.effects.precedes(name))
                    if rounding.width
                    else offspring
                )
                if past and len((history := past.histories[source]).ages):
                    late = LateOffspring(offspring, history, window[1], strengths[target])
                    self._founders.append((late, target))
                for place, history in past.shocks.items() if past else ():
                    if history.start < window[1]:
                        weight = strengths[target] * shock_weights[place]
                        self._founders.append(
                            (LateOffspring(offspring, history, window[1], weight), target)
                        )

    def ends_for(self, most: float) -> np.ndarray:
        """Return each path's end: the window's, unless more than `most` founders come before it."""

        def expected(ends: np.ndarray) -> np.ndarray:
            return np.sum([origin.expected(ends) for origin, _ in self._founders], axis=0)

        return shortened(expected, self.window[0], np.full(self.size, float(self.window[1])), most)

    def founders(self, ends: np.ndarray, rng: np.random.Generator) -> Generation:
        """Draw the events that have no simulated parent: the background's and the past's."""
        parts = []
        for origin, target in self._founders:
            born = Generation.unmarked(*origin.draw(ends, rng), target)
            if self.rounding.width:
                lags = self.rounding.down(born.times - self.window[0])
                born = born._replace(times=self.window[0] + lags)
            if isinstance(origin, LateOffspring):
                born = born.take(self.excitation[target].keeps(born.paths, born.times, rng))
            parts.append(born)
        return Generation.joined(parts)

    def in_free_cells(self, newest: Generation, earlier: Sequence[Generation]) -> Generation:
        """Where a cell holds one event of a type at most, drop those that come to a taken one."""
        if not self.rounding.at_most_one:
            return newest
        events = Generation.joined([*earlier, newest])
        places = self._cells(events.times) + 1j * (events.paths + self.size * events.types)
        firsts = np.unique(places, return_index=True)[1] - (len(places) - len(newest.times))
        return newest.take(firsts[firsts >= 0])

    def _cells(self, times: np.ndarray) -> np.ndarray:
        return np.rint((times - self.window[0]) / self.rounding.width)

    def draw_marks(
        self, paths: np.ndarray, types: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw a mark for each of some events; zeros, if the process has none."""
        if self.law:
            return self.law.draw(paths, rng)
        marks = np.zeros(len(paths))
        for code, pool in enumerate(self.marks or ()):
            own = np.flatnonzero(types == code)
            marks[own] = rng.choice(pool, len(own))
        return marks

    def path(self, events: Generation, end: float) -> Path:
        """Return the sorted events of one path in their final form."""
        if width := self.rounding.width:
            events = events._replace(times=self.window[0] + width * self._cells(events.times))
            events = events.take(events.times < self.window[1] - SLACK * width)
        return Path(events.times, None if self.marks is None else events.marks, end, events.types)


class Runaway(Exception):
    """A path that had to be whole outgrew its limit on events."""
