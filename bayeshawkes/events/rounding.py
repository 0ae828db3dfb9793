"""Spread rounded times over their cells."""

import numpy as np

from ..aliases import Seed
from ..notices import Notice
from .core import Events
from .messages import counted
from .sequence import Sequence
from .units import in_words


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
    rng = np.random.default_rng(seed)
    cell = events.resolution
    sequences = [_spread_one(s, cell, events.rounded_up, rng) for s in events.sequences]
    note = Notice(
        "spread",
        f"times are rounded to {in_words(cell, events.unit)} ({counted(events.ties, 'tie')}), "
        "so each event was placed at random inside its cell",
        resolution=cell,
    )
    before, after = (cell, 0) if events.rounded_up else (0, cell)
    windows = [(name, start - before, end + after) for name, start, end in events.type_windows]
    return events.replace(
        sequences=sequences, type_windows=windows, was_spread=True, notes=(*events.notes, note)
    )


def _is_coarse(events: Events) -> bool:
    gaps, ties = events.gaps, events.ties
    if events.resolution == 0 or gaps.size == 0:
        return False
    if events.tie_rule is not None:
        return events.tie_rule == "spread"
    close = np.count_nonzero(gaps < 3.5 * events.resolution)
    # Ties with no near misses are repeated rows: spreading would make a tight cluster of each.
    return bool(ties >= max(5, 0.05 * gaps.size) or (close > ties and close >= 0.02 * gaps.size))


def _spread_one(
    sequence: Sequence, cell: float, rounded_up: bool, rng: np.random.Generator
) -> Sequence:
    if sequence.times.size == 0:
        return sequence
    history, start, end = sequence.history, sequence.start, sequence.end
    lows = sequence.times - cell if rounded_up else sequence.times
    if history:  # a cell of history is wholly outside the window
        start = max(start, min(lows[history - 1] + cell, end))
    if history < lows.size:
        start, end = min(start, lows[history]), max(end, lows[-1] + cell)
    widths = np.full(lows.size, cell)
    widths[:history] = np.clip(start - lows[:history], 0, cell)
    times = lows + widths * rng.random(lows.size)
    times[:history] = np.minimum(times[:history], np.nextafter(start, -np.inf))
    order = np.argsort(times, kind="stable")
    return sequence.take(order, times=times[order], start=start, end=end)
