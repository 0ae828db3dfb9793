"""All the effects of one model, each in its role."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, require_number
from ..events import Among, Events
from ..kernels import Kernel, Structure, as_kernel
from ..priors import Variable
from .background import Background
from .effect import KINDS, Effect
from .gap import GapFactor
from .marks import Marks, all_marks
from .parameters import Parameters
from .steps import Steps
from .typed_gap import TypedGapFactor


@dataclass(frozen=True)
class Effects:
    """intensity = gap * (mu * background + the sum over earlier events of weight * kernel)."""

    background: Background = Background()
    weights: Marks | None = None
    gap: GapFactor | None = None

    @classmethod
    def bind(
        cls,
        events: Events,
        background: Any = None,
        reference: float | None = None,
        mark_effects: str = "shared",
        gap_effect: Any = False,
        among: Among | None = None,
    ) -> Effects:
        """Check the arguments that name effects, and place those on the events' time axis."""
        weights = Marks.bind(all_marks(among.events if among else events), reference, mark_effects)
        if among and isinstance(gap_effect, str) and gap_effect == "type":
            gap: GapFactor | None = TypedGapFactor.place(*among)
        else:
            gap = GapFactor.bind(gap_effect, events)
        return cls(Background.bind(background, events), weights, gap)

    def adding(self, *effects: Effect) -> Effects:
        """With these effects too. One whose role is taken replaces the other."""
        for effect in effects:
            filling: Any = effect
            if effect.role == "background":
                filling = Background((*self.background.components, filling))
            self = replace(self, **{effect.role: filling})
        return self

    def until(self, end: float) -> Effects:
        """The same for the early part of a record."""
        parts = (component.until(end) for component in self.background.components)
        return replace(self, background=Background(tuple(filter(None, parts))))

    def rivals(self, events: Events, screen: bool) -> dict[str, Effect]:
        """The effects that a search should try beside these, by name."""
        present = list(self.named.values())
        return {
            k: x for kind in KINDS.values() for k, x in kind.rivals(events, present, screen).items()
        }

    @property
    def edges(self) -> tuple[float, ...]:
        return self.gap.edges if self.gap else ()

    @property
    def steps(self) -> Steps:
        return self.gap.steps if self.gap else Steps()

    @property
    def labels(self) -> list[str]:
        """A few words for each way in which they depart from one mark effect over a constant."""
        found = ["a mark effect each"] * bool(self.weights and self.weights.each)
        found += [self.background.name] * (not self.background.constant)
        return found + [f"gap factor{' by type' * self.steps.typed}"] * bool(self.gap)

    def arguments(self, events: Events) -> dict[str, Any]:
        """The arguments of `bind`, other than the background, that are not at their defaults."""
        found: dict[str, Any] = {}
        if self.reference != Effects.bind(events).reference:
            found["reference"] = self.reference
        if self.weights and self.weights.each:
            found["mark_effects"] = "each"
        if self.gap:
            found["gap_effect"] = self.gap == GapFactor.bind(True, events) or list(self.edges)
        return found

    @property
    def reference(self) -> float:
        return self.weights.reference if self.weights else 0.0

    def relative_marks(self, marks: np.ndarray) -> np.ndarray:
        """Marks less the reference, with a stand-in for each one that is missing."""
        stand_in = self.weights.stand_in if self.weights else 0.0
        return np.where(np.isnan(marks), stand_in, marks) - self.reference

    @property
    def named(self) -> dict[str, Effect]:
        """Every effect by what its variables' names start with. Like effects are numbered."""
        seen: Counter[str] = Counter()
        named = {}
        for effect in filter(None, (*self.background.components, self.weights, self.gap)):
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
            if (effect.role == "background") == background
            for suffix, variable in effect.variables(events, structure).items()
        }

    def each(self, values: Mapping[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
        """Every effect, with its own part of the values, or of the priors, of a model."""
        return [(effect, own_values(name, values)) for name, effect in self.named.items()]

    def parameters(self, values: Mapping[str, Any], kernel: Kernel) -> Parameters:
        """Arrange the variables, as tensors or as arrays of draws, for the likelihood."""
        coefficients, levels, exponent = list[Any](), list[Any](), None
        for effect, own in self.each(values):
            if effect.role == "background":
                coefficients += effect.inputs(own)
            elif effect.role == "gap":
                levels += effect.inputs(own)
            elif exponents := effect.inputs(own):
                exponent = tuple(exponents) if effect.each else exponents[0]
        return Parameters(values["mu"], kernel, exponent, coefficients, levels)

    def to_list(self) -> list[dict[str, Any]]:
        return [effect.to_dict() for effect in self.named.values()]

    @classmethod
    def from_list(cls, saved: Iterable[Mapping[str, Any]]) -> Effects:
        return cls().adding(*map(Effect.from_dict, saved))

    def onward(
        self,
        draws: Mapping[str, Any],
        kernel: Kernel,
        window: tuple[float, float],
        rng: np.random.Generator,
    ) -> tuple[Effects, Parameters]:
        """The effects and the parameters for a window that may reach outside the record."""
        parts = [
            x.onward(own, window, rng) for x, own in self.each(draws) if x.role == "background"
        ]
        effects = replace(self, background=Background(tuple(part for part, _ in parts)))
        coefficients = [value for _, inputs in parts for value in inputs]
        parameters = replace(self.parameters(draws, kernel), coefficients=coefficients)
        return effects, parameters.take(slice(None))

    def given(self, mu: Any, kernel: Kernel | None, exponent: Any, steps: Any = None) -> Parameters:
        """The parameters, where the user gives their values."""
        kernel = as_kernel(kernel)
        if exponent is not None and not self.weights:
            raise InputError(
                "mark_effect needs marks; pass marks= to Events, or mark= to read_events"
            )
        if isinstance(exponent, list | tuple) or (
            isinstance(exponent, np.ndarray) and exponent.ndim
        ):
            exponent = tuple(exponent)
            if len(exponent) != len(kernel.terms):
                raise InputError(f"mark_effect needs one value, or one for each term of {kernel}")
        if self.gap and not isinstance(steps, Mapping):
            raise InputError(
                "gap_effect needs its values here, by the end of each step: {0.1: 0.5}"
            )
        levels = [
            require_number("a level of gap_effect", x, zero=True) if np.isscalar(x) else x
            for x in (steps.values() if self.gap else ())
        ]
        return Parameters(mu, kernel, exponent, self.background.coefficients(), levels)


def own_values(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {key[len(name) :]: x for key, x in values.items() if f"{key}_".startswith(f"{name}_")}
