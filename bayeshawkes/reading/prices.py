"""Turn prices into events: one for each bar in which the price moves by more than a threshold."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..aliases import Hours, Span
from ..errors import InputError, require_number
from ..events.axis import Axis, as_times
from ..events.core import Events
from ..events.days import parse_hours
from ..events.messages import left_out, quote
from ..events.sequence import Sequence
from ..events.units import DAY, NANOSECONDS
from ..notices import Notice, without

_SLACK = 1e-6  # of a bar, for times that are on its boundary but for rounding


def price_events(
    times: Any,
    prices: ArrayLike | None = None,
    threshold: float | None = None,
    *,
    bar: Span | None = None,
    unit: str | None = None,
    hours: Hours | None = None,
) -> Events:
    """Make an event of each bar with ``abs(price / previous price - 1) > threshold``.

    Bars shorter than a day give one sequence for each trading day, so that no move spans a
    night. A day without events is an empty sequence.

    Parameters
    ----------
    times : array_like or pandas.Series
        When each bar ends, as dates or numbers; or a Series of prices indexed by time.
    prices : array_like, optional
        The price at each time. Of several at one time, the last counts.
    threshold : float
        A fraction: 0.001 is 0.1%.
    bar : number, timedelta or str, optional
        Resample to bars of this length, such as "2min", counted from the start of each window.
        A bar has the last price up to its end, and an unfinished last bar is left out.
    unit : str, optional
        As in `Events`. For dates, the default is "minute", or "day" for daily bars.
    hours : str, optional
        The trading hours, such as "09:30-16:00". By default, each day's first and last price.

    Returns
    -------
    Events
        With the bar as its resolution; an event belongs to the bar that ends at its time.
    """
    if prices is None:
        if not isinstance(times, pd.Series):
            raise InputError("give times and prices, or one Series of prices indexed by time")
        times, prices = times.index, times
    notes: list[Notice] = []
    times = as_times(times, "times", notes)
    try:
        prices = np.asarray(prices, dtype=float)
    except (TypeError, ValueError):
        raise InputError("prices must be numbers, one for each time") from None
    if prices.shape != times.shape:
        raise InputError(
            f"there are {prices.size:,} prices for {times.size:,} times; give one each"
        )
    if not (valid := np.isfinite(prices) & (prices > 0)).all():
        at = valid.argmin()
        raise InputError(
            f"the price at position {at} is {prices[at]}; it must be a positive number"
        )
    quotes = Events(times, marks=prices, unit=unit or price_unit(times))
    return moves(quotes.replace(notes=notes), threshold, bar, hours)


def price_unit(times: pd.Index) -> str | None:
    """Return the unit that suits prices at these times, or None for plain numbers."""
    if times.dtype.kind not in "Mm" or len(times) == 0:
        return None
    days = Axis("day", times.min() if times.dtype.kind == "M" else None).place(times)
    return "minute" if _within_days(np.diff(np.sort(days)), "day") else "day"


def _within_days(gaps: np.ndarray, unit: str | None) -> bool:
    if unit not in NANOSECONDS or not gaps.any():
        return False
    return bool(np.median(gaps[gaps > 0]) * NANOSECONDS[str(unit)] < 0.9 * DAY)


def moves(quotes: Events, threshold: Any, bar: Span | None, hours: Hours | None) -> Events:
    """Return the large moves of prices, which are given as the marks of `quotes`."""
    if threshold is None:
        raise InputError("prices need a --threshold (threshold= in Python), such as 0.001 for 0.1%")
    threshold = require_number("the threshold", threshold, zero=True)
    length = None if bar is None else quotes.to_span(bar)
    if length is not None and length <= quotes.resolution * (1 - _SLACK):
        raise InputError(
            f"--bar {quote(bar)} is shorter than the bars of the data; use a longer one"
        )
    if hours is not None:
        quotes = quotes.by_day(*parse_hours(hours))
    elif _within_days(quotes.gaps if length is None else np.array([length]), quotes.unit):
        quotes = quotes.by_day()
    sequences = [_moves_in(sequence, threshold, length) for sequence in quotes.sequences]
    # Prices show when the market was open, and those at one time make at most one move.
    notes = without(quotes.notes, "empty_days", "guessed_windows", "excess_ties")
    events = quotes.replace(
        sequences=sequences,
        resolution=length or quotes.resolution,
        rounded_up=True,
        tie_rule="merge",
        notes=[left_out(noun="price", **x.values) if x.code == "left_out" else x for x in notes],
    )
    if events.duration == 0:
        raise InputError("the prices do not span one whole bar; give more, or a shorter --bar")
    if len(events) == 0:
        note = Notice(
            "unclear_input",
            f"no price moves by more than {100 * threshold:g}%; --threshold is a fraction",
        )
        return events.replace(notes=(*events.notes, note))
    return events


def _moves_in(quotes: Sequence, threshold: float, bar: float | None) -> Sequence:
    assert quotes.marks is not None
    times, prices = quotes.times[quotes.history :], quotes.marks[quotes.history :]
    start, end = quotes.start, quotes.end
    if bar is not None:
        end = start + bar * np.floor((end - start) / bar + _SLACK)
        times = start + bar * np.ceil((times - start) / bar - _SLACK)
    closing = (np.diff(times, append=np.inf) > 0) & (times <= end)
    times, prices = times[closing], prices[closing]
    # A move of exactly the threshold does not exceed it, whichever way the floats round.
    large = np.abs(np.diff(prices)) > threshold * (1 + 1e-10) * prices[:-1]
    return Sequence(times[1:][large], start, end, None, quotes.label)
