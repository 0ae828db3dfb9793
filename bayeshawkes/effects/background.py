"""Factors that vary in time: baseline(t) * exp(features(t) @ coefficients)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from scipy import stats
from scipy.linalg import pinvh

from ..aliases import Json, Rows, Value
from ..errors import InputError
from ..events import Events
from ..events.intervals import cut_at
from ..events.messages import counted, printable
from ..kernels.quadrature import gauss_legendre
from .component import Component, SequenceIndex, require_cells
from .effect import KINDS
from .parameters import Parameters


class Levels(NamedTuple):
    """The few values that a step function takes at many times."""

    #: By level.
    features: np.ndarray
    baseline: np.ndarray
    #: The level at each time.
    places: np.ndarray

    def __call__(self, parameters: Parameters, rows: Rows = slice(None)) -> np.ndarray:
        """Return the factor of the excitation at some of the times, by time and draw."""
        coefficients = np.reshape(parameters.on_excitation, (-1, len(parameters.mu)))
        used, places = np.unique(self.places[rows], return_inverse=True)
        with np.errstate(over="ignore", invalid="ignore"):  # a draw that overflows is lost
            factors = np.exp(self.features[used] @ coefficients) * self.baseline[used, None]
        limit = parameters.excitation_limit
        return (factors if limit is None else np.minimum(factors, limit))[places]


@dataclass(frozen=True)
class Background:
    """The components of a background, or of the excitation's factor, on the events' time axis."""

    components: tuple[Component, ...] = ()

    @classmethod
    def bind(cls, given: BackgroundArgument, events: Events) -> Background:
        """Check a ``background=`` argument and convert its times."""
        if isinstance(given, Background):
            return given
        components = [x for x in listed(given, "background") if x.role == "background"]
        if sum(component.random_level for component in components) > 1:
            raise InputError("a background can have only one level for each sequence")
        return cls().multiplied_by(*(component.bind(events) for component in components))

    def multiplied_by(self, *more: Component) -> Background:
        """Return it multiplied by more components."""
        components = list(self.components)
        for component in more:
            for place, present in enumerate(components):
                if both := present.joined(component):
                    components[place] = both
                    break
            else:
                components.append(component)
        return Background(tuple(components))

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

    def baseline(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return the product of the components' known factors."""
        factors = [component.baseline(times, sequence) for component in self.components]
        return np.prod([np.ones(len(times)), *factors], axis=0)

    def steps(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return a number for each time, which is the same where the stepped components are."""
        steps = np.zeros(len(times), int)
        for component in self.components if len(times) else ():
            if component.stepped:
                own = component.step_of(times, sequence)
                steps = np.unique(steps * (own.max() + 1) + own, return_inverse=True)[1]
        return steps

    def levels(self, times: np.ndarray, sequence: SequenceIndex) -> Levels:
        """Return its levels at some times, if all its components are stepped."""
        steps = self.steps(times, sequence)
        _, firsts, places = np.unique(steps, return_index=True, return_inverse=True)
        where = times[firsts], np.broadcast_to(sequence, len(times))[firsts]
        return Levels(self.features(*where), self.baseline(*where), places)

    def __call__(
        self, times: np.ndarray, sequence: SequenceIndex, parameters: Parameters
    ) -> np.ndarray:
        """Return the rate by time, and by draw if there are draws, at a sequence's level of 1."""
        features = self.features(times, sequence)
        # Those of any inhibition come last, and count only if it is among the components.
        own = parameters.on_background[: features.shape[1]]
        fitted = np.exp(features @ np.reshape(own, (-1, *np.shape(parameters.mu))))
        return (fitted.T * self.baseline(times, sequence)).T * parameters.mu

    def mean_rate(self, events: Events) -> float:
        """Return the mu at which the baseline alone would give as many events as there are."""
        owner, starts, ends = events.windows
        left, length, window = self.cells(starts, ends, owner)
        return len(events) / (length @ self.baseline(left + length / 2, owner[window]))

    def ceiling(self, coefficients: np.ndarray, middles: np.ndarray, sequence: int) -> np.ndarray:
        """Return an upper bound on features @ coefficients by draw, in each of some `cells`."""
        parts = np.split(coefficients, np.cumsum([x.size for x in self.fitted], dtype=int))
        pairs = zip(self.fitted, parts, strict=False)
        zeros = np.zeros((len(middles), coefficients.shape[1]))
        return sum((x.ceiling(own, middles, sequence) for x, own in pairs), zeros)

    def cells(
        self, starts: np.ndarray, ends: np.ndarray, sequence: SequenceIndex
    ) -> tuple[np.ndarray, ...]:
        """Cut intervals into cells on which the background is smooth.

        Returns the start and the length of each cell, and the interval that it lies in.
        """
        first, last = (starts.min(), ends.max()) if len(starts) else (0.0, 0.0)
        require_cells((last - first) / self.step, self.name, last - first)
        grid = np.arange(first, last, self.step) if self.step < math.inf else np.zeros(0)
        left, right, interval = cut_at(grid, starts, ends)
        owner = np.broadcast_to(sequence, len(starts))
        for component in self.components if len(starts) else ():
            left, right, piece = component.cut(left, right, owner[interval])
            interval = interval[piece]
        return left, right - left, interval

    def score_test(self, events: Events, starts: np.ndarray, information: np.ndarray) -> float:
        """Return the p-value of Rao's test that the coefficients are zero, with mu free to adjust.

        For each of ``events.rows``, `starts` is the number of its events that the background
        started, and `information` the sum of the squares of their probabilities of that.
        """
        windows = events.windows
        left, length, window = self.cells(windows.starts, windows.ends, windows.owner)
        sequence = windows.owner[window]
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


#: What ``background=`` and ``excitation=`` take.
BackgroundArgument: TypeAlias = Component | Sequence[Component] | Background | None


def listed(given: Component | Sequence[Component] | None, argument: str) -> list[Component]:
    """Return the components that an argument names."""
    components = [] if given is None else list(given) if isinstance(given, Sequence) else [given]
    roles = ("background", "map") if argument == "background" else ("background",)
    if any(isinstance(x, type) or getattr(x, "role", "") not in roles for x in components):
        raise InputError(
            f"{argument} must be Drift, Periodic, Trend, Profile, BySequence, Covariates or a list "
            f"of them, not {printable(repr(given), 60)}"
        )
    return components
