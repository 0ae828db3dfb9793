"""From a file, a table or prices to `Events`."""

from .prices import price_events
from .reader import read_events, read_groups

__all__ = ["price_events", "read_events", "read_groups"]
