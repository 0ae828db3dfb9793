"""An aftershock forecast in the words of an advisory."""

import numpy as np

from ..phrases import chance
from ..prediction.forecast import Forecast

#: The magnitudes from which an earthquake is felt nearby, and can do damage.
_FELT, _DAMAGING = 3.0, 5.0


def starting_time(forecast: Forecast) -> str:
    """Say when a forecast starts, to the minute."""
    start = forecast.events.to_dates(forecast.start)[0]
    return f"{start:%Y-%m-%d %H:%M %Z}".strip() if forecast.events.dated else f"time {start:.10g}"


def advisory(forecast: Forecast) -> str:
    """Say what the coming week holds, or the whole horizon if that is shorter."""
    law, marks = forecast.gutenberg_richter, forecast.events.sequences[forecast.sequence].marks
    assert law is not None
    largest = float(np.nanmax(np.asarray(marks)))
    felt = min(max(_FELT, law.minimum), largest)
    damaging = [_DAMAGING] * bool(felt < _DAMAGING < largest)
    table = forecast.aftershock_table([felt, *damaging, largest])
    windows = table.index.unique("window")
    window = "1 week" if "1 week" in windows else windows[-1]
    rows = table.loc[window]
    counts, chances = rows.loc[felt], rows.probability
    found = [
        f"Within {window} from {starting_time(forecast)}, expect about {counts['median']:,.0f} "
        f"earthquakes of M {felt:g} or more (95% range {counts.low:,.0f} to {counts.high:,.0f}).",
        *(f"The chance of one of M {x:g} or more is {chance(chances[x])}." for x in damaging),
        f"The chance of another as large as the M {largest:.3g} is {chance(chances[largest])}.",
    ]
    return " ".join(found)
