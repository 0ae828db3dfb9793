"""What a kernel is: a sum of products of base shapes.

A parameter is a number, an array with one entry per draw, or a symbolic tensor. Formulas take
the array library as `xp`, so one copy of each serves NumPy and PyTensor.
"""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache, reduce
from types import ModuleType
from typing import ClassVar

import numpy as np

from ..aliases import Value
from ..errors import InputError, require_number
from ..priors import Prior, TimeScales
from .quadrature import integrate


class Kernel(ABC):
    """The rate that one event adds to the intensity, as a function of the lag since it.

    Kernels are immutable values. Combine them with ``+`` and ``*``.
    """

    @property
    @abstractmethod
    def terms(self) -> tuple[Product, ...]:
        """The products that add up to this kernel."""

    def __call__(self, lags: Value) -> Value:
        """Evaluate the kernel, in events per time unit. It is zero at negative lags."""
        lags = np.asarray(lags, dtype=float)
        total = np.zeros(lags.shape)
        for term in self.terms:
            cutoff = np.inf if term.cutoff() is None else term.cutoff()
            early = lags < 0 if term.onset() is None else lags <= term.onset()
            value = term.smooth(np.clip(lags, 0, cutoff))
            total = total + np.where(early | (lags > cutoff), 0.0, value)
        return total[()]

    def integral(self, lags: Value) -> Value:
        """Integrate the kernel from zero to each lag: the events triggered directly by then."""
        lags = np.maximum(np.asarray(lags, dtype=float), 0)
        endless = np.isinf(lags)
        finite = np.where(endless, 0.0, lags)
        total = sum((term.mass(finite) for term in self.terms), np.zeros(lags.shape))
        return (np.where(endless, self.branching_ratio, total) if endless.any() else total)[()]

    @property
    def branching_ratio(self) -> Value:
        """The integral over all lags: how many events one event triggers directly."""
        for term in self.terms:
            require_whole(map(type, term.factors))
        total = sum(term.mass() for term in self.terms)
        return float(total) if np.ndim(total) == 0 else total

    @property
    def parameters(self) -> list[Value]:
        """Every parameter of every factor, term by term."""
        return [x for term in self.terms for factor in term.factors for x in factor.values]

    def with_parameters(self, parameters: Iterable[Value]) -> Kernel:
        """Make the same kernel with other values, given in the order of `parameters`."""
        stream = iter(parameters)

        def refill(factor: Base) -> Base:
            return type(factor)(*(next(stream) for _ in factor.values))

        return Sum(tuple(Product(tuple(map(refill, term.factors))) for term in self.terms))

    def __add__(self, other: Kernel) -> Kernel:
        if not isinstance(other, Kernel):
            return NotImplemented
        return Sum(self.terms + other.terms)

    def __mul__(self, other: Kernel | float) -> Kernel:
        if isinstance(other, Kernel):
            terms = [Product(a.factors + b.factors) for a in self.terms for b in other.terms]
        elif isinstance(other, numbers.Real):
            terms = [term.scaled(other) for term in self.terms]
        else:
            return NotImplemented
        return terms[0] if len(terms) == 1 else Sum(tuple(terms))

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        return tuple(tuple((type(f), f.values) for f in term.factors) for term in self.terms)


@dataclass(frozen=True, eq=False, repr=False)
class Base(Kernel):
    """A base shape: a dataclass whose first field is its amplitude.

    A new shape gives its formula, the integral of it, its time scale and its priors.
    """

    #: Whether the formula is constant up to the cutoff, where it jumps to zero.
    flat: ClassVar[bool] = False
    #: Whether the shape has no `reach`, but a `tail`.
    endless: ClassVar[bool] = False
    #: Whether the shape has no amplitude, and so is only ever a factor of another.
    factor_only: ClassVar[bool] = False
    #: The parameter that places the cutoff, if the shape has one.
    cutoff_parameter: ClassVar[str | None] = None
    #: For a density with a ``mean`` and an ``sd``, the least and the greatest ratio of those.
    spreads: ClassVar[tuple[float, ...]] = ()

    def __post_init__(self) -> None:
        for index, (name, value) in enumerate(zip(self.names(), self.values, strict=True)):
            if isinstance(value, numbers.Real) or not hasattr(value, "ndim"):
                label = f"{name} of {type(self).__name__}"
                zero = index == 0 and not self.factor_only
                object.__setattr__(self, name, require_number(label, value, zero=zero))

    @classmethod
    @cache
    def names(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))

    @property
    def values(self) -> tuple[Value, ...]:
        return tuple(getattr(self, name) for name in self.names())

    @property
    def amplitude(self) -> Value:
        return 1.0 if self.factor_only else self.values[0]

    @property
    def terms(self) -> tuple[Product, ...]:
        return (Product((self,)),)

    @classmethod
    @abstractmethod
    def of_length(cls, length: Value, *exponent: Value) -> Base:
        """The shape of amplitude 1 that ends at `length`, or at first decays over that lag."""

    @classmethod
    @abstractmethod
    def priors(cls, lags: TimeScales, least: float) -> dict[str, Prior]:
        """The default priors, time scale first. A tail's exponent must be above `least`."""

    @abstractmethod
    def formula(self, lag: Value, xp: ModuleType) -> Value:
        """The shape, continued smoothly past its cutoff."""

    @abstractmethod
    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        """The integral of `formula` from zero to a finite lag."""

    @abstractmethod
    def scale(self) -> Value:
        """The shortest lag over which the shape changes much."""

    def total(self, xp: ModuleType) -> Value:
        """The integral over all lags."""
        return self.primitive(self.cutoff(), xp)

    def shifted(self, lag: Value, xp: ModuleType) -> Base | None:
        """The shape whose formula is this one's from `lag` on, if there is one."""
        return self if self.flat else None

    def cutoff(self) -> Value | None:
        """The lag beyond which the shape is exactly zero."""
        return None

    def onset(self) -> Value | None:
        """The lag up to which the shape is exactly zero."""
        return None

    def reach(self) -> Value | None:
        """The lag beyond which the shape is zero to double precision."""
        return self.cutoff()

    def tail(self) -> Value:
        """The exponent of the decay at long lags, for a shape with no `reach`."""
        raise NotImplementedError

    def peak(self) -> Value:
        """The lag of the shape's only maximum."""
        return 0.0

    def __repr__(self) -> str:
        shown = (f"{x:.6g}" if isinstance(x, float) else str(x) for x in self.values)
        pairs = (f"{name}={x}" for name, x in zip(self.names(), shown, strict=True))
        return f"{type(self).__name__}({', '.join(pairs)})"


@dataclass(frozen=True, eq=False, repr=False)
class Product(Kernel):
    """A product of base shapes: smooth from its onset to the nearest cutoff, and zero elsewhere."""

    factors: tuple[Base, ...]

    @property
    def terms(self) -> tuple[Product, ...]:
        return (self,)

    @property
    def flat(self) -> bool:
        return all(factor.flat for factor in self.factors)

    @property
    def peaked(self) -> bool:
        """Whether it has a density, whose peak can be narrow beside its lag."""
        return any(factor.spreads for factor in self.factors)

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple(type(factor).__name__ for factor in self.factors)

    def smooth(self, lag: Value, xp: ModuleType = np) -> Value:
        return reduce(lambda a, b: a * b, (factor.formula(lag, xp) for factor in self.factors))

    def cutoff(self, xp: ModuleType = np) -> Value:
        """The nearest cutoff of the factors, or None."""
        return _least([factor.cutoff() for factor in self.factors], xp)

    def onset(self, xp: ModuleType = np) -> Value:
        """The latest onset of the factors, or None."""
        onsets = [factor.onset() for factor in self.factors if factor.onset() is not None]
        return reduce(xp.maximum, onsets) if onsets else None

    def scale(self, xp: ModuleType = np) -> Value:
        return _least([factor.scale() for factor in self.factors], xp)

    def scaled(self, by: Value) -> Product:
        first, *rest = sorted(self.factors, key=lambda factor: factor.factor_only)
        require_whole([type(first)])
        return Product((replace(first, **{first.names()[0]: first.values[0] * by}), *rest))

    def ceiling(self, low: Value, high: Value) -> Value:
        """An upper bound on the product between two lags inside its support."""
        if (onset := self.onset()) is not None:
            low, high, begun = np.maximum(low, onset), np.maximum(high, onset), high > onset
        top = math.prod(f.formula(np.clip(f.peak(), low, high), np) for f in self.factors)
        return top if onset is None else np.maximum(top, 0) * begun

    def mass(self, lag: Value | None = None, xp: ModuleType = np, nodes: int = 192) -> Value:
        """Integrate up to a finite lag, or over all lags; by quadrature where shapes multiply."""
        onset, end = self.onset(xp), _least([lag, self.cutoff(xp)], xp)
        # Lags count from the onset: a difference of two primitives would cancel.
        first = 0.0 if onset is None else onset
        shifted = [x if onset is None else x.shifted(onset, xp) for x in self.factors]
        if end is not None and onset is not None:
            end = xp.maximum(end - onset, 0)
        index, *more = [i for i, factor in enumerate(self.factors) if not factor.flat] or [0]
        if not more and (shape := shifted[index]):
            inside = shape.total(xp) if end is None else shape.primitive(end, xp)
            return inside * math.prod(x.amplitude for i, x in enumerate(self.factors) if i != index)
        scale = _least([(x or y).scale() for x, y in zip(shifted, self.factors, strict=True)], xp)

        def over(length: Value) -> Value:
            # Adding zero gives the limit the shape of the whole batch, amplitudes included.
            length = length + 0 * sum(self.parameters)
            return integrate(lambda t: self.smooth(first + t, xp), scale, length, xp, nodes)

        length = _least([end, *(factor.reach() for factor in self.factors)], xp)
        if length is not None:
            return over(length)
        # Power laws alone: far beyond their scales the product is lag ** -exponent.
        far = 1e9 * sum(factor.scale() * (1 + factor.tail()) for factor in self.factors)
        excess = sum(factor.tail() for factor in self.factors) - 1
        return over(far) + over_excess(self.smooth(far, xp) * far, excess, xp)

    def __repr__(self) -> str:
        return " * ".join(map(repr, self.factors))


@dataclass(frozen=True, eq=False, repr=False)
class Sum(Kernel):
    """A sum of products. With none, it is the kernel of a Poisson process."""

    products: tuple[Product, ...]

    @property
    def terms(self) -> tuple[Product, ...]:
        return self.products

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.products)) or "POISSON"


NO_EXCITATION = Sum(())


def as_kernel(kernel: Kernel | None) -> Kernel:
    """Check a kernel argument, where None stands for no excitation."""
    if kernel is not None and not isinstance(kernel, Kernel):
        raise InputError(f"expected a kernel such as EXP(0.5, 1.0), or None, not {kernel!r}")
    for term in kernel.terms if kernel else ():
        require_whole(map(type, term.factors))
    return NO_EXCITATION if kernel is None else kernel


def require_whole(term: Iterable[type[Base]]) -> None:
    """Refuse a term that has no shape with an amplitude."""
    shapes = list(term)
    if all(shape.factor_only for shape in shapes):
        name = shapes[0].__name__
        raise InputError(
            f"{name} is only ever a factor; multiply it into a shape, as in EXP*{name}"
        )


def over_excess(value: Value, excess: Value, xp: ModuleType) -> Value:
    """Divide by a tail's exponent less one; infinite where the tail cannot be integrated."""
    finite = excess > 0
    return xp.where(finite | (value <= 0), value / xp.where(finite, excess, 1.0), np.inf)


def _least(values: list[Value | None], xp: ModuleType) -> Value | None:
    present = [value for value in values if value is not None]
    return reduce(xp.minimum, present) if present else None
