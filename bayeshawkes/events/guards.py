"""Take what a user passes as events of one type or of several, or say which function would."""

from ..aliases import PerEvent
from ..errors import InputError
from .core import Events
from .labels import require_types
from .messages import listing


def as_events(events: Events | PerEvent) -> Events:
    """Return events without types, for a function that takes one type of event.

    Bare times get the default window. A single type is dropped, and several are refused.
    """
    events = events if isinstance(events, Events) else Events(events)
    if len(names := events.type_names) > 1:
        raise InputError(
            f"this function takes one type of event, and there are {len(names):,}: "
            f"{listing(names, 6)}. Use bh.search_network (bayeshawkes network) for how they excite "
            "each other, events.of_type(name) for one of them, or events.pooled() (or leave out "
            "--type) for all as one"
        )
    return events.pooled()


def as_typed(events: Events | PerEvent) -> Events:
    """Return events that have types as they are, and refuse any others."""
    events = events if isinstance(events, Events) else Events(events)
    require_types(events.type_names)
    return events
