"""Numbers, times and chances as a person would say them."""

import numpy as np

from .events import Events
from .events.messages import printable
from .events.units import NANOSECONDS, in_words

#: Each unit is used from this many of it upwards.
_NATURAL = {"year": 1.5, "month": 3, "week": 2, "day": 1.5, "hour": 1.5, "minute": 1, "second": 0.1}
_NATURAL |= {"millisecond": 0.1, "microsecond": 0.1}


def number(value: float, digits: int = 2) -> str:
    """Round to significant digits, with an exponent only where the zeros would be many."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.10g}" if 1e-4 <= abs(rounded) < 1e9 else f"{rounded:g}"


def unit_word(unit: str | None) -> str:
    """A unit's name in the singular."""
    return printable(unit, 40) if unit else "time unit"


def natural(span: float, unit: str | None) -> tuple[float, str]:
    """A length of time in the unit that suits it, and that unit's name."""
    if unit not in NANOSECONDS:
        return span, unit_word(unit)
    length = span * NANOSECONDS[str(unit)]
    suited = (name for name, least in _NATURAL.items() if length >= least * NANOSECONDS[name])
    name = next(suited, "nanosecond")
    return length / NANOSECONDS[name], name


def duration(span: float, unit: str | None) -> str:
    """Say "40 seconds" and not "0.00046 days"."""
    span, name = natural(span, unit)
    return f"{number(span)} {name}{'' if number(span) == '1' else 's'}"


def cell_width(width: float, unit: str | None) -> str:
    """Say "1 day" and "1 week", where `duration` would say "24 hours" and "7 days"."""
    return in_words(width, unit) if unit else duration(width, unit)


def in_cells(events: Events) -> str:
    """Say " in cells of 1 day" of events that a model takes as counts, and nothing of others."""
    if not events.binned:
        return ""
    return (
        " in bins"
        if events.uneven
        else f" in cells of {cell_width(events.resolution, events.unit)}"
    )


def durations(low: float, high: float, unit: str | None) -> str:
    """Say "30 to 50 seconds", or "50 seconds to 2 minutes"."""
    span, name = natural(low, unit)
    first = number(span) if name == natural(high, unit)[1] else duration(low, unit)
    return f"{first} to {duration(high, unit)}"


def moment(time: float, events: Events) -> str:
    """Say "300", "2024-03-01" or "2024-03-01 14:05:09"."""
    (shown,) = events.to_dates([time])
    if not events.dated:
        return f"{shown:.10g}"
    return f"{shown.round('s'):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")


def roughly_when(time: float, length: float, events: Events) -> str:
    """Say a `moment` to about a hundredth of some length of time."""
    if not events.dated:
        return moment(round(time, 2 - int(np.floor(np.log10(length)))), events)
    clock = " %H:%M" * bool(length < events.to_span("20 days"))
    return events.to_dates([time])[0].strftime(f"%Y-%m-%d{clock}")


def moments(start: float, end: float, events: Events) -> str:
    """Say "300 to 420", or "2024-03-01 14:05 to 2024-03-02 09:30", with enough digits to differ."""
    if events.dated:
        seconds = ":%S" * bool(end - start < events.to_span("10 minutes"))
        dates = events.to_dates([start, end])
        clock = "" if dates.round("min").is_normalized else f" %H:%M{seconds}"
        return " to ".join((dates if clock else dates.round("min")).strftime(f"%Y-%m-%d{clock}"))
    digits = max(2 - int(np.floor(np.log10(end - start))), 0)
    return " to ".join(f"{time:,.{digits}f}" for time in events.to_dates([start, end]))


def interval(draws: np.ndarray, form: str = ".2f") -> str:
    """The 90% interval of some draws."""
    return " to ".join(format(x, form) for x in np.quantile(draws, [0.05, 0.95]))


def chance(probability: float) -> str:
    """A percentage that never claims certainty."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.0%}"
    return "over 99%" if probability > 0.5 else "under 1%"


def odds(log_odds: float) -> str:
    """Say "300 to 1" of odds either way."""
    factor = np.exp(min(abs(log_odds), 20))
    return "over a million to 1" if factor > 1e6 else f"{number(factor, 1 + (factor < 3))} to 1"


def odds_with_their_side(log_odds: float) -> str:
    """Say "300 to 1 for", "4 to 1 against" or "even"."""
    if np.isnan(log_odds):
        return "failed"
    side = "for" if log_odds > 0 else "against"
    return "even" if abs(log_odds) < 0.05 else f"{odds(log_odds)} {side}"


def joined(items: list[str], most: int = 3) -> str:
    """Join as "A, B and C", or as "A, B, C and 4 more"."""
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def sentence(text: str) -> str:
    """Make a sentence of a warning. One that opens with a variable's name keeps its case."""
    opening = text[:1] if "_" in text.split(" ", 1)[0] else text[:1].upper()
    return opening + text[1:].rstrip(".") + "."


def mainshock_in_words(events: Events) -> list[str]:
    """Say which earthquake was taken as the mainshock, if some events are its aftershocks."""
    if not (taken := events.source.get("mainshock")):
        return []
    return [
        f"The mainshock is the M {taken['magnitude']:.3g} at {moment(taken['time'], events)}, and "
        f"{len(events):,} aftershocks follow it in {duration(events.duration, events.unit)}."
    ]
