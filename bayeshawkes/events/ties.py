"""Events at the same time: the rules for them, and merging them."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..notices import Notice
from .messages import counted, quote
from .sequence import Sequence

RULES = ("count", "merge", "keep", "spread")


def require_rule(rule: object) -> None:
    """Refuse an unknown value of `ties`."""
    if rule is not None and not (isinstance(rule, str) and rule in RULES):
        raise InputError(f"--ties {quote(rule)} is unknown; use count, merge, keep or spread")


def merge_ties(sequences: tuple[Sequence, ...], notes: list[Notice]) -> tuple[Sequence, ...]:
    """Make one event, with the largest mark, of all that share a time and a type in a sequence."""
    merged = tuple(map(_merged, sequences))
    if lost := int(sum(s.row_counts.sum() for s in sequences) - sum(s.times.size for s in merged)):
        alike = "" if sequences[0].types is None else " of their type"
        kept = "" if sequences[0].marks is None else ", keeping the largest mark"
        notes.append(
            Notice(
                "merged",
                f"merged {counted(lost, 'event')} into others{alike} at the same time{kept}",
                count=lost,
            )
        )
    return merged


def _merged(sequence: Sequence) -> Sequence:
    keys = np.unique(sequence.times, return_inverse=True)[1]
    if sequence.types is not None:
        keys = keys * (sequence.types.max(initial=0) + 1) + sequence.types
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    rows = np.sort(firsts)
    if sequence.marks is None:
        return sequence.take(rows, counts=None)
    largest = sequence.marks[firsts]
    np.fmax.at(largest, groups, sequence.marks)
    return sequence.take(rows, marks=largest[groups[rows]])


def count_ties(sequences: tuple[Sequence, ...]) -> int:
    """Count the events, history included, that have the time of the one before."""
    return sum(int(np.count_nonzero(s.times[1:] == s.times[:-1])) for s in sequences)


def unrounded_ties(sequences: tuple[Sequence, ...]) -> list[Notice]:
    """Return a note if times that show no rounding have many ties."""
    total, ties = sum(s.times.size for s in sequences), count_ties(sequences)
    if not ties or ties < 0.01 * total:
        return []
    text = (
        f"{ties:,} of the {total:,} events have the time of the one before, though the times are "
        "not rounded. They look like duplicates, or one event in several rows, and stay "
        "simultaneous: they count as events, but do not excite each other. Pass --ties merge "
        "(ties= in Python) to make one event of each group, or --ties keep if they are right"
    )
    return [Notice("excess_ties", text, ties=ties)]
