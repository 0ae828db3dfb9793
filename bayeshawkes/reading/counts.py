"""Tables of counts, in which a row stands for the events of one day, week or other bin."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Span
from ..errors import InputError
from ..events.core import Events
from ..events.messages import counted
from ..events.units import DAY, NANOSECONDS, in_words
from ..events.windows import boundary_note
from ..notices import Notice, without

_SPARSEST = 1000  # bins between rows; beyond that they are exact times, and not bins
_SLACK = 1e-6  # of a bin


def counted_events(
    rows: dict[str, Any], counts: np.ndarray, window: list[Any], resolution: Span | None
) -> Events:
    """Return `counts` events at the beginning of each row's bin, in a window of whole bins.

    `rows` has the arguments of `Events` for one event a row.
    """
    start, end = window
    numbered: dict[str, Any] = rows | {"marks": np.arange(counts.size)}
    table = Events(**numbered, ties="keep")
    notes = without(table.notes, "guessed_windows")
    width, place = _bins(table, resolution, notes)
    sequences, empty = [], 0
    for s in table.sequences:
        assert s.marks is not None
        members, starts = s.marks.astype(int), place(s.times)
        own = counts[members]
        each = np.repeat(np.arange(own.size), own)  # the row of each event
        marks = None if rows["marks"] is None else np.asarray(rows["marks"])[members[each]]
        sequences.append(
            s.take(each, times=starts[each], marks=marks, start=starts[0], end=starts[-1] + width)
        )
        empty += round((starts[-1] - starts[0]) / width) + 1 - np.unique(starts).size
    missing = f", and the {counted(empty, 'bin')} without a row as empty" if empty > 0 else ""
    notes.append(
        Notice(
            "read_as",
            f"each row was read as a bin of {in_words(width, table.unit)} that begins at its "
            f"{'date' if table.dated else 'time'}{missing}; --resolution sets another width",
            width=width,
        )
    )
    # With no zeros, the first and last rows are those of the first and last events.
    if counts.all():
        boundaries = len(sequences) * ((start is None) + (end is None))
        notes += boundary_note(len(sequences), boundaries, counts.size) if empty else []
    events = table.replace(sequences=sequences, resolution=width, tie_rule="spread", notes=notes)
    if start is None and end is None:
        return events
    windowed = Events(events, start, end)
    return windowed.replace(notes=[*notes, *without(windowed.notes, "guessed_windows")])


def _bins(
    table: Events, resolution: Span | None, notes: list[Notice]
) -> tuple[float, Callable[[np.ndarray], np.ndarray]]:
    """Return the width of a bin, and the function from a row's time to the start of its bin."""
    times = np.unique(table.times)
    day = DAY / NANOSECONDS[str(table.unit)] if table.dated else np.nan
    wall = times
    if table.dated:  # by the wall clock, a day is as long as any other
        dates = table.to_dates(times).tz_localize(None)
        if (dates == dates.normalize()).all():
            wall = times[0] + day * np.asarray((dates - dates[0]) / pd.Timedelta(days=1))
    steps = np.diff(wall)
    if resolution is not None:
        if (width := table.to_span(resolution)) == 0:
            raise InputError("counts need bins; give their width as --resolution, or leave it out")
    elif steps.size == 0:
        raise InputError("one time does not tell how wide the bins are; pass --resolution")
    elif months := _months(steps / day):
        width = months * NANOSECONDS["month"] / NANOSECONDS[str(table.unit)]
    else:
        width = _width(steps, table.resolution if wall is times else day)
    position = (wall - wall[0]) / width
    # Rows that lie well inside a given bin are added to it, and not moved to the nearest one.
    finer = resolution is not None and steps.size and np.median(steps) < 0.75 * width
    index = np.floor(position + _SLACK) if finer else np.rint(position)
    if not finer and np.abs(position - index).max() > 0.01 and not _months(steps / day):
        notes.append(
            Notice(
                "read_as",
                "the rows are not quite evenly spaced, so each was moved to the nearest even bin",
            )
        )
    return width, lambda own: (times[0] + index * width)[np.searchsorted(times, own)]


def _months(days: np.ndarray) -> int:
    """Return the months in a bin, if the steps are whole months of the calendar, or else 0."""
    months = np.rint(days / 30.4375)
    if not ((months >= 1) & (np.abs(days - 30.4375 * months) < 3)).all():
        return 0
    four_weekly = days.size > 1 and not (np.rint(days) % 7).any()
    return 0 if four_weekly else int(np.gcd.reduce(months.astype(int)))


def _width(steps: np.ndarray, cell: float) -> float:
    """Return the usual step if most steps are that, and else the longest that divides them all."""
    if not cell or (np.abs(steps / cell - np.rint(steps / cell)) > 0.1).any():
        cell = steps.min()
    cells = np.rint(np.minimum(steps / cell, 1e15)).astype(np.int64)
    common = np.gcd.reduce(cells)
    if (np.abs(steps / cell - cells) > 0.1).any() or np.median(cells) > _SPARSEST * common:
        raise InputError(
            "the rows of counts are not on a regular grid; give the width of a bin with "
            "--resolution, such as 1day"
        )
    sizes, frequencies = np.unique(cells, return_counts=True)
    usual = sizes[frequencies.argmax()]
    if usual >= 5 and np.mean(cells % usual == 0) >= 0.8 and cells.min() > usual / 2:
        return float(cell * usual)
    return float(cell * common)
