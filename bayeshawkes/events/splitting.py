"""Cut sequences into an earlier and a later part."""

from __future__ import annotations

import numbers

import numpy as np

from ..errors import InputError
from .messages import counted, quote
from .sequence import Sequence, excerpt


def split_sequences(
    sequences: tuple[Sequence, ...], fraction: float, cell: float
) -> tuple[list[Sequence], list[Sequence]]:
    """Cut after the event that completes `fraction` of the scored ones, or after its `cell`."""
    if not isinstance(fraction, numbers.Real) or not 0 < fraction < 1:
        raise InputError(f"the fraction to split at must be between 0 and 1, not {quote(fraction)}")
    stops = np.cumsum([len(s.times[s.scored]) for s in sequences])
    times = np.concatenate([s.times[s.scored] for s in sequences])
    so_far = np.cumsum(np.concatenate([[0], *(s.row_counts[s.scored] for s in sequences)]))
    total = int(so_far[-1])
    wanted = round(fraction * total)
    # A cut may follow a row unless the next one of its sequence is tied with it.
    allowed = np.union1d(np.flatnonzero(np.diff(times)) + 1, stops)
    allowed = allowed[(allowed > 0) & (allowed < len(times))]
    if not 0 < wanted < total or allowed.size == 0:
        raise InputError(
            f"splitting {counted(total, 'event')} at {fraction} leaves one side empty; "
            "use more events or another fraction"
        )
    size = allowed[min(np.searchsorted(so_far[allowed], wanted), allowed.size - 1)]
    at = int(np.searchsorted(stops, size))
    cut, last = sequences[at], times[size - 1]
    kept = int(np.searchsorted(cut.times, last, side="right"))
    end = min([last + cut.row_widths(cell)[kept - 1], cut.end, *cut.times[kept:][:1]])
    early = [*sequences[:at], excerpt(cut, slice(kept), cut.start, end, cut.label)]
    late = list(sequences[at + 1 :])
    if end < cut.end:
        start = max(end, np.nextafter(last, np.inf))
        late.insert(0, excerpt(cut, slice(None), start, cut.end, cut.label))
    return early, late
