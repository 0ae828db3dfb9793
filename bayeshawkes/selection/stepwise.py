"""The stepwise search. Kernels, effects and links are all chosen by this loop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

State = TypeVar("State")


@dataclass(frozen=True)
class Move(Generic[State]):
    """A change to a model, such as adding or dropping a term, an effect or a link."""

    #: The log posterior odds in favour of making it.
    gain: float
    result: State


def stepwise(start: State, *kinds_of_move: Callable[[State], Iterable[Move[State]]]) -> State:
    """Make the best move of the first kind that has a gain, and start over, until no move gains.

    Cheap and likely kinds of move should come first. This is variable neighbourhood descent.
    """
    state = start
    while True:
        for moves_from in kinds_of_move:
            best = max(moves_from(state), key=lambda move: move.gain, default=None)
            if best and best.gain > 0:
                state = best.result
                break
        else:
            return state
