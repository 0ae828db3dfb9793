"""The limits that one variable sets to another's prior."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..aliases import Value, Values
from ..effects import Effects
from ..effects.background import Levels
from ..errors import InputError
from ..events import Events
from ..events.cells import MIDDLE
from ..kernels import Structure
from ..kernels.structure import Factor
from ..priors import Fixed, Prior

#: Each level of the excitation's factor costs a row of the compensator.
MAX_LEVELS = 2000
#: The barrier is log(1 - ratio ** this), which acts only within a few percent of a ratio of 1.
_STEEPNESS = 100
#: A limit on one side, "lower" or "upper": another variable times a number.
Limit = tuple[str, str, float]


def kernel_limits(structure: Structure, priors: Mapping[str, Prior]) -> dict[str, list[Limit]]:
    """Return the limits of each variable of a kernel that has any.

    Like terms, and like factors, come shortest time scale first, so that their labels cannot
    switch. Two with different priors are already told apart, and stay free. A density's standard
    deviation stays within its `spreads`.
    """
    limits: dict[str, list[Limit]] = {}

    def order(earlier: Factor, later: Factor) -> None:
        first, second = (next(iter(factor.variables.values())) for factor in (earlier, later))
        grows = later.shape.of_length(2, 1).values > later.shape.of_length(1, 1).values
        if first != second and priors[first] == priors[second]:
            limits[second] = [("lower" if grows else "upper", first, 1.0)]

    for index, term in enumerate(structure.layout):
        one_source = len({*structure.sources[index - 1 : index + 1]}) < 2
        if index and one_source and structure.terms[index] == structure.terms[index - 1]:
            order(structure.layout[index - 1][0], term[0])
        for earlier, later in zip(term, term[1:], strict=False):
            if earlier.shape is later.shape:
                order(earlier, later)
        for factor in (factor for factor in term if factor.shape.spreads):
            (mean, sd), (least, most) = factor.variables.values(), factor.shape.spreads
            limits[sd] = [("lower", mean, least), ("upper", mean, most)]
    return limits


def beside_fixed_spreads(structure: Structure, priors: dict[str, Prior]) -> dict[str, Prior]:
    """Keep the mean of each density within the range that a fixed standard deviation allows."""
    for factor in (factor for term in structure.layout for factor in term if factor.shape.spreads):
        (mean, sd), (least, most) = factor.variables.values(), factor.shape.spreads
        if isinstance(priors[sd], Fixed) and isinstance(priors[mean], Fixed):
            factor.shape(*[1.0, priors[mean].lower, priors[sd].lower])  # which refuses a wrong one
        elif isinstance(priors[sd], Fixed):
            allowed = priors[sd].lower / most, priors[sd].lower / least
            priors = priors | {mean: priors[mean].within(*allowed)}
    return priors


class Barrier(NamedTuple):
    """A term for the log-likelihood that falls without bound as a limit comes near."""

    #: By level and draw. The outer product of their slopes is about the term's curvature.
    rows: np.ndarray
    total: np.ndarray


@dataclass(frozen=True)
class ExcitationRange:
    """The levels that the excitation's factor takes in the observed time."""

    effects: Effects
    levels: Levels
    #: The share of the scored events at each.
    shares: np.ndarray

    @classmethod
    def of(cls, events: Events, effects: Effects) -> ExcitationRange:
        (owner, starts, ends), rows = events.windows, events.rows
        left, length, window = effects.excitation.cells(starts, ends, owner)
        times = np.r_[rows.times + MIDDLE * events.resolution * events.binned, left + length / 2]
        levels = effects.excitation.levels(times, np.r_[rows.owners, owner[window]])
        if (count := len(levels.baseline)) > MAX_LEVELS:
            raise InputError(
                f"{effects.excitation.name} takes {count:,} different values, and the excitation "
                f"can have {MAX_LEVELS:,}; round the covariates, or use fewer components"
            )
        counts = np.bincount(levels.places[: len(rows.times)], events.counts, count)
        if not counts @ levels.baseline > 0:
            raise InputError("the exposure on the excitation is zero at every event")
        return cls(effects, levels, counts / len(events))

    def factors(self, values: Values, xp: ModuleType = np) -> Value:
        """Return the factor at each level, along the last axis."""
        factors: Value = self.levels.baseline
        if coefficients := self.effects.inputs(values, "excitation")["excitation"]:
            by_draw = xp.stack(coefficients, axis=-1)[..., None, :]
            factors = factors * xp.exp((by_draw * self.levels.features).sum(axis=-1))
        return factors

    def mean_and_peak(self, values: Values, xp: ModuleType = np) -> tuple[Value, Value]:
        """Return the factor's mean over the scored events, and its highest level."""
        factors = self.factors(values, xp)
        return (factors * self.shares).sum(axis=-1), factors.max(axis=-1)

    def barrier(self, values: Values) -> Barrier:
        """Return the barrier against a branching ratio of 1 at any level, for some draws.

        Data often press many levels against that limit at once, and an optimizer would stick in
        the first such corner. A barrier holds the mode about as far inside as the posterior lies,
        so Laplace's approximation holds there too. All levels together weigh as much as the
        parameters that can move them.
        """
        factors, mean_ratio = self.factors(values), np.reshape(values["branching_ratio"], (-1, 1))
        ratios = mean_ratio * factors / (factors @ self.shares)[..., None]
        logs = np.log1p(-(ratios.T**_STEEPNESS))
        weight = min((1 + self.levels.features.shape[1]) / len(logs), 1)
        return Barrier(weight**0.5 * logs, weight * logs.sum(axis=0))
