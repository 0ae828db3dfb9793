"""What a sampler returns, and the standard that it must meet."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

MAX_R_HAT = 1.01
MIN_ESS = 400

#: R-hat and bulk ESS of each variable's elements.
Diagnostics = Mapping[str, tuple[np.ndarray, np.ndarray]]


def worst(diagnostics: Diagnostics) -> tuple[float, float]:
    """Return the largest R-hat and the smallest bulk ESS."""
    r_hat, ess = (np.concatenate(column) for column in zip(*diagnostics.values(), strict=True))
    return float(r_hat.max()), float(ess.min())


def passes(diagnostics: Diagnostics) -> bool:
    r_hat, ess = worst(diagnostics)
    return r_hat <= MAX_R_HAT and ess >= MIN_ESS


@dataclass(frozen=True)
class Run:
    """The last round of chains: points by chain and draw, and what its weights measured."""

    points: np.ndarray
    log_evidence: float
    log_evidence_se: float
    evaluations: int
    diagnostics: Diagnostics | None = None
    #: The log-likelihood by chain, draw and block, if the sampler came by it.
    terms: np.ndarray | None = None
    #: False if the draws were still spreading or moving, which their chains need not show.
    stationary: bool = True


#: Maps points by chain and draw to the diagnostics of the variables that they stand for.
Diagnose = Callable[[np.ndarray], Diagnostics]
