"""Find the column of the events' types, and read its labels."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from ..aliases import ColumnName
from ..errors import InputError
from ..events.messages import listing, quote
from ..notices import Notice
from .cells import plain
from .table import Table


def type_column(table: Table, name: ColumnName) -> int:
    """Return the column that `type` names. Catalogs have a column "type" to filter by, too."""
    if table.find(name) is None and (condition := _meant_as_filter(table, str(name).strip())):
        raise InputError(
            f"{table.name} has no column {quote(name)} for --type, which names the column of "
            f"every event's type; to keep only some rows, pass --where {quote(condition)}"
        )
    return table.column(name, "--type")


def type_labels(table: Table, column: int) -> pd.Series:
    """Return the labels as they are spelled, missing only where a cell is empty."""
    values = table.frame[column]
    if values.dtype.kind != "O":
        return values
    if pd.api.types.infer_dtype(values) == "string":
        text = table.text(column)
        return text.map({cell: _label(cell) for cell in text.unique()})
    cells = [_label(cell) if isinstance(cell, str) else cell for cell in values]
    return pd.Series(cells, values.index, dtype=object)


def spelled_alike(names: Iterable[str]) -> list[str]:
    """Return the names that may be one, typed in two ways."""
    groups: dict[str, list[str]] = {}
    for name in names:
        key = re.sub(r"\.0*$", "", " ".join(plain(name).casefold().split()))
        groups.setdefault(key, []).append(name)
    return [name for group in groups.values() if len(group) > 1 for name in group]


def lookalikes(names: tuple[str, ...]) -> list[Notice]:
    """Return a note if some names may be one type."""
    if not (alike := spelled_alike(names)):
        return []
    return [
        Notice(
            "unclear_input",
            f"the types {listing(alike, 6)} look alike, and were kept apart; spell them the same "
            "way if they are one",
        )
    ]


def _label(cell: str) -> str | None:
    """Trim a cell, and unify the two ways of storing an accent, which look the same."""
    return unicodedata.normalize("NFC", cell.strip()) or None


def _meant_as_filter(table: Table, text: str) -> str | None:
    if re.search("[<>=]", text):
        return text
    for column, name in enumerate(table.names):
        named = name.casefold().endswith("type")
        if text and named and (table.text(column).str.casefold() == text.casefold()).any():
            return f"{table.handle(column)} == {text}"
    return None
