"""Continue a history under many posterior draws at once, exactly, and in bounded memory."""

from dataclasses import dataclass, replace

import numpy as np

from ..effects import all_marks
from ..errors import require_memory
from ..inference import Fit
from ..kernels import Product
from ..seismology.gutenberg_richter import GutenbergRichter
from .history import History
from .process import Process, Runaway, lag_cells

#: Paths are simulated together in batches that may hold this many events.
_BATCH_EVENTS = 2_000_000

#: The path, the time and the mark of each of some events.
_Brood = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Path:
    """Simulated events, complete up to `end`: early, if the path met its limit on events."""

    times: np.ndarray
    marks: np.ndarray | None
    end: float
    types: np.ndarray | None = None


def continue_history(
    fit: Fit,
    draws: np.ndarray,
    history: History,
    window: tuple[float, float],
    limit: int,
    rng: np.random.Generator,
    law: GutenbergRichter | None = None,
    strengths: np.ndarray | None = None,
) -> list[Path]:
    """One path for each draw. No event affects an earlier one, so a path cut short is unbiased.

    Marks are drawn from the observed ones, or from a `law` with a b-value for each draw.
    `strengths` multiply each path's background and the children of its history.
    """
    strengths = np.ones(len(draws)) if strengths is None else strengths
    size = int(np.clip(_BATCH_EVENTS // limit, 1, 2000))
    paths = []
    for first in range(0, len(draws), size):
        effects, parameters = fit.onward(draws[first : first + size], window, rng)
        marks, reference = all_marks(fit.events), effects.reference
        own = law and law.take(slice(first, first + size))
        process = Process(parameters, effects.background, marks, reference, effects.edges, own)
        batch = _Batch(process, window, limit, rng, strengths[first : first + size])
        paths += batch.thin(history) if effects.gap else batch.run(history)
    return paths


class _Offspring:
    """Draws one term's children for many draws, by thinning a step function above each."""

    def __init__(self, term: Product, longest: float) -> None:
        self.term, self.lags = term, lag_cells(term, longest)
        self.heights = term.ceiling(self.lags[:-1], self.lags[1:])
        masses = np.cumsum(self.heights * np.diff(self.lags, axis=0), axis=0)
        self.totals = masses[-1]
        # Draw d's distribution over the cells fills (d, d + 1], so one search serves all draws.
        self.ladder = (
            masses / np.maximum(self.totals, 1e-300) + np.arange(len(masses.T))
        ).T.ravel()

    def __call__(
        self, owner: np.ndarray, times: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        counts = rng.poisson(weights * self.totals[owner])
        owner, times, cells = owner.repeat(counts), times.repeat(counts), len(self.heights)
        rung = self.ladder.searchsorted(owner + rng.random(len(owner)))
        cell = np.clip(rung - cells * owner.astype(int), 0, cells - 1)
        low, high = self.lags[cell, owner], self.lags[cell + 1, owner]
        lags = low + (high - low) * rng.random(len(owner))
        (term,) = self.term.with_parameters(x[owner] for x in self.term.parameters).terms
        kept = rng.random(len(lags)) * self.heights[cell, owner] < term.smooth(lags)
        return owner[kept], (times + lags)[kept]


class _Batch:
    """The paths of some draws, grown a generation at a time."""

    def __init__(
        self,
        process: Process,
        window: tuple[float, float],
        limit: int,
        rng: np.random.Generator,
        strengths: np.ndarray,
    ) -> None:
        self.process, self.parameters, self.marks = process, process.parameters, process.marks
        self.limit, self.rng, self.strengths = limit, rng, strengths
        self.start, self.end = window
        self.size = len(self.parameters.mu)
        self.ends = np.full(self.size, self.end)
        self.processes = [
            replace(
                process,
                parameters=self.parameters.refill(list(values)),
                law=process.law and process.law.take(index),
            )
            for index, values in enumerate(self.parameters.matrix().T)
        ]

    def thin(self, history: History) -> list[Path]:
        """With a gap factor, whether an event happens depends on the one before it."""
        paths, last = [], self.start - history.ages.min(initial=np.inf)
        for index, process in enumerate(map(Process.boosted, self.processes)):
            founders = self._founders(index, process, history)[1]
            window = self.start, self.ends[index]
            paths.append(Path(*process.thinned(founders, last, window, self.rng, self.limit)))
        return paths

    def run(self, history: History) -> list[Path]:
        samplers = [_Offspring(t, self.end - self.start) for t in self.parameters.kernel.terms]
        born = [self._founders(i, process, history) for i, process in enumerate(self.processes)]
        broods: list[_Brood] = []
        counts = np.zeros(self.size, int)
        while born:
            owner, times = map(np.concatenate, zip(*born, strict=True))
            inside = times <= self.ends[owner]
            owner, times = owner[inside], times[inside]
            drawn = self.process.new_marks(owner, self.rng)
            marks = 0 * times if drawn is None else drawn
            broods.append((owner, times, marks))
            counts += np.bincount(owner, minlength=self.size)
            if counts.max() > 2 * self.limit:
                broods = [self._trim(broods)]
                counts = np.bincount(broods[0][0], minlength=self.size)
                inside = times <= self.ends[owner]
                owner, times, marks = owner[inside], times[inside], marks[inside]
            if not len(owner):
                break
            if counts.sum() > 5 * _BATCH_EVENTS:
                require_memory(100 * counts.sum(), "the simulation", "lower max_events")
            born = self._children(samplers, owner, times, marks)
        owner, times, marks = self._trim(broods)
        limits = np.searchsorted(owner, np.arange(self.size + 1))
        paths = []
        for low, high, end in zip(limits, limits[1:], self.ends, strict=False):
            order = low + np.argsort(times[low:high])
            paths.append(Path(times[order], None if self.marks is None else marks[order], end))
        return paths

    def _children(
        self, samplers: list[_Offspring], owner: np.ndarray, times: np.ndarray, marks: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """The next generation. A path whose share would far pass its limit gets only the first."""
        relative, born = marks - self.process.reference, []
        weights = [
            np.ones(len(owner)) if x is None else np.exp(x[owner] * relative)
            for x in self.parameters.exponents
        ]
        if self.process.law:
            expected = np.zeros(self.size)
            for draw, own in zip(samplers, weights, strict=True):
                expected += draw.totals * np.bincount(owner, own, self.size)
            for index in np.flatnonzero(expected > 5 * self.limit + 1000):
                mine = owner == index
                children, self.ends[index] = self.processes[index].first_children(
                    times[mine], marks[mine], self.ends[index], self.rng, self.limit
                )
                born.append((np.full(len(children), index, np.int16), children))
                for own in weights:
                    own[mine] = 0
        pairs = zip(samplers, weights, strict=True)
        return born + [draw(owner, times, own, self.rng) for draw, own in pairs]

    def _founders(
        self, index: int, process: Process, history: History
    ) -> tuple[np.ndarray, np.ndarray]:
        """One path's background events and children of the history, in a window that holds them."""
        process = process.scaled(float(self.strengths[index]))
        point = process.parameters
        while True:
            span = self.ends[index] - self.start
            try:
                parts = [process.immigrants(self.start, self.ends[index], self.rng, self.limit)]
                for term, exponent in zip(point.kernel.terms, point.exponents, strict=True):
                    waits = history.children(term, exponent or 0.0, span, self.limit, self.rng)
                    parts.append(self.start + waits)
            except Runaway:
                self.ends[index] = self.start + span / 2
            else:
                times = np.concatenate(parts)
                return np.full(len(times), index, np.int16), times

    def _trim(self, broods: list[_Brood]) -> _Brood:
        """Join broods in order of path, and end each path that is too long at its last allowed."""
        owner, times, marks = map(np.concatenate, zip(*broods, strict=True))
        order = np.argsort(owner, kind="stable")
        owner, times, marks = owner[order], times[order], marks[order]
        limits = np.searchsorted(owner, np.arange(self.size + 1))
        for index in np.flatnonzero(np.diff(limits) > self.limit):
            own = times[limits[index] : limits[index + 1]]
            self.ends[index] = np.partition(own, self.limit - 1)[self.limit - 1]
        kept = times <= self.ends[owner]
        return owner[kept], times[kept], marks[kept]
