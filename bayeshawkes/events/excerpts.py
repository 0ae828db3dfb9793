"""The same events in narrower windows. Whatever comes before a window stays as its history."""

from __future__ import annotations

import numpy as np

from .core import Events


def after_the_first_events(events: Events) -> Events:
    """Start each sequence after its first event or occupied cell, unless it has a history."""
    sequences = []
    for own in events.sequences:
        if len(own.times) and not own.history:
            end_of_cell = own.times[0] + own.row_widths(events.resolution)[0] * events.binned
            start = max(end_of_cell, np.nextafter(own.times[0], np.inf))
            own = own.take(slice(None), start=min(start, own.end))
        sequences.append(own)
    unchanged = all(new is old for new, old in zip(sequences, events.sequences, strict=True))
    return events if unchanged else events.replace(sequences=sequences)


def between(events: Events, start: float, end: float) -> Events:
    """Return the part of each sequence from one time to another, if it has any.

    An event at the `end` is kept, unless it stands for the cell that begins there.
    """
    sequences, margin = [], events.resolution * events.binned / 2
    for own in events.sequences:
        if (first := max(own.start, start)) < (last := min(own.end, end)):
            stop = own.times.searchsorted(last - margin, side="right")
            sequences.append(own.take(slice(stop), start=first, end=last))
    return events.replace(sequences=sequences)
