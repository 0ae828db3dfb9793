"""Read the two columns that give each event's location."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..aliases import ColumnName
from ..errors import InputError
from .columns import name_words
from .table import Table

#: The roles of those columns.
AXES = "east", "north"


def location_columns(table: Table, given: str | Sequence[ColumnName]) -> dict[str, int]:
    """Return the column of each axis. A longitude and a latitude may be named in either order."""
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or len(names) != 2:
        raise InputError("--location takes two columns, as in longitude,latitude or x,y")
    first, second = (table.column(name, "--location") for name in names)
    if first == second:
        raise InputError("--location names one column twice")
    is_reversed = are_degrees(table, second, first)
    return dict(zip(AXES, (second, first) if is_reversed else (first, second), strict=True))


def are_degrees(table: Table, east: int, north: int) -> bool:
    """Return whether two columns are named as a longitude and a latitude."""
    words = r"\b(?:lon|long|lng|longitude?|länge)\b", r"\b(?:lat|latitude?|breite)\b"
    return all(
        re.search(x, name_words(table.names[at]))
        for x, at in zip(words, (east, north), strict=True)
    )


def coordinates(table: Table, roles: dict[str, int], cells: dict[str, pd.Series]) -> np.ndarray:
    """Return a row of two coordinates for each event, and refuse one that lacks either."""
    for axis in AXES:
        if not (known := np.isfinite(cells[axis])).all():
            at, row = roles[axis], known.idxmin()
            remedy = f"fix the row, or leave it out with {table.leaving_out(row, at)}"
            raise table.cell_error(row, [at], "is not a coordinate", remedy)
    return np.column_stack([cells[axis] for axis in AXES])
