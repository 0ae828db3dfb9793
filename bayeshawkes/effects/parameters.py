"""The numbers that an intensity depends on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels import Kernel


@dataclass(frozen=True)
class Parameters:
    """What the intensity depends on. Each value is a number, or an array with one per draw."""

    mu: Any
    kernel: Kernel
    #: An earlier event weighs exp(exponent * (mark - reference)). With None, all weigh 1.
    exponent: Any = None
    #: The background's coefficients, one value or array for each.
    coefficients: Sequence[Any] = ()

    def flatten(self) -> list[Any]:
        effect = [] if self.exponent is None else [self.exponent]
        return [self.mu, *self.kernel.parameters, *effect, *self.coefficients]

    def refill(self, values: Sequence[Any]) -> Parameters:
        """The same layout with other values, in the order of `flatten`."""
        stream = iter(values)
        mu, kernel = next(stream), self.kernel.with_parameters(stream)
        effect = None if self.exponent is None else next(stream)
        return Parameters(mu, kernel, effect, tuple(stream))

    def matrix(self) -> np.ndarray:
        """The values as parameters by draws."""
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, self.flatten())), dtype=float)

    def take(self, draws: Any) -> Parameters:
        """Select draws: with an integer, one draw as plain numbers."""
        return self.refill(list(self.matrix()[:, draws]))
