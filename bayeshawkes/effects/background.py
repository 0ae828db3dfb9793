"""Backgrounds that vary in time: mu * baseline(t) * exp(features(t) @ coefficients)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import pinvh

from ..errors import InputError
from ..events import Events
from ..kernels.quadrature import gauss_legendre
from .component import Component, require_cells
from .effect import KINDS
from .parameters import Parameters


@dataclass(frozen=True)
class Background:
    """The components of a background, placed on the events' time axis."""

    components: tuple[Any, ...] = ()

    @classmethod
    def bind(cls, given: Any, events: Events) -> Background:
        """Check a ``background=`` argument and convert its times."""
        if given is None or isinstance(given, Background):
            return given or cls()
        components = list(given) if isinstance(given, list | tuple) else [given]
        if not all(isinstance(component, Component) for component in components):
            raise InputError(
                f"background must be Drift, Periodic, Trend, Profile or a list of them, "
                f"not {given!r}"
            )
        return cls(tuple(component.bind(events) for component in components))

    @property
    def constant(self) -> bool:
        return not self.components

    @property
    def name(self) -> str:
        return "*".join(map(str, self.components)) or "constant"

    @property
    def fitted(self) -> list[Any]:
        """The components with coefficients."""
        return [component for component in self.components if component.size]

    @property
    def step(self) -> float:
        return min((component.step for component in self.components), default=math.inf)

    @staticmethod
    def from_flags(flags: Mapping[str, Any]) -> list[Component]:
        kinds = [kind for kind in KINDS.values() if issubclass(kind, Component)]
        return [component for kind in kinds for component in kind.from_flags(flags)]

    def coefficients(self) -> list[Any]:
        """The coefficients that were given with the components."""
        values: list[Any] = []
        for component in self.fitted:
            size = component.size
            if component.coefficients is None or len(component.coefficients) != size:
                raise InputError(f"{component} needs {size} values in coefficients= here")
            values += list(component.coefficients)
        return values

    def features(self, times: np.ndarray) -> np.ndarray:
        columns = [component.features(times) for component in self.fitted]
        return np.hstack([np.zeros((len(times), 0)), *columns])

    def baseline(self, times: np.ndarray) -> np.ndarray:
        return np.prod([np.ones(len(times)), *(c.baseline(times) for c in self.components)], 0)

    def __call__(self, times: np.ndarray, parameters: Parameters) -> np.ndarray:
        """The background rate by time, and by draw if the parameters have draws."""
        coefficients = np.reshape(parameters.coefficients, (-1, *np.shape(parameters.mu)))
        return (
            np.exp(self.features(times) @ coefficients).T * self.baseline(times)
        ).T * parameters.mu

    def mean_rate(self, events: Events) -> float:
        """The mu at which the baseline alone would give as many events."""
        left, length, _ = self.cells(*np.array([(s.start, s.end) for s in events.sequences]).T)
        return len(events) / (length @ self.baseline(left + length / 2))

    def ceiling(self, coefficients: np.ndarray, middles: np.ndarray) -> np.ndarray:
        """An upper bound on features @ coefficients in each of some `cells`."""
        parts = np.split(coefficients, np.cumsum([c.size for c in self.fitted], dtype=int))
        pairs = zip(self.fitted, parts, strict=False)
        return sum((c.ceiling(part, middles) for c, part in pairs), np.zeros(len(middles)))

    def cells(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, ...]:
        """Cut intervals into cells on which it is smooth: their starts, lengths and intervals."""
        first, last = starts.min(), ends.max()
        require_cells((last - first) / self.step, self.name, last - first)
        breaks = [np.arange(first, last, self.step) if self.step < math.inf else np.zeros(0)]
        breaks += [component.breaks(first, last) for component in self.components]
        grid = np.concatenate([[-np.inf], np.unique(np.concatenate(breaks)), [np.inf]])
        low, high = np.searchsorted(grid, starts, side="right") - 1, np.searchsorted(grid, ends)
        counts = np.maximum(high - low, 1)
        interval = np.repeat(np.arange(len(starts)), counts)
        index = np.arange(len(interval)) + (low - np.cumsum(counts) + counts)[interval]
        left = np.maximum(grid[index], starts[interval])
        return left, np.minimum(grid[index + 1], ends[interval]) - left, interval

    def score_test(self, events: Events, share: np.ndarray) -> float:
        """The p-value of Rao's test that the coefficients are zero, with mu free to adjust.

        `share` is each event's probability of being background.
        """
        left, length, _ = self.cells(*np.array([(s.start, s.end) for s in events.sequences]).T)
        rule = zip(*gauss_legendre(6), strict=True)
        means = sum(w * length @ self.features(left + x * length) for x, w in rule) / length.sum()
        scores = (self.features(events.times) - means) * share[:, None]
        total = scores.sum(axis=0)
        inverse, rank = pinvh(scores.T @ scores, rtol=1e-8, return_rank=True)
        return float(stats.chi2.sf(total @ inverse @ total, max(rank, 1)))
