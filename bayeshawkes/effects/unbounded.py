"""What ``stationary=False`` changes in a model."""

from __future__ import annotations

from dataclasses import dataclass

from ..aliases import Values
from ..events import Events
from ..kernels import Structure
from .effect import Effect


@dataclass(frozen=True)
class Unbounded(Effect):
    """The branching ratio has no upper limit, and a power law may have any positive exponent.

    Such a kernel's integral can be infinite, so the ratio counts the offspring within a `reach`.
    """

    #: By default, the length of the longest window.
    reach: float

    role = "growth"

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        return ""
