"""Turn a column of written clocks into nanoseconds since midnight, and zones into offsets."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .messages import counted
from .spellings import clock_pieces, zone_seconds

#: The widths of clocks without colons: hh, hhmm, hhmmss, and then with decimals of a second.
_WIDTHS = (2, 4, 6, 8, 9, 12, 15)


def read_clocks(
    text: pd.Series, notes: list[str], width: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nanoseconds, NaN where there is no clock, and the text of each clock's zone.

    `width` is the least number of digits in clocks without colons, where that is known.
    """
    codes, distinct = pd.factorize(text)
    pieces = np.array([clock_pieces(cell) for cell in distinct.tolist()], object).reshape(-1, 6)
    numbers, (digits, halves, zones) = pieces[:, :3].astype(float), pieces[:, 3:].T
    if (bare := digits != "").any():
        cells = digits[bare].tolist()
        width = clock_width(cells, width or 2) or width
        if width:
            numbers[bare] = _split_digits(cells, width)
            if any(len(cell.partition(".")[0]) != width for cell in cells) and width > 2:
                notes.append(
                    f"clocks without colons were read as {'hhmmss'[:width] + 'f' * (width - 6)}, "
                    "with their leading zeros left out; --time hhmmss=COLUMN asks for seconds"
                )
    hour, minute, second = numbers[codes].T
    return nanoseconds(on_24_hours(hour, halves[codes]), minute, second, notes), zones[codes]


def clock_width(cells: list[str], least: int = 2) -> int | None:
    """Return the fewest digits that make clocks of nearly all these numbers, if any do."""
    lengths = [len(cell.partition(".")[0]) for cell in cells]
    longest = max(lengths)
    if longest > 2 and any(cell.partition(".")[2].strip("0") for cell in cells):
        widths = [6]  # only seconds have decimals
    else:
        widths = [width for width in _WIDTHS if width <= max(longest, least) + 2]
        if longest > 6 and min(lengths) == longest and any(cell[0] == "0" for cell in cells):
            widths = [longest]
    for width in (width for width in widths if width >= max(longest, least)):
        hour, minute, second = _split_digits(cells, width).T
        day = (hour < 24) | (hour + minute + second == 24)
        regular, carried = (day & (minute < limit) & (second < limit) for limit in (60, 61))
        if regular.mean() >= 0.95 or (carried.all() and regular.mean() >= 0.5):
            return width
    return None


def _split_digits(cells: list[str], width: int) -> np.ndarray:
    rows = []
    for cell in cells:
        whole, _, decimals = cell.partition(".")
        if len(whole) > width:
            rows.append((np.nan, 0.0, 0.0))
        elif width == 2:
            rows.append((float(cell), 0.0, 0.0))
        else:
            whole = whole.zfill(width).ljust(6, "0")
            rows.append(
                (int(whole[:2]), int(whole[2:4]), float(f"{whole[4:6]}.{whole[6:]}{decimals}"))
            )
    return np.array(rows, dtype=float)


def on_24_hours(hour: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """Return the hours of the day, given "a", "p" or "" for each."""
    return np.where((halves == "") | (hour >= 13), hour, hour % 12 + 12 * (halves == "p"))


def nanoseconds(hour: Any, minute: Any, second: Any, notes: list[str]) -> np.ndarray:
    """Add up a clock. A second that is NaN is blank; one that is infinite is unreadable."""
    known = (hour >= 0) & (minute >= 0) & (minute < 61) & ~((second < 0) | (second >= 100))
    if blank := np.count_nonzero(known & np.isnan(second)):
        notes.append(f"the second is blank in {counted(int(blank), 'row')}, and was read as 0")
    if over := np.count_nonzero(known & ((minute >= 60) | (second >= 60))):
        notes.append(
            f"the minute or second is 60 or more in {counted(int(over), 'row')}, "
            "and was carried over"
        )
    total = (
        np.rint(hour * 3.6e12)
        + np.rint(minute * 6e10)
        + np.rint(np.nan_to_num(second, posinf=0) * 1e9)
    )
    return np.where(known, total, np.nan)


def read_offsets(zones: np.ndarray) -> np.ndarray:
    """Return seconds east of UTC: NaN for no zone, and infinity for one that is not known.

    A name that is not known does no harm if every row has it: the clock is then taken as it is.
    """
    codes, names = pd.factorize(zones)
    seconds = np.array([zone_seconds(name) for name in names], dtype=float)
    upper = np.array([name.upper() for name in names], dtype=object)
    if "CDT" in upper:  # otherwise CST could be China's
        seconds[upper == "CST"] = -6 * 3600
    if not (len(names) == 1 and names[0].isalpha()):
        seconds[np.isnan(seconds) & (upper != "")] = np.inf
    return seconds[codes]
