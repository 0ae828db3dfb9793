"""Tell events that are simultaneous from those that only share a cell, and merge them."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..notices import Notice
from .messages import counted, quote
from .sequence import Sequence

RULES = ("merge", "keep", "spread")
_MERGE = "--ties merge (ties= in Python)"
_FAR_BEYOND = 3  # times as many tied events as the neighbouring cells lead one to expect
_BEYOND = 1.25
_SOME, _FAR = 1, 2


def require_rule(rule: object) -> None:
    """Refuse an unknown value of `ties`."""
    if rule is not None and not (isinstance(rule, str) and rule in RULES):
        raise InputError(f"--ties {quote(rule)} is unknown; use merge, keep or spread")


def merge_ties(sequences: tuple[Sequence, ...], notes: list[Notice]) -> tuple[Sequence, ...]:
    """Make one event, with the largest mark, of all that share a time and a type in a sequence."""
    merged = tuple(map(_merged, sequences))
    if lost := sum(s.times.size for s in sequences) - sum(s.times.size for s in merged):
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
        return sequence.take(rows)
    largest = sequence.marks[firsts]
    np.fmax.at(largest, groups, sequence.marks)
    return sequence.take(rows, marks=largest[groups[rows]])


def count_ties(sequences: tuple[Sequence, ...]) -> int:
    """Count the events, history included, that have the time of the one before."""
    return sum(int(np.count_nonzero(s.times[1:] == s.times[:-1])) for s in sequences)


def judge_ties(sequences: tuple[Sequence, ...], cell: float, notes: list[Notice]) -> str | None:
    """Return "keep" if rounding to `cell` is far from explaining the ties, and note any excess.

    Only events of one type can be duplicates, and other types would hide them in a busy record,
    so those ties are judged first. Ties between types are judged too, since spreading
    simultaneous events would make a false, fast link of them.
    """
    typed = sequences[0].types is not None
    alike = _by_type(sequences) if typed else sequences
    within = _excess(alike, cell)
    between = _excess(sequences, cell) if typed else 0
    if not within and not between:
        return None
    total, ties = sum(s.times.size for s in sequences), count_ties(sequences)
    repeats = count_ties(alike)
    # The ties of all types together include the repeats, so the note is on the commoner kind.
    if within >= between or 2 * repeats > ties:
        earlier = "and type of an earlier one" if typed else "of the one before"
        found = f"{repeats:,} of the {total:,} events have the time {earlier}"
        found += _on_duplicates(max(within, between), cell)
    else:
        found = f"{ties - repeats:,} of the {total:,} events have the time of one of another type"
        found += _on_coincidences(between, cell)
    notes.append(Notice("excess_ties", found, ties=ties))
    return "keep" if _FAR in (within, between) else None


def _on_duplicates(excess: int, cell: float) -> str:
    if excess == _FAR:
        return (
            ", far more than rounding explains. They look like duplicates, or one event in "
            "several rows, and stay simultaneous: they count as events, but do not excite each "
            f"other. Pass {_MERGE} to make one event of each group, or --ties "
            f"{'spread if they are only rounded' if cell else 'keep if they are right'}"
        )
    return (
        ", more than rounding explains. If some are duplicates, spreading makes a "
        f"false, fast kernel of them; compare with {_MERGE}"
    )


def _on_coincidences(excess: int, cell: float) -> str:
    if excess == _FAR:
        return (
            ", far more than rounding explains. They may have one cause, and stay simultaneous: "
            "they count as events, but do not excite each other. Pass --ties keep (ties= in Python)"
            f" if that is right{', or --ties spread if they are only rounded' if cell else ''}"
        )
    return (
        ", more than rounding explains. If some are simultaneous, spreading makes false, fast "
        "links between their types; compare with --ties keep (ties= in Python)"
    )


def _by_type(sequences: tuple[Sequence, ...]) -> tuple[Sequence, ...]:
    """Return a sequence for each type that occurs in each sequence."""
    return tuple(
        s.take(s.types == code)
        for s in sequences
        if s.types is not None
        for code in np.unique(s.types)
    )


def _excess(sequences: tuple[Sequence, ...], cell: float) -> int:
    """Return by how much the ties exceed what rounding explains: 0, `_SOME` or `_FAR`.

    Under rounding alone, an event is about as likely to have company in its own cell as in the
    next. Excitation makes it likelier, by about the factor between the next cell and the one after.
    """
    if count_ties(sequences) < 0.01 * sum(s.times.size for s in sequences):
        return 0
    tied, one_away, two_away = _with_company(sequences, cell)
    growth = max(1.0, (one_away + 10) / (two_away + 10))  # the 10 damps the noise of few events
    if tied > _FAR_BEYOND * growth * (one_away + np.sqrt(one_away) + 2):
        return _FAR
    if cell and tied > _BEYOND * growth * one_away + 3 * np.sqrt(tied + one_away):
        return _SOME
    return 0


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
