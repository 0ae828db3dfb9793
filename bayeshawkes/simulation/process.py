"""What the two simulators share: the process to simulate, and the events that start each path."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Rows, Window
from ..effects import Effects, Intensity
from ..events import Sequence as EventSequence
from ..events.cells import SLACK
from ..events.region import Region
from ..seismology.gutenberg_richter import GutenbergRichter
from .envelope import shortened
from .excitation import ExcitationChances
from .history import History, LateOffspring
from .origins import Immigrants, Offspring
from .rounded import Births, Repeats, RoundedOffspring, Rounding
from .scatter import Scatter


@dataclass(frozen=True)
class Path:
    """Simulated events. They are complete up to `end`, which is early if they met their limit."""

    times: np.ndarray
    marks: np.ndarray | None
    end: float
    types: np.ndarray | None = None
    #: The number of events at each of `times`, if they were simulated as counts.
    counts: np.ndarray | None = None
    #: On the region's plane, as complex numbers.
    places: np.ndarray | None = None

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
    #: Zero, unless the process is in space.
    places: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable[Generation]) -> Generation:
        none = np.zeros(0, int), np.zeros(0), np.zeros(0, int), np.zeros(0), np.zeros(0, complex)
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    @classmethod
    def unmarked(cls, paths: np.ndarray, times: np.ndarray, type_code: int) -> Generation:
        return cls(paths, times, np.full(len(paths), type_code), np.zeros(len(paths)), 0j * times)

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
        ahead: EventSequence | None = None,
        region: Region | None = None,
    ) -> None:
        region = region if effects.space else None
        codes = np.zeros(len(past.times), int) if past.types is None else past.types
        #: By the place of each shock among the model's, a history of that event alone.
        self.shocks: dict[int, History] = {}
        if shocks := effects.shocks:
            for known in filter(None, (past, ahead)):
                for row, place in np.argwhere(shocks.indicators(known.times, known.marks)):
                    alone, since = (
                        known.take(slice(row, row + 1), counts=None),
                        max(start, known.times[row]),
                    )
                    self.shocks[place] = History(alone, since, effects, cell, region)
            are_shocks = shocks.indicators(past.times, past.marks)
            past = replace(past, counts=past.row_counts - are_shocks.sum(axis=1))
        self.histories = [
            History(past.take(codes == code), start, effects, cell, region) for code in range(types)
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
    region : Region, optional
        Where the events are seen, if the process is in space.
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
        region: Region | None = None,
    ) -> None:
        self.window, self.marks, self.law, self.past = window, marks, law, past
        self.rounding = rounding = rounding or Rounding()
        self.intensities = [
            Intensity(effects, parameters.take(slice(None)))
            for effects, parameters in intensities.values()
        ]
        self.size = len(self.intensities[0].parameters.mu)
        in_space = region and self.intensities[0].effects.space
        self.scatter = Scatter(self.intensities[0], region) if region and in_space else None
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
            terms = zip(draws.term_sources, draws.kernel.terms, draws.mark_effects, strict=True)
            for index, (name, term, effect) in enumerate(terms):
                source, effect = (
                    self.names.index(name),
                    np.zeros(self.size) if effect is None else effect,
                )
                offspring = Offspring(
                    source, target, term, effect, scale, window[1] - window[0], index
                )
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
                        # Its own weight takes the place of that of its mark.
                        weight = strengths[target] * shock_weights[place]
                        weight /= np.exp(effect * history.marks[0])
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
            paths, times, *parents = origin.draw(ends, rng)
            born = Generation.unmarked(paths, times, target)
            if isinstance(origin, LateOffspring):
                places, marks = (
                    x[parents[0]] for x in (origin.history.places, origin.history.marks)
                )
                born = self.placed(born, origin.offspring, places, marks, rng)
            elif self.scatter:
                born = born._replace(places=self.scatter.of_the_background(paths, rng))
            if self.rounding.width:
                lags = self.rounding.down(born.times - self.window[0])
                born = born._replace(times=self.window[0] + lags)
            if isinstance(origin, LateOffspring):
                born = born.take(self.excitation[target].keeps(born.paths, born.times, rng))
            parts.append(born)
        return Generation.joined(parts)

    def placed(
        self,
        born: Generation,
        offspring: Births,
        places: np.ndarray,
        marks: np.ndarray,
        rng: np.random.Generator,
    ) -> Generation:
        """Place children around their parents, and keep those that fall in the region."""
        if not (self.scatter and isinstance(offspring, Offspring)):
            return born
        places = self.scatter.around(offspring.index, born.paths, places, marks, rng)
        return born._replace(places=places).take(self.scatter.region.contains(places))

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
        marks, places = (
            None if self.marks is None else events.marks,
            events.places if self.scatter else None,
        )
        return Path(events.times, marks, end, events.types, places=places)


class Runaway(Exception):
    """A path that had to be whole outgrew its limit on events."""
