"""The share of counted events that only repeat another in their cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..aliases import Value, Values
from ..errors import InputError, require_number
from ..events import Events
from ..kernels import Structure
from ..priors import Prior, Variable
from .effect import Effect

#: A share below this is not worth a sentence.
_SLIGHT = 0.02


@dataclass(frozen=True)
class BatchShare(Effect):
    """Duplicates, an order's several fills and noisy reporting all make counts vary more.

    Each event is repeated in its own cell a Poisson number of times, with this share as the mean.
    """

    #: Its value, if the user has fixed it.
    fixed: float | None = None

    role, prefix = "repetition", "batch_share"

    def __post_init__(self) -> None:
        if self.fixed is not None and require_number("batch_share", self.fixed, zero=True) >= 1:
            raise InputError(f"batch_share must be below 1, not {self.fixed}")

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        # Many records have no repeats at all, so half of the prior lies below 0.06.
        prior = Prior("Beta", alpha=0.25, beta=1)
        return {"": Variable(prior, (0, 1))} if self.fixed is None else {}

    def inputs(self, values: Values) -> list[Value]:
        return [values[""] if self.fixed is None else self.fixed]

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        if self.fixed is not None:
            return f"The share of repeated events was fixed at {self.fixed:g}."
        low, middle, high = np.quantile(draws[""], [0.05, 0.5, 0.95])
        if low < _SLIGHT:
            return (
                f"Repeats and noisy reporting make up at most {max(high, 0.01):.0%} of the events."
            )
        return (
            f"About {middle:.0%} of the events ({low:.0%} to {high:.0%}) only repeat another in "
            "their cell, as duplicates and noisy reporting do."
        )
