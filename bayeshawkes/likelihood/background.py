"""Backgrounds that vary in time: mu * baseline(t) * exp(features(t) @ coefficients)."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..events import Events
from .components import Component, Periodic, Profile, Trend

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Periodic, Trend, Profile)}


@dataclass(frozen=True)
class Background:
    """The components of a background, placed on the events' time axis."""

    components: tuple[Any, ...] = ()

    @classmethod
    def bind(cls, given: Any, events: Events) -> Background:
        """Check a ``background=`` argument and convert its times."""
        if given is None or isinstance(given, Background):
            return given or cls()
        components = list(given) if isinstance(given, list | tuple) else [given]
        if not all(isinstance(component, Component) for component in components):
            raise InputError(
                f"background must be Periodic, Trend, Profile or a list of them, not {given!r}"
            )
        return cls(tuple(component.bind(events) for component in components))

    @property
    def constant(self) -> bool:
        return not self.components

    @property
    def name(self) -> str:
        return "*".join(map(str, self.components)) or "constant"

    @property
    def fitted(self) -> dict[str, Any]:
        """The components with coefficients, by the name of their variable in a posterior."""
        seen: Counter[str] = Counter()
        named = {}
        for component in self.components:
            if not isinstance(component, Profile):
                kind = type(component).__name__.lower()
                seen[kind] += 1
                named[kind + (str(seen[kind]) if seen[kind] > 1 else "")] = component
        return named

    @property
    def profiles(self) -> list[Profile]:
        return [component for component in self.components if isinstance(component, Profile)]

    @property
    def size(self) -> int:
        return sum(len(component.orders) for component in self.fitted.values())

    def coefficients(self) -> list[Any]:
        """The coefficients that were given with the components."""
        values: list[Any] = []
        for component in self.fitted.values():
            size = len(component.orders)
            if component.coefficients is None or len(component.coefficients) != size:
                raise InputError(f"{component} needs {size} values in coefficients= here")
            values += list(component.coefficients)
        return values

    def features(self, times: np.ndarray) -> np.ndarray:
        columns = [component.features(times) for component in self.fitted.values()]
        return np.hstack([np.zeros((len(times), 0)), *columns])

    def baseline(self, times: np.ndarray) -> np.ndarray:
        return np.prod([np.ones(len(times)), *(profile(times) for profile in self.profiles)], 0)

    def __call__(self, times: np.ndarray, coefficients: Any) -> np.ndarray:
        """The background over mu: by time, and by draw if the coefficients have draws."""
        return (np.exp(self.features(times) @ np.asarray(coefficients)).T * self.baseline(times)).T

    def to_list(self) -> list[dict[str, Any]]:
        """Describe the components for JSON, without coefficients."""
        return [
            {
                "kind": type(c).__name__,
                **{k: v for k, v in asdict(c).items() if k != "coefficients"},
            }
            for c in self.components
        ]

    @classmethod
    def from_list(cls, saved: list[dict[str, Any]]) -> Background:
        def restore(kind: str, **fields: Any) -> Any:
            return _KINDS[kind](
                **{k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()}
            )

        return cls(tuple(restore(**fields) for fields in saved))
