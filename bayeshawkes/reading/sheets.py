"""Read the sheets of a workbook, and choose among the tables of a file that holds several."""

import dataclasses
import datetime as dt
import re
import warnings
from contextlib import closing
from typing import IO, Any

import pandas as pd

from ..errors import InputError
from ..events.dates import TEXT
from ..events.messages import listing, quote
from .cells import VALUES
from .header import Shape, find_header, tidied
from .table import Table


def choose_sheets(tables: dict[str, Table], sheet: str | int | None) -> Table:
    """Return the table that `sheet` names, all of them joined, or the only one that has times."""
    name = next(iter(tables.values())).name
    merits = {title: _promise(table) for title, table in tables.items()}
    likely = [title for title, merit in merits.items() if merit == max(merits.values())]
    alike = len({frozenset(tables[title].names) for title in likely}) == 1
    choices = (
        f"name one of {listing(likely)} with --sheet" + ", or join them with --sheet all" * alike
    )
    if sheet is None:
        if len(likely) > 1:
            raise InputError(f"{name} has {len(likely)} tables that could hold events; {choices}")
        return tables[likely[0]]
    if "" in tables:
        raise InputError(f"{name} holds just one table; leave out --sheet")
    for title, table in tables.items():
        if title.strip().casefold() == str(sheet).strip().casefold():
            return table
    if sheet != "all" or not alike:
        raise InputError(f"{name} has no sheet {quote(sheet)} to read; {choices}")
    first, parts = tables[likely[0]], []
    for title in likely:
        table = tables[title]
        part = table.frame[[table.column(column, "--sheet") for column in first.names]]
        part = part.set_axis(range(part.shape[1]), axis=1)
        part[part.shape[1]] = title
        parts.append(part.set_axis([f"{row} in {quote(title)}" for row in part.index]))
    notes = [note for title in likely for note in tables[title].notes]
    header = [*first.names, "sheet"]
    return dataclasses.replace(first, frame=pd.concat(parts), header=header, notes=notes)


def _promise(table: Table) -> tuple[bool, bool, bool]:
    """Rank a table as one of events: it has rows, it has times, and it has values at least."""
    valued = [column for column in table.columns if column.kind in VALUES]
    timed = any(c.rank < 2 or (c.kind == "date" and len(c.cells) > 3) for c in valued)
    return len(table.frame) > 0, timed, bool(valued)


def read_workbook(stream: IO[bytes], name: str) -> dict[str, Table]:
    """Return the visible sheets by their titles. Hidden ones hold lists and workings."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _table(sheet, book.epoch, name) for sheet in visible}


def _table(sheet: Any, epoch: dt.datetime, name: str) -> Table:
    sheet.reset_dimensions()  # some programs declare a wrong size
    rows = [[_text(cell, epoch) for cell in row] for row in sheet.iter_rows()]
    grid = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=TEXT).fillna("")
    grid = grid.loc[:, (grid != "").any()]
    if grid.empty:
        return Table(grid, name, None)
    grid = grid.set_axis(range(grid.shape[1]), axis=1)
    shape = Shape(grid.iloc[:: 1 + len(grid) // 200].to_numpy().tolist())
    header, first, notes = find_header(grid.iloc[:1000].to_numpy().tolist(), shape, spaced=False)
    return tidied(Table(grid.iloc[first:], name, header, notes), shape)


def _text(cell: Any, epoch: dt.datetime) -> str:
    value = cell.value
    if isinstance(value, dt.datetime) and value.year < epoch.year + 10:
        # A duration of a day or more comes as an early date if its format has no brackets.
        shown = re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format)
        if not re.search("[yd]", shown, re.IGNORECASE):
            from openpyxl.utils.datetime import to_excel

            value = dt.timedelta(milliseconds=round(to_excel(value, epoch) * 86_400_000))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, dt.timedelta):
        value = pd.Timedelta(value)  # its text has the days, which tell it from a time of day
    return "" if value is None else str(value).strip()
