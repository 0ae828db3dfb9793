"""Turn a column of written days into days since 1970, with one order and one century for all."""

import datetime as dt
import re

import numpy as np
import pandas as pd
from dateutil.parser import parserinfo

from ..errors import InputError
from ..notices import Notice
from .messages import quote

#: Knows the English names of months and weekdays, and the words that may stand between them.
WORDS = parserinfo()
WEEKDAYS = tuple(name.lower() for _, name in WORDS.WEEKDAYS)
#: Two-digit years end no later than this. It is fixed, so that a file always reads the same.
_LAST_YEAR = 2040
_EPOCH = dt.date(1970, 1, 1).toordinal()
_ORDERS = ("dmy", "mdy", "ymd")
#: A day in digits alone has the same mark twice, or is a month or a day of the year.
_IN_DIGITS = (
    r"\d+([-/._:]) ?\d+\1 ?\d+|\d{4} \d+ \d+|\d+ \d+ \d{4}|[12]\d{3}[-/: ]\d{2,3}|.*[^ -@].*"
)


def is_day(text: str) -> bool:
    """Whether some order of its parts makes a day of the text."""
    return any(np.isfinite(_days([_words(text)], order)[0]) for order in _ORDERS)


def _words(day: str) -> list[str]:
    """Return the numbers and the month's name in a day, or nothing if it cannot be one."""
    day = re.sub(r"(?<=\d)[td]$", "", day.lower()).strip(" ,:_-")
    day = re.sub(r"\b(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", day)
    words = re.findall(r"\d+|[a-z]+", day) if re.fullmatch(_IN_DIGITS, day) else []
    return [word for word in words if not WORDS.jump(word) and WORDS.weekday(word) is None]


def day_numbers(text: pd.Series, order: str | None, notes: list[Notice]) -> np.ndarray:
    """Return the days since 1970 of text such as "31/12/2020", with NaN where it is no day.

    `order` is "ymd", "dmy" or "mdy", or None to settle it from the column. It applies only to the
    days that leave it open, so never to "2020-12-31".
    """
    codes, distinct = pd.factorize(text)
    written: list[str] = [day.strip() for day in distinct.tolist()]
    words = [_words(day) for day in written]
    readings = {one: _days(words, one) for one in ([order] if order else _ORDERS)}
    days = readings[order or _settled(readings, np.array(written, dtype=object))]
    short = np.array([all(len(w) < 4 or w.isalpha() for w in day) for day in words], dtype=bool)
    if (guessed := days[short & np.isfinite(days)]).size:
        first, last = (dt.date.fromordinal(int(f(guessed)) + _EPOCH).year for f in (min, max))
        notes.append(
            Notice(
                "read_as",
                f"two-digit years were read as {first} to {last}; "
                "write four digits if that is the wrong century",
            )
        )
    return days[codes]


def _days(words: list[list[str]], order: str) -> np.ndarray:
    parts = [_year_first(day, order) for day in words]
    years = {day[0] for day in parts if day and day[0].isdecimal()}
    whole = _whole_years(years)
    return np.array(
        [_day(whole[day[0]], day[1:]) if day and day[0] in whole else np.nan for day in parts]
    )


def _year_first(words: list[str], order: str) -> list[str]:
    """Return the words of a day with the year first, and then the month."""
    if not words or (len(words[0]) == 4 and words[0].isdecimal()):
        return words
    if len(words) != 3:
        return words[::-1] if len(words[-1]) == 4 else []  # a month and its year
    if words[0].isalpha() or (order == "mdy" and not words[1].isalpha()):
        return [words[2], words[0], words[1]]
    if order == "ymd" and not (words[1].isalpha() and len(words[2]) == 4):
        return words
    return words[::-1]


def _day(year: int, rest: list[str]) -> float:
    """Return the number of a day, given as a month and a day, an ISO week, or a day of the year."""
    try:
        if rest[0] == "w":
            week, weekday = (rest[1][:2], rest[1][2:] or "1") if len(rest) == 2 else rest[1:]
            date = dt.date.fromisocalendar(year, int(week), int(weekday))
        elif len(rest) == 1 and len(rest[0]) == 3 and rest[0].isdecimal():
            date = dt.date(year, 1, 1) + dt.timedelta(days=int(rest[0]) - 1)
        else:
            month, day = rest if len(rest) > 1 else (rest[0], "1")
            date = dt.date(year, WORDS.month(month) or int(month), int(day))
    except (ValueError, IndexError, OverflowError):
        return np.nan
    return date.toordinal() - _EPOCH if date.year == year or rest[0] == "w" else np.nan


def _whole_years(years: set[str]) -> dict[str, int]:
    """Give two-digit years the centuries that keep them closest together, and to any whole ones."""
    whole = {year: int(year) for year in years if len(year) == 4}
    short = np.array(sorted(int(year) for year in years if len(year) == 2))
    if not short.size:
        return whole
    if whole:
        last = int(np.median(list(whole.values()))) + 49
    else:
        latest = short[np.diff(short, append=short[0] + 100).argmax()]
        last = _LAST_YEAR - (_LAST_YEAR - latest) % 100
    return whole | {f"{year:02}": int(last - (last - year) % 100) for year in short}


def _settled(readings: dict[str, np.ndarray], written: np.ndarray) -> str:
    """Return the one order that makes days of the column, or refuse if there are several."""
    valid = {order: np.isfinite(days) for order, days in readings.items()}
    most = max(known.sum() for known in valid.values())
    orders = [order for order, known in valid.items() if known.sum() == most]
    last = [order for order in orders if order != "ymd"]
    if not last:
        return "ymd"
    differing = valid[last[0]] & (readings["ymd"] != readings[last[0]])
    if "ymd" in orders and differing.any():
        first, other = (readings[order][differing] for order in ("ymd", last[0]))
        if _year_is_first(first, other, written[differing][0]):
            return "ymd"
    day_first, month_first = valid["dmy"] & ~valid["mdy"], valid["mdy"] & ~valid["dmy"]
    if day_first.any() and month_first.any():
        raise InputError(
            f"{quote(written[day_first][0])} has the day first and "
            f"{quote(written[month_first][0])} the month; write all dates one way"
        )
    swappable = valid["dmy"] & (readings["dmy"] != readings["mdy"])
    if len(last) == 2 and swappable.any():
        raise InputError(
            f"day and month could be swapped in {quote(written[swappable][0])}; pass "
            "--dayfirst or --monthfirst, or write dates as YYYY-MM-DD"
        )
    return last[0]


def _year_is_first(first: np.ndarray, last: np.ndarray, example: str) -> bool:
    """Choose between the days that text such as "19-03-15" gives with its year first, and last."""
    in_order = [np.unique(np.sign(np.diff(days))).size == 1 for days in (first, last)]
    if first.size >= 6 and in_order[0] != in_order[1]:
        return in_order[0]
    # With dots or a month's name the year is last by custom. Otherwise, taking the day for the year
    # scatters a record over decades.
    customary = re.search(r"[.a-zA-Z]", example) is not None
    if np.ptp(last) <= np.ptp(first) if customary else 4 * np.ptp(last) < np.ptp(first):
        return False
    raise InputError(
        f"the year could be first or last in {quote(example)}; pass --yearfirst if it is first, "
        "and --dayfirst or --monthfirst if not"
    )
