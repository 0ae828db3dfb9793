"""The same events in narrower windows. Whatever comes before a window stays as its history."""

from __future__ import annotations

import numpy as np

from ..notices import Notice
from .core import Events
from .windows import boundary_note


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


def after_their_openings(events: Events) -> Events:
    """Take the events at the very starts of their windows as given, if so many would bias the rate.

    Chance puts no event there. Such a one started the watch, as a post does its thread.
    """
    opened = [
        bool(len(own.times)) and own.times[0] == own.start < own.end for own in events.sequences
    ]
    if events.binned or not boundary_note(len(opened), sum(opened), len(events)):
        return events
    sequences = [
        own.take(slice(None), start=np.nextafter(own.start, np.inf)) if is_opened else own
        for own, is_opened in zip(events.sequences, opened, strict=True)
    ]
    text = (
        f"{sum(opened):,} sequences open with an event at their very start, which is taken as given"
    )
    return events.replace(sequences=sequences, notes=[*events.notes, Notice("read_as", text)])
