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
    #: An earlier event weighs exp(exponent * (mark - reference)): None for a weight of 1, one value
    #: for all the terms, or a tuple with one for each.
    exponent: Any = None
    #: The background's coefficients, one value or array for each.
    coefficients: Sequence[Any] = ()
    #: The factor in each step of the time since the last event.
    levels: Sequence[Any] = ()

    @property
    def exponents(self) -> tuple[Any, ...]:
        """The exponent of each term."""
        each = isinstance(self.exponent, tuple)
        return self.exponent if each else (self.exponent,) * len(self.kernel.terms)

    def gap_levels(self) -> np.ndarray:
        """The levels, and the 1 that follows them, by step and draw."""
        return np.array(np.broadcast_arrays(*self.levels, 1.0 + 0 * self.mu))

    def flatten(self) -> list[Any]:
        exponents = self.exponent if isinstance(self.exponent, tuple) else [self.exponent]
        given = [exponent for exponent in exponents if exponent is not None]
        return [self.mu, *self.kernel.parameters, *given, *self.coefficients, *self.levels]

    def refill(self, values: Sequence[Any]) -> Parameters:
        """The same layout with other values, in the order of `flatten`."""
        stream = iter(values)

        def like(given: Any) -> Any:
            if isinstance(given, tuple):
                return tuple(next(stream) for _ in given)
            return None if given is None else next(stream)

        mu, kernel = next(stream), self.kernel.with_parameters(stream)
        return Parameters(mu, kernel, like(self.exponent), like((*self.coefficients,)), (*stream,))

    def matrix(self) -> np.ndarray:
        """The values as parameters by draws."""
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, self.flatten())), dtype=float)

    def take(self, draws: Any) -> Parameters:
        """Select draws: with an integer, one draw as plain numbers."""
        return self.refill(list(self.matrix()[:, draws]))
