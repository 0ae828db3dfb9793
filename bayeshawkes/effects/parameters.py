"""The numbers that an intensity depends on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..aliases import Rows, Value
from ..kernels import Kernel


@dataclass(frozen=True)
class Parameters:
    """Each value is a number, an array with one entry for each draw, or a tensor."""

    mu: Value
    kernel: Kernel
    #: An earlier event weighs exp(mark_effect * (mark - reference)). None gives a weight of 1, and
    #: a tuple has a mark effect for each term.
    mark_effect: Value = None
    #: The coefficients of the background's features.
    coefficients: Sequence[Value] = ()
    #: The gap factor in each step of the time since the last event.
    levels: Sequence[Value] = ()
    #: Among several types of event, the type that each term of the kernel follows.
    sources: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of draws."""
        return max(map(np.size, self.flatten()))

    @property
    def effect_for_each_term(self) -> bool:
        """Whether each term has a mark effect of its own."""
        return isinstance(self.mark_effect, tuple)

    @property
    def mark_effects(self) -> tuple[Value, ...]:
        """The mark effect of each term."""
        if self.effect_for_each_term:
            return self.mark_effect
        return (self.mark_effect,) * len(self.kernel.terms)

    @property
    def term_sources(self) -> tuple[str | None, ...]:
        """The type that each term follows, or None if the events have no types."""
        return self.sources or (None,) * len(self.kernel.terms)

    def gap_levels(self) -> np.ndarray:
        """Return the levels, and the 1 that follows them, by step and draw."""
        return np.array(np.broadcast_arrays(*self.levels, 1.0 + 0 * self.mu))

    def flatten(self) -> list[Value]:
        """Return all the values in one list."""
        effects = self.mark_effect if self.effect_for_each_term else [self.mark_effect]
        effects = [effect for effect in effects if effect is not None]
        return [self.mu, *self.kernel.parameters, *effects, *self.coefficients, *self.levels]

    def refill(self, values: Sequence[Value]) -> Parameters:
        """Return parameters of the same layout with other values, in the order of `flatten`."""
        stream = iter(values)

        def like(given: Value) -> Value:
            if isinstance(given, tuple):
                return tuple(next(stream) for _ in given)
            return None if given is None else next(stream)

        mu, kernel = next(stream), self.kernel.with_parameters(stream)
        mark_effect, coefficients = like(self.mark_effect), like(tuple(self.coefficients))
        return Parameters(mu, kernel, mark_effect, coefficients, tuple(stream), self.sources)

    def matrix(self) -> np.ndarray:
        """Return the values by parameter and draw."""
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, self.flatten())), dtype=float)

    def take(self, draws: int | list[int] | Rows) -> Parameters:
        """Select some draws, or with an integer one draw as plain numbers."""
        return self.refill(list(self.matrix()[:, draws]))
