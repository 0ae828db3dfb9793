"""What every factor of the whole intensity declares."""

from __future__ import annotations

from typing import ClassVar

from ..aliases import Value
from .effect import Effect
from .steps import Steps


class Modulator(Effect):
    """A step function that multiplies the whole intensity. Its inputs are its levels."""

    role = "modulator"
    #: Its name in a search's steps, and in words.
    label: ClassVar[str]
    #: The gaps at which its steps end, if it goes by the time since the last event.
    boundaries: tuple[float, ...] = ()

    @property
    def steps(self) -> Steps:
        """Which of its levels holds when."""
        raise NotImplementedError

    def given_levels(self) -> list[Value]:
        """Return the levels that the user gave with it, for a simulation or a likelihood."""
        return []
