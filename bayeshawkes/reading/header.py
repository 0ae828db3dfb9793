"""Tell the rows of data from a title, a header, comments and a footer.

Notes count what was skipped and never quote it, since notes go into reports and saved files.
"""

import re
from itertools import zip_longest
from statistics import median_high

import numpy as np
import pandas as pd

from ..events.messages import counted
from ..notices import Notice
from .cells import VALUES, cell_kind, column_kind
from .columns import time_rank
from .table import Table

Row = list[str]

#: How a comment begins.
COMMENT = r"[ \t]*(?:#|%|//)"
_SHEET_ERROR = r"#(?:N/A|NAME\?|[A-Z/0]+!)"  # such as #DIV/0!, which is a cell and no comment
_TOTAL = r"(?i)\W*(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|mean|count)\W*"
_TOTAL += r"|\W*[\d,]+ (?:row|record|event|line)s?\b.*"  # as databases end a table


class Shape:
    """The kinds of cell that the columns of a table hold, judged on a sample of its rows."""

    def __init__(self, sample: list[Row]) -> None:
        data = list(filter(has_values, sample))
        uncommented = [row for row in data if not re.match(COMMENT, row[0])]
        data = uncommented if 10 * len(uncommented) > len(data) else data
        self.width = median_high(map(len, data or sample or [[]]))
        self.kinds = [column_kind(x) for x in zip_longest(*data, fillvalue="")][: self.width]
        #: The columns that hold numbers, dates or clocks.
        self.valued = [column for column, kind in enumerate(self.kinds) if kind in VALUES]
        self.numbered = [row[0] for row in data[:3]] in (["0", "1", "2"], ["1", "2", "3"])
        self.usual_matches = median_high(map(self.matches, data or [[]]))

    def matches(self, row: Row) -> int:
        """Count the cells that hold a value where their column does."""
        return sum(cell_kind(row[c]) == self.kinds[c] for c in self.valued if c < len(row))

    def misfits(self, row: Row) -> int:
        """Count the cells that hold words where their column holds values."""
        return sum(cell_kind(row[c]) == "text" for c in self.valued if c < len(row))

    def fits(self, row: Row) -> bool:
        """Whether a row is like the rows of data."""
        return self.matches(row) > max(self.usual_matches / 2, self.misfits(row))

    def is_full(self, row: Row) -> bool:
        """Whether a row has a cell that is no sentence in every column that the data fill."""
        filled = all(cell for cell, kind in zip_longest(row, self.kinds) if kind)
        return filled and not any(row[self.width :]) and not _is_prose(row[0])


def has_values(row: Row) -> bool:
    """Whether some cell is a number, a date or a clock."""
    return any(cell_kind(cell) in VALUES for cell in row)


def _is_prose(cell: str) -> bool:
    return len(cell.split()) > 5 or re.search(r":(?:\s|$)|[a-z] \d{3}", cell) is not None


def find_header(top: list[Row], shape: Shape, spaced: bool) -> tuple[Row | None, int, list[Notice]]:
    """Return the names of the columns if a row has them, the first row of data, and any note.

    In a table that is `spaced`, every word of a title is a cell, so a header must be as wide as
    the table's values.
    """
    fitting = [at for at, row in enumerate(top) if shape.fits(row)] or [min(len(top), 1)]
    # One name may cover a date and its clock, and the numbers of the rows may have none.
    reach = max(shape.valued, default=0) + 1 - shape.kinds.count("clock") - shape.numbered
    least = reach if spaced else sum(kind is not None for kind in shape.kinds) / 2
    merits = {}
    # A line such as "Exported, 2024-01-31" may fit, so the header can be below the first that does.
    for at, row in enumerate(top[: (fitting[3:] or [len(top)])[0]]):
        names = _names(row, spaced)
        named = any(time_rank(names[c]) == 0 for c in shape.valued if c < len(names))
        likely = named or (at < fitting[0] and _could_name(row, shape, spaced))
        if likely and sum(name != "" for name in names) >= least:
            merits[at] = (
                named,
                len(names) <= shape.width,
                len({*names} - {""}),
                -at if named else at,
            )
    header = max(merits, key=merits.__getitem__, default=None)
    if header is None and top[:1] == [["", *map(str, range(shape.width - 1))]]:
        return ["", *top[0][1:]], 1, []  # pandas numbers the columns that have no name
    # A first row with one damaged cell is an error to report, and not a title to skip.
    damaged = [at for at, row in enumerate(top) if shape.matches(row) and shape.is_full(row)]
    first = min(fitting[:1] + damaged * (not spaced)) if header is None else header
    titles = sum(any(row) and not re.match(COMMENT, row[0]) for row in top[:first])
    notes = [Notice("skipped", f"skipped {counted(titles, 'row')} above the table")] * bool(titles)
    return (
        (None, first, notes) if header is None else (_names(top[first], spaced), first + 1, notes)
    )


def _names(row: Row, spaced: bool) -> Row:
    """Return a row as names, without the mark of a comment before them."""
    names = [
        cell.strip().lstrip("#%/ ") if at == 0 else cell.strip() for at, cell in enumerate(row)
    ]
    names = names[1:] if row[:1] in (["#fields"], ["#Fields:"]) else names  # Zeek's and IIS's logs
    return list(filter(None, names)) if spaced else names


def _could_name(row: Row, shape: Shape, spaced: bool) -> bool:
    """Whether a row above the data, in which no cell names the time, is a header and no title."""
    names = _names(row, spaced)
    if spaced and (len(names) > shape.width or has_values(names)):
        return False
    # A comment, or several words above a single column, must at least mention the time.
    words = len(" ".join(names).split()) if shape.width == 1 else 1
    if words > 1 or (row and re.match(COMMENT, row[0])):
        return words <= 4 and any(time_rank(x) != 2 and not _is_prose(x) for x in names)
    return not shape.matches(names) and 2 * sum(map(_is_prose, names)) < len([*filter(None, names)])


def tidied(table: Table, shape: Shape) -> Table:
    """Leave out the blank rows, comments, units, repeated headers and footer of a table of text."""
    filled = np.any([(cells != "").to_numpy(bool) for _, cells in table.frame.items()], axis=0)
    body, notes = table.frame[filled], table.notes
    if table.header is not None:
        body = _under_one_header(body, table.header, notes)
    marked = body[body[0].str.contains(f"^{COMMENT}")]
    marked = marked[~marked[0].str.fullmatch(_SHEET_ERROR)]
    rows = zip(marked.index, marked.to_numpy().tolist(), strict=True)
    if comments := [at for at, row in rows if shape.misfits(row) or not shape.matches(row)]:
        notes.append(
            Notice(
                "skipped",
                f"skipped {counted(len(comments), 'comment line')}, from line {comments[0]}",
            )
        )
        body = body.drop(comments)
    while table.header is not None and len(body) > 1 and _holds_units(body.iloc[0].tolist(), shape):
        notes.append(Notice("skipped", "skipped a row of units below the header"))
        body = body.iloc[1:]
    last = body.iloc[1:].iloc[-60:].to_numpy().tolist()[::-1]
    footers = [_is_footer(row, shape, table.separator == " ") for row in last]
    footer = [*footers, False].index(False)
    if footer := footer + _adds_up(body.iloc[: len(body) - footer], shape):
        notes.append(Notice("skipped", f"skipped {counted(footer, 'row')} below the table"))
    table.frame = body.iloc[: len(body) - footer]
    return table


def _under_one_header(body: pd.DataFrame, header: Row, notes: list[Notice]) -> pd.DataFrame:
    """Drop the repeats of the header in files that were joined, and follow their own order."""
    names = [name.lower() for name in header]
    suspects = body[~body[0].str.contains("^[0-9]")]
    suspects = suspects[suspects[0].str.strip("#%/ ").str.lower().isin(names)]
    rows = zip(suspects.index, suspects.iloc[:, : len(names)].to_numpy().tolist(), strict=True)
    repeats = {at: [name.lower() for name in _names(row, False)] for at, row in rows}
    repeats = {at: own for at, own in repeats.items() if sorted(own) == sorted(names)}
    for (at, own), end in zip_longest(repeats.items(), list(repeats)[1:]):
        if own != names:
            below = body.loc[at:end]
            body.loc[below.index, range(len(own))] = below[list(map(own.index, names))].to_numpy()
    if not repeats:
        return body
    notes.append(Notice("skipped", f"skipped {counted(len(repeats), 'repeat')} of the header"))
    return body.drop(list(repeats))


def _holds_units(row: Row, shape: Shape) -> bool:
    """Whether a row has short labels and no value, where the others have values."""
    labels = [row[column] for column in shape.valued if cell_kind(row[column])]
    if any(re.search(r"\d", label) for label in labels):
        return False
    if not labels:
        return shape.width > 1 and all(time_rank(cell) == 0 or not cell_kind(cell) for cell in row)
    return len(shape.valued) > 1 or labels[0][0] in "(["


def _adds_up(body: pd.DataFrame, shape: Shape) -> bool:
    """Whether a last row that fits is a total all the same, as its name and a sum both show."""
    if len(body) < 3 or not re.fullmatch(_TOTAL, body[0].iloc[-1]) or not shape.valued:
        return False
    cells = body[shape.valued[0]].str.replace(",", ".")
    *values, last = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    return bool(np.isclose(last, [np.nansum(values), len(values)], rtol=1e-4).any())


def _is_footer(row: Row, shape: Shape, spaced: bool) -> bool:
    """Whether a last row is a total or prose. One that fits, or has a damaged time, is neither."""
    first = next((cell.strip() for cell in row if cell.strip()), "")
    if shape.matches(row) == len(shape.valued) or cell_kind(first) != "text":
        return False
    if re.fullmatch(_TOTAL, first):
        return True
    if shape.width == 1:
        return not first[0].isdigit() and (" " in first or any(row[1:]))
    prose = _is_prose(first) or (" " in first and 0 in shape.valued)
    if prose and not first[0].isdigit():
        return not shape.fits(row)
    if not spaced and has_values(row):  # one of its cells may be blank, or shifted
        return not shape.matches(row) and not any(row[shape.width :]) and not shape.is_full(row)
    return not (shape.fits(row) or shape.is_full(row) or first[0].isdigit())
