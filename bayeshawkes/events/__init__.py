"""Event sequences: windows, units, rounding, and reading them from files and prices."""

from bayeshawkes.events.assembly import MAX_EVENTS
from bayeshawkes.events.core import Events
from bayeshawkes.events.prices import price_events
from bayeshawkes.events.reading import read_events, read_groups
from bayeshawkes.events.rounding import spread
from bayeshawkes.events.sequence import Sequence
from bayeshawkes.events.summary import describe

__all__ = [
    "MAX_EVENTS",
    "Events",
    "Sequence",
    "describe",
    "price_events",
    "read_events",
    "read_groups",
    "spread",
]
