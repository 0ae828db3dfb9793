"""The excitation's factor in a simulation: offspring come at its highest level, and are thinned."""

from __future__ import annotations

import numpy as np

from ..aliases import Window
from ..effects import Intensity
from ..events.cells import MIDDLE


class ExcitationChances:
    """For one type in a window, with a draw for each path. Events may stand for a whole `cell`."""

    def __init__(self, intensity: Intensity, window: Window, sequence: int, cell: float) -> None:
        excitation = intensity.effects.excitation
        starts, lengths, _ = excitation.cells(np.array(window[:1]), np.array(window[1:]), sequence)
        levels = excitation.levels(starts + lengths / 2, sequence)
        # Inhibition depends on the simulated events, so it is left to the thinning in time order.
        factors = levels(intensity.parameters.without_inhibition())
        #: By path.
        self.highest = np.maximum(factors.max(axis=0), 1e-300)
        #: The times at which the level changes, and the chance of being kept by step and path.
        self.changes, self.chances = starts[1:] - MIDDLE * cell, factors / self.highest

    def keeps(self, paths: np.ndarray, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return which of some proposed offspring are kept."""
        if not len(self.changes):
            return np.ones(len(times), bool)
        return rng.random(len(times)) < self.chances[self.changes.searchsorted(times), paths]
