"""A page's forecast: how far it looks, and what it says."""

import numpy as np

from ..events import Events
from ..phrases import chance, duration, natural
from ..prediction.forecast import Forecast, final_size_in_words
from ..prediction.forecasting import open_windows
from ..simulation.history import pick_sequence

#: The cells that a page's forecast of counts covers, however many events they hold.
_CELLS = 14


def usual_horizon(events: Events) -> float:
    """A tenth of the record, or the time that 500 events take if that is less, rounded.

    For events that are cut into days, it reaches to the next close. For counts it is whole cells,
    and two weeks of daily ones if the record is long enough.
    """
    if events.schedule:
        ahead = open_windows(events, pick_sequence(events, None), events.to_span("8 days"))
        return next(end for start, end in ahead if start < end) - events.end
    span = min(events.longest / 10, 500 / events.rate)
    spoken = natural(span, events.unit)[0]
    span *= float(f"{spoken:.1g}") / spoken
    if not events.binned:
        return span
    cells = max(span, min(events.longest / 10, _CELLS * events.resolution)) / events.resolution
    return float(np.ceil(cells - 1e-6)) * events.resolution


def in_a_few_words(outlook: Forecast) -> str:
    total, unit = outlook.over_time(1).iloc[0], outlook.events.unit
    floor = "at least " if outlook.capped.any() else ""
    text = (
        f"In the {duration(outlook.horizon, unit)} after the record ends, expect {floor}about "
        f"{total['median']:,.0f} events (90% interval {total.low:,.0f} to {total.high:,.0f}). "
        f"The chance of at least one is {chance(outlook.at_least(1))}."
    )
    if (wait := outlook.next_event.wait[0.5]) <= outlook.horizon:
        text += f" The next is as likely as not to come within {duration(wait, unit)}."
    if (marks := outlook.events.marks) is not None and outlook.marks:
        large = float(f"{np.nanquantile(marks, 0.99):.2g}")
        if large < np.nanmax(marks):
            text += f" The chance of a mark above {large:g} is {chance(outlook.above(large))}."
    return " ".join([text, *final_size_in_words(outlook)])
