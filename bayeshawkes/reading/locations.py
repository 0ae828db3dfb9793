"""Read the two columns that give each event's location, and a table of a region's corners."""

import os
import re
from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import ColumnName
from ..errors import InputError
from ..events.region import GEOJSON
from ..notices import Notice
from .columns import name_words
from .options import Options
from .sources import read_table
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
    words = (
        r"\b(?:lon|long|lng|longitude?|länge|evlo)\d*\b",
        r"\b(?:lat|latitude?|breite|evla)\d*\b",
    )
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


def could_be_degrees(locations: np.ndarray) -> list[Notice]:
    """Say that locations were taken to lie on a plane, if they might not."""
    text = "the locations are taken to lie on a plane; if they are degrees, pass --geographic"
    return [Notice("read_as", text)] if (abs(locations) <= [360, 90]).all() else []


def read_region(options: Options) -> Any:
    """Return the rings of a region that is given as a table, and any other region as it is."""
    given = options.region
    is_file = isinstance(given, str | os.PathLike) and not str(given).lower().endswith(GEOJSON)
    if not (is_file or isinstance(given, pd.DataFrame)):
        return given
    table = read_table(given, Options(**dict.fromkeys(vars(options))), limited=False)
    ring, hole = table.find("ring"), table.find("hole")
    numeric = [at for at, x in enumerate(table.columns) if x.kind == "number"]
    numeric = [at for at in numeric if at not in (ring, hole)]
    if None not in (named := [table.find("x"), table.find("y")]):
        numeric = [at for at in named if at is not None]
    axes = next((list(x) for x in permutations(numeric, 2) if are_degrees(table, *x)), numeric)
    if len(axes) != 2:
        raise InputError(
            f"the region's corners need two columns of numbers in {table.name}; {table.choices()}"
        )
    corners = pd.DataFrame({at: table.numbers(at) for at in axes}, dtype=float)
    for at in axes:
        if (missing := corners[at].isna()).any():
            raise table.cell_error(missing.idxmax(), [at], "is not a coordinate", "fix it")
    rings = np.zeros(len(corners)) if ring is None else table.text(ring)
    return [own.to_numpy() for _, own in corners.groupby(rings, sort=False)]
