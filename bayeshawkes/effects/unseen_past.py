"""The events from before a record of crowded cells, which still excite its first ones."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..aliases import Value, Values
from ..events import Events
from ..events.cells import is_crowded
from ..kernels import Structure
from ..priors import Prior, Variable
from .effect import Effect


@dataclass(frozen=True)
class UnseenPast(Effect):
    """Steady counts before the record, at ``earlier_level`` times those of its first cells.

    With an empty past, a first day of 50,000 cases would have to be all background, and that one
    count would outweigh all that the other days say of the kernel.
    """

    role, prefix = "past", "earlier_level"

    @classmethod
    def of(cls, events: Events) -> UnseenPast | None:
        """Return it if the events, or those of some type, are crowded from their first cell on."""
        each_type = [events.of_type(name) for name in events.type_names] or [events]
        begins_busy = any(
            is_crowded(own) and any((s.times[:1] <= s.start).any() for s in own.sequences)
            for own in each_type
        )
        # Nothing comes before the opening of a day.
        return cls() if begins_busy and not events.schedule else None

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        prior = Prior("Exponential", lam=1)
        return {"": Variable(prior, (0, math.inf))} if structure.terms else {}

    def inputs(self, values: Values) -> list[Value]:
        return list(values.values())

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        return ""
