"""Find which of five separators divides the lines of a text into cells."""

import csv
import re
from collections import Counter

from .cells import VALUES, cell_kind
from .columns import time_rank
from .header import COMMENT, Row, has_values

#: Control characters have been removed from the text, so this one splits nothing.
_ONE_COLUMN = "\x1f"
#: Commas that belong to a value.
_INNER_COMMA = "|".join(
    [
        r":\d\d,\d{3}(?:[\s\]]|$)",  # 20:10:40,911
        r"^[A-Z][a-z]+, \d+ [A-Z]|[a-z] \d\d?, \d{4}",  # Fri, 15 Mar 2019; Mar 15, 2019
        r"^[-\d\s]*\d,\d+\s+-?\d[^:]*$",  # 0,5 7,1
    ]
)


def split(line: str, separator: str) -> Row:
    """Return the cells of one line."""
    line = " ".join(line.split()) if separator == " " else line
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def find_separator(sample: list[str], several: bool) -> str:
    """Return the separator that gives rows of even width. With `several`, no line is one cell."""
    numeric = [line for line in sample if re.search(r"\d", line)] or sample
    uncommented = [line for line in numeric if not re.match(COMMENT, line)]
    data = uncommented if 10 * len(uncommented) > len(numeric) else numeric
    headings = [line for line in sample[:50] if not has_values(re.split(r"[\s,;|]+", line))]
    inner_commas = 2 * sum(bool(re.search(_INNER_COMMA, line)) for line in data) > len(data)
    evenness = {}
    for separator in "\t;|,":  # of equals the first wins, since decimal commas are even too
        widths = Counter(len(split(line, separator)) for line in data)
        unsplit = widths.pop(1, 0)
        for width, count in widths.most_common(1):
            named = any(len(split(line, separator)) == width for line in headings)
            usual = 2 * unsplit < len(data) and not (separator == "," and inner_commas)
            # The messages of a log may have commas too, but no cell between them is a value.
            usual &= 2 * sum(has_values(split(line, separator)) for line in data) >= len(data)
            if usual or (named and 4 * count >= len(data)):
                evenness[separator] = count
    separator = max(evenness, key=evenness.__getitem__, default=" ")
    return _ONE_COLUMN if not several and _is_one_column(sample, separator) else separator


def _is_one_column(sample: list[str], separator: str) -> bool:
    """Whether each line is one value, as "1,5" or "15 March 2019 10:20" may be."""
    lines = [line.strip() for line in sample]
    values = [line for line in lines if cell_kind(line.strip('"')) in VALUES]
    if not values or 2 * len(values) <= sum(line[0].isdigit() for line in lines):
        return False
    widths = {len(split(line, separator)) for line in values}
    if widths == {1}:
        return separator == " " and 2 * len(values) > len(lines) - lines.index(values[0])
    heading = ["", *lines][lines.index(values[0])].lstrip("#% ")
    if len(split(heading, separator)) in widths - {1}:
        return False
    if len(heading.split()) == 1 or time_rank(heading) != 2:
        return True
    if len(widths) > 1:
        return max(widths) == 2 or cell_kind(values[0]) == "date"
    return re.search(r"[\s,]\d+(?:\.\d*)?$", values[0]) is None  # as in "2020-01-31 17"
