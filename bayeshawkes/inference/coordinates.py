"""Unbounded coordinates for a model's free variables.

They differ from PyMC's transforms in one way: an ordered variable keeps a coordinate of its own,
and the order stays a limit of the support. Measured from its neighbour, a well-located cutoff would
make a curved ridge.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..aliases import Values
from ..kernels.quadrature import gauss_legendre
from ..models import Specification


@dataclass(frozen=True)
class Whitening:
    """Coordinates for standard normal steps z that act through scale * z.

    Under a normal likelihood for that product they are standard normal at every scale, so there is
    no funnel at either end. The likelihood has these principal `axes`, with a `precision` and a
    `pull` (precision times mean) along each.
    """

    axes: np.ndarray
    precision: np.ndarray
    pull: np.ndarray

    def moments(self, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the steps' mean and standard deviation, by scale and axis."""
        variance = 1 / (1 + np.outer(scale**2, self.precision))
        return np.outer(scale, self.pull) * variance, np.sqrt(variance)

    def log_marginal(self, scale: np.ndarray) -> np.ndarray:
        """Return each scale's log-likelihood with the steps integrated out, up to a constant."""
        mean, deviation = self.moments(scale)
        return (np.log(deviation) + (mean / deviation) ** 2 / 2).sum(axis=1)

    def updated(self, scale: float, centre: np.ndarray, covariance: np.ndarray) -> Whitening:
        """Return the whitening implied by a normal posterior of these coordinates at one scale."""
        (mean,), (deviation,) = self.moments(np.array([scale]))
        precision = np.linalg.inv(covariance * np.outer(deviation, deviation))
        values, vectors = np.linalg.eigh(precision)
        values, steps = np.maximum(values, 1), (mean + deviation * centre) @ vectors
        return Whitening(self.axes @ vectors, (values - 1) / scale**2, values * steps / scale)


class Coordinates:
    """A log, logit or softmax transform for each variable, by the limits of its prior."""

    #: Variables that a subclass places itself.
    derived: tuple[str, ...] = ()

    def __init__(self, specification: Specification) -> None:
        self.fixed, self.variables = specification.fixed, specification.variables
        self.priors = {k: x for k, x in specification.priors.items() if k not in self.fixed}
        self.shapes = {name: specification.shapes[name] for name in self.priors}
        sizes = [math.prod(x) - self.priors[name].on_simplex for name, x in self.shapes.items()]
        limits = np.cumsum([0, *sizes])
        self.columns = dict(zip(self.shapes, map(slice, limits, limits[1:]), strict=True))
        #: The variable that scales each vector of steps, and their coordinates as learned so far.
        self.scales = {
            name: name + x.scale
            for name, x in self.variables.items()
            if x.scale and name + x.scale in self.priors
        }
        self.scale_columns = [self.columns[scale].start for scale in self.scales.values()]
        self.whitening = {
            name: Whitening(np.eye(self.shapes[name][0]), *np.zeros((2, *self.shapes[name])))
            for name in self.scales
        }

    def values(self, points: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the variables at some points (draws by coordinates), and the log Jacobian."""
        values = {name: np.full(len(points), value) for name, value in self.fixed.items()}
        jacobian = np.zeros(len(points))
        for name, prior in self.priors.items():
            x, low, high = points[:, self.columns[name]], prior.lower, prior.upper
            if whitening := self.whitening.get(name):
                mean, deviation = whitening.moments(values[self.scales[name]])
                x = (mean + deviation * x) @ whitening.axes.T
                jacobian += np.log(deviation).sum(axis=1)
            if prior.on_simplex:
                slope = special.log_softmax(np.column_stack([x, np.zeros(len(x))]), axis=1)
                value = np.exp(slope)
            elif math.isfinite(high - low):
                value = low + (high - low) * special.expit(x)
                slope = math.log(high - low) - abs(x) - 2 * np.log1p(np.exp(-abs(x)))
            elif math.isfinite(low) or math.isfinite(high):
                value, slope = low + np.exp(x) if math.isfinite(low) else high - np.exp(x), x
            else:
                unit = self.variables[name].unit
                value, slope = x * unit, np.log(unit) + np.zeros_like(x)
            values[name] = value.reshape(len(x), *self.shapes[name])
            inside = np.all((value > low) & (value < high), axis=1)
            if name not in self.derived:
                jacobian += np.where(inside, slope.sum(axis=1), -np.inf)
        return values, jacobian

    def points(self, values: Values) -> np.ndarray:
        """Return the inverse of `values`, for one draw or several."""
        columns = []
        for name, prior in self.priors.items():
            value = np.reshape(values[name], (-1, math.prod(self.shapes[name])))
            if prior.on_simplex:
                columns.append(np.log(value[:, :-1] / value[:, -1:]))
            elif math.isinf(prior.lower) and math.isinf(prior.upper):
                columns.append(value / self.variables[name].unit)
            elif math.isinf(prior.lower):
                columns.append(np.log(prior.upper - value))
            else:
                room = prior.upper - value if math.isfinite(prior.upper) else 1.0
                columns.append(np.log((value - prior.lower) / room))
            if whitening := self.whitening.get(name):
                mean, deviation = whitening.moments(np.ravel(values[self.scales[name]]))
                columns[-1] = (columns[-1] @ whitening.axes - mean) / deviation
        return np.hstack(columns)


class Straightened(Coordinates):
    """Coordinates for long records and for many terms, whose posteriors are thin ridges.

    The data fix the overall rate, and each term's excitation at short lags, far more tightly than
    mu, the branching ratio or the shares, which trade off against any mass at long lags. Taking the
    former as coordinates straightens a curve that would need hundreds of mixture components.
    Near the limits of mu and the branching ratio a softplus keeps them inside.
    """

    derived = ("mu", "branching_ratio", "share")

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        events, self.structure = specification.events, specification.structure
        # Under a fitted background mu is no share of the overall rate, so it keeps its coordinate.
        self.rate = 0.0 if specification.background.fitted else specification.rate
        self.short_lag, self.softness = 3 / events.rate, min(len(events) ** -0.5, 0.05)
        self.fast_lag = self.short_lag if self.structure.sources else 0.0
        nodes, weights = gauss_legendre(5)
        self.lags = events.duration / len(events.sequences) * nodes[:, None] ** 2
        self.weights, first = 2 * nodes * weights, self.columns["branching_ratio"].start
        #: The shares follow the branching ratio, so together they have a column for each term.
        self.terms = slice(first, first + len(self.structure.terms))

    def _shares(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Return by draw and term the share at short lags, and the share that mu can imitate.

        For one type of event, mu can imitate all the mass inside the window. It cannot imitate a
        link's fast part, and counting that would curve the ridge of a mostly triggered type.
        """
        shapes = {
            name: np.ravel(values[name] if name in self.variables else 1.0)
            for name in self.structure.variables
        }
        short, inside = [], []
        for term in self.structure.kernel(shapes).terms:
            short_lag = self.short_lag + 3 * (
                term.scale() + (0 if term.onset() is None else term.onset())
            )
            lags = np.vstack([short_lag, self.lags + 0 * short_lag, self.fast_lag + 0 * short_lag])
            within = term.mass(lags, nodes=24) / term.mass(nodes=24)
            short.append(within[0])
            inside.append(self.weights @ np.maximum(within[1:-1] - within[-1], 0))
        return np.transpose(short), np.transpose(inside)

    def _imitable_rate(
        self, ratio: np.ndarray, shares: np.ndarray, inside: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the triggered rate that mu can imitate, and a softness that reaches any mu."""
        imitable = self.rate * ratio * (shares * inside).sum(axis=1)
        return imitable, self.softness * imitable + 1e-12 * self.rate

    def values(self, points: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        values, jacobian = super().values(points)
        short, inside = self._shares(values)
        raw = points[:, self.terms] - np.log(short)
        total, upper = special.logsumexp(raw, axis=1), self.priors["branching_ratio"].upper
        room, slope = _softplus(np.log(upper) - total, self.softness)
        values["branching_ratio"] = ratio = upper * np.exp(-room)
        shares = np.exp(raw - total[:, None])
        if "share" in values:
            values["share"] = shares
        values["mu"] = overall = np.exp(points[:, 0])
        if self.rate:
            imitable, width = self._imitable_rate(ratio, shares, inside)
            values["mu"], second = _softplus(overall - imitable, width)
            slope += second
        for name in self.derived[:2]:
            prior = self.priors[name]
            jacobian[~((values[name] > prior.lower) & (values[name] < prior.upper))] = -np.inf
        return values, jacobian + slope + np.log(overall * ratio) + np.log(shares).sum(axis=1)

    def points(self, values: Values) -> np.ndarray:
        points, (short, inside) = super().points(values), self._shares(values)
        shares = np.reshape(values.get("share", 1.0), (-1, short.shape[1]))
        ratio, upper = np.ravel(values["branching_ratio"]), self.priors["branching_ratio"].upper
        total = np.log(upper) - _inverse_softplus(np.log(upper / ratio), self.softness)
        points[:, self.terms] = total[:, None] + np.log(shares * short)
        overall = np.ravel(values["mu"])
        if self.rate:
            imitable, width = self._imitable_rate(ratio, shares, inside)
            overall = _inverse_softplus(overall, width) + imitable
        points[:, 0] = np.log(overall)
        return points


def _softplus(x: np.ndarray, width: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a positive value that is `x` where that is far above zero, and its log slope."""
    return width * np.logaddexp(0, x / width), special.log_expit(x / width)


def _inverse_softplus(y: np.ndarray, width: float | np.ndarray) -> np.ndarray:
    return y + width * np.log(-np.expm1(-y / width))
