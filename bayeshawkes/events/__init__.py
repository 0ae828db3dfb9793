"""Events as a value: sequences, windows, units and rounding."""

from .assembly import MAX_EVENTS
from .core import Events
from .guards import as_events, as_typed
from .labels import MAX_TYPES
from .rounding import as_modelled, spread
from .sequence import Sequence
from .summary import describe
from .target_type import TargetType

__all__ = [
    "MAX_EVENTS",
    "MAX_TYPES",
    "Events",
    "Sequence",
    "as_events",
    "as_modelled",
    "as_typed",
    "describe",
    "spread",
]
