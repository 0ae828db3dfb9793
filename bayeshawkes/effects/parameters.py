"""The numbers that an intensity depends on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Rows, Value
from ..kernels import Kernel

#: The fields that follow mu and the kernel in a flat list: single values, and then lists.
_LISTS = ("excitation", "inhibition", "coefficients", "levels", "shocks", "space")
_OF_EFFECTS = (
    "mark_effect",
    "batch_share",
    "earlier_level",
    "excitation_limit",
    "map_share",
    *_LISTS,
)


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
    #: The coefficients of the features of the excitation's factor.
    excitation: Sequence[Value] = ()
    #: The most that this factor may be, which keeps a stationary fit so beyond its record.
    excitation_limit: Value = None
    #: The factor of each type that inhibits this one.
    inhibition: Sequence[Value] = ()
    #: The number of events that each shock triggers directly.
    shocks: Sequence[Value] = ()
    #: Each term's `Spread` in space, one after another, and the background's share that is a map.
    space: Sequence[Value] = ()
    map_share: Value = None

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

    @property
    def on_background(self) -> list[Value]:
        """The coefficients of the background, and then the logarithms of any inhibition."""
        return [*self.coefficients, *self._log_inhibition]

    @property
    def on_excitation(self) -> list[Value]:
        """The same for the excitation, since inhibition multiplies both."""
        return [*self.excitation, *self._log_inhibition]

    def without_inhibition(self) -> Parameters:
        """Return them for a process in which nothing inhibits."""
        return replace(self, inhibition=())

    @property
    def _log_inhibition(self) -> list[Value]:
        return [np.log(np.maximum(factor, 1e-300)) for factor in self.inhibition]

    def shock_weights(self, reach: float | None) -> list[Value]:
        """Return what multiplies the kernel of each shock. Offspring count up to the `reach`."""
        masses = [term.mass(reach, nodes=64) for term in self.kernel.terms if self.shocks]
        return [offspring / sum(masses) for offspring in self.shocks]

    def flatten(self) -> list[Value]:
        """Return all the values in one list."""
        values = [self.mu, *self.kernel.parameters]
        for name in _OF_EFFECTS:
            own = getattr(self, name)
            values += list(own) if self._has_several(name) else [] if own is None else [own]
        return values

    def _has_several(self, name: str) -> bool:
        return name in _LISTS or (name == "mark_effect" and self.effect_for_each_term)

    def refill(self, values: Sequence[Value]) -> Parameters:
        """Return parameters of the same layout with other values, in the order of `flatten`."""
        stream = iter(values)

        def like(name: str) -> Value:
            if self._has_several(name):
                return tuple(next(stream) for _ in getattr(self, name))
            return None if getattr(self, name) is None else next(stream)

        mu, kernel = next(stream), self.kernel.with_parameters(stream)
        of_effects = {name: like(name) for name in _OF_EFFECTS}
        return Parameters(mu, kernel, sources=self.sources, **of_effects)

    def matrix(self) -> np.ndarray:
        """Return the values by parameter and draw."""
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, self.flatten())), dtype=float)

    def take(self, draws: int | list[int] | Rows) -> Parameters:
        """Select some draws, or with an integer one draw as plain numbers."""
        return self.refill(list(self.matrix()[:, draws]))
