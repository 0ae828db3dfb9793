"""What the name of a column promises."""

from __future__ import annotations

import re

from .cell_contents import plain

_TIME_NAMES = re.compile(
    r"(?:event|origin|arrival|spike|occurrence)? ?(?:times?|time ?stamps?|date|date ?time|t|ts|dt)"
    r"(?: (?:utc|gmt|string|s|sec|seconds|ms|us|ns|min|minutes|h|hours|d|days))?"
    r"|zeit|uhrzeit|datum|fecha|hora|heure|epoch|y{2,4}mmdd|hhmm(?:ss)?"
)
_TIME_WORDS = re.compile(
    r"\b(?:times?|date|datetime|timestamps?|t|epoch|seconds|minutes|hours|days|years)\b| at$"
)
_LATER_WORDS = re.compile(r"updat|modif|edit|load|export|zone")
_PARTS = {  # phrases come before the words in them
    "yday": "day ?of ?year|doy|yday|jday|jdy|julian ?day|ordinal day",
    "weekday": "day ?of ?(?:the )?week|week ?day|dow|wday",
    "week": "week ?of ?year|(?:iso|epi)? ?week|wk",
    "mmdd": "mmdd|modd|mody|monthday",
    "hour": "hour ?of ?day|i?hour|hr|hh|ho|stunde|hora|heure|時",
    "day": "day ?of ?month|i?day|dy|dd|da|mday|tag|d[ií]a|jour|giorno|日",
    "month": "month ?of ?year|i?month|mon|mo|mth|monat|mes|mois|mese|月",
    "year": "i?year|yr|yyyy|yy|jahr|a[ñn]o|ann[ée]e|anno|年",
    "minute": "i?minute|min|mi|mn|minuto|分",
    "second": "second|sec|ss|se|sc|sekunde|segundo|seconde|秒",
    "millisecond": "milliseconds?|millis|msec",
    "microsecond": "microseconds?|micros|usec",
    "nanosecond": "nanoseconds?|nanos|nsec",
    "offset": "(?:utc|gmt|tz|time ?zone) ?offset|tz|time ?zone",
}
#: Names that stand for a part only next to other parts, since "h" may be a depth or a high.
_WEAK_PARTS = {
    "year": "y",
    "month": "m mm",
    "day": "d",
    "hour": "h hrs hours",
    "minute": "m mm mins minutes",
    "second": "s secs seconds",
    "millisecond": "ms",
}
_FILLERS = re.compile(r"\b(?:date|time|datetime|dt|tm|of|day|ut|utc|gmt|local)\b")
_DAY_WORDS = re.compile(
    r"\b(?:date|dt|day|datum|fecha|ymd|y{2,4}(?:mmdd|mm|ddd)|(?:ddmm|mmdd)y+)\b"
)
_CLOCK_WORDS = re.compile(
    r"\b(?:time|tm|t|clock|tod|hhmm|hhmmss|hrmn|hms|ut|utc|gmt|zeit|uhrzeit)\b"
)
_DURATION_WORDS = re.compile(r"duration|elapsed|length|response|wait|delay")
_ID_WORDS = re.compile(r"\b(?:\w{0,8}id|ids|no|nr|num|number|index|idx|key|code|seq|serial|row)$")
_COUNT_WORDS = re.compile(
    r"\b(?:counts?|cases?|casos|cas|f[äa]lle|anzahl|deaths|incidence|incidents|events|freq|"
    r"frequency|confirmed|admissions|reports|calls|total)$|^(?:n|num|number|count|cases)\b"
)
_GENERIC = re.compile(r"(?:v|x|c|col|column|field|var|unnamed)? ?\d+")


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


def named_part(name: str) -> tuple[str | None, str]:
    """Return the part of a time that a name stands for, if any, and the family of the name.

    "start_year", "Start Date" and "start time" are all of the family "start".
    """
    words = name_words(name)
    found = None
    for part, pattern in _PARTS.items():
        rest, count = re.subn(rf"\b(?:{pattern})\b", "", words, count=1)
        if count:
            found, words = part, rest
            break
    return found, " ".join(_FILLERS.sub("", words).split())


def could_name(name: str, part: str) -> bool:
    """Whether a name such as "m" stands for a part, given that it is next to others."""
    return name_words(name) in _WEAK_PARTS.get(part, "").split()


def names_a(thing: str, name: str) -> bool:
    """Whether a name suggests a "day", a "clock", a "duration", an "id" or a "count"."""
    patterns = {
        "day": _DAY_WORDS,
        "clock": _CLOCK_WORDS,
        "duration": _DURATION_WORDS,
        "id": _ID_WORDS,
        "count": _COUNT_WORDS,
    }
    return patterns[thing].search(name_words(name)) is not None


def is_generic(name: str) -> bool:
    """Whether a name, such as "3" or "V3", says nothing."""
    return _GENERIC.fullmatch(name_words(name)) is not None
