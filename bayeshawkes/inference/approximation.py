"""How far the likelihood in space is from the exact sum over all pairs of events."""

from __future__ import annotations

import math

import numpy as np

from ..effects import Parameters
from ..likelihood.space.solver import SpaceSolver

#: The key of that error in a fit's `sampling`.
ERROR_IN_SPACE = "error_in_nats"
#: The draws at which it is measured, and the most pairs of events for each.
_DRAWS, _PAIRS = 8, 5_000_000


def error_in_space(solver: SpaceSolver, parameters: Parameters) -> float:
    """Return the standard deviation of the error over the posterior, in nats.

    A constant error leaves the posterior as it is. A long record is measured on an even sample of
    its events. The part of the error that those share is scaled up by their number, and the part
    that is each one's own by its root.
    """
    count = len(solver.design)
    batch = parameters.take(np.linspace(0, parameters.size - 1, _DRAWS).astype(int))
    rows = np.unique(np.linspace(0, count - 1, 2 * _PAIRS // len(solver.places)).astype(int))
    intensities = np.ones((count, _DRAWS))
    solver.terms(batch, intensities=intensities)
    errors = np.log(intensities[rows]) - solver.exact_log_intensities(batch, rows)
    own, total = errors.var(axis=1, ddof=1).sum(), errors.sum(axis=0).var(ddof=1)
    scale = count / len(rows)
    return math.sqrt(scale * min(own, total) + scale**2 * max(total - own, 0))
