"""Tables of counts, in which a row stands for the events of one day, week or other bin."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..aliases import Window
from ..errors import InputError
from ..events.assembly import require_size
from ..events.core import Events
from ..events.messages import counted
from ..events.sequence import Sequence
from ..events.units import in_words
from ..events.windows import boundary_note
from ..notices import Notice, without
from ..phrases import joined, moments
from .absent import unexplained_gaps
from .bins import Bins, even_bins, given_bins, refuse_growing_bins
from .options import Options

#: Up to so many events, a sequence lists each one. Beyond that it has a row for each bin.
_LISTED = 1_000_000
#: The most events that a table may count. Their sums stay exact as floats.
_MOST = 10**14


class _Series(NamedTuple):
    """The distinct bins of one sequence in order, with their limits counted in cells."""

    starts: np.ndarray
    ends: np.ndarray
    #: NaN where any row of the bin has a blank count.
    counts: np.ndarray

    @classmethod
    def of(cls, bins: Bins, rows: np.ndarray, counts: np.ndarray) -> _Series:
        limits, bin_of_row = np.unique(
            bins.starts[rows] + 1j * bins.ends[rows], return_inverse=True
        )
        if (limits.real[1:] < limits.imag[:-1]).any():
            raise InputError(
                "some bins overlap; check the column of --until, or keep one series with --where "
                "or tell them apart with --sequence"
            )
        return cls(limits.real, limits.imag, np.bincount(bin_of_row, counts[rows]))

    @property
    def missing(self) -> np.ndarray:
        """How many bins of the usual width have no row, between each two that have."""
        return np.ceil((self.starts[1:] - self.ends[:-1]) / np.median(self.ends - self.starts))

    def filled(self) -> np.ndarray:
        """Return the counts, with each blank one at the level of its neighbours."""
        if not (known := ~np.isnan(self.counts)).any():
            return np.zeros(len(known))
        return np.interp(self.starts, self.starts[known], self.counts[known])


def counted_events(
    rows: dict[str, Any], counts: np.ndarray, until: Any, window: list[Any], options: Options
) -> Events:
    """Return `counts` events at the beginning of each row's bin, in a window of whole bins.

    `rows` has the arguments of `Events` for one event a row, and a count of NaN is not known.
    `until` has the end of each row's bin, or is "next" or None.
    """
    if (total := np.nansum(counts)) > _MOST:
        raise InputError(f"the counts add up to {total:.3g}, and the limit is {_MOST:.0e} events")
    numbered: dict[str, Any] = rows | {"marks": np.arange(counts.size)}
    table = Events(**numbered, ties="keep")
    notes = without(table.notes, "guessed_windows")
    members = [np.asarray(s.marks).astype(int) for s in table.sequences]
    if until is None:
        bins = even_bins(table, options.resolution, notes)
    else:
        bins = given_bins(table, until, options.resolution, notes)
    series = [_Series.of(bins, own, counts) for own in members]
    if until is None and options.absent is None and not options.cumulative:
        refuse_growing_bins([(x.filled(), x.missing) for x in series])
    lost = _lost_gaps(series, options.absent)
    spans = [_unobserved(x, own) for x, own in zip(series, lost, strict=True)]
    notes += _notes(table, bins, series, lost, spans, until is None)
    if options.cumulative:
        spans = [_widen(bins, *x, counts) for x in zip(members, spans, strict=True)]
    marks = None if rows["marks"] is None else np.asarray(rows["marks"])
    if listed := total <= _LISTED or marks is not None:
        require_size(int(total))
    sequences = [
        _sequence(sequence, own, bins, counts, marks, unobserved)
        for sequence, own, unobserved in zip(table.sequences, members, spans, strict=True)
    ]
    sequences = [s.with_a_row_for_each_event() if listed else s for s in sequences]
    # With no zeros, the first and last rows are those of the first and last events.
    empty = any(x.missing[~own].any() for x, own in zip(series, lost, strict=True))
    if counts.all() and empty:
        notes += boundary_note(len(sequences), len(sequences) * window.count(None), counts.size)
    rule = options.ties or "count"
    events = table.replace(sequences=sequences, resolution=bins.cell, tie_rule=rule, notes=notes)
    if window == [None, None]:
        return events
    windowed = Events(events, *window)
    return windowed.replace(notes=[*notes, *without(windowed.notes, "guessed_windows")])


def _sequence(
    listed: Sequence,
    rows: np.ndarray,
    bins: Bins,
    counts: np.ndarray,
    marks: np.ndarray | None,
    unobserved: list[Window],
) -> Sequence:
    """Return a sequence with a row for each of some rows of the table that counts any event."""
    kept = np.flatnonzero(counts[rows] > 0)
    occupied = rows[kept]
    return listed.take(
        kept,
        times=bins.at(bins.starts[occupied]),
        marks=None if marks is None else marks[occupied],
        counts=counts[occupied],
        widths=bins.cell * (bins.ends - bins.starts)[occupied] if bins.uneven else None,
        start=bins.at(bins.starts[rows].min()),
        end=bins.at(bins.ends[rows].max()),
        unobserved=[(bins.at(start), bins.at(end)) for start, end in unobserved],
    )


def _lost_gaps(series: list[_Series], absent: str | None) -> list[np.ndarray]:
    """Return for each sequence which of the gaps between its bins were not observed."""
    if absent is None:
        return unexplained_gaps([(x.filled(), x.missing) for x in series])
    return [(x.missing > 0) & (absent == "unobserved") for x in series]


def _unobserved(series: _Series, lost: np.ndarray) -> list[Window]:
    """Return the blank bins and the lost gaps in order, with neighbouring ones joined."""
    blank = np.isnan(series.counts)
    starts = np.r_[series.starts[blank], series.ends[:-1][lost]]
    ends = np.r_[series.ends[blank], series.starts[1:][lost]]
    return list(zip(np.setdiff1d(starts, ends), np.setdiff1d(ends, starts), strict=True))


def _widen(bins: Bins, rows: np.ndarray, spans: list[Window], counts: np.ndarray) -> list[Window]:
    """Let each rise of a running total cover the span before it, in place. Return other spans."""
    others = []
    for start, end in spans:
        following = rows[(bins.starts[rows] == end) & ~np.isnan(counts[rows])]
        if len(following) and start > bins.starts[rows].min():
            bins.starts[following] = start
        else:
            others.append((start, end))
    return others


def _notes(
    table: Events,
    bins: Bins,
    series: list[_Series],
    lost: list[np.ndarray],
    spans: list[list[Window]],
    even: bool,
) -> list[Notice]:
    """Say how wide the bins are, and what was made of those without a row or a count."""
    width = float(np.median(bins.ends - bins.starts)) * bins.cell
    empty = int(sum(x.missing[~own].sum() for x, own in zip(series, lost, strict=True)))
    absent = int(sum(x.missing[own].sum() for x, own in zip(series, lost, strict=True)))
    blank = int(sum(np.isnan(x.counts).sum() for x in series))
    text = "each row was read as a bin from its own start to its own end"
    if even:
        length, start = in_words(width, table.unit), "date" if table.dated else "time"
        text = f"each row was read as a bin of {length} that begins at its {start}"
    if empty:
        text += f", and {counted(empty, 'bin')} without a row as empty (--absent unobserved if not)"
    notes = [Notice("read_as", text + "; --resolution sets another width" * even, width=width)]
    if even and table.dated and not empty and np.isclose(width, table.to_span("day")):
        notes = []  # a row for each date leaves nothing to decide
    if absent or blank:
        kinds = [f"{counted(absent, 'bin')} without a row"] * bool(absent)
        kinds += [f"{counted(blank, 'bin')} with a blank count"] * bool(blank)
        listed = [moments(bins.at(a), bins.at(b), table) for own in spans for a, b in own[:7]]
        more = sum(map(len, spans)) - len(listed[:6])
        text = f"took {joined(kinds)} as not reported: {', '.join(listed[:6])}"
        text += f" and {counted(more, 'more span')}" * bool(more)
        text += ". Pass --absent zero (absent= in Python) if no row means no event" * bool(absent)
        notes.append(Notice("unreported", text, absent=absent, blank=blank))
    return notes
