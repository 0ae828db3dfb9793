"""Find the header and the data in a grid of text that may have a title and a footer."""

import re
from statistics import median_high

import pandas as pd

from ..errors import InputError
from ..events.messages import counted, quote
from .cell_contents import cell_kind, column_kind
from .column_names import time_rank
from .table import Table

_TOP = 60  # rows in which a header is looked for, and likewise a footer
_TOTAL = re.compile(
    r"\W*(?:(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|mean|count)\b"
    r"|[\d,]+ (?:rows?|records?|events?|lines?)\b)",
    re.IGNORECASE,
)


def arrange(grid: pd.DataFrame, name: str, delimiter: str | None = None) -> Table:
    """Return the table in a grid of text cells, with a note for every row that is not data."""
    filled = grid != ""
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0).iloc[::-1].cummax().iloc[::-1]]
    if grid.empty:
        raise InputError(f"{name} is empty; it needs a row for each event")
    spaced = grid.iloc[:: 1 + len(grid) // 100]
    kinds = [column_kind(spaced[column]) for column in grid]
    top = grid.iloc[:_TOP].to_numpy().tolist()
    # A title in words can be wider than the table, and columns that only it fills have no kind.
    if len(grid) > 2 and delimiter == " ":
        lower = spaced.iloc[len(spaced) // 2 :]
        kinds = [
            kind if (lower[c] != "").any() else None for c, kind in zip(grid, kinds, strict=True)
        ]
    header_at, first = _find_header(top, kinds, exact=delimiter == " ")
    notes = []
    if len(kinds) == 1 and (empty := len(filled) - len(grid)):
        notes.append(f"skipped {counted(empty, 'empty cell')}")
    if above := (first if header_at is None else header_at):
        notes.append(f"skipped {counted(above, 'row')} above the table: {_shown(top[0])}")
    body = grid.iloc[first:]
    if footer := _footer_length(body, kinds):
        notes.append(
            f"skipped {counted(footer, 'row')} below the table: {_shown(body.iloc[-footer])}"
        )
        body = body.iloc[:-footer]
    if header_at is None:
        used = (body != "").any(axis=0).iloc[::-1].cummax().iloc[::-1]
        return Table(body.loc[:, used], name, None, notes, delimiter)
    header = [cell.strip() for cell in top[header_at]]
    if len(body) > 1 and _holds_units(body.iloc[0].tolist(), kinds):
        notes.append(f"skipped a row of units below the header: {_shown(body.iloc[0])}")
        body = body.iloc[1:]
    repeated = body[0] == top[header_at][0]
    if repeated.any() and (repeated := (body == top[header_at]).all(axis=1)).any():
        notes.append(f"skipped {counted(int(repeated.sum()), 'repeat')} of the header")
        body = body[~repeated]
    header[0] = header[0].lstrip("#% ")
    return Table(body, name, header, notes, delimiter)


def _shown(row: list[str] | pd.Series) -> str:
    return quote(" ".join(row).strip())


def _matches(row: list[str], kinds: list[str | None]) -> int:
    """Count the cells that hold a number or a date where their column does."""
    pairs = zip(row, kinds, strict=True)
    return sum(kind not in ("text", None) and cell_kind(cell) == kind for cell, kind in pairs)


def _width(row: list[str]) -> int:
    return sum(cell_kind(cell) is not None for cell in row)


def _find_header(
    top: list[list[str]], kinds: list[str | None], exact: bool
) -> tuple[int | None, int]:
    """Return the position of the header, if there is one, and of the first row of data."""
    matches = [_matches(row, kinds) for row in top]
    numbered = ["", *map(str, range(max(1, len(kinds) - 1)))]  # as pandas names unnamed columns
    if not any(matches) or top[0] == numbered:
        return 0, 1
    # Rows can be ragged, so the typical one is the measure, and not the fullest.
    titles = [_is_title(row, kinds, exact) for row in top]
    data = [at for at, count in enumerate(matches) if count and not titles[at]]
    data = data or [at for at, count in enumerate(matches) if count]
    typical = median_high(matches[at] for at in data)
    first = next(at for at in data if 2 * matches[at] >= typical)
    width = max(_width(top[at]) for at in data if matches[at] == typical)

    def merit(at: int) -> tuple[bool, int, int]:
        return any(time_rank(cell) == 0 for cell in top[at]), min(_width(top[at]), width), at

    # A row that names the time is the header even below a line such as "Exported, 2024-01-31".
    headers = [
        at
        for at, row in enumerate(top)
        if (at < first or (not matches[at] and merit(at)[0] and not _is_data(matches[:at])))
        and (_width(row) >= width if exact else 2 * _width(row) >= width)
        and (_width(row) > 1 or width == 1 or time_rank("".join(row)) == 0)
        and 2 * sum(cell_kind(cell) == "text" for cell in row) >= _width(row)
        and not (
            exact and "number" in map(cell_kind, row) and (_width(row) > width or not merit(at)[0])
        )
    ]
    if not headers:
        return None, data[0]
    named = [at for at in headers if merit(at)[0]]
    header = max(named, key=lambda at: (merit(at)[1], -at)) if named else max(headers, key=merit)
    return header, header + 1


def _is_title(row: list[str], kinds: list[str | None], exact: bool) -> bool:
    """Whether a row has words where others have values, or is one number above several."""
    pairs = zip(row, kinds, strict=True)
    words = sum(kind != "text" and cell_kind(cell) == "text" for cell, kind in pairs)
    lone = exact and _width(row) == 1 and sum(kind is not None for kind in kinds) > 2
    return lone or words >= max(1 + (not exact), _matches(row, kinds))


def _holds_units(row: list[str], kinds: list[str | None]) -> bool:
    """Whether a row has short labels and no value, where the others have several values."""
    labels = [cell for cell, kind in zip(row, kinds, strict=True) if kind not in ("text", None)]
    if _matches(row, kinds) or any(re.match(r"\W*\d", cell) for cell in labels):
        return False
    return sum(cell != "" for cell in labels) > 1 or any(re.match(r"[(\[]", c) for c in labels)


def _is_data(matches: list[int]) -> bool:
    return sum(count > 0 for count in matches) > 3


def _footer_length(body: pd.DataFrame, kinds: list[str | None]) -> int:
    """Count the last rows that are totals or prose. A row with a damaged time is neither."""
    rows = body.iloc[-_TOP:].to_numpy().tolist()
    columns = sum(kind is not None for kind in kinds)
    length = 0
    for at in range(len(rows) - 1, 0, -1):
        row = rows[at]
        line = " ".join(row).strip()
        label = next((column for column, cell in enumerate(row) if cell.strip()), 0)
        total = _TOTAL.match(line) and (body[label] == row[label]).sum() == 1
        prose = not _matches(row, kinds) and not line[:1].isdigit() and " " in line
        single = _width(row) == 1 and cell_kind(line) == "text" and not line[:1].isdigit()
        if not (total or (prose and _width(row) != columns) or (single and (columns > 1 or prose))):
            break
        length += 1
    return length if any(_matches(row, kinds) for row in rows[: len(rows) - length]) else 0
