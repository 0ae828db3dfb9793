"""Split text into a table, whatever separates its columns."""

import io
import re
from itertools import repeat

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError, require_memory
from ..events.dates import TEXT
from ..events.messages import counted, printable
from ..notices import Notice
from .columns import suggests
from .header import Row, Shape, find_header, tidied
from .options import Options
from .separator import find_separator, split
from .table import Table

#: A header is looked for in this many lines.
_TOP = 1000
_MAX_CELLS = 10_000
#: A line that only underlines.
_RULE = re.compile(r"(?m)^[-=+|: \t]*(?:--|==)[-=+|: \t]*$")


def read_text(text: str, name: str, options: Options) -> Table:
    """Return the table in some text. Its rows are numbered by their lines."""
    ruled = _RULE.search(text[:100_000]) or _RULE.search(text[-10_000:])
    lines = (_RULE.sub("", text) if ruled else text).split("\n")
    sample = [x for x in lines[:50] + lines[50 :: 1 + len(lines) // 150] if x.strip()]
    if not sample:
        raise InputError(f"{name} is empty; it needs a row for each event")
    separator = find_separator(sample, several="," in str(options.time) or bool(options.wide))
    shape, spaced = Shape([split(line, separator) for line in sample]), separator == " "
    header, first, notes = find_header([split(x, separator) for x in lines[:_TOP]], shape, spaced)
    body = lines[first : len(lines) - (lines[-1] == "")]
    if header and spaced and _has_one_name_for_date_and_clock(header, shape):
        body = [re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", line, count=1) for line in body]
        shape = Shape([split(line, " ") for line in body[:: 1 + len(body) // 150]])
    grid = _grid(body, first + 1, separator, len(header or ()), name)
    _require_closed_quotes(grid, lines, separator, shape, name)
    table = tidied(Table(grid, name, header, notes, separator), shape)
    if spaced:
        _align(table, shape, lines[first - 1], body, first + 1)
    elif len(table.frame) > 1 and table.frame.index[-1] == len(lines):  # no line break ends it
        *others, last = (len(split(line, separator)) for line in body[-50:] if line.strip())
        if last < min(others, default=0):
            raise InputError(f"row {len(lines)} of {name} is cut off; complete it or remove it")
    _fit_header(table)
    return table


def _has_one_name_for_date_and_clock(header: Row, shape: Shape) -> bool:
    if "clock" not in shape.kinds[1:] or len(header) >= shape.width:
        return False
    return not any(suggests("clock", name) for name in header[shape.kinds.index("clock", 1) :][:1])


def _grid(lines: list[str], number: int, separator: str, names: int, name: str) -> pd.DataFrame:
    """Return the cells of some lines, of which the first has this `number`."""
    spaced = separator == " "
    counts = map(len, map(str.split, lines)) if spaced else map(str.count, lines, repeat(separator))
    if (width := max(names, 1, max(counts, default=0) + (not spaced))) > _MAX_CELLS:
        raise InputError(f"{name} has a line with {width:,} cells; put each event in its own row")
    require_memory(40 * width * len(lines), f"reading {name}", "keep fewer rows or columns")
    # A first row of the full width makes pandas accept every shorter one.
    content = "\n".join([separator.join(["x"] * width), *lines, ""]).encode(errors="replace")
    try:
        grid = pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if spaced else separator,
            header=None,
            dtype=pd.ArrowDtype(pa.large_string()),
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        ).iloc[1:]
    except ValueError as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        odd = next((at for at, line in enumerate(lines, number) if line.count('"') % 2), None)
        cause = f"line {odd} has an unclosed quote" if odd else printable(error)
        raise InputError(f"{name} cannot be read as a table: {cause}; fix the file") from None
    lengths = np.ones(len(grid), dtype=int)
    if len(grid) < len(lines):  # some quoted cells run over several lines
        lengths += sum(grid[column].str.count("\n").to_numpy(int) for column in grid)
    return grid.astype(TEXT).set_axis(number + np.cumsum(lengths) - lengths)


def _require_closed_quotes(
    grid: pd.DataFrame, lines: list[str], separator: str, shape: Shape, name: str
) -> None:
    """Refuse a quoted cell whose lines are rows of data: a stray quote has swallowed them."""
    bounds = np.append(grid.index, len(lines) + 1)
    for at in np.flatnonzero(np.diff(bounds) > 1) if shape.valued else ():
        rows = (split(line, separator) for line in lines[bounds[at] - 1 : bounds[at + 1] - 1])
        if sum(shape.matches(row) == len(shape.valued) and len(row) > 1 for row in rows) > 1:
            raise InputError(
                f"row {bounds[at]} of {name} opens a quote that swallows the rows up to "
                f"{bounds[at + 1] - 1}; close the quote or remove it"
            )


def _align(table: Table, shape: Shape, heading: str, body: list[str], number: int) -> None:
    """In a table of spaces, join the words of a last column of text, and place blank cells."""
    if table.header and shape.numbered and len(table.header) == shape.width - 1:
        table.header = ["", *table.header]
    frame, width = table.frame, len(table.header or ())
    if table.header and frame.shape[1] > width and width - 1 not in shape.valued:
        words = frame[width - 1].str.cat(frame.iloc[:, width:], sep=" ").str.strip()
        table.frame = frame = frame.iloc[:, :width].copy()
        frame[width - 1] = words
    valued = [column for column in shape.valued if column in frame]
    if not valued or not (short := frame[valued[-1]] == "").any():
        return
    if table.header:
        # Only the places of the characters can show which cell of a short row is blank.
        text = "\n".join([heading, *(body[row - number] for row in frame.index)])
        fixed = pd.read_fwf(
            io.StringIO(text), header=None, dtype=TEXT, na_filter=False, infer_nrows=1000
        )
        placed = fixed.iloc[1:].set_axis(frame.index)
        if placed.shape[1] == width and placed[~short].equals(frame[~short].iloc[:, :width]):
            table.frame = placed
            return
    table.short_row = int(short.idxmax())


def _fit_header(table: Table) -> None:
    """Drop empty columns at the right. Refuse cells beyond the header: they may have shifted."""
    frame, header = table.frame, table.header
    used = max((column for column in frame if (frame[column] != "").any()), default=0) + 1
    width = used if header is None else len(header)
    if header is not None and used > width:
        long = (frame.iloc[:, width:] != "").any(axis=1)
        numbered = frame[0].iloc[0] in ("0", "1") and frame[0].is_unique
        if used == width + 1 and long.all() and numbered:
            table.header, width = ["", *header], used  # R gives its row numbers no name
        elif header[-3:] == ["AUTHOR", "TYPE", "MAG"]:  # the ISC repeats these for each magnitude
            table.notes.append(
                Notice(
                    "read_as", f"only the first magnitude was read in {counted(long.sum(), 'row')}"
                )
            )
        else:
            raise InputError(
                f"row {long.idxmax()} of {table.name} has more cells than the header's {width}; "
                "put quotes around a cell that holds the separator, or name every column"
            )
    table.frame = frame.iloc[:, :width]
