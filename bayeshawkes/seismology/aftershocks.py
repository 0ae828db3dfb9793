"""The table of an aftershock forecast: chances and counts, by window of time and by magnitude."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events import Events
from ..events.units import NANOSECONDS
from ..phrases import chance, number, unit_word
from .gutenberg_richter import GutenbergRichter
from .magnitudes import SLACK

WINDOWS = "1 day", "1 week", "1 month", "1 year"
#: With more of the paths stopped than this, they could move the upper end of a 95% range.
_FEW = 0.025


def _listed(given: object, name: str) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty; give at least one, or leave it out")
    return values


def choose_windows(events: Events, horizon: float, given: object) -> dict[str, float]:
    """Each window's length by its name: by default the usual ones that fit, then the horizon."""

    def name(span: float) -> str:
        return f"{number(span, 6)} {unit_word(events.unit)}{'s' * (span != 1)}"

    slack = 1e-9 * horizon
    if given is None:
        usual = {x: events.to_span(x) for x in WINDOWS if events.unit in NANOSECONDS}
        found = {x: span for x, span in usual.items() if span <= horizon + slack}
        whole = max(found.values(), default=0) >= horizon - slack
        return found if whole else found | {name(horizon): horizon}
    found = {}
    for window in _listed(given, "windows"):
        if not 0 < (span := events.to_span(window)) <= horizon + slack:
            raise InputError(
                f"the window {window} is not within the forecast's horizon of {name(horizon)}; "
                "shorten it, or forecast further"
            )
        found[window if isinstance(window, str) else name(span)] = span
    return found


def choose_magnitudes(law: GutenbergRichter, largest: float, given: object) -> list[float]:
    """By default the whole magnitudes from 3 to 7, as the law allows, and the largest so far."""
    if given is None:
        first = max(math.ceil(law.smallest - SLACK), min(3, math.floor(largest) - 1))
        whole = range(first, max(7, math.ceil(largest)) + 1)
        return sorted({*(float(x) for x in whole if x < law.maximum), round(largest, 5)})
    chosen = _listed(given, "magnitudes")
    for x in chosen:
        if (
            not isinstance(x, int | float | np.number)
            or not law.smallest - SLACK <= x <= law.maximum
        ):
            raise InputError(
                f"the forecast says nothing of magnitude {x}: it runs from the catalog's smallest, "
                f"{law.smallest:g}, to the maximum, {law.maximum:g}; ask within those"
            )
    return sorted(set(map(float, chosen)))


def tabulate(
    times: Iterable[np.ndarray],
    marks: Iterable[np.ndarray],
    ends: dict[str, float],
    magnitudes: list[float],
    probability: float,
) -> pd.DataFrame:
    """Count each path's events of at least each magnitude, up to the end of each window."""
    if not 0 < probability < 1:
        raise InputError(f"probability must lie between 0 and 1, not {probability}")
    limits = list(ends.values())
    by_path = [
        [when[sizes >= x - SLACK].searchsorted(limits, side="right") for x in magnitudes]
        for when, sizes in zip(times, marks, strict=True)
    ]
    counts = np.transpose(by_path).reshape(-1, len(by_path))
    levels = np.round([0.5, (1 - probability) / 2, (1 + probability) / 2], 12)
    median, low, high = np.quantile(counts, levels, axis=1, method="inverted_cdf")
    columns = {"probability": np.mean(counts > 0, axis=1), "mean": counts.mean(axis=1)}
    index = pd.MultiIndex.from_product([list(ends), magnitudes], names=["window", "magnitude"])
    return pd.DataFrame(columns | {"median": median, "low": low, "high": high}, index=index)


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """The table as it is published: a row for each magnitude, and a column for each window."""
    cells: dict[str, dict[str, str]] = {}
    for (window, magnitude), row in table.iterrows():
        odds = chance(row.probability)
        count = f"{row.low:,.0f}" + (f" to {row.high:,.0f}" if row.high > row.low else "")
        if row.get("capped", 0) > _FEW:
            odds = odds if row.probability > 0.99 else f"{math.floor(100 * row.probability)}%+"
            count += "+"
        cells.setdefault(window, {})[f"M {magnitude:g} or more"] = f"{odds} ({count})"
    return pd.DataFrame(cells)


def caption(table: pd.DataFrame) -> str:
    """What the cells of `in_words` hold."""
    text = "The chance of at least one event, and in brackets the 95% range of their number."
    if "capped" in table and table.capped.max() > _FEW:
        text += " A plus marks a lower bound: paths had stopped at their cap on events."
    if "converged" in table:
        text += " A fit behind these did NOT converge, so they may be wrong."
    return text
