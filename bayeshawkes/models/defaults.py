"""The default priors, scaled from the data so that the time unit changes nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..events import Events
from ..kernels import EXP, PWL, SNS, SQR, Structure
from ..kernels.structure import Factor
from ..likelihood import Background
from ..likelihood.exposure import Exposure
from .priors import Prior


@dataclass(frozen=True)
class _Lags:
    """A log-normal law for a time scale, with 95% of it between two lags."""

    short: float
    long: float

    @classmethod
    def of(cls, events: Events) -> _Lags:
        gaps = events.gaps[events.gaps > 0]
        short = min(np.quantile(gaps, 0.01) if len(gaps) else math.inf, 0.02 / events.rate)
        longest = max(sequence.end - sequence.start for sequence in events.sequences)
        return cls(short, max(longest / 4, 100 * short))

    def prior(self, factor: float = 1.0, power: int = 1) -> Prior:
        """The prior of factor * scale ** power."""
        centre = math.log(factor) + power * math.log(self.short * self.long) / 2
        return Prior("LogNormal", mu=centre, sigma=math.log(self.long / self.short) / 4)


def _least_exponent(term: tuple[Factor, ...]) -> float:
    """Power laws alone need exponents that add up to more than 1; any other factor ends them."""
    return 1 / len(term) if all(factor.shape is PWL for factor in term) else 0.0


def _power_law(lags: _Lags, term: tuple[Factor, ...]) -> dict[str, Prior]:
    least = _least_exponent(term)
    return {"c": lags.prior(), "p": Prior("Normal", mu=1, sigma=1.5, lower=least)}


#: For each base shape, the priors of its parameters, amplitude aside. The time scale comes first.
_SHAPES: dict[type, Callable[[_Lags, tuple[Factor, ...]], dict[str, Prior]]] = {
    EXP: lambda lags, term: {"beta": lags.prior(power=-1)},
    PWL: _power_law,
    SQR: lambda lags, term: {"L": lags.prior()},
    SNS: lambda lags, term: {"omega": lags.prior(math.pi, power=-1)},
}


def make_priors(
    events: Events,
    structure: Structure,
    background: Background,
    marks: np.ndarray | None,
    overrides: Mapping[str, Prior],
) -> dict[str, Prior]:
    """Give each free variable its default prior, or the user's, kept within its domain."""
    priors = {}
    for name, default, domain in _defaults(events, structure, background, marks):
        prior = overrides.get(name, default)
        if not isinstance(prior, Prior):
            raise InputError(
                f'the prior of {name} must be a Prior, such as Prior("LogNormal", mu=0, sigma=1)'
            )
        if (prior.family == "Dirichlet") != (name == "share"):
            raise InputError(f"share takes a Dirichlet prior and no other variable does: {name}")
        shape = np.shape(default.arguments.get("a", default.arguments.get("sigma", 1)))
        size = math.prod(shape)
        if any(np.shape(x) not in ((), shape) for x in prior.arguments.values()):
            raise InputError(
                f"the prior of {name}, {prior}, needs {size} value(s) for each argument"
            )
        try:
            priors[name] = prior.within(*domain)
        except InputError:
            raise InputError(f"the prior of {name}, {prior}, lies outside {domain}") from None
    return priors


def _defaults(
    events: Events, structure: Structure, background: Background, marks: np.ndarray | None
) -> Iterator[tuple[str, Prior, tuple[float, float]]]:
    positive, real = (0, math.inf), (-math.inf, math.inf)
    starts, ends = np.array([(s.start, s.end) for s in events.sequences]).T
    exposure = Exposure(
        Background(tuple(background.profiles)), starts, ends, np.zeros(len(ends), int)
    )
    rate = len(events) / exposure(()).item()
    yield "mu", Prior("LogNormal", mu=math.log(rate / 3), sigma=1.5), positive
    for name, component in background.fitted.items():
        yield name, Prior("Normal", mu=0, sigma=1 / component.orders), real
    if not structure.terms:
        return
    yield "branching_ratio", Prior("Beta", alpha=1, beta=1), (0, 1)
    if len(structure.terms) > 1:
        yield "share", Prior("Dirichlet", a=np.ones(len(structure.terms))), positive
    lags = _Lags.of(events)
    for term in structure.layout:
        for factor in term:
            for parameter, prior in _SHAPES[factor.shape](lags, term).items():
                yield factor.variables[parameter], prior, (prior.lower, prior.upper)
    if marks is not None:
        # In e-folds from the smallest mark to the largest: earthquakes lie between 3 and 20.
        span = np.ptp(marks)
        prior = Prior("Normal", mu=4 / span, sigma=7 / span, lower=-8 / span, upper=24 / span)
        yield "mark_effect", prior, (-39 / span, 39 / span)


def orderings(structure: Structure, priors: Mapping[str, Prior]) -> dict[str, tuple[str, str]]:
    """Order like terms, and like factors, shortest time scale first, so labels cannot switch.

    Maps a variable to the side ("lower" or "upper") on which an earlier one bounds it. Two with
    different priors are already told apart, and stay free.
    """
    bounds: dict[str, tuple[str, str]] = {}

    def order(earlier: Factor, later: Factor) -> None:
        first, second = (next(iter(factor.variables.values())) for factor in (earlier, later))
        size = len(later.shape.names())
        grows = later.shape(1, 2, *[1] * (size - 2)).scale() > later.shape(*[1] * size).scale()
        if first != second and priors[first] == priors[second]:
            bounds[second] = ("lower" if grows else "upper", first)

    for index, term in enumerate(structure.layout):
        if index and structure.terms[index] == structure.terms[index - 1]:
            order(structure.layout[index - 1][0], term[0])
        for earlier, later in zip(term, term[1:], strict=False):
            if earlier.shape is later.shape:
                order(earlier, later)
    return bounds
