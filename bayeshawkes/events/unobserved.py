"""Read the user's account of when the events, or one type of them, could not be observed."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..aliases import Window
from ..errors import InputError
from ..notices import Notice
from .axis import Axis, as_times
from .labels import require_types, type_name
from .messages import left_out, listing, quote
from .sequence import Sequence

#: The name of a type, with the start and the end of its own window.
TypeWindow = tuple[str, float, float]


def with_unobserved(
    sequences: tuple[Sequence, ...], given: object, axis: Axis, notes: list[Notice]
) -> tuple[Sequence, ...]:
    """Add the spans of ``unobserved=``: a list for all the sequences, or a dict by label."""
    if given is None:
        return sequences
    if not isinstance(given, Mapping):
        spans = _spans(given, axis)
        first, last = min(s.start for s in sequences), max(s.end for s in sequences)
        if missed := sum(end <= first or last < start for start, end in spans):
            notes.append(left_out(missed, "unobserved span", "outside the window"))
        return tuple(adding_spans(sequence, spans) for sequence in sequences)
    by_label = {str(label): _spans(own, axis) for label, own in given.items()}
    labels = [sequence.label for sequence in sequences]
    if unknown := sorted(by_label.keys() - set(labels)):
        raise InputError(
            f"unobserved= names the sequence {quote(unknown[0])}, and the sequences are "
            f"{listing(labels, 8)}"
        )
    return tuple(adding_spans(s, by_label.get(s.label, [])) for s in sequences)


def adding_spans(sequence: Sequence, spans: Iterable[Window]) -> Sequence:
    """Return a sequence with further spans of unobserved time; itself, if it has them all."""
    if not (new := [span for span in spans if span not in sequence.unobserved]):
        return sequence
    return dataclasses.replace(sequence, unobserved=(*sequence.unobserved, *new))


def type_windows(given: object, names: tuple[str, ...], axis: Axis) -> tuple[TypeWindow, ...]:
    """Read ``observed=``, a dict from a type to the start and the end of its own window."""
    require_types(names)
    if not isinstance(given, Mapping):
        raise InputError('observed takes a window for each type, as in {"b": (700, 1200)}')
    found = [(type_name(name), *_span(pair, "observed", axis)) for name, pair in given.items()]
    if unknown := [name for name, *_ in found if name not in names]:
        raise InputError(f"there is no type {quote(unknown[0])}; the types are {listing(names)}")
    return tuple(sorted(found))


def outside(window: Window, sequence: Sequence) -> list[Window]:
    """Return the spans of a sequence that lie outside a type's own window, which holds its end."""
    after = float(np.nextafter(window[1], np.inf)), float(np.nextafter(sequence.end, np.inf))
    return [span for span in [(sequence.start, window[0]), after] if span[0] < span[1]]


def _spans(given: object, axis: Axis) -> list[Window]:
    if isinstance(given, pd.DataFrame):
        given = given.to_numpy(object)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"unobserved takes a list of (start, end), not {quote(given)}")
    return [_span(pair, "unobserved", axis) for pair in given]


def _span(pair: object, what: str, axis: Axis) -> Window:
    ends = [] if isinstance(pair, str) or not isinstance(pair, Iterable) else list(pair)
    if len(ends) != 2:
        raise InputError(f"{what} takes pairs of (start, end), not {quote(pair)}")
    start, end = (float(axis.place(as_times([x], what, []))[0]) for x in ends)
    if not start < end:
        raise InputError(f"{what}: {quote(ends[0])} must come before {quote(ends[1])}")
    return start, end
