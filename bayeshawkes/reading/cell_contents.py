"""What the text of a cell holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from ..events.spellings import CLOCK, split_stamp

MISSING = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "-", "--", "?", ".")
_NUMBER = re.compile(r"[-+]?[$€£]?[.,]?\d(?:[.,'’]?\d| \d{3})*\.?(?:[eE][-+]?\d+)?(?: ?[$€£])?")
_PLAIN_NUMBER = re.compile(r"-?\d+(?:[.,]\d*)?")
_CLOCK = re.compile(CLOCK, re.IGNORECASE)


def plain(text: str) -> str:
    """Return text with ordinary digits, spaces and minus signs."""
    if text.isascii():
        return text.strip()
    return re.sub("[\u2010-\u2013\u2212]", "-", unicodedata.normalize("NFKC", text)).strip()


def bare_number(cell: str, decimal_comma: bool) -> str:
    """Return 7.0, "7," or 7e+00 as 7, and 7,5 as 7.5 if commas can be decimal. Keep the rest."""
    if re.fullmatch(r"\d\.\d+[eE]\+?[01]?\d", cell):
        cell = repr(float(cell))
    if decimal_comma and re.fullmatch(r"\d+,\d+", cell):
        cell = cell.replace(",", ".")
    return re.sub(r"^(\d+)(?:\.0*|,)$", r"\1", cell)


@lru_cache(maxsize=4096)
def cell_kind(cell: str) -> str | None:
    """Return "date", "number", "clock" or "text", or None for a missing value."""
    cell = plain(cell).removeprefix("'")
    if cell.lower() in MISSING:
        return None
    if len(cell) > 80:
        return "text"
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    if split_stamp(cell := " ".join(cell.split()))[0]:
        return "date"
    if _NUMBER.fullmatch(cell):
        return "number"
    return "clock" if _CLOCK.fullmatch(cell) else "text"


def column_kind(cells: Iterable[str]) -> str | None:
    """Return the kind of most cells. Text must outnumber the rest, since headers are text."""
    counts = Counter(filter(None, map(cell_kind, cells)))
    texts = counts.pop("text", 0)
    if not counts:
        return "text" if texts else None
    return "text" if texts > counts.total() + 2 else counts.most_common(1)[0][0]
