"""Unbounded coordinates for a model's free variables.

They differ from PyMC's transforms in one way: an ordered variable keeps a coordinate of its own,
and the order stays a wall. Measured from its neighbour, a sharp edge would be a curved ridge.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from ..models import Specification


class Coordinates:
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
