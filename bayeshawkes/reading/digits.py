"""Days and clocks that are written as one number, such as 20190315 and 95901."""

import re

import numpy as np
import pandas as pd

from .columns import Column

_YEAR, _MM, _DD = r"(1[5-9]\d\d|20\d\d)", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_CLOCK = r"([0-2]\d(?:[0-6]\d(?:[0-6]\d\.?\d*)?)?|)"
#: For each form of a day: its width with any leading zero, its digits, and how they are spelled.
_DAYS = {
    "yyyymmdd": (8, _YEAR + _MM + _DD + _CLOCK, r"\1-\2-\3 \4"),
    "ddmmyyyy": (8, _DD + _DD + _YEAR, r"\1-\2-\3"),
    "yyyyddd": (7, _YEAR + r"([0-3]\d\d)", r"\1-\2"),
    "yyyymm": (6, r"(19\d\d|20\d\d)" + _MM, r"\1-\2"),
    "yyyyww": (6, r"(19\d\d|20\d\d)([0-5]\d)", r"\1-W\2"),
    "yymmdd": (6, rf"(\d\d){_DD}(\d\d)", r"\1-\2-\3"),
}
#: The widths of clocks without colons: hh, hhmm, hhmmss, and then with decimals of a second.
_WIDTHS = (2, 4, 6, 8, 9, 12, 15)


def day_form(column: Column, timed: bool = False) -> str | None:
    """Return the form of the numbers if they could be days, or unless `timed` weeks or months."""
    if not timed and column.largest < 60_000:
        return None  # they are likelier to count days, as in spreadsheets
    period = "" if timed else "yyyyww" if column.part == "week" else "yyyymm"
    forms = [form for form in _DAYS if "dd" in form or form == period]
    return next((form for form in forms if column.matches(_DAYS[form][1], _DAYS[form][0])), None)


def spelled_days(digits: pd.Series, form: str) -> pd.Series:
    """Put separators into days of this form."""
    width, pattern, spelled = _DAYS[form]
    return digits.str.pad(width, fillchar="0").str.replace(f"^{pattern}$", spelled, regex=True)


def clock_width(column: Column, least: int = 4) -> int | None:
    """Return the fewest digits that make clocks of nearly all the numbers, if any do."""
    if not column.matches(r"\d+(?:[.,]\d*)?"):
        return None
    digits = [re.sub(r"[.,].*", "", cell) for cell in column.cells]
    shortest = max(least, *map(len, digits))
    if not column.whole and column.largest < 25 and least < 6:
        return None  # 7.05 is no clock in digits alone
    for width in _WIDTHS if column.whole else (6,):  # only seconds have decimals
        clocks = [number.zfill(width).ljust(6, "0")[:6] for number in digits]
        valid = [x <= "240000" and x[2:4] < "60" and x[4:] <= "60" for x in clocks]
        if shortest <= width <= shortest + 2 and np.mean(valid) >= 0.95:
            return width
    return None


def spelled_clocks(digits: pd.Series, width: int) -> pd.Series:
    """Put colons into clocks of this width."""
    whole = digits.str.replace(r"[.,].*", "", regex=True)
    padded = whole.str.pad(width, fillchar="0").str.pad(6, "right", "0")
    padded += digits.str.replace(r"^\d+[.,]?", "", regex=True)
    clocks = padded.str.replace(r"^(\d\d)(\d\d)(\d\d)", r"\1:\2:\3.", regex=True)
    return clocks.where(whole.str.len().between(1, width), "?")


def chance_of_clocks(column: Column) -> float:
    """Return the probability that other numbers of this range would all look like clocks."""
    if (width := clock_width(column)) is None or column.largest < (100 if column.whole else 1e4):
        return 1.0
    if any(re.match(r"0\d\d", cell) for cell in column.cells):
        return 0.0  # quantities have no leading zeros
    values = np.unique(column.numbers // 10 ** max(width - 6, 0)).astype(int)
    step = np.gcd.reduce(values) or 1
    others = step * np.random.default_rng(0).integers(
        values[0] // step, values[-1] // step + 1, 999
    )
    valid = (others % 100 < 60) & ((others // 100 % 100 < 60) | (width == 4))
    return float(valid.mean() ** values.size)
