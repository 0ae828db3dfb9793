"""Cut sequences into an earlier and a later part."""

from __future__ import annotations

import numbers

import numpy as np

from ..errors import InputError
from .messages import counted, quote
from .sequence import Sequence, excerpt


def split_sequences(
    sequences: tuple[Sequence, ...], fraction: float
) -> tuple[list[Sequence], list[Sequence]]:
    """Cut just after the event that completes `fraction` of the scored events."""
    if not isinstance(fraction, numbers.Real) or not 0 < fraction < 1:
        raise InputError(f"the fraction to split at must be between 0 and 1, not {quote(fraction)}")
    counts = np.cumsum([len(s.times[s.scored]) for s in sequences])
    total = int(counts[-1])
    wanted = round(fraction * total)
    times = np.concatenate([s.times[s.scored] for s in sequences])
    # A cut may follow an event unless the next one of its sequence is tied with it.
    allowed = np.union1d(np.flatnonzero(np.diff(times)) + 1, counts)
    allowed = allowed[(allowed > 0) & (allowed < total)]
    if not 0 < wanted < total or allowed.size == 0:
        raise InputError(
            f"splitting {counted(total, 'event')} at {fraction} leaves one side empty; "
            "use more events or another fraction"
        )
    size = allowed[min(np.searchsorted(allowed, wanted), allowed.size - 1)]
    at = int(np.searchsorted(counts, size))
    cut, last = sequences[at], times[size - 1]
    kept = slice(np.searchsorted(cut.times, last, side="right"))
    early = [*sequences[:at], excerpt(cut, kept, cut.start, last, cut.label)]
    late = list(sequences[at + 1 :])
    if last < cut.end:
        late.insert(0, excerpt(cut, slice(None), np.nextafter(last, np.inf), cut.end, cut.label))
    return early, late
