"""Put separators into days that are written as one number, such as 190315 or 15032019."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..events.day_numbers import day_numbers

_FORMS = (  # the width with leading zeros, the digits, and how they are written out
    (8, r"(1\d\d\d|20\d\d)(\d\d)(\d\d)", r"\1-\2-\3"),
    (8, r"(\d\d)(\d\d)(19\d\d|20\d\d)", r"\1-\2-\3"),
    (7, r"(19\d\d|20\d\d)(\d{3})", r"\1-\2"),
    (6, r"(19\d\d|20\d\d)(\d\d)", r"\1-\2"),
    (6, r"(\d\d)(\d\d)(\d\d)", r"\1-\2-\3"),
)


def separated(digits: pd.Series, yearfirst: bool = False) -> pd.Series:
    """Return the days in the form that suits most of them, and nothing where it does not suit."""
    codes, distinct = pd.factorize(digits)
    cells = pd.Series(distinct, dtype="string")
    best = pd.Series(None, cells.index, "string")
    for width, pattern, written in _FORMS[-1:] if yearfirst else _FORMS:
        padded = cells.str.zfill(width)
        text = padded.str.replace(f"^{pattern}$", written, regex=True)
        text = text.where(padded.str.fullmatch(pattern), "")
        orders = [(True, True)] if yearfirst else [(True, True), (True, False), (False, False)]
        valid = [np.isfinite(day_numbers(text, day, [], year)) for day, year in orders]
        if (most := max(valid, key=np.sum)).sum() > best.count():
            best = text.where(most)
    return best.iloc[codes].set_axis(digits.index)
