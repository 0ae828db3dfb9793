"""What the text of a cell holds, and what the name of a column promises."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

MISSING = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "-", "--", "?", ".")
CLOCK = r"(\d{1,3}):([0-5]\d)(?::([0-5]\d|60)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)?"

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = "|".join(
    [
        r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?日?|\d{4}-\d\d|\d{8}(?=[T ]\d\d:|T\d)",
        r"\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)",
        rf"(?:[a-z]+,? )?\d\d?(?:[a-z]{{2}}|\.)?[- ]?{_MONTH},?[- ]?\d{{2,4}}",
        rf"(?:[a-z]+,? )?{_MONTH}[- ]\d\d?[a-z]*,?[- ]\d{{2,4}}",
        rf"[a-z]+ {_MONTH} +\d\d? [\d:]+(?: \S+)? \d{{4}}",
    ]
)
_TIME = r"(?:T[\d:.,]+|,? +\d\d?:[\d:.,]+| \d\d?(?= ?[ap]m))(?: ?[ap]\.?m\.?)?"
_ZONE = r"(?: ?[a-z]{1,4})?(?: ?[+-]\d\d(?::?\d\d)?)?"
_KINDS = {
    "date": re.compile(rf"(?:{_DAY})(?:{_TIME}{_ZONE})?", re.IGNORECASE),
    "number": re.compile(
        r"[-+]?[$€£]?[.,]?\d(?:[.,'’]?\d| \d{3})*\.?(?:[eE][-+]?\d+)?(?: ?[$€£])?"
    ),
    "clock": re.compile(CLOCK + _ZONE, re.IGNORECASE),
}

_TIME_NAMES = re.compile(
    r"(?:event|origin|arrival|spike|occurrence)? ?(?:times?|time ?stamps?|date|date ?time|t|ts|dt)"
    r"(?: (?:utc|gmt|string|s|sec|seconds|ms|us|ns|min|minutes|h|hours|d|days))?"
    r"|zeit|datum|fecha|hora|heure|epoch"
)
_TIME_WORDS = re.compile(
    r"\b(?:times?|date|datetime|timestamps?|t|epoch|seconds|minutes|hours|days|years)\b| at$"
)
_LATER_WORDS = re.compile(r"updat|modif|edit|load|export|zone")
_PARTS = {
    "year": "year yr yyyy yy",
    "month": "month mon mo",
    "day": "day dy dd",
    "hour": "hour hr hh",
    "minute": "minute min mi mn",
    "second": "second sec ss",
}
PARTS = tuple(_PARTS)


def plain(text: str) -> str:
    """Return text with ordinary digits, spaces and minus signs."""
    if text.isascii():
        return text.strip()
    return re.sub("[\u2010-\u2013\u2212]", "-", unicodedata.normalize("NFKC", text)).strip()


def cell_kind(cell: str) -> str | None:
    """Return "date", "number", "clock" or "text", or None for a missing value."""
    cell = plain(cell).removeprefix("'")
    if cell.lower() in MISSING:
        return None
    if len(cell) > 60:
        return "text"
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell)), "text")


def column_kind(cells: Iterable[str]) -> str | None:
    """Return the kind of most cells. Text must outnumber the rest, since headers are text."""
    counts = Counter(filter(None, map(cell_kind, cells)))
    texts = counts.pop("text", 0)
    if not counts:
        return "text" if texts else None
    return "text" if texts > counts.total() + 2 else counts.most_common(1)[0][0]


def name_words(name: str) -> str:
    """Return a column name as lower-case words: "originTime_UTC" gives "origin time utc"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain(name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def time_rank(name: str) -> int:
    """Rank a name: 0 is the time, 1 mentions time, 2 says nothing, 3 is some other time."""
    words = name_words(name)
    if _TIME_NAMES.fullmatch(words):
        return 0
    if _LATER_WORDS.search(words):
        return 3
    return 1 if _TIME_WORDS.search(words) else 2


def date_part(name: str) -> str | None:
    """Return which of `PARTS` a column's name stands for, if any."""
    return next((part for part, names in _PARTS.items() if name_words(name) in names.split()), None)
