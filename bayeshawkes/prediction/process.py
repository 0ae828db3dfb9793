"""A process with fixed parameters, simulated exactly: by generations, or by thinning."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..effects import Background, Parameters
from ..kernels import Product
from ..likelihood.sliding import compiled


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


class _Offspring:
    """Draws one term's children by thinning a step function that lies above it."""

    def __init__(self, term: Product, longest: float) -> None:
        self.term, self.lags = term, lag_cells(term, longest)
        self.heights = term.ceiling(self.lags[:-1], self.lags[1:])
        self.masses = np.concatenate([[0.0], np.cumsum(self.heights * np.diff(self.lags))])

    def __call__(
        self,
        parents: np.ndarray,
        weights: np.ndarray,
        window: tuple[float, float],
        room: int,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The parent and the time of each child."""
        low, high = (np.interp(limit - parents, self.lags, self.masses) for limit in window)
        expected = weights * np.maximum(high - low, 0)
        if not expected.sum() < 4 * room + 1000:
            raise Runaway
        parent = np.repeat(np.arange(len(parents)), rng.poisson(expected))
        mass = low[parent] + rng.random(len(parent)) * (high - low)[parent]
        step = np.clip(self.masses.searchsorted(mass) - 1, 0, len(self.heights) - 1)
        lags = self.lags[step] + (mass - self.masses[step]) / self.heights[step]
        kept = rng.random(len(lags)) * self.heights[step] < self.term.smooth(lags)
        return parent[kept], np.clip((parents[parent] + lags)[kept], *window)


@dataclass(frozen=True)
class Process:
    """A Hawkes process with fixed parameters. New events draw their marks from `marks`."""

    parameters: Parameters
    background: Background = Background()
    marks: np.ndarray | None = None
    reference: float = 0.0
    #: Those of the gap factor.
    edges: tuple[float, ...] = ()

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
        samplers = [_Offspring(term, longest) for term in self.parameters.kernel.terms]
        born = [self.immigrants(start, end, rng, limit)]
        times, marks = [], []
        while True:
            for draw, own in zip(samplers, weights, strict=True):
                born.append(draw(parents, own, (start, end), limit, rng)[1])
            parents, born = np.concatenate([np.zeros(0), *born]), []
            limit -= len(parents)
            if limit < 0:
                raise Runaway
            drawn = None if self.marks is None else rng.choice(self.marks, len(parents))
            weights = self._weights(drawn, len(parents))
            times.append(parents)
            marks.append(drawn)
            if not len(parents):
                break
        every = np.concatenate(times)
        order = np.argsort(every)
        return every[order], None if self.marks is None else np.hstack(marks)[order]  # type: ignore[arg-type]

    def _weights(self, marks: np.ndarray | None, count: int) -> list[np.ndarray]:
        """The weights of some events, term by term."""
        relative = np.zeros(count) if marks is None else marks - self.reference
        return [np.exp((exponent or 0.0) * relative) for exponent in self.parameters.exponents]

    def boosted(self) -> Process:
        """The process at its gap factor's highest level, with the levels as shares of that."""
        point, top = self.parameters, float(self.parameters.gap_levels().max())
        levels = [level / top for level in (*point.levels, 1.0)]
        raised = replace(point, mu=point.mu * top, kernel=point.kernel * top, levels=levels)
        return replace(self, parameters=raised)

    def thinned(
        self,
        founders: np.ndarray,
        last: float,
        window: tuple[float, float],
        rng: np.random.Generator,
        limit: int,
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The first `limit` events of a `boosted` process, after an event at time `last`.

        Proposals are taken in order of time, and each is kept with the chance that its gap gives.
        A family, which is a mark and its children's lags, is drawn beforehand for each event kept.
        """
        span = window[1] - window[0]
        samplers = [_Offspring(term, span) for term in self.parameters.kernel.terms]
        steps = np.array(self.edges), np.array(self.parameters.levels)
        marks, lags, sizes = np.zeros(0), np.zeros(0), np.zeros(0, int)
        coins = rng.random(len(founders))
        while True:
            count = min(max(2 * len(founders) + 50, len(sizes)), limit - len(sizes))
            drawn = None if self.marks is None else rng.choice(self.marks, count)
            broods = [
                draw(np.zeros(count), weights, (0.0, span), 10**7, rng)
                for draw, weights in zip(samplers, self._weights(drawn, count), strict=True)
            ]
            parent, waits = map(np.concatenate, zip((sizes[:0], lags[:0]), *broods, strict=True))
            lags = np.r_[lags, waits[np.argsort(parent, kind="stable")]]
            sizes = np.r_[sizes, np.bincount(parent, minlength=count)]
            marks = marks if drawn is None else np.r_[marks, drawn]
            coins = np.r_[coins, rng.random(len(waits))]
            times = _thin(
                founders, coins, np.r_[0, np.cumsum(sizes)], lags, *steps, last, window[1]
            )
            if len(times) < len(sizes) or len(sizes) == limit:
                return times, None if self.marks is None else marks[: len(times)]

    def immigrants(
        self, start: float, end: float, rng: np.random.Generator, limit: int
    ) -> np.ndarray:
        """Draw the background's own events; raise Runaway if far beyond `limit`."""
        mu, coefficients = self.parameters.mu, np.asarray(self.parameters.coefficients, float)
        left, length, _ = self.background.cells(np.array([start]), np.array([end]))
        baseline = self.background.baseline(left + length / 2)
        ceiling = self.background.ceiling(coefficients)
        expected = mu * baseline * np.exp(ceiling) * length
        if not self.background(left + length / 2, self.parameters) @ length < 2 * limit + 1000:
            raise Runaway
        kept = []
        # Thin in slices, so that a sharp profile costs time and not memory.
        slices = int(expected.sum() // 1e6) + 1
        for _ in range(slices):
            cell = np.repeat(np.arange(len(left)), rng.poisson(expected / slices))
            times = left[cell] + length[cell] * rng.random(len(cell))
            chance = np.exp(self.background.features(times) @ coefficients - ceiling)
            kept.append(times[rng.random(len(times)) < chance])
        return np.concatenate(kept)


@compiled
def _thin(
    founders: Any,
    coins: Any,
    families: Any,
    lags: Any,
    edges: Any,
    chances: Any,
    last: float,
    end: float,
) -> Any:
    """The kept times, until the proposals or the families run out."""
    waiting = [time for time in founders]
    heapq.heapify(waiting)
    times, kept, tossed = np.empty(len(families) - 1), 0, 0
    while len(waiting) and kept < len(times):
        time = heapq.heappop(waiting)
        tossed += 1
        if coins[tossed - 1] < chances[np.searchsorted(edges, time - last)]:
            for lag in lags[families[kept] : families[kept + 1]]:
                if time + lag <= end:
                    heapq.heappush(waiting, time + lag)
            times[kept] = last = time
            kept += 1
    return times[:kept]
