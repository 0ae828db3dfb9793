"""Find the column of magnitudes, and tell a missing mark from a real one."""

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.messages import listing
from .columns import Column, names_magnitudes
from .table import Table

#: No earthquake's magnitude lies outside this range.
_LEAST, _GREATEST = -5, 9.6
#: Catalogs write these, with either sign, for a magnitude that is not known.
_NINES = (9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 9999)
#: In a table without latitudes, these are likelier to be units than scales of magnitude.
_UNITS = ("m", "ms", "ml", "mL", "MW", "MB")


def magnitude_column(table: Table, free: list[Column]) -> Column | None:
    """Return the column that is named as a magnitude, unless its values are all the same."""
    found = [column for column in free if column.suggests("magnitude")]
    if not found:  # a name such as "M" may as well be a length, so its values must fit too
        catalog = any(column.name.lower().startswith("lat") for column in table.columns)
        found = [c for c in free if names_magnitudes(c.name) and (catalog or c.name not in _UNITS)]
        found = [column for column in found if column.name.lower() != "mc"]  # of completeness
        found = [c for c in found if not c.whole and _in_range(_without_placeholders(c.numbers))]
    found = [c for c in found if c.has_numbers and table.text(c.at).nunique() > 1]
    if len(found) > 1:
        raise InputError(
            f"{table.name} has several magnitudes, {listing(column.name for column in found)}; "
            f"name the one to use, as in --mark {table.handle(found[0].at)}, or pass --no-mark"
        )
    return found[0] if found else None


def read_marks(table: Table, column: Column) -> pd.Series:
    """Return the marks, with NaN for a blank cell or a placeholder."""
    values = table.numbers(column.at).astype(float)
    if values.hasnans and (damaged := values.isna() & ~table.missing(column.at)).any():
        remedy = "fix the row, leave the cell blank if the mark is not known, or pass --no-mark"
        raise table.cell_error(damaged.idxmax(), [column.at], "is not a number", remedy)
    if names_magnitudes(column.name) or column.suggests("nothing"):
        return pd.Series(_without_placeholders(values.to_numpy()), values.index)
    return values


def _without_placeholders(values: np.ndarray) -> np.ndarray:
    """Blank out values such as -9.9 where they lie far from others that are like magnitudes."""
    # It takes many other magnitudes to show that 0 or -1 is not a real one.
    low = [-10, -9, -1, 0] if values.size > 20 else [-10, -9]
    suspect = np.isin(np.abs(values), _NINES) | np.isin(values, low)
    if not _in_range(others := values[~suspect]):
        return values
    far = (values < np.nanmin(others) - 1) | (values > _GREATEST)
    return np.where(suspect & far, np.nan, values)


def _in_range(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return bool(known.size and known.min() >= _LEAST and known.max() <= _GREATEST)
