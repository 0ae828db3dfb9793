"""Turn a column of written days into days since 1970, with one order and one century for all."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import InputError
from .messages import quote
from .spellings import day_pieces

#: Two-digit years end no later than this. It is fixed, so that a file always reads the same.
_LAST_YEAR = 2040
_YEAR_FIRST = "else say so in --time, as yymmdd=COLUMN or year=A,month=B,day=C"


def day_numbers(
    text: pd.Series, dayfirst: bool | None, notes: list[str], yearfirst: bool = False
) -> np.ndarray:
    """Return the days since 1970 of text such as "31/12/2020", with NaN where it is no day."""
    codes, distinct = pd.factorize(text)
    written = np.asarray(distinct, dtype=object)
    pieces = [day_pieces(day) for day in written]
    forms = np.array([piece[0] for piece in pieces], dtype=object)
    numbers = np.array([piece[1:] for piece in pieces], dtype=np.int64).reshape(-1, 3)
    if (named := forms == "?m?").any():
        forms[named] = "ymd" if yearfirst or (numbers[named, 0] > 31).mean() > 0.5 else "dmy"
    short = forms == "???"
    if short.any() and (yearfirst or _year_is_first(numbers[short], written[short], dayfirst)):
        forms[short] = "ymd"
    if (open_ := (forms == "???") | (forms == "??Y")).any():
        if dayfirst is None:
            dayfirst = _day_is_first(numbers[open_], written[open_])
        forms[open_] = [("dm" if dayfirst else "md") + f[2].replace("?", "y") for f in forms[open_]]
    return _days(forms, numbers, notes)[codes]


def _days(forms: np.ndarray, numbers: np.ndarray, notes: list[str]) -> np.ndarray:
    parts = {letter: np.full(len(forms), -1) for letter in "Yymdjwu"}
    for form in set(forms) & {"Ymd", "Ydm", "dmY", "mdY", "ymd", "dmy", "mdy", "Yj", "yj", "Ywu"}:
        rows = forms == form
        for at, letter in enumerate(form):
            parts[letter][rows] = numbers[rows, at]
    year, month, day = parts["Y"], parts["m"], parts["d"]
    if (short := parts["y"] >= 0).any():
        year[short] = whole = _whole_years(parts["y"][short], year[year > 0])
        notes.append(
            f"two-digit years were read as {whole.min()} to {whole.max()}; "
            "write four digits if that is the wrong century"
        )
    january, next_january = (_first_day(year + step, 1) for step in (0, 1))
    in_month = _first_day(year, month) + day - 1
    in_year = january + parts["j"] - 1
    monday = january + 3 - (january + 6) % 7 + 7 * (parts["w"] - 1)  # ISO week 1 has January 4
    valid = [
        (month >= 1) & (month <= 12) & (day >= 1) & (in_month < _first_day(year, month + 1)),
        (parts["j"] >= 1) & (in_year < next_january),
        (parts["w"] >= 1) & (monday + 3 < next_january),
    ]
    days = np.select(valid, [in_month, in_year, monday + parts["u"] - 1], np.nan)
    return np.where(year > 0, days, np.nan)


def _first_day(year: np.ndarray, month: np.ndarray | int) -> np.ndarray:
    return (12 * (year - 1970) + month - 1).astype("M8[M]").astype("M8[D]").astype(np.int64)


def _whole_years(short: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Choose the centuries that keep the years closest together, and close to any `known` ones."""
    if known.size:
        middle = int(np.median(known))
        return middle - 50 + (short - middle + 50) % 100
    years = np.unique(short)
    latest = years[np.diff(years, append=years[0] + 100).argmax()]
    last = _LAST_YEAR - (_LAST_YEAR - latest) % 100
    return last - (last - short) % 100


def _year_is_first(numbers: np.ndarray, written: np.ndarray, dayfirst: bool | None) -> bool:
    """Whether dates such as 19-03-15 begin with the year. It is last unless they say otherwise."""
    if dayfirst is not None:
        return False
    days = {form: _days(np.full(len(numbers), form), numbers, []) for form in ("ymd", "dmy", "mdy")}
    failures = {form: np.isnan(found).sum() for form, found in days.items()}
    rival = min("dmy", "mdy", key=failures.__getitem__)
    if failures["ymd"] != failures[rival] or failures["ymd"] == len(numbers):
        return bool(failures["ymd"] < failures[rival])
    first, last = (np.nanmax(days[form]) - np.nanmin(days[form]) for form in ("ymd", rival))
    if len(numbers) >= 6:
        ordered = {form for form in days if np.ptp(np.sign(np.diff(days[form]))) == 0}
        if "ymd" not in ordered and ordered or (ordered == {"ymd"} and 2 * first < last):
            return "ymd" in ordered
    # With dots or slashes the year is nearly always last, and with dashes it is often first.
    if first < last or ("-" in written[0] and first <= 2 * last):
        raise InputError(
            f"the year could be first or last in {quote(written[0])}; pass --dayfirst or "
            f"--monthfirst if it is last, or {_YEAR_FIRST}"
        )
    return False


def _day_is_first(numbers: np.ndarray, written: np.ndarray) -> bool:
    first, second = numbers[:, 0], numbers[:, 1]
    day_first, month_first = (first > 12) & (second <= 12), (second > 12) & (first <= 12)
    if day_first.any() and month_first.any():
        raise InputError(
            f"{quote(written[day_first][0])} has the day first and "
            f"{quote(written[month_first][0])} the month; write all dates one way"
        )
    swappable = (first != second) & (first <= 12)
    if not day_first.any() and not month_first.any() and swappable.any():
        raise InputError(
            f"day and month could be swapped in {quote(written[swappable][0])}; pass "
            "--dayfirst or --monthfirst, or write dates as YYYY-MM-DD"
        )
    return bool(day_first.any())
