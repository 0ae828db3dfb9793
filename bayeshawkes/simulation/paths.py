"""Simulate many paths, by the simulator that suits the process, and in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..aliases import Window
from ..effects import Intensity
from ..events import Events
from ..progress import count_work
from ..seismology.gutenberg_richter import GutenbergRichter
from .branching import by_branching
from .counting import by_counting, suits_counting
from .process import Past, Path, Process
from .rounded import Rounding
from .thinning import by_thinning

#: Paths are simulated together in batches of at most so many paths, and so many allowed events.
_PATHS, _EVENTS = 200, 2_000_000


def simulate_paths(
    process_of: Callable[[slice], Process],
    count: int,
    limit: int,
    rng: np.random.Generator,
    whole: bool = False,
) -> list[Path]:
    """Simulate `count` paths of up to `limit` events. `process_of` gives the process of some."""
    size, paths = int(np.clip(_EVENTS // limit, 1, _PATHS)), []
    for first in range(0, count, size):
        process = process_of(slice(first, first + size))
        is_modulated = any(x.modulator or x.inhibition for x, _ in process.intensities)
        paths += (by_thinning if is_modulated else by_branching)(process, limit, rng, whole)
        count_work(process.size, "paths")
    return paths


@dataclass(frozen=True)
class Continuation:
    """What is needed to simulate onward from the `past` of one `sequence`, a draw for each path."""

    #: By type, as in `Process`.
    intensities: Mapping[Any, Intensity]
    #: By type, the levels of the sequences that `its_days` names, by sequence and path.
    levels: Sequence[np.ndarray]
    past: Past
    events: Events
    sequence: int
    marks: Sequence[np.ndarray] | None = None
    law: GutenbergRichter | None = None

    def simulate(
        self,
        windows: Sequence[Window],
        end: float,
        limit: int,
        rng: np.random.Generator,
        strengths: np.ndarray | float = 1.0,
    ) -> list[Path]:
        """Simulate some windows in turn, up to the `end`. `strengths` are by type and path.

        The first window continues the sequence, and may be empty. Each later one, such as a further
        trading day, is a new sequence, with the level of a past day that is picked at random.
        """
        count = next(iter(self.intensities.values())).parameters.size
        strengths = np.broadcast_to(strengths, (len(self.intensities), count))

        if suits_counting(self.events, self.intensities, sum(b - a for a, b in windows)):
            return self._counted(windows, end, strengths, rng)

        def in_window(window: Window, past: Past | None) -> list[Path]:
            intensities = self._at_levels(past is not None, rng)

            def process_of(some: slice) -> Process:
                own = {name: intensity.take(some) for name, intensity in intensities.items()}
                law = self.law and self.law.take(some)
                return Process(
                    own,
                    window,
                    self.marks,
                    law,
                    past,
                    self.sequence,
                    strengths[:, some],
                    Rounding.of(self.events),
                    self.events.region,
                )

            return simulate_paths(process_of, count, limit, rng)

        nothing = np.zeros(0), None if self.marks is None else np.zeros(0), end, np.zeros(0, int)
        places = (
            np.zeros(0, complex) if next(iter(self.intensities.values())).effects.space else None
        )
        pieces, counts = (
            [[Path(*nothing, places=places)] for _ in range(count)],
            np.zeros(count, int),
        )
        for window, past in zip(windows, [self.past, *[None] * len(windows)], strict=False):
            if window[0] < window[1] and (counts < limit).any():
                for index, path in enumerate(in_window(window, past)):
                    if counts[index] < limit:
                        pieces[index].append(
                            path if path.end < window[1] else replace(path, end=end)
                        )
                        counts[index] += limit if path.end < window[1] else len(path.times)
        return [_joined(own, limit) for own in pieces]

    def _at_levels(self, continues: bool, rng: np.random.Generator) -> dict[Any, Intensity]:
        """Return the intensities at the sequence's own level, or at those of random past days."""
        days, count = self.levels[0].shape
        day = 0 if continues else rng.integers(days, size=count)
        pairs = zip(self.intensities.items(), self.levels, strict=True)
        return {name: x.at_level(own[day, np.arange(count)]) for (name, x), own in pairs}

    def _counted(
        self, windows: Sequence[Window], end: float, strengths: np.ndarray, rng: np.random.Generator
    ) -> list[Path]:
        """Simulate the counts alone. They take little room, so no path has a limit."""
        starts, counts = (
            [np.zeros(0)],
            [np.zeros((len(strengths), 0, strengths.shape[1]), np.int64)],
        )
        for index, window in enumerate(windows):
            if window[0] < window[1]:
                own, where = self._at_levels(not index, rng), (self.sequence, window, not index)
                cells, found = by_counting(own, self.events, *where, strengths, rng)
                starts, counts = [*starts, cells], [*counts, found]
        times, paths = np.concatenate(starts), []
        for by_cell in np.concatenate(counts, axis=1).T:
            cells, types = np.nonzero(by_cell)
            paths.append(Path(times[cells], None, end, types, by_cell[cells, types]))
        return paths


def its_days(events: Events, sequence: int) -> np.ndarray:
    """Return the position of a sequence, and then of any other days that were cut from its own."""
    if not events.schedule:
        return np.array([sequence])
    # A day's label is that of the sequence that it was cut from, and then its date or number.
    origins = [day.label.rpartition(" ")[0] for day in events.sequences]
    others = [at for at, origin in enumerate(origins) if origin == origins[sequence]]
    return np.array([sequence, *(at for at in others if at != sequence)])


def _joined(pieces: list[Path], limit: int) -> Path:
    """Join the successive pieces of a path, and end it where it reaches its limit of events."""
    times, types, marks, places = (
        None if column[0] is None else np.concatenate(column)[:limit]
        for column in zip(*((x.times, x.types, x.marks, x.places) for x in pieces), strict=True)
    )
    assert times is not None
    is_full = len(times) == limit
    end = min(pieces[-1].end, times[-1]) if is_full else pieces[-1].end
    return Path(times, marks, end, types, places=places)
