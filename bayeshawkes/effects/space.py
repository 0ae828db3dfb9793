"""How far from its parent an event falls: a base shape, as a function of the area within reach."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..aliases import Value, Values
from ..errors import InputError, require_number
from ..events import Events
from ..kernels import BASES, EXP, PWL, SNS, SQR, Kernel, Structure
from ..phrases import joined, number
from ..priors import Prior, Variable
from .effect import Effect
from .marks import all_marks

#: What each base is in space.
IN_WORDS = {"EXP": "a Gaussian", "PWL": "a power law", "SQR": "a disc", "SNS": "a ring"}


class Spread(NamedTuple):
    """One term's kernel in space. Each value is a number, or has one for each draw."""

    #: The area of the circle that holds half the offspring of an event with the reference mark.
    area: Value
    #: That area grows as exp(growth * (mark - reference)).
    growth: Value
    #: The exponent of a power law. The other shapes have no use for it.
    q: Value


class Guide(NamedTuple):
    """A rough fit, by which the likelihood picks the parents that it sums over."""

    lag: float
    area: float
    mark_effect: float
    growth: float


@dataclass(frozen=True)
class Space(Effect):
    """Each term of the kernel in time has this shape in space, with a `Spread` of its own."""

    shape: str
    guide: Guide = Guide(1, 1, 0, 0)
    #: The fewest parents over which the likelihood sums for each event.
    parents: int = 32

    role, prefix, suffixes = "space", "space", ("_area", "_growth", "_q")

    def __post_init__(self) -> None:
        if not isinstance(self.shape, str) or self.shape.upper() not in BASES:
            raise InputError(
                f"space must be one of {', '.join(BASES)}, or False; not {self.shape!r}"
            )
        vars(self).update(shape=self.shape.upper(), guide=Guide(*self.guide))

    @classmethod
    def given(cls, kernel: object, growth: float) -> tuple[Space, Spread]:
        """Return the effect and the values that a base kernel of the area stands for."""
        if isinstance(kernel, PWL) and kernel.p > 1:
            area, q = kernel.c * (2 ** (1 / (kernel.p - 1)) - 1), kernel.p
        elif isinstance(kernel, EXP):
            area, q = math.log(2) / kernel.beta, 2.0
        elif isinstance(kernel, SQR | SNS):
            area, q = kernel.cutoff() / 2, 2.0
        else:
            raise InputError(
                "space must be one base kernel of the area here, with a finite integral, such as "
                "bh.EXP(1, 1 / 50)"
            )
        return cls(type(kernel).__name__), Spread(require_number("its area", area), growth, q)

    @property
    def has_an_edge(self) -> bool:
        """Whether it ends at some distance. The likelihood then changes abruptly with its area."""
        return self.shape in ("SQR", "SNS")

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        if not (labels := structure.term_labels):
            return {}
        area = Prior("LogNormal", mu=math.log(self.guide.area), sigma=2.5)
        found = {"_area": Variable(area, (0, math.inf), labels, "term")}
        if (marks := all_marks(events)) is not None and (span := np.ptp(marks)):
            # In e-folds from the smallest mark to the largest: earthquakes lie between 2 and 8.
            growth = Prior("Normal", mu=2 / span, sigma=4 / span)
            found["_growth"] = Variable(growth, (-12 / span, 16 / span), labels, "term")
        if self.shape == "PWL":  # beyond 4 it is nearly a Gaussian
            found["_q"] = Variable(
                Prior("Normal", mu=1.7, sigma=0.8, upper=4), (1.05, math.inf), labels, "term"
            )
        return found

    def inputs(self, values: Values) -> list[Value]:
        """Return the three values of each term's `Spread`, one term after another."""
        if not values:
            return []
        area = values["_area"]
        growth, q = values.get("_growth", 0 * area), values.get("_q", 0 * area + 2)
        layout: Value = getattr(area, "type", area)  # a tensor's own shape is symbolic
        return [x[..., term] for term in range(layout.shape[-1]) for x in (area, growth, q)]

    def standard(self, q: Value) -> Kernel:
        """Return the density of the area within an offspring's distance, over its median."""
        if self.shape == "PWL":
            scale = 1 / np.expm1(math.log(2) / (q - 1))
            return PWL((q - 1) * scale ** (q - 1), scale, q)
        ones = np.ones_like(q)
        return {
            "EXP": EXP(math.log(2) * ones, math.log(2) * ones),
            "SQR": SQR(ones / 2, 2 * ones),
            "SNS": SNS(math.pi / 4 * ones, math.pi / 2 * ones),
        }[self.shape]

    def quantiles(self, shares: Value, q: Value) -> Value:
        """Return those of the `standard` density."""
        if self.shape == "PWL":
            return np.expm1(-np.log1p(-shares) / (q - 1)) / np.expm1(math.log(2) / (q - 1))
        if self.shape == "EXP":
            return -np.log2(1 - shares)
        return 2 * shares if self.shape == "SQR" else 2 / math.pi * np.arccos(1 - 2 * shares)

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        if not draws:
            return ""
        assert events.region
        unit, said = " km" * events.region.geographic, []
        for label, (area, _, q) in zip(
            structure.term_labels, spreads(self.inputs(draws)), strict=True
        ):
            low, half, high = map(number, np.quantile(np.sqrt(area / math.pi), [0.05, 0.5, 0.95]))
            most = number(np.median(np.sqrt(area * self.quantiles(0.9, q) / math.pi)))
            which = f" in {label}" * (len(structure.terms) > 1)
            said.append(
                f"half within {half}{unit} ({low} to {high}) and nine in ten within "
                f"{most}{unit}{which}"
            )
        whose = "an event" if "_growth" not in draws else "an event with the reference mark"
        text = f"In space the kernel is {IN_WORDS[self.shape]}. "
        text += f"Of its offspring, {whose} has {joined(said)}."
        if "_growth" in draws:
            factors = joined([number(x) for x in np.exp(np.median(draws["_growth"], axis=0) / 2)])
            text += f" A rise of 1 in the mark multiplies those distances by {factors}."
        return text


def spreads(inputs: Sequence[Value]) -> list[Spread]:
    """Return each term's values, from the inputs of a `Space`."""
    return [Spread(*inputs[first : first + 3]) for first in range(0, len(inputs), 3)]
