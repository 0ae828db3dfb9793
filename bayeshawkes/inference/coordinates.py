"""Unbounded coordinates for a model's free variables.

They differ from PyMC's transforms in one way: an ordered variable keeps a coordinate of its own,
and the order stays a wall. Measured from its neighbour, a sharp edge would be a curved ridge.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from ..kernels.quadrature import gauss_legendre
from ..models import Specification


class Coordinates:
    #: Variables that a subclass places itself.
    derived: tuple[str, ...] = ()

    def __init__(self, specification: Specification) -> None:
        self.priors, self.shapes = specification.priors, specification.shapes
        sizes = [math.prod(shape) - (name == "share") for name, shape in self.shapes.items()]
        limits = np.cumsum([0, *sizes])
        self.columns = dict(zip(self.shapes, map(slice, limits, limits[1:]), strict=True))

    def values(self, points: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The variables at some points (draws by coordinates), and the log Jacobian."""
        values, jacobian = {}, np.zeros(len(points))
        for name, prior in self.priors.items():
            x, low, high = points[:, self.columns[name]], prior.lower, prior.upper
            if name == "share":
                slope = special.log_softmax(np.column_stack([x, np.zeros(len(x))]), axis=1)
                value = np.exp(slope)
            elif math.isfinite(high - low):
                value = low + (high - low) * special.expit(x)
                slope = math.log(high - low) - abs(x) - 2 * np.log1p(np.exp(-abs(x)))
            elif math.isfinite(low) or math.isfinite(high):
                value, slope = low + np.exp(x) if math.isfinite(low) else high - np.exp(x), x
            else:
                value, slope = x, np.zeros_like(x)
            values[name] = value.reshape(len(x), *self.shapes[name])
            inside = np.all((value > low) & (value < high), axis=1)
            if name not in self.derived:
                jacobian += np.where(inside, slope.sum(axis=1), -np.inf)
        return values, jacobian

    def points(self, values: Mapping[str, Any]) -> np.ndarray:
        """The inverse of `values`, for one draw or several."""
        columns = []
        for name, prior in self.priors.items():
            value = np.reshape(values[name], (-1, math.prod(self.shapes[name])))
            if name == "share":
                columns.append(np.log(value[:, :-1] / value[:, -1:]))
            elif math.isinf(prior.lower) and math.isinf(prior.upper):
                columns.append(value)
            elif math.isinf(prior.lower):
                columns.append(np.log(prior.upper - value))
            else:
                room = prior.upper - value if math.isfinite(prior.upper) else 1.0
                columns.append(np.log((value - prior.lower) / room))
        return np.hstack(columns)


class Straightened(Coordinates):
    """Coordinates for long records, whose posteriors are thin ridges.

    The data fix the overall rate, and the excitation at short lags, far more tightly than mu or
    the branching ratio, which trade off against any mass at long lags. Taking the first two as
    coordinates straightens a curve that would need hundreds of mixture components.
    """

    derived = ("mu", "branching_ratio")

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        events, self.structure = specification.events, specification.structure
        self.rate = events.rate / specification.background.baseline(events.times).mean()
        nodes, weights = gauss_legendre(24)
        window = events.duration / len(events.sequences)
        self.lags = np.r_[3 / events.rate, window * nodes**2][:, None]
        self.weights = 2 * nodes * weights

    def _shares(self, values: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """The share of the excitation at short lags, and that which falls inside the window."""
        shapes = {
            name: np.ravel(values[name] if name in self.priors else 1.0)
            for name in self.structure.variables
        }
        terms = self.structure.kernel(shapes).terms
        mixing = np.reshape(values.get("share", 1.0), (-1, len(terms))).T
        within: Any = sum(
            share * term.mass(self.lags, nodes=48) / term.mass(nodes=48)
            for share, term in zip(mixing, terms, strict=True)
        )
        return within[0], self.weights @ within[1:]

    def values(self, points: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        values, jacobian = super().values(points)
        short, inside = self._shares(values)
        overall, near = (np.exp(points[:, self.columns[name].start]) for name in self.derived)
        values["branching_ratio"] = ratio = near / short
        values["mu"] = overall - self.rate * ratio * inside
        for name in self.derived:
            prior = self.priors[name]
            jacobian[~((values[name] > prior.lower) & (values[name] < prior.upper))] = -np.inf
        return values, jacobian + np.log(overall * ratio)

    def points(self, values: Mapping[str, Any]) -> np.ndarray:
        points, ratio = super().points(values), values["branching_ratio"]
        short, inside = self._shares(values)
        overall = np.ravel(values["mu"]) + self.rate * np.ravel(ratio) * inside
        points[:, self.columns["mu"].start] = np.log(overall)
        points[:, self.columns["branching_ratio"].start] = np.log(np.ravel(ratio) * short)
        return points
