"""What every part of a model, other than its kernel, declares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import ClassVar, Literal

import numpy as np

from ..aliases import Json, Value, Values
from ..errors import InputError
from ..events import Events
from ..events.messages import quote
from ..kernels import Structure
from ..notices import Notice
from ..priors import Prior, Variable

#: What an effect multiplies: mu, the triggered part, each earlier event's kernel, that of a few
#: events, or the whole intensity: by the share that is detected, by its own clock or by another
#: type's. The next two place the offspring and the background. One on the observation says when
#: that was interrupted, and one on the growth lifts stationarity. The last three are for counts.
Role = Literal[
    "background",
    "excitation",
    "productivity",
    "shocks",
    "detection",
    "space",
    "map",
    "modulator",
    "inhibition",
    "observation",
    "growth",
    "repetition",
    "past",
    "order",
]
#: Every kind of effect, by the name that it is saved under.
KINDS: dict[str, type[Effect]] = {}


@dataclass(frozen=True)
class Effect:
    """A factor of the intensity. Its fields are its saved form, and its variables are fitted.

    An effect sees its own variables by their suffixes, so "drift_scale" is "_scale" to a drift.
    """

    role: ClassVar[Role]
    #: What the names of its variables start with.
    prefix: ClassVar[str] = ""
    #: What follows that in each of the names.
    suffixes: ClassVar[tuple[str, ...]] = ("",)

    def __init_subclass__(cls) -> None:
        KINDS[cls.__name__] = cls

    @property
    def stem(self) -> str:
        """What the names of its variables start with, in a model that has no other like it."""
        return self.prefix or type(self).__name__

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        """Return its free variables with their default priors, by suffix."""
        return {}

    def inputs(self, values: Values) -> list[Value]:
        """Return the numbers through which it enters the likelihood and a simulation."""
        return [x[..., index] for x in values.values() for index in range(self.size)]

    @property
    def size(self) -> int:
        """The number of its inputs."""
        return 0

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        """Return what its posterior says, in words."""
        raise NotImplementedError

    def warnings(self, draws: Values, priors: Mapping[str, Prior], events: Events) -> list[Notice]:
        """Return what a reader of its posterior should be wary of."""
        return []

    def rate_ratios(self, draws: Values) -> dict[str, np.ndarray]:
        """Return draws of the rate ratio of each covariate that it has, by a few words for it."""
        return {}

    @classmethod
    def alternatives(
        cls, events: Events, present: Sequence[Effect], screen: bool
    ) -> dict[str, Effect]:
        """Return the effects of this kind that a search should try beside those `present`.

        The keys name them in the search's steps. With `screen`, return only those that a quick test
        suspects, if there is such a test.
        """
        return {}

    def log_prior(self, events: Events) -> float:
        """Return the log prior probability of its form, among those that a search could propose."""
        return 0.0

    def tried_with(self, structure: Structure) -> list[Structure]:
        """Return the structures with which a search tries it, when `structure` is the best."""
        return [structure]

    def to_dict(self) -> Json:
        """Return its saved form."""
        saved = {key: x for key, x in asdict(self).items() if key != "coefficients"}
        plain = {key: x.item() if isinstance(x, np.generic) else x for key, x in saved.items()}
        return {"kind": type(self).__name__, **plain}

    @staticmethod
    def from_dict(saved: Json) -> Effect:
        """Return the effect that has this saved form."""
        values = {key: tuple(x) if isinstance(x, list) else x for key, x in saved.items()}
        if (kind := str(values.pop("kind"))) not in KINDS:
            raise InputError(
                f"the result has an effect, {quote(kind)}, that this bayeshawkes lacks; open it "
                "with the version that saved it"
            )
        return KINDS[kind](**values)
