"""Events as a value: sequences, windows, units and rounding."""

from importlib import import_module
from typing import Any

from .among import Among
from .assembly import MAX_EVENTS
from .core import Events
from .guards import as_events, as_typed
from .labels import MAX_TYPES
from .rounding import spread
from .sequence import Sequence
from .summary import describe

__all__ = [
    "MAX_EVENTS",
    "MAX_TYPES",
    "Events",
    "Sequence",
    "as_events",
    "as_typed",
    "describe",
    "spread",
]


def __getattr__(name: str) -> Any:
    if name in ("read_groups", "read_events", "price_events"):  # released under this package
        return getattr(import_module("..reading", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
