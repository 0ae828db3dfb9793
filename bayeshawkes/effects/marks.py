"""The weight that a mark gives its event: exp(mark_effect * (mark - reference))."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..aliases import Value, Values
from ..errors import InputError
from ..events import Events
from ..kernels import Structure
from ..kernels.quadrature import chebyshev, lagrange
from ..notices import Notice
from ..phrases import joined, number
from ..priors import Fixed, Prior, Variable
from .effect import Effect


@dataclass(frozen=True)
class Marks(Effect):
    """The productivity that marks give."""

    #: The mark at which a kernel is unscaled.
    reference: float
    #: Whether each term of the kernel has an effect of its own.
    each: bool = False
    #: The mean of the known marks. An event whose mark is missing triggers as if it had this one.
    stand_in: float = 0.0

    role = "productivity"
    prefix = "mark_effect"

    @classmethod
    def bind(
        cls, marks: np.ndarray | None, reference: float | None, kind: str = "shared"
    ) -> Marks | None:
        """The effect of these marks, if any. The reference is the smallest, unless one is given."""
        if kind not in ("shared", "each"):
            raise InputError(f'mark_effects must be "shared" or "each", not {kind!r}')
        if marks is None:
            if reference or kind == "each":
                what = "a reference mark" if reference else "a mark effect for each term"
                raise InputError(f"{what} needs marks; pass marks= to Events, or --mark")
            return None
        if reference is not None and not np.isfinite(reference):
            raise InputError(f"reference must be a finite number, not {reference}")
        least, mean = (marks.min(), marks.mean()) if len(marks) else (0, 0)
        return cls(float(least if reference is None else reference), kind == "each", float(mean))

    def require_usable(self, events: Events) -> float:
        """Refuse marks that can have no effect. Returns their range."""
        marks = np.asarray(all_marks(events))
        if not len(marks):
            raise InputError("every mark is missing, so marks can have no effect; omit them")
        if not (span := np.ptp(marks)):
            raise InputError(
                f"every mark is {marks[0]:g}, so marks can have no effect; omit them (--no-mark)"
            )
        if abs(marks - self.reference).max() > 12 * span:
            raise InputError(
                f"reference {self.reference:g} is so far from the marks, {marks.min():g} to "
                f"{marks.max():g}, that their weights would overflow; choose one near them"
            )
        return span

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        span = self.require_usable(events)
        # In e-folds from the smallest mark to the largest: earthquakes lie between 3 and 20.
        prior = Prior("Normal", mu=4 / span, sigma=7 / span, lower=-8 / span, upper=24 / span)
        labels = structure.term_labels if self.each else []
        return (
            {"": Variable(prior, (-39 / span, 39 / span), labels, "term")}
            if structure.terms
            else {}
        )

    def inputs(self, values: Values) -> list[Value]:
        """Return one mark effect for all terms or one for each, and none without excitation."""
        if not self.each or not values:
            return list(values.values())
        layout: Value = getattr(values[""], "type", values[""])  # a tensor's own shape is symbolic
        return [values[""][..., term] for term in range(layout.shape[-1])]

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        for effect in present:
            if effect.prefix == cls.prefix and not cast(Marks, effect).each:
                return {"mark effect for each term": replace(cast(Marks, effect), each=True)}
        return {}

    def tried_with(self, structure: Structure) -> list[Structure]:
        """It needs two terms, and may be what makes a further one worth having."""
        terms = structure.terms
        longer = [Structure.of([*terms, *terms[-1:]])] if len(terms) in (1, 2) else []
        return [structure] * (len(terms) > 1) + longer

    def rule(self, events: Events) -> tuple[np.ndarray, np.ndarray]:
        """Relative marks and weights, by which to average the weight of some events."""
        marks = np.asarray(all_marks(events)) - self.reference
        return mark_quadrature(marks if len(marks) else np.zeros(1))

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        if not draws:
            return ""
        mark = f'"{column}"' if (column := events.source.get("mark")) else "the mark"
        # A unit of the mark may be far more, or far less, than the marks ever differ by.
        step = 10 ** np.floor(np.log10(np.ptp(np.asarray(all_marks(events)))))
        factors = np.exp(step * np.quantile(self.inputs(draws), [0.05, 0.5, 0.95], axis=1))
        said = [f"by {number(x)} ({number(low)} to {number(high)})" for low, x, high in factors.T]
        opening = f"A rise of {number(step)} in {mark} multiplies what an event triggers"
        if len(said) == 1:
            return f"{opening} {said[0]}."
        labels, (low, factor, high) = structure.term_labels, factors
        parts = [f"{x} in {label}" for x, label in zip(said, labels, strict=True)]
        text = f"{opening} {joined(parts)}."
        most, least = factor.argmax(), factor.argmin()
        if low[most] <= high[least]:
            return f"{text} The data do not show that these differ."
        weak = "depends on the mark less"
        if low[least] > 0.6 and high[least] < 1.6:
            weak = "hardly depends on the mark"
        elif high[least] < 1:
            weak = "is stronger after small ones"
        return f"{text} So large events dominate {labels[most]}, while {labels[least]} {weak}."

    def warnings(self, draws: Values, priors: Mapping[str, Prior], events: Events) -> list[Notice]:
        for effect in self.inputs(draws):
            prior, margin = priors[""], 2 * effect.std()
            near = effect.mean() + margin > prior.upper or effect.mean() - margin < prior.lower
            if near and not isinstance(prior, Fixed):
                return [
                    Notice(
                        "rests_on_prior",
                        f"mark_effect reaches a limit of its prior, {prior}, and so rests on it",
                    )
                ]
        return []


def all_marks(events: Events) -> np.ndarray | None:
    """The marks of every event that can excite, history included, without the missing ones."""
    marks = [sequence.marks for sequence in events.sequences if sequence.marks is not None]
    return np.concatenate([own[~np.isnan(own)] for own in marks]) if marks else None


def mark_quadrature(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few marks and weights that average exp(effect * mark) as all of `marks` would."""
    levels, counts = np.unique(marks, return_counts=True)
    if len(levels) <= 48:
        return levels, counts / len(marks)
    middle, half = (levels[0] + levels[-1]) / 2, np.ptp(levels) / 2
    weights = lagrange(48, (levels - middle) / half) @ counts / len(marks)
    return middle + half * chebyshev(48), weights
