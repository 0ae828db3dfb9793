"""Decide whether the rounding of times matters, and spread them over their cells on request."""

import numpy as np

from ..aliases import Seed
from ..errors import InputError
from ..notices import Notice
from .assembly import require_size
from .cells import binned
from .core import Events
from .excerpts import after_their_openings
from .locations import moved_apart
from .messages import counted
from .sequence import Sequence
from .units import in_words


def as_modelled(events: Events, seed: Seed = None) -> Events:
    """Return events as a model takes them: in their cells, if the rounding matters.

    Counts have no locations, so events that have those are placed at random in their cells.
    """
    if events.region:
        return after_their_openings(_with_distinct_locations(spread(events, seed), seed))
    if events.tie_rule == "spread":
        return spread(events, seed)
    if not events.was_spread and _is_coarse(events):
        return binned(events)
    return after_their_openings(events)


def as_declared(events: Events) -> Events:
    """Return events in their cells if they are said to be counts, and otherwise as they stand."""
    return binned(events) if events.tie_rule == "count" else events


def modelled_like(events: Events, fitted: Events, seed: Seed) -> Events:
    """Return new events in the form in which a model has taken the `fitted` ones."""
    if not fitted.binned:
        return _with_distinct_locations(spread(events, seed), seed)
    if events.resolution > 1.001 * fitted.resolution and _is_coarse(events):
        raise InputError(
            f"the fit is of counts in cells of {in_words(fitted.resolution, fitted.unit)}, and "
            f"these events are rounded to {in_words(events.resolution, events.unit)}; score events "
            "that are rounded alike"
        )
    if events.resolution < 0.999 * fitted.resolution:
        events = events.replace(sequences=[_rounded_down(s, fitted) for s in events.sequences])
    rules = {"resolution": fitted.resolution, "tie_rule": fitted.tie_rule, "binned": False}
    return binned(events.replace(**rules))


def spread(events: Events, seed: Seed = None) -> Events:
    """Place each event uniformly inside its cell, if the rounding is coarse enough to matter.

    It matters when 5% of the gaps are ties, or 2% are at most three cells long and not all of
    those are ties. `events.tie_rule` overrules that. Every event stays scored or history, and a
    window grows to hold whole cells.

    Parameters
    ----------
    events : Events
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    Events
        With `was_spread` set and a note, or else `events` itself.
    """
    if events.was_spread or not _is_coarse(events):
        return events
    require_size(len(events))
    rng = np.random.default_rng(seed)
    cell = events.resolution
    sequences = [
        _spread_one(s.with_a_row_for_each_event(), cell, events.rounded_up, rng)
        for s in events.sequences
    ]
    note = Notice(
        "spread",
        f"times are rounded to {in_words(cell, events.unit)} ({counted(events.ties, 'tie')}), "
        "so each event was placed at random inside its cell",
        resolution=cell,
    )
    before, after = (cell, 0) if events.rounded_up else (0, cell)
    windows = [(name, start - before, end + after) for name, start, end in events.type_windows]
    return events.replace(
        sequences=sequences,
        type_windows=windows,
        was_spread=True,
        binned=False,
        tie_rule="spread",
        notes=(*events.notes, note),
    )


def _with_distinct_locations(events: Events, seed: Seed) -> Events:
    if not events.region:
        return events
    sequences, notes = moved_apart(events.sequences, events.region, np.random.default_rng(seed))
    return events.replace(sequences=sequences, notes=[*events.notes, *notes]) if notes else events


def _is_coarse(events: Events) -> bool:
    if events.resolution == 0 or events.tie_rule == "keep":
        return False
    if events.binned or events.tie_rule in ("spread", "count"):
        return True
    gaps, ties = events.gaps, events.ties
    close = np.count_nonzero(gaps < 3.5 * events.resolution)
    # A few ties with no near misses are repeated rows, and tell nothing of the rounding.
    return bool(ties >= max(5, 0.05 * gaps.size) or (close > ties and close >= 0.02 * gaps.size))


def _rounded_down(sequence: Sequence, fitted: Events) -> Sequence:
    cells = np.floor((sequence.times - fitted.start) / fitted.resolution + 1e-9)
    times = fitted.start + cells * fitted.resolution
    return sequence.take(slice(None), times=np.minimum(times, sequence.times))


def _spread_one(
    sequence: Sequence, cell: float, rounded_up: bool, rng: np.random.Generator
) -> Sequence:
    if sequence.times.size == 0:
        return sequence.take(slice(None), widths=None)
    history, start, end = sequence.history, sequence.start, sequence.end
    widths = sequence.row_widths(cell).copy()
    lows = sequence.times - cell if rounded_up else sequence.times
    if history:  # a cell of history is wholly outside the window
        start = max(start, min(lows[history - 1] + widths[history - 1], end))
    if history < lows.size:
        start, end = min(start, lows[history]), max(end, lows[-1] + widths[-1])
    widths[:history] = np.clip(start - lows[:history], 0, widths[:history])
    times = lows + widths * rng.random(lows.size)
    times[:history] = np.minimum(times[:history], np.nextafter(start, -np.inf))
    order = np.argsort(times, kind="stable")
    return sequence.take(order, times=times[order], start=start, end=end, widths=None)
