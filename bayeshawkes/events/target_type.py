"""One type of event, as the target of all the types."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Label
from ..errors import InputError
from .assembly import recoded
from .core import Events
from .guards import as_typed
from .messages import listing, quote


class TargetType(NamedTuple):
    """The type of event whose intensity is modelled, with the events of every type."""

    all_events: Events
    name: str

    @classmethod
    def make(cls, events: Events, target: Label) -> TargetType:
        events = as_typed(events)
        return cls(events, name_of(events, target))

    def events_per_parent(self, sources: Iterable[str]) -> np.ndarray:
        """Return how many events of the target there are for each event of some types."""
        counts = np.maximum(type_counts(self.all_events), 1)
        codes = [self.all_events.type_code(name) for name in sources]
        return counts[self.all_events.type_code(self.name)] / counts[codes]


def name_of(events: Events, label: Label) -> str:
    return events.type_names[events.type_code(label)]


def type_counts(events: Events) -> np.ndarray:
    """The scored events of each type."""
    codes = np.asarray(events.rows.type_codes)
    return np.bincount(codes, events.counts, len(events.type_names)).astype(np.int64)


def as_pair(events: Events, pair: object, what: str) -> tuple[str, str]:
    """The names of a (source, target) that the user gave."""
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(f"{what} takes pairs of (source, target), not {quote(pair)}")
    return name_of(events, pair[0]), name_of(events, pair[1])


def by_type(events: Events, given: object) -> dict[str, Any]:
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
