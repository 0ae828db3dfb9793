"""Tell events that are simultaneous from those that only share a cell, and merge them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from .messages import counted, quote
from .sequence import Sequence

RULES = ("merge", "keep", "spread")
#: Every note that asks the user to settle the ties has these words.
TIES_ADVICE = "--ties merge (ties= in Python)"
_FAR_BEYOND = 3  # times as many tied events as the neighbouring cells lead one to expect
_BEYOND = 1.25


def require_rule(rule: Any) -> None:
    """Refuse an unknown value of `ties`."""
    if rule is not None and not (isinstance(rule, str) and rule in RULES):
        raise InputError(f"--ties {quote(rule)} is unknown; use merge, keep or spread")


def merge_ties(sequences: tuple[Sequence, ...], notes: list[str]) -> tuple[Sequence, ...]:
    """Make one event, with the largest mark, of all that share a time in a sequence."""
    merged = []
    for s in sequences:
        times, firsts = np.unique(s.times, return_index=True)
        marks = None if s.marks is None else np.maximum.reduceat(s.marks, firsts)
        merged.append(Sequence(times, s.start, s.end, marks, s.label))
    if lost := sum(s.times.size for s in sequences) - sum(s.times.size for s in merged):
        kept = "" if sequences[0].marks is None else ", keeping the largest mark"
        notes.append(f"merged {counted(lost, 'event')} into others at the same time{kept}")
    return tuple(merged)


def count_ties(sequences: tuple[Sequence, ...]) -> int:
    """Count the events, history included, that have the time of the one before."""
    return sum(int(np.count_nonzero(s.times[1:] == s.times[:-1])) for s in sequences)


def judge_ties(sequences: tuple[Sequence, ...], cell: float, notes: list[str]) -> str | None:
    """Return "keep" if rounding to `cell` is far from explaining the ties, and note any excess.

    Under rounding alone, an event is about as likely to have company in its own cell as in the
    next. Excitation makes it likelier, by about the factor between the next cell and the one after.
    """
    ties, total = count_ties(sequences), sum(s.times.size for s in sequences)
    if ties < 0.01 * total:
        return None
    tied, one_away, two_away = _with_company(sequences, cell)
    growth = max(1.0, (one_away + 10) / (two_away + 10))  # the 10 damps the noise of few events
    found = f"{ties:,} of the {total:,} events have the time of the one before"
    if tied > _FAR_BEYOND * growth * (one_away + np.sqrt(one_away) + 2):
        notes.append(
            f"{found}, far more than rounding explains. They look like duplicates, or one event in "
            "several rows, and stay simultaneous: they count as events, but do not excite each "
            f"other. Pass {TIES_ADVICE} to make one event of each group, or --ties "
            f"{'spread if they are only rounded' if cell else 'keep if they are right'}"
        )
        return "keep"
    if cell and tied > _BEYOND * growth * one_away + 3 * np.sqrt(tied + one_away):
        notes.append(
            f"{found}, more than rounding explains. If some are duplicates, spreading makes a "
            f"false, fast kernel of them; compare with {TIES_ADVICE}"
        )
    return None


def _with_company(sequences: tuple[Sequence, ...], cell: float) -> np.ndarray:
    """Count the events that have another in their own cell, one cell away and two away."""
    counts = np.zeros(3)
    for sequence in sequences:
        times, sizes = np.unique(sequence.times, return_counts=True)
        counts[0] += sizes[sizes > 1].sum()
        for away in (-2, -1, 1, 2) if cell else ():
            low, high = (np.searchsorted(times, times + (away + e) * cell) for e in (-0.5, 0.5))
            counts[abs(away)] += sizes[high > low].sum() / 2
    return counts
