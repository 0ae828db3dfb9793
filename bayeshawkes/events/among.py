"""One type of event, as the target of all the types."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .assembly import recoded
from .core import Events
from .guards import as_typed
from .messages import listing, quote


class Among(NamedTuple):
    events: Events
    target: str

    @classmethod
    def make(cls, events: Any, target: Any) -> Among:
        events = as_typed(events)
        return cls(events, name_of(events, target))

    def exchange(self, sources: Any) -> np.ndarray:
        """How many events of the target there are for each one of some types."""
        counts = np.maximum(type_counts(self.events), 1)
        codes = [self.events.type_code(name) for name in sources]
        return counts[self.events.type_code(self.target)] / counts[codes]


def name_of(events: Events, label: Any) -> str:
    return events.type_names[events.type_code(label)]


def type_counts(events: Events) -> np.ndarray:
    """The scored events of each type."""
    return np.bincount(np.asarray(events.type_codes), minlength=len(events.type_names))


def as_pair(events: Events, pair: Any, what: str) -> tuple[str, str]:
    """The names of a (source, target) that the user gave."""
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(f"{what} takes pairs of (source, target), not {quote(pair)}")
    return name_of(events, pair[0]), name_of(events, pair[1])


def by_type(events: Events, given: Any) -> dict[str, Any]:
    """A value for each type, from one for all or from a dict. A type that it lacks gets None."""
    if not isinstance(given, Mapping):
        return dict.fromkeys(events.type_names, given)
    return dict.fromkeys(events.type_names) | {name_of(events, k): x for k, x in given.items()}


def with_types(events: Events, names: tuple[str, ...]) -> Events:
    """The same events, among these types."""
    if unknown := [name for name in as_typed(events).type_names if name not in names]:
        raise InputError(
            f"the model has no type {quote(unknown[0])}; its types are {listing(names)}"
        )
    sequences = recoded(events.sequences, events.type_names, names)
    return events.replace(sequences=sequences, type_names=names)
