"""Backgrounds that vary in time: mu * baseline(t) * exp(features(t) @ coefficients)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TypeAlias, cast

import numpy as np
from scipy import stats
from scipy.linalg import pinvh

from ..aliases import Json, Value
from ..errors import InputError
from ..events import Events
from ..events.intervals import cut_at
from ..events.messages import counted
from ..kernels.quadrature import gauss_legendre
from .component import Component, SequenceIndex, require_cells
from .effect import KINDS
from .parameters import Parameters


@dataclass(frozen=True)
class Background:
    """The components of a background, placed on the events' time axis."""

    components: tuple[Component, ...] = ()

    @classmethod
    def bind(cls, given: BackgroundArgument, events: Events) -> Background:
        """Check a ``background=`` argument and convert its times."""
        if given is None or isinstance(given, Background):
            return given or cls()
        components = list(given) if isinstance(given, Sequence) else [given]
        if any(isinstance(x, type) or getattr(x, "role", "") != "background" for x in components):
            raise InputError(
                "background must be Drift, Periodic, Trend, Profile, BySequence or a list of "
                f"them, not {given!r}"
            )
        if sum(component.random_level for component in components) > 1:
            raise InputError("a background can have only one level for each sequence")
        return cls(tuple(component.bind(events) for component in components))

    @staticmethod
    def from_flags(flags: Json) -> list[Component]:
        """Return the components that some command-line flags ask for."""
        kinds = [cast(type[Component], x) for x in KINDS.values() if x.role == "background"]
        return [component for kind in kinds for component in kind.from_flags(flags)]

    @property
    def constant(self) -> bool:
        return not self.components

    @property
    def name(self) -> str:
        return "*".join(map(str, self.components)) or "constant"

    @property
    def fitted(self) -> list[Component]:
        """The components that have coefficients."""
        return [component for component in self.components if component.size]

    @property
    def random_level(self) -> bool:
        """Whether each sequence draws a log-normal level of its own."""
        return any(component.random_level for component in self.components)

    @property
    def is_level_scale(self) -> list[bool]:
        """Which of the coefficients, if any, is the scale of those levels."""
        return [component.random_level for component in self.fitted for _ in range(component.size)]

    def level_scale(self, parameters: Parameters) -> Value:
        """Return the standard deviation of the sequences' log levels; 0 if they have none."""
        return sum(compress(parameters.coefficients, self.is_level_scale), 0.0)

    @property
    def step(self) -> float:
        """A length over which one quadrature rule is accurate for every component."""
        return min((component.step for component in self.components), default=math.inf)

    def coefficients(self) -> list[Value]:
        """Return the coefficients that the user gave with the components."""
        values: list[Value] = []
        for component in self.fitted:
            size = component.size
            given = component.coefficients
            if isinstance(given, int | float | None) or len(given) != size:
                wanted = f"a list of {counted(size, 'value')} in coefficients="
                wanted = "its scale=" if component.random_level else wanted
                raise InputError(f"{component} needs {wanted} here")
            values += list(given)
        return values

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return the features of all the components, by time and coefficient."""
        columns = [component.features(times, sequence) for component in self.fitted]
        return np.hstack([np.zeros((len(times), 0)), *columns])

    def baseline(self, times: np.ndarray) -> np.ndarray:
        """Return the product of the components' known factors."""
        return np.prod([np.ones(len(times)), *(x.baseline(times) for x in self.components)], 0)

    def __call__(
        self, times: np.ndarray, sequence: SequenceIndex, parameters: Parameters
    ) -> np.ndarray:
        """Return the rate by time, and by draw if there are draws, at a sequence's level of 1."""
        coefficients = np.reshape(parameters.coefficients, (-1, *np.shape(parameters.mu)))
        fitted = np.exp(self.features(times, sequence) @ coefficients)
        return (fitted.T * self.baseline(times)).T * parameters.mu

    def mean_rate(self, events: Events) -> float:
        """Return the mu at which the baseline alone would give as many events as there are."""
        left, length, _ = self.cells(events.windows.starts, events.windows.ends)
        return len(events) / (length @ self.baseline(left + length / 2))

    def ceiling(self, coefficients: np.ndarray, middles: np.ndarray, sequence: int) -> np.ndarray:
        """Return an upper bound on features @ coefficients in each of some `cells`."""
        parts = np.split(coefficients, np.cumsum([x.size for x in self.fitted], dtype=int))
        pairs = zip(self.fitted, parts, strict=False)
        return sum((x.ceiling(own, middles, sequence) for x, own in pairs), np.zeros(len(middles)))

    def cells(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, ...]:
        """Cut intervals into cells on which the background is smooth.

        Returns the start and the length of each cell, and the interval that it lies in.
        """
        first, last = (starts.min(), ends.max()) if len(starts) else (0.0, 0.0)
        require_cells((last - first) / self.step, self.name, last - first)
        breaks = [np.arange(first, last, self.step) if self.step < math.inf else np.zeros(0)]
        breaks += [component.breaks(first, last) for component in self.components]
        left, right, interval = cut_at(np.concatenate(breaks), starts, ends)
        return left, right - left, interval

    def score_test(self, events: Events, starts: np.ndarray, information: np.ndarray) -> float:
        """Return the p-value of Rao's test that the coefficients are zero, with mu free to adjust.

        For each of ``events.rows``, `starts` is the number of its events that the background
        started, and `information` the sum of the squares of their probabilities of that.
        """
        left, length, window = self.cells(events.windows.starts, events.windows.ends)
        sequence = events.windows.owner[window]
        integrals = sum(
            weight * length @ self.features(left + node * length, sequence)
            for node, weight in zip(*gauss_legendre(6), strict=True)
        )
        middles = events.rows.times + events.binned * events.resolution / 2
        features = self.features(middles, events.rows.owners)
        scores = features - integrals / length.sum()
        total = starts @ scores
        inverse, rank = pinvh((scores.T * information) @ scores, rtol=1e-8, return_rank=True)
        return float(stats.chi2.sf(total @ inverse @ total, max(rank, 1)))


#: What ``background=`` takes.
BackgroundArgument: TypeAlias = Component | Sequence[Component] | Background | None
