"""What every part of a model, other than its kernel, declares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal

from ..events import Events
from ..kernels import Structure
from ..notices import Notice
from ..priors import Prior, Variable

#: Arrays of draws, or tensors, by what follows the effect's name in each variable's: often "".
Values = Mapping[str, Any]

KINDS: dict[str, Any] = {}


@dataclass(frozen=True)
class Effect:
    """A part of the intensity. Its fields are its saved form; its variables are fitted."""

    #: What it multiplies: the background rate, each event's kernel, or the whole intensity.
    role: ClassVar[Literal["background", "weights", "gap"]]
    #: What its variables' names start with.
    prefix: ClassVar[str] = ""
    #: What follows that in each of the names.
    suffixes: ClassVar[tuple[str, ...]] = ("",)

    def __init_subclass__(cls) -> None:
        KINDS[cls.__name__] = cls

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        """Its free variables with their default priors, keyed as `Values` are."""
        return {}

    def inputs(self, values: Values) -> list[Any]:
        """The numbers through which it enters the likelihood and a simulation."""
        return [x[..., index] for x in values.values() for index in range(self.size)]

    @property
    def size(self) -> int:
        """How many inputs it has."""
        return 0

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        """What its posterior says, in words."""
        raise NotImplementedError

    def warnings(self, draws: Values, priors: Mapping[str, Prior], events: Events) -> list[Notice]:
        return []

    @classmethod
    def rivals(cls, events: Events, present: Sequence[Effect], screen: bool) -> dict[str, Effect]:
        """What a search should try, by name. With `screen`, only what a quick test suspects."""
        return {}

    def tried_with(self, structure: Structure) -> list[Structure]:
        """The structures on which to try it, when this one leads."""
        return [structure]

    def to_dict(self) -> dict[str, Any]:
        saved = {key: x for key, x in asdict(self).items() if key != "coefficients"}
        return {"kind": type(self).__name__, **saved}

    @staticmethod
    def from_dict(saved: Mapping[str, Any]) -> Any:
        values = {key: tuple(x) if isinstance(x, list) else x for key, x in saved.items()}
        return KINDS[str(values.pop("kind"))](**values)
