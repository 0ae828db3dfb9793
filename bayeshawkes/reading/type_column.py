"""Find the column of the events' types, and read its labels."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from ..errors import InputError
from ..events.messages import quote
from .table import Table


def type_column(table: Table, name: Any) -> int:
    """Return the column that `type` names. Catalogs have a column "type" to filter by, too."""
    if table.find(name) is None and (condition := _meant_as_filter(table, str(name).strip())):
        raise InputError(
            f"{table.name} has no column {quote(name)} for --type, which names the column of "
            f"every event's type; to keep only some rows, pass --where {quote(condition)}"
        )
    return table.column(name, "--type")


def type_labels(table: Table, column: int) -> pd.Series:
    """Return the labels, missing where a cell is empty. Text is only trimmed: "NA" is a name."""
    values = table.frame[column]
    if values.dtype.kind != "O":
        return values
    if pd.api.types.infer_dtype(values) == "string":
        return table.text(column).replace("", pd.NA)
    cells = [cell.strip() or None if isinstance(cell, str) else cell for cell in values]
    return pd.Series(cells, values.index, dtype=object)


def _meant_as_filter(table: Table, text: str) -> str | None:
    if re.search("[<>=]", text):
        return text
    for column, name in enumerate(table.names):
        named = name.casefold().endswith("type")
        if text and named and (table.text(column).str.casefold() == text.casefold()).any():
            return f"{table.handle(column)} == {text}"
    return None
