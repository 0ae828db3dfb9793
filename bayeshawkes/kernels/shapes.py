"""The paper's four base kernels, and the delay."""

import math
from dataclasses import dataclass
from types import ModuleType

from ..priors import Prior, TimeScales
from .algebra import Base, Value, over_excess
from .densities import GAMMA, LOGNORMAL


@dataclass(frozen=True, eq=False, repr=False)
class EXP(Base):
    """``alpha * exp(-beta * t)``: a quick decay.

    Parameters
    ----------
    alpha : float
        The rate added at lag zero, in events per time unit.
    beta : float
        The decay rate, per time unit.
    """

    alpha: Value
    beta: Value

    @classmethod
    def of_length(cls, length: Value, *exponent: Value) -> Base:
        return cls(1.0, 1 / length)

    @classmethod
    def priors(cls, lags: TimeScales, least: float) -> dict[str, Prior]:
        return {"beta": lags.prior(power=-1)}

    def formula(self, lag: Value, xp: ModuleType) -> Value:
        return self.alpha * xp.exp(-self.beta * lag)

    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        return -self.total(xp) * xp.expm1(-self.beta * lag)

    def total(self, xp: ModuleType) -> Value:
        return self.alpha / self.beta

    def scale(self) -> Value:
        return 1 / self.beta

    def shifted(self, lag: Value, xp: ModuleType) -> Base:
        return EXP(self.formula(lag, xp), self.beta)

    def reach(self) -> Value:
        return 40 / self.beta


@dataclass(frozen=True, eq=False, repr=False)
class PWL(Base):
    """``K / (c + t) ** p``: a slow decay, the Omori law of aftershocks.

    Parameters
    ----------
    K : float
        The amplitude.
    c : float
        The lag at which the decay sets in, in time units.
    p : float
        The exponent. At ``p <= 1`` the kernel evaluates, and its branching ratio is infinite.
    """

    K: Value
    c: Value
    p: Value

    endless = True

    @classmethod
    def of_length(cls, length: Value, *exponent: Value) -> Base:
        return cls(1.0, length * exponent[0], exponent[0])

    @classmethod
    def priors(cls, lags: TimeScales, least: float) -> dict[str, Prior]:
        # Real exponents lie near 1.1. By 10 the shape is all but exponential, and far above that
        # the amplitude would overflow.
        exponent = Prior("Cauchy", alpha=1.1, beta=0.15, lower=least, upper=10)
        return {"c": lags.prior(), "p": exponent}

    def formula(self, lag: Value, xp: ModuleType) -> Value:
        return self.K * xp.exp(-self.p * xp.log(self.c + lag))

    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        # The nudge is below rounding unless p is exactly 1, where it gives the logarithm.
        power = (1 - self.p) + 1e-150
        return self.K * self.c**power * xp.expm1(power * xp.log1p(lag / self.c)) / power

    def total(self, xp: ModuleType) -> Value:
        return over_excess(self.K * self.c ** (1 - self.p), self.p - 1, xp)

    def scale(self) -> Value:
        return self.c / (1 + self.p)

    def shifted(self, lag: Value, xp: ModuleType) -> Base:
        return PWL(self.K, self.c + lag, self.p)

    def tail(self) -> Value:
        return self.p


@dataclass(frozen=True, eq=False, repr=False)
class SQR(Base):
    """``B`` for ``0 <= t <= L``: a steady pulse, or as a factor a hard cut-off.

    Parameters
    ----------
    B : float
        The rate added, in events per time unit.
    L : float
        The length of the pulse, in time units.
    """

    B: Value
    L: Value

    flat = True
    cutoff_parameter = "L"

    @classmethod
    def of_length(cls, length: Value, *exponent: Value) -> Base:
        return cls(1.0, length)

    @classmethod
    def priors(cls, lags: TimeScales, least: float) -> dict[str, Prior]:
        return {"L": lags.prior()}

    def formula(self, lag: Value, xp: ModuleType) -> Value:
        return self.B * xp.ones_like(lag)

    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        return self.B * lag

    def scale(self) -> Value:
        return self.L

    def cutoff(self) -> Value:
        return self.L


@dataclass(frozen=True, eq=False, repr=False)
class SNS(Base):
    """``A * sin(omega * t)`` for ``0 <= t <= pi / omega``: a delayed response.

    Parameters
    ----------
    A : float
        The rate added at the peak, in events per time unit.
    omega : float
        The angular velocity, in radians per time unit.
    """

    A: Value
    omega: Value

    cutoff_parameter = "omega"

    @classmethod
    def of_length(cls, length: Value, *exponent: Value) -> Base:
        return cls(1.0, math.pi / length)

    @classmethod
    def priors(cls, lags: TimeScales, least: float) -> dict[str, Prior]:
        return {"omega": lags.prior(math.pi, power=-1)}

    def formula(self, lag: Value, xp: ModuleType) -> Value:
        return self.A * xp.sin(self.omega * lag)

    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        return 2 * self.A / self.omega * xp.sin(self.omega * lag / 2) ** 2

    def scale(self) -> Value:
        return 1 / self.omega

    def cutoff(self) -> Value:
        return math.pi / self.omega

    def peak(self) -> Value:
        return self.cutoff() / 2


@dataclass(frozen=True, eq=False, repr=False)
class LAG(Base):
    """0 for ``t <= d``, then 1: as a factor, a delay before any response.

    It cuts a shape and does not shift it, so ``EXP(alpha, beta) * LAG(d)`` starts at
    ``alpha * exp(-beta * d)``.

    Parameters
    ----------
    d : float
        The delay, in time units.
    """

    d: Value

    flat = factor_only = endless = True
    cutoff_parameter = "d"

    @classmethod
    def of_length(cls, length: Value, *exponent: Value) -> Base:
        return cls(length)

    @classmethod
    def priors(cls, lags: TimeScales, least: float) -> dict[str, Prior]:
        return {"d": lags.prior().within(lags.cell, math.inf)}

    def formula(self, lag: Value, xp: ModuleType) -> Value:
        return xp.ones_like(lag)

    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        return lag

    def scale(self) -> Value:
        return self.d

    def onset(self) -> Value:
        return self.d

    def tail(self) -> Value:
        return 0.0


#: The base kernels by name, in canonical order.
BASES: dict[str, type[Base]] = {shape.__name__: shape for shape in (EXP, PWL, SQR, SNS)}
#: Every shape that a structure may name. No search grows one by those that are not bases.
SHAPES: dict[str, type[Base]] = BASES | {"GAMMA": GAMMA, "LOGNORMAL": LOGNORMAL, "LAG": LAG}
