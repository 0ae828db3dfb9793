"""Split text into a table, whatever separates its columns."""

import csv
import io
import re
from collections import Counter

import pandas as pd

from ..errors import InputError, require_memory
from ..events.messages import counted, listing, printable
from ..events.spellings import MONTH, WEEKDAY, split_stamp
from .cell_contents import cell_kind, plain
from .header import arrange
from .table import Table

_NO_DELIMITER = "\x1f"  # control characters have been removed, so this one splits nothing
_COMMENT = ("#", "%", "//")
_SHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z/0]+!)")  # such as #DIV/0!: a cell, not a comment
_RULE = re.compile(r"[-=+|:\s]*(?:--|==)[-=+|:\s]*")
_DECIMAL_COMMAS = re.compile(r"(?:[^,\s]+(?:(?<=\d),\d+)?(?:\s+|$))+")
_COMMA_IN_DATE = re.compile(
    rf"\b(?:{MONTH} \d\d?, (?=\d{{4}} )|{WEEKDAY}, (?=\d\d? {MONTH}))", re.I
)
_DATE_THEN_CLOCK = re.compile(r"(\d[-/.]\d\d?[-/.]\d+) (\d\d?:\d\d)")


def read_text(text: str, name: str) -> Table:
    """Return the table in some text. Its rows are numbered by their lines."""
    lines, comments = _lines(text)
    if not lines:
        raise InputError(f"{name} is empty or all comments; it needs a row for each event")
    first = next(iter(lines))
    rows = list(lines.values())
    sample = rows[:20] + rows[20 :: 1 + len(rows) // 100]
    delimiter = _delimiter(sample)
    width = _common_width(sample, delimiter)[0]
    if delimiter == " " and _header_is_short(sample, width):
        lines = {at: _DATE_THEN_CLOCK.sub(r"\1T\2", line) for at, line in lines.items()}
    table = arrange(_grid(lines, delimiter, name), name, delimiter)
    if table.header is None and (above := [at for at in comments if at < first]):
        cells = _split(comments[above[-1]].lstrip("#%/ "), delimiter)
        named = all(cell_kind(cell) == "text" and ":" not in cell for cell in cells)
        # Empty columns at the right were trimmed, though the rows have cells for them.
        if named and (
            len(cells) == table.frame.shape[1] or table.frame.shape[1] < len(cells) == width
        ):
            table.frame = table.frame.reindex(columns=range(len(cells)), fill_value="")
            table.header = [cell.strip() for cell in cells]
    if table.header is not None:
        _fit_header(table, table.header, lines, delimiter)
    if inside := [at for at in comments if at > first]:
        table.notes.append(f"skipped {counted(len(inside), 'comment line')}, from line {inside[0]}")
    if len(table.frame) > 1 and (table.frame.index.diff() > 1).any() and '"' in text:
        _note_long_cells(table)
    return table


def _lines(text: str) -> tuple[dict[int, str], dict[int, str]]:
    """Return the lines that hold something and the comments, each by line number."""
    lines, comments = {}, {}
    quoted = False
    for number, line in enumerate(text.split("\n"), 1):
        content = line.strip()
        if not quoted and content.startswith(_COMMENT) and not _SHEET_ERROR.match(content):
            comments[number] = content
        elif content and not (content[0] in "-=+|" and _RULE.fullmatch(content)):
            lines[number] = line
            if '"' in line and line.count('"') % 2:
                quoted = not quoted and re.search(r'(?:^|[,;|\t])"', line) is not None
    # Cells such as "#1042" at the start of most lines are data.
    tagged = {at: line for at, line in comments.items() if re.match(r"#\w[^,;|\t]*[,;|\t]", line)}
    if len(tagged) > max(len(lines), 1):
        lines = dict(sorted((lines | tagged).items()))
        comments = {at: line for at, line in comments.items() if at not in tagged}
    return lines, comments


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _common_width(sample: list[str], delimiter: str) -> tuple[int, int]:
    """Return the most common number of cells, and how many lines have it."""
    counts = Counter(len(_split(line, delimiter)) for line in reversed(sample))
    return counts.most_common(1)[0]


def _delimiter(sample: list[str]) -> str:
    """Return the delimiter that gives most lines the same number of cells."""
    widths = {delimiter: _common_width(sample, delimiter) for delimiter in "\t;|,"}
    dates = [line for line in sample if _is_one_date(line)]
    spelled_out = 2 * len(dates) >= len(sample) and not any(re.search(r",\S", d) for d in dates)
    spelled_out |= all("," not in _COMMA_IN_DATE.sub("", line) for line in sample)
    if spelled_out or _has_decimal_commas(sample):
        del widths[","]
    fitting = {delimiter: count for delimiter, (width, count) in widths.items() if width > 1}
    if fitting:
        # Decimal commas are as regular as the semicolons around them, so a comma must do better.
        return max(fitting, key=lambda delimiter: fitting[delimiter])
    grouped = all(cell_kind(line) in ("number", "date", "clock") for line in sample[1:])
    one_name = len(sample[0].split()) == 1 and cell_kind(sample[0]) == "text"
    if (
        2 * len(dates) >= len(sample)
        or _common_width(sample, " ")[0] == 1
        or (grouped and one_name)
    ):
        return _NO_DELIMITER
    return " "


def _is_one_date(line: str) -> bool:
    """Whether a line is a date. Bare numbers in it, as in "2020-01-31 17", are columns."""
    if cell_kind(line) != "date":
        return cell_kind(line) == "clock" and "day" in line
    day, clock = split_stamp(" ".join(plain(line).removeprefix("'").split()))
    bare_clock = re.fullmatch(r"[\d ]+(?:[.,]\d+)?(?: [A-Z]{3,}| [+-]\d+)?", clock) and re.search(
        r"[\s,]", line.strip()
    )
    return not (bare_clock or re.fullmatch(r"[\d.]+(?:[ ,][\d.]+)+", day))


def _has_decimal_commas(sample: list[str]) -> bool:
    """Whether the commas lie inside numbers, as a header without commas or the spacing shows."""
    body = [line.strip() for line in sample if "," in line]
    if not body or not all(len(line) < 500 and _DECIMAL_COMMAS.fullmatch(line) for line in body):
        return False
    if all(map(_is_one_date, body)):
        return "," not in sample[0]
    if all(cell_kind(line.split(",")[1]) == "date" for line in body):
        return False
    if all(len(line.split()) > 1 and cell_kind(line.split()[0]) == "number" for line in body):
        return True
    return "," not in sample[0]


def _header_is_short(sample: list[str], width: int) -> bool:
    """Whether a header has one name for a date and the clock time that follows it."""
    names = [line.split() for line in sample[:20] if not re.search(r"\d", line)]
    return any(len(row) < width for row in names) and all(len(row) != width for row in names)


def _grid(lines: dict[int, str], delimiter: str, name: str) -> pd.DataFrame:
    rows = (
        [" ".join(line.split()) for line in lines.values()] if delimiter == " " else lines.values()
    )
    width = 1 + max(row.count(delimiter) for row in rows)
    if width > 10_000:
        raise InputError(f"{name} has a line with {width:,} cells; put each event in its own row")
    require_memory(40 * width * len(lines), f"reading {name}", "keep fewer rows or columns")
    try:
        grid = pd.read_csv(
            io.BytesIO("\n".join(rows).encode(errors="replace")),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=str,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
        numbers = list(lines)
        if len(grid) != len(numbers):  # some quoted cell runs over several lines
            reader = csv.reader(rows, delimiter=delimiter, skipinitialspace=True)
            numbers = [numbers[at] for at in [0, *(reader.line_num for _ in reader)][:-1]]
        return grid.set_axis(numbers)
    except (ValueError, csv.Error) as error:
        unclosed = next((at for at, line in lines.items() if line.count('"') % 2), None)
        cause = f"line {unclosed} has an unclosed quote" if unclosed else printable(error)
        raise InputError(f"{name} cannot be read as a table: {cause}; fix the file") from None


def _fit_header(table: Table, header: list[str], lines: dict[int, str], delimiter: str) -> None:
    """Refuse rows with more cells than the header, since their columns may have shifted."""
    if header[-1] or table.frame.empty:
        return
    named = max((at for at, cell in enumerate(header, 1) if cell), default=0)
    above = max(at for at in lines if at < table.frame.index[0])
    width = max(named, len(_split(lines[above], delimiter)))
    long = (table.frame.iloc[:, width:] != "").any(axis=1)
    counting = long.all() and list(table.frame[0]) == [str(n + 1) for n in range(len(long))]
    if counting and len(header) == width + 1:  # R leaves its row numbers out of the header
        table.header = ["", *header[:-1]]
    elif long.any() and (group := _repeated_group(table, width)):
        table.notes.append(
            f"{counted(int(long.sum()), 'row')} with more cells than the header: only "
            f"the first {listing(header[width - group : width])} of each was read"
        )
        table.frame, table.header = table.frame.iloc[:, :width], header[:width]
    elif long.any():
        raise InputError(
            f"row {long.idxmax()} of {table.name} has more cells than the header's {width}; "
            "put quotes around a cell that holds the delimiter, or name every column"
        )
    else:
        table.frame, table.header = table.frame.iloc[:, :width], header[:width]


def _repeated_group(table: Table, width: int) -> int:
    """Return how many of the last named columns the cells beyond them repeat, or 0.

    The ISC lists each further magnitude so. A group needs both words and numbers, in the same
    places in every row, since that is what tells it from cells that have shifted.
    """
    rows = table.frame[(table.frame.iloc[:, width:] != "").any(axis=1)]
    kinds = [table.kind(column) for column in table.frame]
    found = [set(map(cell_kind, rows[column].unique())) - {None} for column in rows]
    if any(own - {kind} for own, kind in zip(found[:width], kinds, strict=False) if kind != "text"):
        return 0
    for size in range(2, width):
        group = kinds[width - size : width]
        repeats = (own <= {group[at % size]} for at, own in enumerate(found[width:]))
        if {"text", "number"} <= set(group) and len(found) - width >= size and all(repeats):
            return size
    return 0


def _note_long_cells(table: Table) -> None:
    """A pair of stray quotes would swallow the rows between them, so say where cells run on."""
    for column in table.frame:
        if (long := table.frame[column].str.contains("\n", regex=False)).any():
            table.notes.append(f"a quoted cell runs over several lines in row {long.idxmax()}")
            return
