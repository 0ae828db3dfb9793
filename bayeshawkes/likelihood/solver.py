"""What every way of computing the log-likelihood offers."""

from typing import Protocol

import numpy as np

from ..effects import Parameters

#: The cuts that leave the record as a single block.
WHOLE = np.zeros(0, int)


class Solver(Protocol):
    """The log-likelihood of some events under some effects, ready for any kernel.

    `DirectSolver` sums over all pairs of events, and is the reference. `TableSolver` is fast for a
    batch of draws, and `CompiledSolver` for one draw at a time.
    """

    def terms(self, parameters: Parameters, cuts: np.ndarray = WHOLE) -> np.ndarray:
        """Return the log-likelihood by block and draw; minus infinity where a draw overflows.

        `cuts` are increasing counts of scored events, after each of which a block ends. A block's
        term is the sum of its events' log intensities, less the compensator over it.
        """
