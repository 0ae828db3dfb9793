"""Kernels that are a density of the lag, as the serial interval of an epidemic is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy import special

from ..aliases import Value
from ..errors import InputError
from ..priors import Prior, TimeScales
from .algebra import Base


@dataclass(frozen=True, eq=False, repr=False)
class _Density(Base):
    """A branching ratio times a density with a given mean and standard deviation."""

    ratio: Value
    mean: Value
    sd: Value

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.spreads
        plain = isinstance(self.mean, float) and isinstance(self.sd, float)
        if plain and not low * (1 - 1e-9) <= self.sd / self.mean <= high * (1 + 1e-9):
            raise InputError(
                f"the sd of {type(self).__name__} must be {low:g} to {high:g} times its mean, not "
                f"{self.sd:g} for {self.mean:g}; SQR*LAG is narrower, and LOGNORMAL is the widest"
            )

    @classmethod
    def of_length(cls, length: Value, *exponent: Value) -> Base:
        return cls(1.0, length, length / 2)

    @classmethod
    def priors(cls, lags: TimeScales, least: float) -> dict[str, Prior]:
        return {"mean": lags.prior(), "sd": lags.prior(0.5)}

    def total(self, xp: ModuleType) -> Value:
        return self.ratio


@dataclass(frozen=True, eq=False, repr=False)
class GAMMA(_Density):
    """``ratio`` times a gamma density: the usual form of a serial interval.

    Parameters
    ----------
    ratio : float
        The branching ratio.
    mean, sd : float
        Of the lag, in time units. `sd` is from a tenth of the mean up to the mean.
    """

    # With a larger sd the density would be infinite at lag zero.
    spreads = 0.1, 1.0

    @property
    def _shape(self) -> Value:
        return (self.mean / self.sd) ** 2

    @property
    def _unit(self) -> Value:
        return self.sd**2 / self.mean

    def formula(self, lag: Value, xp: ModuleType) -> Value:
        x = xp.maximum(lag / self._unit, 1e-300)
        log_density = (self._shape - 1) * xp.log(x) - x - _special(xp).gammaln(self._shape)
        return self.ratio / self._unit * xp.exp(log_density)

    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        return self.ratio * _special(xp).gammainc(self._shape, lag / self._unit)

    def scale(self) -> Value:
        return self.sd / 8

    def reach(self) -> Value:
        return self.mean + 10 * self.sd + 30 * self._unit

    def peak(self) -> Value:
        return np.maximum(self.mean - self._unit, 0)


@dataclass(frozen=True, eq=False, repr=False)
class LOGNORMAL(_Density):
    """``ratio`` times a log-normal density: a serial interval with a longer tail.

    Parameters
    ----------
    ratio : float
        The branching ratio.
    mean, sd : float
        Of the lag itself, in time units. `sd` is from a tenth of the mean up to twice the mean.
    """

    spreads = 0.1, 2.0

    @property
    def _growth(self) -> Value:
        """The exponential of the variance of the log lag."""
        return 1 + (self.sd / self.mean) ** 2

    def _standardized(self, lag: Value, xp: ModuleType) -> tuple[Value, Value]:
        """Return the log lag in standard deviations from its mean, and that standard deviation."""
        sigma = xp.sqrt(xp.log(self._growth))
        return xp.log(xp.maximum(lag / self.mean, 1e-300)) / sigma + sigma / 2, sigma

    def formula(self, lag: Value, xp: ModuleType) -> Value:
        z, sigma = self._standardized(lag, xp)
        # Dividing by the lag shifts the normal curve by sigma.
        height = self.ratio * self._growth / (self.mean * sigma * math.sqrt(2 * math.pi))
        return height * xp.exp(-((z + sigma) ** 2) / 2)

    def primitive(self, lag: Value, xp: ModuleType) -> Value:
        return self.ratio * _special(xp).erfc(-self._standardized(lag, xp)[0] / math.sqrt(2)) / 2

    def scale(self) -> Value:
        return self.sd / (8 * self._growth**1.5)

    def reach(self) -> Value:
        return self.mean * (1 + self.sd / self.mean) ** 10

    def peak(self) -> Value:
        return self.mean / self._growth**1.5


def _special(xp: ModuleType) -> ModuleType:
    """PyTensor has the special functions beside the others, and NumPy leaves them to SciPy."""
    return special if xp is np else xp
