"""All the effects of one model, each in its role."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..events import Events
from ..kernels import Kernel, Structure, as_kernel
from ..priors import Variable
from .background import Background
from .component import Component
from .effect import Effect
from .marks import Marks, all_marks
from .parameters import Parameters


@dataclass(frozen=True)
class Effects:
    """intensity = mu * background + the sum over earlier events of weight * kernel."""

    background: Background = Background()
    weights: Marks | None = None

    @classmethod
    def bind(
        cls, events: Events, background: Any = None, reference: float | None = None
    ) -> Effects:
        """Check the arguments that name effects, and place those on the events' time axis."""
        return cls(Background.bind(background, events), Marks.bind(all_marks(events), reference))

    @property
    def reference(self) -> float:
        return self.weights.reference if self.weights else 0.0

    @property
    def named(self) -> dict[str, Effect]:
        """Every effect by what its variables' names start with. Like effects are numbered."""
        seen: Counter[str] = Counter()
        named = {}
        for effect in filter(None, (*self.background.components, self.weights)):
            seen[prefix := effect.prefix or type(effect).__name__] += 1
            named[prefix + (str(seen[prefix]) if seen[prefix] > 1 else "")] = effect
        return named

    def variables(
        self, events: Events, structure: Structure, background: bool
    ) -> dict[str, Variable]:
        """The variables of the background's components, or those of the other effects."""
        return {
            name + suffix: variable
            for name, effect in self.named.items()
            if isinstance(effect, Component) == background
            for suffix, variable in effect.variables(events, structure).items()
        }

    def each(self, values: Mapping[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
        """Every effect, with its own part of the values, or of the priors, of a model."""
        return [(effect, own_values(name, values)) for name, effect in self.named.items()]

    def parameters(self, values: Mapping[str, Any], kernel: Kernel) -> Parameters:
        """Arrange the variables, as tensors or as arrays of draws, for the likelihood."""
        coefficients, exponent = [], None
        for effect, own in self.each(values):
            if isinstance(effect, Marks):
                (exponent,) = effect.inputs(own) or [None]
            else:
                coefficients += effect.inputs(own)
        return Parameters(values["mu"], kernel, exponent, coefficients)

    def given(self, mu: Any, kernel: Kernel | None, exponent: Any) -> Parameters:
        """The parameters, where the user gives their values."""
        if exponent is not None and not self.weights:
            raise InputError(
                "mark_effect needs marks; pass marks= to Events, or mark= to read_events"
            )
        return Parameters(mu, as_kernel(kernel), exponent, self.background.coefficients())


def own_values(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {key[len(name) :]: x for key, x in values.items() if f"{key}_".startswith(f"{name}_")}
