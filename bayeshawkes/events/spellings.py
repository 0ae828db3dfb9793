"""The ways to write a day, a clock and an offset, and the numbers in one piece of such text."""

from __future__ import annotations

import math
import re

_MONTHS = "january february march april may june july august september october november december"
MONTHS = tuple(_MONTHS.split())
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ZONE_HOURS = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **{"west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "hkt": 8, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9, "akdt": -8},
    **{"pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cdt": -5, "est": -5, "edt": -4},
}


def _shortened(names: tuple[str, ...]) -> str:
    return "|".join(dict.fromkeys([*names, *(name[:3] for name in names)]))


MONTH = rf"(?:{_shortened(MONTHS)}|sept)\.?"
WEEKDAY = rf"(?:{_shortened(WEEKDAYS)}|tues|weds|thurs?)\.?"
MERIDIEM = r"[ap]\.?m\.?"
OFFSET = rf"(?:(?:utc|gmt) ?[+-]\d\d?|[+-]\d\d|[+-]\d(?=:))(?::?\d\d)?|{'|'.join(_ZONE_HOURS)}|cst"
_ZONE = (
    rf"(?:{OFFSET}|(?-i:[A-Z]{{2,4}}T))(?: ?[+-]\d\d:?\d\d| \([a-z ]+\)| (?-i:[A-Z]{{2,4}}[TC]))?"
)
_YEAR, _NTH = r"(?:1\d|2[01])\d\d", r"\d\d?(?:st|nd|rd|th|\.)?"
_M, _D = r"(?:0?[1-9]|1[0-2])", r"(?:0?[1-9]|[12]\d|3[01])"
_DAY = "|".join(
    [
        rf"\d{{4}} ?[-/.年년] ?\d\d? ?[-/.月월] ?\d\d? ?[日일]?|{_YEAR}[-/_: ]{_M}[-/_: ]{_D}",
        rf"\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{{4}}|\d\d)|{_D}[-/. ]{_D} {_YEAR}",
        rf"{_NTH}(?: of)?[-/ ]?{MONTH},?[-/ ]?(?:\d{{4}}|\d\d)",
        rf"{MONTH}[-/ ]?{_NTH},?[-/ ](?:\d{{4}}|\d\d)|\d{{4}},?[-/. ]?{MONTH}[-/ ]?{_NTH}",
        rf"\d{{4}}-?w\d\d(?:-?[1-7])?|{_YEAR}-[0-3]\d\d|\d{{4}}-\d\d$",
        # Without a clock after them, these would be numbers.
        rf"(?:{_YEAR}(?:[01]\d[0-3]\d|[/:.,]?[0-3]\d\d))(?=[-T_:, ]\d\d?:\d|[T_]\d|[- ]\d{{4}})",
    ]
)
_COLONS = r"\d{1,6}:\d\d?(?::(?:\d\d?(?:[.,]\d*|:\d{3})?)?)?"
_LETTERS = r"\d\d? ?[h時时시] ?\d\d?(?: ?(?:m|min|分|분)(?: ?\d\d?(?:[.,]\d+)? ?[s秒초]?)?)?"
#: A clock that is one even with no date beside it.
CLOCK = (
    rf"(?:(?:\d+ days?,? )?{_COLONS}|{_LETTERS}|\d\d?(?= ?{MERIDIEM}))"
    rf"(?: ?{MERIDIEM})?(?: ?{_ZONE})?"
)
_CLOCK_AFTER_A_DAY = (
    rf"(?:{_COLONS}|{_LETTERS}|\d\d?(?P<mark>[-._ ])\d\d?(?P=mark)\d\d?(?:[.,]\d+)?"
    rf"|\d{{1,15}}(?:[.,]\d+)?)(?: ?{MERIDIEM})?(?: ?{_ZONE})?"
)
STAMP = re.compile(
    rf"(?:{WEEKDAY},? )?(?P<day>{_DAY})(?:,? \(?{WEEKDAY}\)?)?"
    rf"(?:(?:,? (?:at |- )?|[TD_,-]|(?<! \d\d):|(?<=[日일]))(?P<clock>{_CLOCK_AFTER_A_DAY})"
    rf"|(?P<utc> ?(?:z|utc)))?(?:,? {WEEKDAY})?",
    re.IGNORECASE,
)
_CLOCK_INSIDE = re.compile(
    rf"(?P<head>(?:.*[a-z].*? )?)(?P<clock>{CLOCK}),? (?P<tail>.+?)(?P<zone> {_ZONE})?", re.I
)
_CLOCK_PIECES = re.compile(
    rf"(?:(\d+) days?,? )?(\d.*?) ?(?:([ap])\.?m\.?)? ?((?<![-\d]-\d\d){_ZONE})?", re.IGNORECASE
)
_DASHED = re.compile(r"^(\d\d?)-(\d\d?)-(\d\d?)")
_PLAIN_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_NO_CLOCK = (math.nan, math.nan, math.nan, "", "", "")


def split_stamp(text: str) -> tuple[str, str]:
    """Return the day and the clock in a cell, in any order. Both are empty if it is no date."""
    if len(text) > 80:
        return "", ""
    if digits := re.fullmatch(rf"({_YEAR}\d{{4}})((?:\d\d)?|\d{{4}}|\d{{6}}[\d.]*)", text):
        return digits[1], digits[2]
    match = STAMP.fullmatch(text)
    if match is None and text[-1:].isalnum() and (inside := _CLOCK_INSIDE.fullmatch(text)):
        match = STAMP.fullmatch(inside.expand(r"\g<head>\g<tail> \g<clock>\g<zone>"))
    if match is None:
        return "", ""
    return match["day"], match["clock"] or ("0:00Z" if match["utc"] else "")


def day_pieces(text: str) -> tuple[str, int, int, int]:
    """Return the form of a day and its three numbers.

    The form has a letter for each number: Y is a whole year, y one of two digits, m a month, d a
    day, j a day of the year, w a week and u its day, and ? what only the column can tell.
    """
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b| of\b", "", text.lower())
    if week := re.fullmatch(r"(\d{4})-?w(\d\d?)-?([1-7])?", text):
        return "Ywu", int(week[1]), int(week[2]), int(week[3] or 1)
    words = re.findall(r"[0-9]+|[a-z]+", text)
    if len(words) == 1 and len(digits := words[0]) in (7, 8):
        words = [digits[:4], digits[4:]] if len(digits) == 7 else re.findall(r"^....|..", digits)
    if len(words) == 2 and len(words[0]) == 6:
        words = [words[0][:4], words[0][4:], words[1]]
    form, numbers = "", []
    for word in words:
        if word.isdigit() and len(word) <= 4:
            form += {4: "Y", 3: "j"}.get(len(word), "?")
            numbers.append(int(word))
        elif re.fullmatch(MONTH, word):
            form += "m"
            numbers.append(1 + [name[:3] for name in MONTHS].index(word[:3]))
        else:
            return "", 0, 0, 0
    if len(numbers) not in (2, 3):
        return "", 0, 0, 0
    settled = {"Y??": "Ymd", "Y?": "Ymd", "Ym": "Ymd", "Ym?": "Ymd", "Y?m": "Ydm"}
    settled |= {"?mY": "dmY", "m?Y": "mdY", "m??": "mdy", "?j": "yj"}
    return settled.get(form, form), numbers[0], numbers[1], (*numbers, 1)[2]


def clock_pieces(text: str) -> tuple[float, float, float, str, str, str]:
    """Return the hour, minute and second, or else the bare digits; then "a" or "p", and the zone.

    A blank second is NaN, and so is the hour of what is not a clock or has only digits.
    """
    if plain := _PLAIN_CLOCK.fullmatch(text):
        return float(plain[1]), float(plain[2]), float(plain[3] or 0), "", "", ""
    if not (match := _CLOCK_PIECES.fullmatch(_DASHED.sub(r"\1:\2:\3", text[:80]))):
        return _NO_CLOCK
    days, body, half, zone = match.groups("")
    if re.fullmatch(r"\d+(?:[.,]\d*)?", body):
        return math.nan, math.nan, math.nan, body.replace(",", "."), half.lower(), zone
    numbers = re.fullmatch(
        r"(\d+) ?[-:._ h時时시] ?(\d\d?)"
        r"(?: ?(?:min|[:._ m分분]) ?(?:(\d\d?)(?:[.,:](\d*))? ?[s秒초]?)?)?",
        body,
        re.IGNORECASE,
    )
    if numbers is None:
        return _NO_CLOCK
    second = math.nan if body.endswith(":") else float(f"{numbers[3] or 0}.{numbers[4] or 0}")
    return (
        24 * float(days or 0) + float(numbers[1]),
        float(numbers[2]),
        second,
        "",
        half.lower(),
        zone,
    )


def zone_seconds(text: str) -> float:
    """Return the offset from UTC of "+05:30", "-8" or "CET", or NaN if that is not known."""
    if number := re.search(r"([+-]|^)(\d\d?)(?::?([0-5]\d)|(\.\d+))?(?![\d:])", text):
        hours = int(number[2]) + int(number[3] or 0) / 60 + float(number[4] or 0)
        return round(hours * 3600) * (-1 if number[1] == "-" else 1) if hours < 24 else math.nan
    return 3600 * _ZONE_HOURS.get(text.lower().split(" ")[0], math.nan)
