"""The share of counted events that only repeat another in their cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..aliases import Value, Values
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

    role, prefix = "repetition", "batch_share"

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        # Many records have no repeats at all, so half of the prior lies below 0.06.
        prior = Prior("Beta", alpha=0.25, beta=1)
        return {"": Variable(prior, (0, 1))}

    def inputs(self, values: Values) -> list[Value]:
        return [values[""]]

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        if not np.ptp(draws[""]):
            return f"The share of repeated events was fixed at {draws[''][0]:g}."
        low, middle, high = np.quantile(draws[""], [0.05, 0.5, 0.95])
        if low < _SLIGHT:
            return (
                f"Repeats and noisy reporting make up at most {max(high, 0.01):.0%} of the events."
            )
        return (
            f"About {middle:.0%} of the events ({low:.0%} to {high:.0%}) only repeat another in "
            "their cell, as duplicates and noisy reporting do."
        )
