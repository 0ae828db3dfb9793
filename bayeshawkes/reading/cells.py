"""What the text of a cell holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from ..events.dates import written_day
from ..events.day_numbers import is_day

MISSING = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "-", "--", "-.-", "?", ".")
#: The kinds of cell that are neither words nor missing.
VALUES = ("number", "date", "clock")
#: Spreadsheets put a quote before a value, logs put brackets around it, and prose a comma after.
WRAPPING = "'[],"
_NUMBER = re.compile(r"[-+]?[$€£]?[.,]?\d(?:[.,'’]?\d| \d{3}\b)*\.?(?:[eE][-+]?\d+)?(?: ?[$€£])?")


def plain(text: str) -> str:
    """Return text with ordinary digits, spaces and minus signs."""
    if text.isascii():
        return text.strip()
    return re.sub("[\u2010-\u2013\u2212]", "-", unicodedata.normalize("NFKC", text)).strip()


@lru_cache(maxsize=4096)
def cell_kind(cell: str) -> str | None:
    """Return "date", "number", "clock" or "text", or None for a missing value."""
    cell = plain(cell).strip(WRAPPING)
    if cell.lower() in MISSING:
        return None
    if len(cell) > 80 or not re.search(r"\d", cell):
        return "text"
    if re.fullmatch(r"-?\d+(?:[.,]\d*)?", cell):
        return "number"
    day = written_day(" ".join(cell.split()))
    if day and is_day(day):
        return "date"
    if _NUMBER.fullmatch(cell):
        return "number"
    return "clock" if day == "" else "text"


def column_kind(cells: Iterable[str]) -> str | None:
    """Return the kind of most cells. Text must outnumber the rest, since a cell may be damaged."""
    counts = Counter(filter(None, map(cell_kind, cells)))
    texts = counts.pop("text", 0)
    if not counts:
        return "text" if texts else None
    return "text" if texts > counts.total() else counts.most_common(1)[0][0]
