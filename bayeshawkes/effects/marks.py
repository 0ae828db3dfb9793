"""The weight that a mark gives its event: exp(mark_effect * (mark - reference))."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..events import Events
from ..kernels import Structure
from ..kernels.quadrature import chebyshev, lagrange
from ..phrases import number
from ..priors import Prior, Variable
from .effect import Effect, Values


@dataclass(frozen=True)
class Marks(Effect):
    #: The mark at which a kernel is unscaled.
    reference: float

    prefix = "mark_effect"

    @classmethod
    def bind(cls, marks: np.ndarray | None, reference: float | None) -> Marks | None:
        """The effect of these marks, if any. The reference is the smallest, unless one is given."""
        if marks is None:
            if reference:
                raise InputError("a reference mark needs marks; pass marks= to Events, or --mark")
            return None
        if reference is not None and not np.isfinite(reference):
            raise InputError(f"reference must be a finite number, not {reference}")
        return cls(float((marks.min() if len(marks) else 0) if reference is None else reference))

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        marks = np.asarray(all_marks(events))
        if not (span := np.ptp(marks)):
            raise InputError(f"every mark is {marks[0]:g}, so marks can have no effect; omit them")
        if abs(marks - self.reference).max() > 12 * span:
            raise InputError(
                f"reference {self.reference:g} is so far from the marks, {marks.min():g} to "
                f"{marks.max():g}, that their weights would overflow; choose one near them"
            )
        # In e-folds from the smallest mark to the largest: earthquakes lie between 3 and 20.
        prior = Prior("Normal", mu=4 / span, sigma=7 / span, lower=-8 / span, upper=24 / span)
        return {"": Variable(prior, (-39 / span, 39 / span))} if structure.terms else {}

    def inputs(self, values: Values) -> list[Any]:
        return list(values.values())

    def mean_weight(self, exponent: Any, events: Events, xp: Any) -> Any:
        """The average weight of the observed events."""
        nodes, weights = mark_quadrature(np.asarray(all_marks(events)) - self.reference)
        return (xp.exp(exponent * nodes) * weights).sum()

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        if not draws:
            return ""
        mark = f'"{column}"' if (column := events.source.get("mark")) else "the mark"
        # A unit of the mark may be far more, or far less, than the marks ever differ by.
        step = 10 ** np.floor(np.log10(np.ptp(np.asarray(all_marks(events)))))
        low, factor, high = map(number, np.exp(step * np.quantile(draws[""], [0.05, 0.5, 0.95])))
        return (
            f"A rise of {number(step)} in {mark} multiplies what an event triggers by {factor} "
            f"({low} to {high})."
        )

    def warnings(self, draws: Values, priors: Mapping[str, Prior], events: Events) -> list[str]:
        for effect in self.inputs(draws):
            prior, margin = priors[""], 2 * effect.std()
            if effect.mean() + margin > prior.upper or effect.mean() - margin < prior.lower:
                return [f"mark_effect reaches a limit of its prior, {prior}, and so rests on it"]
        return []


def all_marks(events: Events) -> np.ndarray | None:
    """The marks of every event that can excite, history included."""
    marks = [sequence.marks for sequence in events.sequences if sequence.marks is not None]
    return np.concatenate(marks) if marks else None


def mark_quadrature(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few marks and weights that average exp(effect * mark) as all of `marks` would."""
    levels, counts = np.unique(marks, return_counts=True)
    if len(levels) <= 48:
        return levels, counts / len(marks)
    middle, half = (levels[0] + levels[-1]) / 2, np.ptp(levels) / 2
    weights = lagrange(48, (levels - middle) / half) @ counts / len(marks)
    return middle + half * chebyshev(48), weights
