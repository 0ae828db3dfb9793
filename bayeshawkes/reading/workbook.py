"""Read the table in an xlsx workbook."""

from __future__ import annotations

import datetime as dt
import re
import warnings
from contextlib import closing
from typing import IO, Any

import pandas as pd

from ..events.messages import quote
from .header import arrange
from .table import Table


def read_workbook(stream: IO[bytes], name: str) -> Table:
    """Return the longest visible sheet. Hidden ones hold lists and workings, not the data."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            hidden = [sheet for sheet in book.worksheets if sheet.sheet_state != "visible"]
            sheets = _filled(visible, book.epoch)
            notes = ["left out the workbook's hidden sheets"] if sheets and hidden else []
            sheets = sheets or _filled(hidden, book.epoch)
    title = max(sheets, key=lambda title: len(sheets[title]), default="")
    rows = sheets.get(title, {})
    table = arrange(pd.DataFrame(list(rows.values()), list(rows), dtype=object).fillna(""), name)
    if len(sheets) > 1:
        notes.append(f"read {quote(title)}, the longest of the workbook's sheets")
    table.notes += notes
    return table


def _filled(sheets: list[Any], epoch: dt.datetime) -> dict[str, dict[int, list[str]]]:
    """Return the rows that hold something, by their numbers, of the sheets that have any."""
    found = {}
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare a wrong size
        rows = ([_text(cell, epoch) for cell in row] for row in sheet.iter_rows())
        if filled := {number: row for number, row in enumerate(rows, 1) if any(row)}:
            found[sheet.title] = filled
    return found


def _text(cell: Any, epoch: dt.datetime) -> str:
    from openpyxl.utils.datetime import to_excel

    value = cell.value
    if isinstance(value, dt.datetime) and value.year < epoch.year + 10:
        # A duration of a day or more comes as an early date if its format has no brackets.
        shown = re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format)
        if not re.search("[yd]", shown, re.IGNORECASE):
            value = dt.timedelta(milliseconds=round(to_excel(value, epoch) * 86_400_000))
    if isinstance(value, dt.timedelta) and value >= dt.timedelta(0):
        minutes, seconds = divmod(value.days * 86_400 + value.seconds, 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}.{value.microseconds:06}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()
