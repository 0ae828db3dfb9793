"""A process with fixed parameters, simulated exactly: by generations, or by thinning."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..compiling import compiled
from ..effects import Background, Parameters
from ..kernels import Product
from ..seismology.gutenberg_richter import GutenbergRichter


class Runaway(Exception):
    """A path outgrew its limit on events."""


def lag_cells(term: Product, longest: float) -> np.ndarray:
    """Geometric limits of cells over which a term changes little, by draw if it has draws."""
    end = longest if term.edge() is None else np.minimum(longest, term.edge())
    first = np.minimum(term.scale(), end) / 4
    limits = np.geomspace(first, end, int(3 * np.log2(np.max(end / first))) + 2)
    limits = np.concatenate([0 * limits[:1], limits])
    if term.onset() is None:
        return limits
    onset = np.minimum(term.onset(), end)
    return np.concatenate([limits[:1], onset + limits * (1 - onset / end)])


class Offspring:
    """Draws one term's children by thinning a step function that lies above it."""

    def __init__(self, term: Product, longest: float) -> None:
        self.term, self.lags = term, lag_cells(term, longest)
        self.heights = term.ceiling(self.lags[:-1], self.lags[1:])
        self.masses = np.concatenate([[0.0], np.cumsum(self.heights * np.diff(self.lags))])

    def mass(self, lags: Any) -> Any:
        """The mean number of proposals up to some lags, at a weight of 1."""
        return np.interp(lags, self.lags, self.masses)

    def __call__(
        self,
        parents: np.ndarray,
        weights: np.ndarray,
        window: tuple[float, Any],
        room: int,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The parent and the time of each child."""
        low, high = (self.mass(limit - parents) for limit in window)
        expected = weights * np.maximum(high - low, 0)
        if not expected.sum() < 4 * room + 1000:
            raise Runaway
        parent = np.repeat(np.arange(len(parents)), rng.poisson(expected))
        mass = low[parent] + rng.random(len(parent)) * (high - low)[parent]
        step = np.clip(self.masses.searchsorted(mass) - 1, 0, len(self.heights) - 1)
        lags = self.lags[step] + (mass - self.masses[step]) / self.heights[step]
        kept = rng.random(len(lags)) * self.heights[step] < self.term.smooth(lags)
        ends = np.broadcast_to(window[1], len(parents))[parent]
        return parent[kept], np.clip(parents[parent] + lags, window[0], ends)[kept]


def _reach(
    samplers: list[Offspring], weights: Any, parents: np.ndarray, end: float, most: float
) -> float:
    """A time up to `end` by which some parents expect at most `most` proposals, and not far less.

    One great earthquake can have more children than memory holds. A path needs only the first.
    """

    def expected(time: float) -> float:
        pairs = zip(samplers, weights, strict=True)
        return sum(own @ draw.mass(time - parents) for draw, own in pairs)

    if expected(end) <= most:
        return end
    low, high = parents.min(), end
    while low < (middle := (low + high) / 2) < high:
        if (count := expected(middle)) > most:
            high = middle
        elif count < 0.7 * most:
            low = middle
        else:
            return middle
    return low


@dataclass(frozen=True)
class Process:
    """A Hawkes process with fixed parameters. New events draw their marks from `marks`.

    If there is a `law`, they draw them from that.
    """

    parameters: Parameters
    background: Background = Background()
    marks: np.ndarray | None = None
    reference: float = 0.0
    #: Those of the gap factor.
    edges: tuple[float, ...] = ()
    law: GutenbergRichter | None = None

    def new_marks(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
        """A mark for each of some events, given the draw of the parameters that each is under."""
        if self.law:
            return self.law.draw(draws, rng)
        return None if self.marks is None else rng.choice(self.marks, len(draws))

    def path(
        self,
        start: float,
        end: float,
        rng: np.random.Generator,
        limit: int,
        history: np.ndarray | None = None,
        history_marks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Simulate the sorted times and marks in a window; raise Runaway beyond `limit` events.

        With a gap factor, use `thinned` instead.
        """
        parents = np.zeros(0) if history is None else history
        weights = self._weights(history_marks, len(parents))
        longest = end - parents.min(initial=start)
        samplers = [Offspring(term, longest) for term in self.parameters.kernel.terms]
        born = [self.immigrants(start, end, rng, limit)]
        times, marks = [], []
        while True:
            for draw, own in zip(samplers, weights, strict=True):
                born.append(draw(parents, own, (start, end), limit, rng)[1])
            parents, born = np.concatenate([np.zeros(0), *born]), []
            limit -= len(parents)
            if limit < 0:
                raise Runaway
            drawn = self.new_marks(np.zeros(len(parents), int), rng)
            weights = self._weights(drawn, len(parents))
            times.append(parents)
            marks.append(drawn)
            if not len(parents):
                break
        every = np.concatenate(times)
        order = np.argsort(every)
        return every[order], None if self.marks is None else np.hstack(marks)[order]  # type: ignore[arg-type]

    def first_children(
        self,
        parents: np.ndarray,
        marks: np.ndarray,
        end: float,
        rng: np.random.Generator,
        limit: int,
    ) -> tuple[np.ndarray, float]:
        """Some events' children, up to `end` or to an earlier time by which they pass `limit`."""
        start, weights = parents.min(), self._weights(marks, len(parents))
        if start >= end:
            return parents[:0], end
        samplers = [Offspring(term, end - start) for term in self.parameters.kernel.terms]
        end = _reach(samplers, weights, parents, end, 3 * limit + 500)
        pairs = zip(samplers, weights, strict=True)
        born = [draw(parents, own, (start, end), limit, rng)[1] for draw, own in pairs]
        return np.concatenate(born), end

    def _weights(self, marks: np.ndarray | None, count: int) -> list[np.ndarray]:
        """The weights of some events, term by term."""
        relative = np.zeros(count) if marks is None else marks - self.reference
        return [np.exp((exponent or 0.0) * relative) for exponent in self.parameters.exponents]

    def scaled(self, by: float) -> Process:
        """The process with its background and its kernel multiplied."""
        point = self.parameters
        return replace(self, parameters=replace(point, mu=point.mu * by, kernel=point.kernel * by))

    def boosted(self) -> Process:
        """The process at its gap factor's highest level, with the levels as shares of that."""
        point, top = self.parameters, float(self.parameters.gap_levels().max())
        levels = [level / top for level in (*point.levels, 1.0)]
        return replace(self, parameters=replace(point, levels=levels)).scaled(top)

    def thinned(
        self,
        founders: np.ndarray,
        last: float,
        window: tuple[float, float],
        rng: np.random.Generator,
        limit: int,
    ) -> tuple[np.ndarray, np.ndarray | None, float]:
        """The first `limit` events of a `boosted` process after one at `last`, and when they end.

        Proposals are taken in order of time, and each is kept with the chance that its gap gives.
        A family, which is a mark and its children's lags, is drawn beforehand for each event kept.
        """
        span = window[1] - window[0]
        samplers = [Offspring(term, span) for term in self.parameters.kernel.terms]
        steps = np.array(self.edges), np.array(self.parameters.levels)
        marks, lags, sizes = np.zeros(0), np.zeros(0), np.zeros(0, int)
        coins, reaches, most = rng.random(len(founders)), np.zeros(0), 10 * limit + 1000
        while True:
            count = min(max(2 * len(founders) + 50, len(sizes)), limit - len(sizes))
            drawn = self.new_marks(np.zeros(count, int), rng)
            reach = np.full(count, np.inf)
            if self.law and drawn is not None:
                reach = self._family_reaches(samplers, drawn, span, most)
                count, drawn = len(reach), drawn[: len(reach)]
            broods = [
                draw(np.zeros(count), weights, (0.0, np.minimum(reach, span)), 10**7 + most, rng)
                for draw, weights in zip(samplers, self._weights(drawn, count), strict=True)
            ]
            parent, waits = map(np.concatenate, zip((sizes[:0], lags[:0]), *broods, strict=True))
            lags = np.r_[lags, waits[np.argsort(parent, kind="stable")]]
            sizes = np.r_[sizes, np.bincount(parent, minlength=count)]
            marks = marks if drawn is None else np.r_[marks, drawn]
            coins, reaches = np.r_[coins, rng.random(len(waits))], np.r_[reaches, reach]
            families = np.r_[0, np.cumsum(sizes)]
            times, end = _thin(founders, coins, families, lags, reaches, *steps, last, window[1])
            if len(times) == len(sizes):
                if len(sizes) < limit and not (self.law and len(lags) > 5 * most + 100_000):
                    continue
                end = times[-1]
            return times, None if self.marks is None else marks[: len(times)], end

    def _family_reaches(
        self, samplers: list[Offspring], marks: np.ndarray, span: float, most: int
    ) -> np.ndarray:
        """The lag to which each family is drawn, for as many as hold about `most` proposals."""
        weights = np.reshape(self._weights(marks, len(marks)), (len(samplers), len(marks)))
        expected = np.array([draw.mass(span) for draw in samplers]) @ weights
        count = min(int(np.cumsum(expected).searchsorted(most)) + 1, len(marks))
        reaches = np.full(count, np.inf)
        if expected[count - 1] > most:
            reaches[-1] = _reach(samplers, weights[:, count - 1 : count], np.zeros(1), span, most)
        return reaches

    def immigrants(
        self, start: float, end: float, rng: np.random.Generator, limit: int
    ) -> np.ndarray:
        """Draw the background's own events; raise Runaway if far beyond `limit`."""
        mu, coefficients = self.parameters.mu, np.asarray(self.parameters.coefficients, float)
        left, length, _ = self.background.cells(np.array([start]), np.array([end]))
        middles = left + length / 2
        ceiling = self.background.ceiling(coefficients, middles)
        expected = mu * self.background.baseline(middles) * np.exp(ceiling) * length
        if not self.background(middles, self.parameters) @ length < 2 * limit + 1000:
            raise Runaway
        kept = []
        # Thin in slices, so that a sharp profile costs time and not memory.
        slices = int(expected.sum() // 1e6) + 1
        for _ in range(slices):
            cell = np.repeat(np.arange(len(left)), rng.poisson(expected / slices))
            times = left[cell] + length[cell] * rng.random(len(cell))
            chance = np.exp(self.background.features(times) @ coefficients - ceiling[cell])
            kept.append(times[rng.random(len(times)) < chance])
        return np.concatenate(kept)


@compiled
def _thin(
    founders: Any,
    coins: Any,
    families: Any,
    lags: Any,
    reaches: Any,
    edges: Any,
    chances: Any,
    last: float,
    end: float,
) -> Any:
    """The kept times, until the proposals or the families run out, and the window's new end.

    A family is known only up to its reach, so the window ends there.
    """
    waiting = [time for time in founders]
    heapq.heapify(waiting)
    times, kept, tossed = np.empty(len(families) - 1), 0, 0
    while len(waiting) and kept < len(times):
        time = heapq.heappop(waiting)
        if time > end:
            break
        tossed += 1
        if coins[tossed - 1] < chances[np.searchsorted(edges, time - last)]:
            end = min(end, time + reaches[kept])
            for lag in lags[families[kept] : families[kept + 1]]:
                if time + lag <= end:
                    heapq.heappush(waiting, time + lag)
            times[kept] = last = time
            kept += 1
    return times[:kept], end
