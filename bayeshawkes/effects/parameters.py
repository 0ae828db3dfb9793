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
    #: The modulator's levels: by step of the time since the last event, or by day of the week.
    levels: Sequence[Value] = ()
    #: Among several types of event, the type that each term of the kernel follows.
    sources: tuple[str, ...] = ()
    #: Among counts in cells, the share of the events that only repeat another. None is 0.
    batch_share: Value = None
    #: The counts before a record of crowded cells, over those at its start. None is 0.
    earlier_level: Value = None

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

    @property
    def repeats(self) -> Value:
        """The batch share of each draw, which is 0 where the model has none."""
        return 0 * self.mu if self.batch_share is None else self.batch_share

    def modulator_levels(self) -> np.ndarray:
        """Return the levels, and the 1 that follows them, by step and draw."""
        return np.array(np.broadcast_arrays(*self.levels, 1.0 + 0 * self.mu))

    def flatten(self) -> list[Value]:
        """Return all the values in one list."""
        effects = self.mark_effect if self.effect_for_each_term else [self.mark_effect]
        effects = [x for x in (*effects, self.batch_share, self.earlier_level) if x is not None]
        return [self.mu, *self.kernel.parameters, *effects, *self.coefficients, *self.levels]

    def refill(self, values: Sequence[Value]) -> Parameters:
        """Return parameters of the same layout with other values, in the order of `flatten`."""
        stream = iter(values)

        def like(given: Value) -> Value:
            if isinstance(given, tuple):
                return tuple(next(stream) for _ in given)
            return None if given is None else next(stream)

        mu, kernel = next(stream), self.kernel.with_parameters(stream)
        mark_effect, of_counts = (
            like(self.mark_effect),
            [like(self.batch_share), like(self.earlier_level)],
        )
        coefficients, levels = like(tuple(self.coefficients)), tuple(stream)
        return Parameters(mu, kernel, mark_effect, coefficients, levels, self.sources, *of_counts)

    def matrix(self) -> np.ndarray:
        """Return the values by parameter and draw."""
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, self.flatten())), dtype=float)

    def take(self, draws: int | list[int] | Rows) -> Parameters:
        """Select some draws, or with an integer one draw as plain numbers."""
        return self.refill(list(self.matrix()[:, draws]))
