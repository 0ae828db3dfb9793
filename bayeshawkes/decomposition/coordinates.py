"""The shapes of a structure as points of a unit cube, the same in every time unit."""

import numpy as np

from ..kernels import Base, Product, Structure
from .fits import MAX_EXPONENT
from .smoothing import triangle_masses

#: The shortest length of a shape, in steps. The estimate cannot tell shorter ones apart.
_SHORTEST = 0.01
#: The least p of a power law that another factor keeps integrable, and the least total otherwise.
_LEAST_EXPONENT, _LEAST_TAIL = 0.1, 1.01


class ShapeSpace:
    """Each shape has a log length (its cutoff, or its decay's lag); a power law also log p."""

    def __init__(self, structure: Structure, grid: int, exponent: float = MAX_EXPONENT) -> None:
        self.structure, self.grid = structure, grid
        bounds: dict[str, tuple[float, float]] = {}
        for term in structure.layout:
            for factor in term:
                length, *exponents = factor.variables.values()
                # A pulse that outlasts the horizon looks the same whatever its length.
                bounds[length] = (_SHORTEST, grid if factor.shape.flat else 2 * grid)
                least = _LEAST_TAIL * factor.least_exponent or _LEAST_EXPONENT
                bounds.update(dict.fromkeys(exponents, (least, max(exponent, least))))
        self.names = list(bounds)
        self.low, self.high = np.log(list(bounds.values())).T
        self.size = len(bounds)

    def terms(self, points: np.ndarray, step: float = 1.0) -> list[Product]:
        """The terms, with amplitude 1, at one point or at each row of an array of points."""
        columns = np.exp(self.low + points * (self.high - self.low)).T
        values = dict(zip(self.names, columns, strict=True))

        def make(shape: type[Base], length: str, *exponents: str) -> Base:
            return shape.of_length(step * values[length], *(values[name] for name in exponents))

        return [
            Product(tuple(make(factor.shape, *factor.variables.values()) for factor in term))
            for term in self.structure.layout
        ]

    def profiles(self, points: np.ndarray) -> np.ndarray:
        """Each term's share of its mass at each lag: points by terms by lags."""
        with np.errstate(all="ignore"):
            masses = np.stack([triangle_masses(t, self.grid) for t in self.terms(points)], axis=1)
            shares = masses / masses.sum(axis=2, keepdims=True)
        # Long products of power laws overflow in some corners, which then explain nothing.
        return np.where(np.isfinite(shares), shares, 0.0)
