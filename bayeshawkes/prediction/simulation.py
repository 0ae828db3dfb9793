"""Exact simulation of any kernel, generation by generation of the branching process."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..effects import Background, Effects, Marks, Parameters
from ..errors import InputError, require_count, require_number
from ..events import Events
from ..kernels import Kernel, Product


class Runaway(Exception):
    """A path outgrew its limit on events."""


def lag_cells(term: Product, longest: float) -> np.ndarray:
    """Geometric limits of cells over which a term changes little, by draw if it has draws."""
    end = longest if term.edge() is None else np.minimum(longest, term.edge())
    first = np.minimum(term.scale(), end) / 4
    limits = np.geomspace(first, end, int(3 * np.log2(np.max(end / first))) + 2)
    return np.concatenate([0 * limits[:1], limits])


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
    ) -> np.ndarray:
        low, high = (np.interp(limit - parents, self.lags, self.masses) for limit in window)
        expected = weights * np.maximum(high - low, 0)
        if not expected.sum() < 4 * room + 1000:
            raise Runaway
        parent = np.repeat(np.arange(len(parents)), rng.poisson(expected))
        mass = low[parent] + rng.random(len(parent)) * (high - low)[parent]
        step = np.clip(self.masses.searchsorted(mass) - 1, 0, len(self.heights) - 1)
        lags = self.lags[step] + (mass - self.masses[step]) / self.heights[step]
        kept = rng.random(len(lags)) * self.heights[step] < self.term.smooth(lags)
        return np.clip((parents[parent] + lags)[kept], *window)


@dataclass(frozen=True)
class Process:
    """A Hawkes process with fixed parameters. New events draw their marks from `marks`."""

    parameters: Parameters
    background: Background = Background()
    marks: np.ndarray | None = None
    reference: float = 0.0

    def path(
        self,
        start: float,
        end: float,
        rng: np.random.Generator,
        limit: int,
        history: np.ndarray | None = None,
        history_marks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Simulate the sorted times and marks in a window; raise Runaway beyond `limit` events."""
        parents = np.zeros(0) if history is None else history
        weights = self._weights(history_marks, len(parents))
        longest = end - parents.min(initial=start)
        samplers = [_Offspring(term, longest) for term in self.parameters.kernel.terms]
        born = [self.immigrants(start, end, rng, limit)]
        times, marks = [], []
        while True:
            born += [draw(parents, weights, (start, end), limit, rng) for draw in samplers]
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

    def _weights(self, marks: np.ndarray | None, count: int) -> np.ndarray:
        if marks is None or self.parameters.exponent is None:
            return np.ones(count)
        return np.exp(self.parameters.exponent * (marks - self.reference))

    def immigrants(
        self, start: float, end: float, rng: np.random.Generator, limit: int
    ) -> np.ndarray:
        """Draw the background's own events; raise Runaway if far beyond `limit`."""
        mu, coefficients = self.parameters.mu, np.asarray(self.parameters.coefficients, float)
        left, length, _ = self.background.cells(np.array([start]), np.array([end]))
        baseline = self.background.baseline(left + length / 2)
        ceiling = np.abs(coefficients).sum()  # no feature exceeds 1 in size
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


def simulate(
    kernel: Kernel | None,
    mu: float,
    end: float,
    *,
    start: float = 0.0,
    seed: int | np.random.Generator | None = None,
    background: Any = None,
    marks: Any = None,
    mark_effect: float = 0.0,
    reference: float | None = None,
    unit: str | None = None,
    max_events: int = 10_000_000,
) -> Events:
    """Simulate a Hawkes process exactly, from an empty history.

    Parameters
    ----------
    kernel : Kernel or None
        None is no excitation.
    mu : float
        The background rate, in events per time unit.
    end, start : float
        The window.
    seed : int or Generator, optional
    background : Periodic, Trend, Profile or a list of them, optional
        With their coefficients given. They multiply `mu`.
    marks : array, optional
        Each event draws its mark from these values.
    mark_effect, reference : float
        An event's kernel is multiplied by ``exp(mark_effect * (mark - reference))``. The
        reference is the smallest of `marks` unless given.
    unit : str, optional
        The name of the time unit.
    max_events : int
        Stop with an error beyond this many events.
    """
    require_number("the window's length, end - start,", end - start)
    require_count("max_events", max_events, 1, 10_000_000)
    if marks is not None:
        marks = np.asarray(marks, dtype=float).ravel()
        if not len(marks) or not np.isfinite(marks).all():
            raise InputError("marks must hold at least one value, and only finite ones")
    elif mark_effect:
        raise InputError("mark_effect needs marks= to draw from")
    bound = Background.bind(background, Events([], start=start, end=end, unit=unit))
    mu = require_number("mu", mu, zero=True)
    effects = Effects(bound, Marks.bind(marks, reference))
    parameters = effects.given(mu, kernel, mark_effect or None)
    process = Process(parameters, bound, marks, effects.reference)
    try:
        times, drawn = process.path(start, end, np.random.default_rng(seed), max_events)
    except Runaway:
        raise InputError(
            f"the simulation passed {max_events:,} events (the kernel's integral is "
            f"{parameters.kernel.branching_ratio:.3g}); shorten the window or weaken the kernel"
        ) from None
    return Events(times, start=start, end=end, marks=drawn, unit=unit, resolution=0)
