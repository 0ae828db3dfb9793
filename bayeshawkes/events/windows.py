"""Say when windows that were guessed from the events bias the rate."""

from __future__ import annotations

from collections.abc import Iterable

from ..errors import InputError
from ..notices import Notice
from .sequence import Sequence


def guessed_windows(sequences: Iterable[Sequence], starts: bool, ends: bool) -> list[Notice]:
    """Return a note if the windows bias the rate. `starts` and `ends` say which were guessed."""
    scored = [(s, s.times[s.scored]) for s in sequences]
    on_boundaries = sum(
        int(starts and times[0] == s.start) + int(ends and times[-1] == s.end)
        for s, times in scored
        if times.size
    )
    return boundary_note(len(scored), on_boundaries, sum(times.size for _, times in scored))


def require_known_windows(notes: Iterable[Notice]) -> None:
    """Refuse to fit events that have the note of `guessed_windows`."""
    for note in notes:
        if note.code == "guessed_windows":
            raise InputError(str(note))


def boundary_note(windows: int, on_boundaries: int, total: int) -> list[Notice]:
    """Return a note if so many of `total` events set the boundary of a window that it matters.

    An event that sets a boundary comes with no waiting time, so the rate is too high by the share
    of such events. That matters from half of the rate's standard error, 1 / sqrt(total).
    """
    if windows < 2 or on_boundaries < max(0.5 * total**0.5, 0.01 * total, 1):
        return []
    excess = (
        f"about {on_boundaries / (total - on_boundaries):.0%}"
        if 2 * on_boundaries < total
        else "far"
    )
    return [
        Notice(
            "guessed_windows",
            f"the windows of the {windows:,} sequences were guessed from their first and last "
            f"events, which leaves out quiet time and makes the rate {excess} too high. Say when "
            "they were observed with --start and --end (start= and end= in Python), or with "
            "--hours for days. If each was watched from its first event or until its last, say "
            "--start first or --end last",
            sequences=windows,
        )
    ]
