"""Simulate many paths, by the simulator that suits the process, and in bounded memory."""

from collections.abc import Callable

import numpy as np

from ..aliases import Window
from ..effects import all_marks
from ..inference import Fit
from ..seismology.gutenberg_richter import GutenbergRichter
from .branching import by_branching
from .process import Past, Path, Process
from .thinning import by_thinning

#: Paths are simulated together in batches of at most so many paths, and so many allowed events.
_PATHS, _EVENTS = 200, 1_000_000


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
        has_gap_factor = any(intensity.effects.modulator for intensity in process.intensities)
        paths += (by_thinning if has_gap_factor else by_branching)(process, limit, rng, whole)
    return paths


def continue_fit(
    fit: Fit,
    draws: np.ndarray,
    past: Past,
    sequence: int,
    window: Window,
    limit: int,
    rng: np.random.Generator,
    law: GutenbergRichter | None = None,
    strengths: np.ndarray | None = None,
) -> list[Path]:
    """Simulate a path for each of a fit's `draws`. The other arguments are those of `Process`."""
    marks = all_marks(fit.events)
    pools = None if marks is None else [marks]

    def process_of(some: slice) -> Process:
        intensity = fit.onward(draws[some], window, rng)
        own_law, own_strengths = (
            law and law.take(some),
            None if strengths is None else strengths[some],
        )
        return Process({None: intensity}, window, pools, own_law, past, sequence, own_strengths)

    return simulate_paths(process_of, len(draws), limit, rng)
