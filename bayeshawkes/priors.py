"""A prior as a plain value that prints, pickles and saves."""

from __future__ import annotations

import json
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import stats
from scipy.special import gammaln, xlogy
from scipy.stats.distributions import rv_frozen

from .aliases import Json, Value
from .errors import InputError

#: PyMC's families with PyMC's parameter names, each with its twin in SciPy.
_FAMILIES: dict[str, Callable[..., rv_frozen]] = {
    "Normal": lambda mu, sigma: stats.norm(mu, sigma),
    "HalfNormal": lambda sigma: stats.halfnorm(0, sigma),
    "Cauchy": lambda alpha, beta: stats.cauchy(alpha, beta),
    "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "Exponential": lambda lam: stats.gamma(1, scale=1 / lam),
    "Gamma": lambda alpha, beta: stats.gamma(alpha, scale=1 / beta),
    "InverseGamma": lambda alpha, beta: stats.invgamma(alpha, scale=beta),
    "Beta": lambda alpha, beta: stats.beta(alpha, beta),
    "Uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
    "Dirichlet": lambda a: stats.gamma(a),
}


@lru_cache(maxsize=256)
def _twin(family: str, arguments: str) -> rv_frozen:
    """SciPy takes a millisecond to make a distribution, and a search asks for the same few."""
    return _FAMILIES[family](**json.loads(arguments))


class Prior:
    """A prior distribution, named as in PyMC: ``Prior("LogNormal", mu=0, sigma=1)``.

    Parameters
    ----------
    family : str
        Normal, HalfNormal, Cauchy, LogNormal, Exponential, Gamma, InverseGamma, Beta, Uniform
        or, for ``share`` and ``weekday``, Dirichlet.
    lower, upper : float, optional
        Truncate the distribution. A model also truncates it to its parameter's domain.
    **arguments
        The family's parameters, under PyMC's names.
    """

    def __init__(
        self,
        family: str,
        *,
        lower: float | None = None,
        upper: float | None = None,
        **arguments: float | Sequence[float] | np.ndarray | None,
    ) -> None:
        if family not in _FAMILIES:
            raise InputError(f"unknown prior family {family!r}; use one of {', '.join(_FAMILIES)}")
        if family == "Uniform":
            arguments |= {"lower": lower, "upper": upper}
        self.family = family
        code = _FAMILIES[family].__code__
        try:
            self.arguments = {name: np.asarray(x, float).tolist() for name, x in arguments.items()}
            low, high = self._twin().support()
            valid = not np.isnan(low).any()
        except (TypeError, ValueError, ArithmeticError):
            valid = False
        if not valid or not all(isinstance(x, numbers.Real | None) for x in (lower, upper)):
            names = ", ".join(code.co_varnames[: code.co_argcount])
            raise InputError(f"a {family} prior takes valid numbers for {names}, not {arguments}")
        natural = float(np.max(low)), float(np.min(high))
        self.lower = natural[0] if lower is None else max(natural[0], float(lower))
        self.upper = natural[1] if upper is None else min(natural[1], float(upper))
        self.truncated = family != "Uniform" and (self.lower, self.upper) != natural
        if family == "Dirichlet" and self.truncated:
            raise InputError("a Dirichlet prior takes no lower or upper limit")
        if not self.lower < self.upper:
            raise InputError(f"the prior {self} leaves no values")

    @property
    def on_simplex(self) -> bool:
        """Whether it is the prior of shares that add up to 1."""
        return self.family == "Dirichlet"

    def _twin(self) -> rv_frozen:
        return _twin(self.family, json.dumps(self.arguments))

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Within its limits, and up to a constant."""
        return self._twin().logpdf(values)

    def for_power_scaling(self, values: np.ndarray, lower: Value, upper: Value) -> np.ndarray:
        """Return the log density between further limits; for a log-normal, that of the logarithm.

        A power of a log-normal density would move its centre, and so find any vague prior
        influential. A power of the normal density of the logarithm changes its width alone.
        """
        twin, lower, upper = (
            self._twin(),
            np.maximum(lower, self.lower),
            np.minimum(upper, self.upper),
        )
        if self.on_simplex:
            a = np.broadcast_to(self.arguments["a"], values.shape[-1])
            return xlogy(a - 1, values).sum(axis=-1) + gammaln(a.sum()) - gammaln(a).sum()
        logs = twin.logpdf(values) - np.log(twin.cdf(upper) - twin.cdf(lower))
        return logs + np.log(values) if self.family == "LogNormal" else logs

    def median(self) -> np.ndarray:
        twin = self._twin()
        return twin.ppf((twin.cdf(self.lower) + twin.cdf(self.upper)) / 2)

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        twin = self._twin()
        low, high = twin.cdf([self.lower, self.upper]) if self.truncated else (0, 1)
        return twin.ppf(low + (high - low) * shares)

    def within(self, lower: float, upper: float) -> Prior:
        """Truncate to a parameter's domain."""
        if lower <= self.lower and self.upper <= upper:
            return self
        limits = {"lower": max(lower, self.lower), "upper": min(upper, self.upper)}
        return Prior(self.family, **self.arguments | limits)

    def draw(
        self, rng: np.random.Generator, shape: tuple[int, ...], lower: Value, upper: Value
    ) -> np.ndarray:
        """Draw between further limits, which may differ from draw to draw."""
        twin = self._twin()
        low, high = twin.cdf(np.maximum(lower, self.lower)), twin.cdf(np.minimum(upper, self.upper))
        values = twin.ppf(low + (high - low) * rng.random(shape))
        return values / values.sum(-1, keepdims=True) if self.on_simplex else values

    def to_dict(self) -> Json:
        """The arguments that make this prior again."""
        limits = {"lower": self.lower, "upper": self.upper} if self.truncated else {}
        finite = {name: limit for name, limit in limits.items() if math.isfinite(limit)}
        return {"family": self.family, **self.arguments, **finite}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        def show(x: float | list[float]) -> str:
            return f"[{', '.join(map(show, x))}]" if isinstance(x, list) else f"{x:.3g}"

        pairs = (f"{name}={show(x)}" for name, x in self.to_dict().items() if name != "family")
        return f"{self.family}({', '.join(pairs)})"


class Fixed(Prior):
    """What a number among the priors becomes: a variable with one value, and no coordinate."""

    def __init__(self, value: float) -> None:
        self.family, self.arguments, self.truncated = "Fixed", {"value": float(value)}, False
        self.value = self.lower = self.upper = float(value)

    def median(self) -> np.ndarray:
        return np.array(self.value)

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        return np.full(np.shape(shares), self.value)

    def draw(
        self, rng: np.random.Generator, shape: tuple[int, ...], lower: Value, upper: Value
    ) -> np.ndarray:
        return np.full(shape, self.value)

    def __repr__(self) -> str:
        return f"fixed at {self.value:g}"


class OwnPrior(Prior):
    """Stands for whatever law the user's own PyMC model gives a variable."""

    def __init__(self) -> None:
        self.family, self.arguments, self.truncated = "Own", {}, False
        self.lower, self.upper = -math.inf, math.inf

    def __repr__(self) -> str:
        return "as in your own model"


#: What ``priors=`` takes.
Priors = Mapping[str, Prior | float]


@dataclass(frozen=True)
class TimeScales:
    """A log-normal law for a time scale, with 95% of it between two lags."""

    short: float
    long: float
    #: The width of a cell, if the events are counts. No delay is shorter.
    cell: float = 0.0

    def prior(self, factor: float = 1.0, power: int = 1) -> Prior:
        """The prior of factor * scale ** power."""
        centre = math.log(factor) + power * math.log(self.short * self.long) / 2
        return Prior("LogNormal", mu=centre, sigma=math.log(self.long / self.short) / 4)


@dataclass(frozen=True)
class Variable:
    """A free variable of a model: its default prior, and the domain that any prior is cut to."""

    prior: Prior
    domain: tuple[float, float] = (-math.inf, math.inf)
    #: The elements of a vector, and the name of their dimension if others share it.
    labels: Sequence[str] = ()
    dimension: str = ""
    #: Whether its posterior is close to normal, given the other variables.
    near_normal: bool = False
    #: For standard normal steps that act through their product with a scale: what the scale's
    #: name adds to theirs.
    scale: str = ""
    #: For one without limits, the size of a change that matters, if that is far from 1.
    unit: Value = 1.0


def saved_priors(priors: Priors | None) -> Json:
    """Return priors as JSON can hold them. A number fixes its variable."""
    return {name: _saved(prior) for name, prior in (priors or {}).items()}


def _saved(prior: Prior | float) -> Json | float:
    if isinstance(prior, Fixed):
        return prior.value
    return prior.to_dict() if isinstance(prior, Prior) else float(prior)


def loaded_priors(saved: Json) -> dict[str, Prior]:
    """Undo `saved_priors`."""
    return {name: _loaded(prior) for name, prior in saved.items()}


def _loaded(saved: Json | float) -> Prior:
    if not isinstance(saved, dict):
        return Fixed(saved)
    return OwnPrior() if saved["family"] == "Own" else Prior(**saved)
