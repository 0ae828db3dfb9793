"""What the name of a column and a sample of its cells tell about it."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .cells import cell_kind, plain

_TIME_NAMES = (
    r"(?:event|origin|arrival|spike|occurrence)? ?(?:times?|time ?stamps?|date|date ?time|t|ts|dt)"
    r"(?: (?:utc|gmt|string|s|sec|seconds|ms|us|ns|min|minutes|h|hours|d|days))?"
    r"|zeit|uhrzeit|datum|fecha|hora|heure|epoch|y{2,4}mmdd|hhmm(?:ss)?"
)
#: A part of a time, and the words for it. Phrases come before the words in them.
_PARTS = {
    "yday": "day ?of ?year|doy|yday|jday|jdy|julian ?day|ordinal day",
    "weekday": "day ?of ?(?:the )?week|week ?day|dow|wday",
    "week": "week ?of ?year|(?:iso|epi|year)? ?week|wk",
    "mmdd": "mmdd|modd|mody|monthday",
    "hour": "hour ?of ?day|i?hour|hr|hh|ho|stunde|hora|heure|時",
    "day": "day ?of ?month|i?day|dy|dd|da|mday|tag|d[ií]a|jour|giorno|日",
    "month": "month ?of ?year|year ?month|period|i?month|mon|mo|mth|monat|mes|mois|mese|月",
    "quarter": "quarter|qtr|quartal|trimestre",
    "year": "i?year|yr|yyyy|yy|jahr|a[ñn]o|ann[ée]e|anno|年",
    "minute": "i?minute|min|mi|mn|minuto|分",
    "second": "second|sec|ss|se|sc|sekunde|segundo|seconde|秒",
    "millisecond": "milliseconds?|millis(?:ec)?|msec",
    "microsecond": "microseconds?|micros|usec",
    "nanosecond": "nanoseconds?|nanos|nsec",
    "offset": "(?:utc|gmt|tz|time ?zone) ?offset|tz|time ?zone",
}
#: Names that stand for a part only after the part before it, since "h" may be a depth or a high.
_SHORT_NAMES = {
    "year": ("month", "m|mm"),
    "month": ("day", "d|date"),
    "day": ("hour", "h|hours"),
    "hour": ("minute", "m|mm|minutes"),
    "minute": ("second", "s|seconds"),
}
_FILLERS = "date|time|datetime|dt|tm|of|ut|utc|gmt|local|zone|offset|y"
_SCALE = r"m(?:w[wcbr]?|[lbsdcj]|jma)?"
#: What a name can suggest, and the words that suggest it.
_SUGGESTIONS = {
    "time": r"\b(?:times?|date(?:time)?|timestamps?|t|epoch|seconds|minutes|hours|days)\b| at$",
    "day": r"\b(?:date|dt|datum|fecha|ymd|y{2,4}(?:mmdd|mm|ddd)|(?:ddmm|mmdd)y+)\b",
    "clock": r"\b(?:time|tm|t|clock|tod|hhmm|hhmmss|hrmn|hms|utc?|(?:uhr)?zeit|midnight|of day)\b",
    "gap": r"since (?:the )?(?:last|prev)|inter ?(?:arrival|event|spike|failure)"
    r"|time (?:between|to next)"
    r"|^(?:waiting|delta) time|^(?:time )?(?:gaps?|isis?|deltas?|diffs?)(?: t| time| m?s)?$",
    "unit": r"\b(?:[mun]?s|secs?|(?:(?:milli|micro|nano)?second|minute|hour|day)s)\b",
    "other time": r"updat|modif|edit|load|export|zone|duration|length|response|reaction|wait|delay",
    "id": r"\b(?:event|ev|trade|case|record|public|uu|gu)?id$",
    "count": r"\b(?:cases?|casos|cas|f[äa]lle|anzahl|deaths|incidence|incidents|events|confirmed"
    r"|admissions|calls)(?: count| new| total| cumulative)?$"
    r"|^(?:(?:daily|event|new|total) )?(?:n|num|number|counts?|freq|frequency)$",
    "instrument": r"^(?:sym|symbol|ticker|instrument)$",
    "total": r"\b(?:totals?|cum|cumul\w*|running)\b",
    "attribute": r"id$|count$|\b(?:vol|volume|size|qty|quantity|amount|price|open|high|low|close"
    r"|bid|ask|last|likes|retweets|shares|age|type|code|no)\b",
    "magnitude": rf"^(?:(?:{_SCALE}|pref(?:erred)?|local|moment|event|eq) ?)?mag(?:nitud[eo]?)?"
    rf"(?: ?(?:{_SCALE}|value))?$",
    "nothing": r"^(?:v|x|c|col|column|field|var|unnamed)? ?\d+$",
}


def name_words(name: str) -> str:
    """Return a column name as lower-case words: "originTime_UTC" gives "origin time utc"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", plain(name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def suggests(thing: str, name: str) -> bool:
    """Whether a name suggests one of the things in `_SUGGESTIONS`, such as a "count"."""
    return re.search(_SUGGESTIONS[thing], name_words(name)) is not None


def names_magnitudes(name: str) -> bool:
    """Whether a name could be that of magnitudes: "mag_ML" or "Mw", but not "magError"."""
    return suggests("magnitude", name) or re.fullmatch(_SCALE, name_words(name)) is not None


def time_rank(name: str) -> int:
    """Rank a name: 0 is the time, 1 mentions time, 2 says nothing, 3 is some other time."""
    if re.fullmatch(_TIME_NAMES, name_words(name)):
        return 0
    if suggests("other time", name) or suggests("gap", name):
        return 3
    return 1 if suggests("time", name) else 2


def named_parts(names: list[str]) -> list[str]:
    """Return the part of a time that each name stands for, or "" for none."""
    parts = [""]
    for words, following in zip(map(name_words, names), [*names[1:], ""], strict=False):
        full = (part for part in _PARTS if re.search(rf"\b(?:{_PARTS[part]})\b", words))
        short, spellings = _SHORT_NAMES.get(parts[-1], ("", ""))
        opening = {"y": "year", "h": "hour"}.get(words, "") if following.lower() == "m" else ""
        parts.append(next(full, short if re.fullmatch(spellings, words) else opening))
    return parts[1:]


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, judged on up to 200 of its cells."""

    at: int  # its position, from 0
    name: str
    kind: str | None  # "date", "clock", "number" or "text", or None if it is empty
    part: str  # of a time, as far as its name tells
    cells: list[str]  # without the missing ones

    def suggests(self, thing: str) -> bool:
        """Whether its name suggests a thing, such as a "day"."""
        return suggests(thing, self.name)

    def matches(self, pattern: str, width: int = 0) -> bool:
        """Whether nearly all cells match, so that a damaged one is an error and not a clue."""
        found = [bool(re.fullmatch(pattern, cell.zfill(width), re.I)) for cell in self.cells]
        return bool(found) and sum(found) >= 0.9 * len(found)

    @property
    def rank(self) -> int:
        """The `time_rank` of its name."""
        return time_rank(self.name)

    @cached_property
    def family(self) -> str:
        """What its name says besides a part of a time: "start" for "Start Date" and "start_hr"."""
        known = [*_PARTS.values(), *(words for _, words in _SHORT_NAMES.values()), _FILLERS]
        rest = re.sub(rf"\b(?:{'|'.join(known)})\b", "", name_words(self.name))
        return "" if self.suggests("nothing") else " ".join(rest.split())

    @cached_property
    def numbers(self) -> np.ndarray:
        """The values of a column of numbers, and nothing for any other."""
        cells = [cell.replace(",", ".") for cell in self.cells if self.kind == "number"]
        values = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float)
        return values[np.isfinite(values)]

    @property
    def largest(self) -> float:
        """The largest of `numbers`, or 0."""
        return self.numbers.max(initial=0)

    @property
    def whole(self) -> bool:
        """Whether it holds numbers, and only whole ones."""
        return self.kind == "number" and not (self.numbers % 1).any()

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is a number, even if most are damaged."""
        return "number" in map(cell_kind, self.cells)

    @property
    def counts_rows(self) -> bool:
        """Whether its numbers go up in equal steps, as those of the rows do."""
        return self.whole and self.numbers.size > 2 and np.ptp(np.diff(self.numbers)) == 0

    @property
    def serial(self) -> bool:
        """Whether its numbers could be a spreadsheet's days, from 1954 to 2064."""
        return self.matches(r"[2-5]\d{4}(?:[.,]\d*)?")
