"""A level of the background for each sequence, partly pooled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..aliases import Json, Value, Values
from ..errors import InputError, require_number
from ..events import Events
from ..kernels import Structure
from ..phrases import number
from ..priors import Prior, Variable
from .component import Component, SequenceIndex
from .effect import Effect
from .sequence_levels import SequenceLevels

#: Nine in ten of a normal variable's values lie within this many standard deviations of its mean.
_NINE_IN_TEN = 1.645


@dataclass(frozen=True)
class BySequence(Component):
    """A background with its own level in each sequence, as where some patients are frailer.

    The levels are log-normal around ``mu``, with the standard deviation ``sequence_scale``, which
    is learned. The likelihood integrates them out, so thousands of sequences add one parameter.
    ``fit.sequence_levels`` has their posterior.

    Parameters
    ----------
    scale : float, optional
        For `simulate` and `log_likelihood`. A fit estimates it.
    """

    scale: Value = None

    prefix, suffixes = "sequence", ("_scale",)
    stepped = random_level = True

    def __post_init__(self) -> None:
        if isinstance(self.scale, int | float):
            require_number("scale", self.scale)
        object.__setattr__(self, "coefficients", None if self.scale is None else [self.scale])

    @property
    def size(self) -> int:
        return 1

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        if len(events.sequences) < 2:
            raise InputError(
                "a level for each sequence needs several sequences; name their column with "
                "--sequence (sequence= in Python)"
            )
        return {"_scale": Variable(Prior("Exponential", lam=1), (0, math.inf))}

    def on_the_excitation(self, events: Events) -> Component:
        if self.scale is not None:
            raise InputError("a given level of the excitation for each sequence needs Covariates")
        return SequenceLevels.of(events)

    def inputs(self, values: Values) -> list[Value]:
        return [values["_scale"]]

    def features(self, times: np.ndarray, sequence: SequenceIndex) -> np.ndarray:
        """Return zeros: the scale acts through the levels, and not through any feature."""
        return np.zeros((len(times), 1))

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        factors = np.exp(_NINE_IN_TEN * np.quantile(draws["_scale"], [0.05, 0.5, 0.95]))
        low, middle, high = map(number, factors)
        return (
            f"a level for each sequence (nine in ten lie within a factor of {middle} of the "
            f"median one; that factor is {low} to {high})"
        )

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        taken = any(effect.prefix == cls.prefix for effect in present)
        return {} if taken or len(events.sequences) < 2 else {"level for each sequence": cls()}

    def to_dict(self) -> Json:
        return {"kind": type(self).__name__}

    def flags(self) -> Json:
        return {"by_sequence": True}

    @classmethod
    def from_flags(cls, flags: Json) -> list[Component]:
        return [cls()] if "by_sequence" in flags else []
