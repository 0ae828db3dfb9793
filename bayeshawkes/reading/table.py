"""A table as it was read, with columns that convert on demand and errors that name the row."""

from __future__ import annotations

import dataclasses
import numbers
import re
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from ..aliases import ColumnName
from ..errors import InputError
from ..events.axis import without_arrow
from ..events.dates import TEXT
from ..events.messages import listing, printable, quote
from ..notices import Notice
from .cells import MISSING, WRAPPING, column_kind, plain
from .columns import Column, name_words, named_parts

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}(?:{}\d{{3}})+"
_TIME_INDEXES = pd.DatetimeIndex, pd.TimedeltaIndex, pd.PeriodIndex


def _canonical(name: str) -> str:
    return "magnitude" if name_words(name) == "mag" else name_words(name)


def _usual(column: pd.Series) -> pd.Series:
    """Return a column in the types that the reader works with."""
    column = without_arrow(column)
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if column.dtype.kind == "f" and column.dtype.itemsize < 8:
        # By way of its text, a magnitude of 3.1 stays 3.1, and does not become 3.0999999.
        return pd.Series(column.to_numpy("f4", na_value=np.nan).astype(str).astype(float))
    return column


@dataclasses.dataclass
class Table:
    """Rows and named columns. A column is known by its position, since names can repeat.

    The index of `frame` holds the row numbers that the user sees: for a text file, its lines.
    """

    frame: pd.DataFrame
    name: str
    header: list[str] | None
    notes: list[Notice] = dataclasses.field(default_factory=list)
    separator: str | None = None
    #: Columns whose meaning the format itself gives: "sequence", "type", "count" or "epoch".
    roles: dict[str, int] = dataclasses.field(default_factory=dict)
    #: In a table of spaces, a row with a blank cell that could not be placed.
    short_row: int | None = None

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> Table:
        """Wrap a DataFrame, with its index as a column if that holds more than row numbers."""
        if any(frame.index.names) or isinstance(frame.index, _TIME_INDEXES):
            frame = frame.reset_index(allow_duplicates=True)
        header = [str(column).strip() for column in frame.columns]
        rows = range(1, len(frame) + 1)
        columns = [_usual(frame.iloc[:, at]).set_axis(rows) for at in range(len(header))]
        unnamed = header == [str(number) for number in range(1, len(header) + 1)]
        return cls(pd.DataFrame(dict(enumerate(columns))), name, None if unnamed else header)

    @property
    def names(self) -> list[str]:
        """The names of the columns; one without a name goes by its number."""
        header = self.header or [""] * self.frame.shape[1]
        return [name or str(number) for number, name in enumerate(header, 1)]

    def find(self, name: ColumnName) -> int | None:
        """Return the column with this name in any case, or with this number from 1."""
        text = str(name).strip()
        numbered = isinstance(name, numbers.Integral)
        for key in () if numbered else (str, str.casefold, name_words, _canonical):
            found = [at for at, known in enumerate(self.names) if key(known) == key(text) != ""]
            if len(found) > 1:
                raise InputError(
                    f"{self.name} has several columns named {quote(text)}; give the number of "
                    f"one: {' or '.join(str(at + 1) for at in found)}"
                )
            if found:
                return found[0]
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        return None

    def column(self, name: ColumnName, flag: str) -> int:
        """Return the column that an option names, or list the columns there are."""
        if (found := self.find(name)) is None:
            raise InputError(
                f"{self.name} has no column {quote(name)} for {flag}; {self.choices()}"
            )
        return found

    def handle(self, column: int) -> str:
        """Return what an option can call a column: its name if that is safe, or its number."""
        name = self.names[column]
        safe = re.fullmatch(r"[\w .()/-]{1,40}", name) and self.names.count(name) == 1
        return name if safe else str(column + 1)

    def excerpt(self) -> Table:
        """Return up to 200 rows from all over the table, with notes of their own."""
        rows = self.frame.iloc[:: 1 + len(self.frame) // 200]
        return dataclasses.replace(self, frame=rows, notes=[], short_row=None)

    def keep(self, rows: pd.Series) -> Table:
        """Return the rows for which this is true."""
        return dataclasses.replace(self, frame=self.frame[rows])

    def choices(self) -> str:
        """Tell the user what columns there are."""
        if self.header is None:
            return f"it has no header, so its columns go by the numbers 1 to {len(self.names)}"
        return f"its columns are {listing(self.names)}"

    def text(self, column: int) -> pd.Series:
        """Return a column as trimmed text, empty where it is missing."""
        return self.frame[column].astype(TEXT).fillna("").str.strip()

    def missing(self, column: int) -> pd.Series:
        """Return which cells are empty or say "n/a" or the like."""
        return self.text(column).str.lower().isin(MISSING)

    @cached_property
    def columns(self) -> list[Column]:
        """What the names and a sample of the cells tell about each column."""
        sample, found = self.excerpt(), []
        for at, (name, part) in enumerate(zip(self.names, named_parts(self.names), strict=True)):
            cells = [cell for cell in sample.digits(at).tolist() if cell.lower() not in MISSING]
            kind = {"M": "date", "m": "clock"}.get(self.frame[at].dtype.kind) or column_kind(cells)
            found.append(Column(at, name, kind, part, cells))
        return found

    def plain_text(self, column: int) -> pd.Series:
        """Return a column with ordinary digits and spaces, for reading numbers and dates."""
        text = self.text(column).str.strip(WRAPPING)
        if text.str.contains(r"[^ -~]|  ").any():
            text = text.map(lambda cell: " ".join(plain(cell).split())).astype(TEXT)
        return text

    def digits(self, column: int) -> pd.Series:
        """Return `plain_text`, with a whole number such as 7.0 written as 7."""
        text = self.plain_text(column)
        if (exponents := text.str.fullmatch(r"\d\.\d+[eE][-+]0\d")).any():  # as MATLAB writes them
            text[exponents] = [np.format_float_positional(float(x)) for x in text[exponents]]
        whole = text.str.fullmatch(r"\d+(?:\.0{0,2}|,00?)")
        return (
            text.mask(whole, text.str.replace(r"[.,].*", "", regex=True)) if whole.any() else text
        )

    def require_aligned(self) -> None:
        """Refuse a table of spaces in which a blank cell may have shifted the numbers after it."""
        if self.short_row is not None:
            raise InputError(
                f"row {self.short_row} of {self.name} has fewer cells than others, and nothing "
                "shows which is blank; write NA in blank cells, or separate the columns by commas"
            )

    def numbers(self, column: int, counts: bool = False) -> pd.Series:
        """Return a column as numbers, missing where a cell is none. Integers stay exact.

        In a column of `counts`, "1.200" and "1,200" can only be thousands.
        """
        if column > 0:
            self.require_aligned()
        values = self.frame[column]
        if values.dtype.kind in "iu":
            return values
        if values.dtype.kind != "f":
            text = self.plain_text(column)
            if counts and not text.str.fullmatch(r"\d+[.,]000").all():
                grouped = text.str.fullmatch(_THOUSANDS.format("[.,]"))
                text = text.mask(grouped, text.str.replace("[.,]", "", regex=True))
            if not text.str.fullmatch(_NUMBER).all():
                text = self._with_decimal_points(text, column)
                text = text.where(text.str.fullmatch(_NUMBER))
            if not text.str.contains("[.eE+]").any():
                with suppress(ValueError):  # with too many digits they become floats
                    return text.astype("int64[pyarrow]").astype("Int64")
            values = text.astype("float64[pyarrow]")
        values = pd.Series(values.to_numpy(float, na_value=np.nan), values.index)
        return values.where(np.isfinite(values))

    def _with_decimal_points(self, text: pd.Series, column: int) -> pd.Series:
        """Rewrite decimal commas and thousands separators, one way for the whole column."""
        text = text.str.replace(r"(\d)[ '’](\d{3})\b", r"\1\2", regex=True)
        text = text.str.replace(r"(\d)[ '’](\d{3})\b", r"\1\2", regex=True)  # every second group
        text = text.str.replace(r" ?[$€£] ?", "", regex=True)
        numeric = text[text.str.fullmatch(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?")]
        commas = numeric[numeric.str.contains(",")]
        if commas.str.fullmatch(_THOUSANDS.format(",") + r"(?:\.\d+)?").all():
            if not commas.empty and not numeric.str.contains(r"\.|,.*,").any():
                if self.separator == ";":
                    return text.str.replace(",", ".")
                cause = "could have a decimal comma or a thousands separator"
                raise self.cell_error(commas.index[0], [column], cause, "write 1234 or 1.234")
            if not numeric.str.contains(r"\.\d{3}\.").any():
                return text.str.replace(",", "")
        grouped = text.str.fullmatch(_THOUSANDS.format(r"\.") + r"(?:,\d+)?")
        return text.mask(grouped, text.str.replace(".", "", regex=False)).str.replace(",", ".")

    def leaving_out(self, row: int, column: int) -> str:
        """Return the option that leaves out the rows with the same cell as this one."""
        cell = self.text(column).mask(self.missing(column), "")[row]
        value = f"'{cell}'" if re.search("[<>=!]", cell) else cell
        return f"--where {quote(f'{self.handle(column)} != {value}'.strip())}"

    def cell_error(self, row: int, columns: list[int], cause: str, remedy: str) -> InputError:
        """Return the error for one cell, or for the cells that make up one time."""
        cells = [self.frame.at[row, column] for column in columns]
        value = " ".join("" if cell is None else str(cell) for cell in cells).strip()
        names = listing(self.names[column] for column in columns)
        return InputError(
            f"row {row} of {self.name}: {quote(value) if value else 'the empty cell'} in "
            f"column{'s' * (len(columns) > 1)} {names} {cause}; {printable(remedy)}"
        )
