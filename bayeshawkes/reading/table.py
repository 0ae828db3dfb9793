"""A table as it was read, with columns that convert on demand and errors that name the row."""

from __future__ import annotations

import dataclasses
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.dates import parse_dates
from ..events.messages import listing, printable, quote
from .cell_contents import MISSING, bare_number, column_kind, plain
from .column_names import name_words

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}(?:{}\d{{3}})+"


def _canonical(name: str) -> str:
    return "magnitude" if name_words(name) == "mag" else name_words(name)


@dataclasses.dataclass
class Table:
    """Rows and named columns. A column is known by its position, since names can repeat.

    The index of `frame` holds the row numbers that the user sees: for a text file, its lines.
    """

    frame: pd.DataFrame
    name: str
    header: list[str] | None
    notes: list[str] = dataclasses.field(default_factory=list)
    delimiter: str | None = None
    epoch_column: int | None = None  # one that counts from 1970 by the convention of its format

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> Table:
        """Wrap a DataFrame, with its index as a column if that holds more than row numbers."""
        if any(frame.index.names) or frame.index.dtype.kind in "Mm":
            frame = frame.reset_index(allow_duplicates=True)
        header = [str(column).strip() for column in frame.columns]
        frame = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
        return cls(frame, name, header)

    @property
    def names(self) -> list[str]:
        """The names of the columns; one without a name goes by its number."""
        header = self.header or [""] * self.frame.shape[1]
        return [name or str(number) for number, name in enumerate(header, 1)]

    def find(self, name: Any) -> int | None:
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

    def column(self, name: Any, flag: str) -> int:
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

    def excerpt(self, consecutive: bool = False) -> Table:
        """Return up to 200 rows, from all over or from the top, with notes of their own."""
        rows = slice(200) if consecutive else slice(None, None, 1 + len(self.frame) // 200)
        return dataclasses.replace(self, frame=self.frame.iloc[rows], notes=[])

    def choices(self) -> str:
        """Tell the user what columns there are."""
        if self.header is None:
            return f"it has no header, so its columns go by the numbers 1 to {len(self.names)}"
        return f"its columns are {listing(self.names)}"

    def text(self, column: int) -> pd.Series:
        """Return a column as trimmed text, empty where it is missing."""
        return self.frame[column].astype("string").fillna("").str.strip()

    def missing(self, column: int) -> pd.Series:
        """Return which cells are empty or say "n/a" or the like."""
        return self.text(column).str.lower().isin(MISSING)

    def sample(self, column: int) -> list[str]:
        """Return the text of up to 200 cells from all over a column."""
        cells = self.frame[column].iloc[:: 1 + len(self.frame) // 200].dropna()
        return [str(cell) for cell in cells]

    def kind(self, column: int) -> str | None:
        """Return "date", "clock", "number" or "text", or None for an empty column."""
        typed = {"M": "date", "m": "clock", "i": "number", "u": "number", "f": "number"}
        return typed.get(self.frame[column].dtype.kind) or column_kind(self.sample(column))

    def plain_text(self, column: int) -> pd.Series:
        """Return a column with ordinary digits and spaces, for reading numbers and dates."""
        text = self.text(column).str.removeprefix("'")
        if text.str.contains(r"[^ -~]").any():
            text = text.map(plain).astype("string")
        return text

    def digits(self, column: int) -> pd.Series:
        """Return `plain_text`, with whole numbers such as 7.0 or 7e+00 as their digits alone."""
        text = self.plain_text(column)
        odd = text.str.fullmatch(r"\d\.\d+[eE].*|\d+(?:\.0*|,\d*)")
        if not odd.any():
            return text
        bare = {cell: bare_number(cell, self.delimiter != ",") for cell in text[odd].unique()}
        return text.mask(odd, text[odd].map(bare))

    def dates(self, column: int, dayfirst: bool | None) -> pd.Series:
        """Return a column as dates, NaT where a cell is none."""
        values = self.frame[column]
        if values.dtype.kind == "M" and not isinstance(values.dtype, pd.ArrowDtype):
            return values
        try:
            dates = parse_dates(self.plain_text(column), dayfirst, self.notes)
        except InputError as error:
            raise InputError(
                f"column {quote(self.names[column])} of {self.name}: {error}"
            ) from None
        return pd.Series(dates, index=values.index)

    def numbers(self, column: int) -> pd.Series:
        """Return a column as numbers, missing where a cell is none. Integers stay exact."""
        values = self.frame[column]
        if values.dtype.kind in "iu":
            return values
        if values.dtype.kind != "f":
            text = self.plain_text(column)
            if not text.str.fullmatch(_NUMBER).all():
                text = self._with_decimal_points(text, column)
            text = text.where(text.str.fullmatch(_NUMBER))
            if text.dropna().str.fullmatch(r"-?\d{1,19}").all():
                try:
                    whole = text.fillna("0").to_numpy(object).astype(np.int64)
                    return pd.Series(whole, values.index, dtype="Int64").where(text.notna())
                except OverflowError:
                    pass
            values = pd.Series(text.fillna("nan").to_numpy(object).astype(float), values.index)
        values = values.astype(float)
        return values.where(np.isfinite(values))

    def _with_decimal_points(self, text: pd.Series, column: int) -> pd.Series:
        """Rewrite decimal commas and thousands separators, one way for the whole column."""
        text = text.str.replace(r"(\d)[ '’](\d{3})", r"\1\2", regex=True)
        text = text.str.replace(r"(\d)[ '’](\d{3})", r"\1\2", regex=True)  # every second group
        text = text.str.replace(r" ?[$€£] ?", "", regex=True)
        numeric = text[text.str.fullmatch(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?")]
        commas = numeric[numeric.str.contains(",")]
        if commas.str.fullmatch(_THOUSANDS.format(",") + r"(?:\.\d+)?").all():
            if not commas.empty and not numeric.str.contains(r"\.|,.*,").any():
                if self.delimiter == ";":
                    return text.str.replace(",", ".")
                cause = "could have a decimal comma or a thousands separator"
                raise self.cell_error(commas.index[0], [column], cause, "write 1234 or 1.234")
            if not numeric.str.contains(r"\.\d{3}\.").any():
                return text.str.replace(",", "")
        grouped = text.str.fullmatch(_THOUSANDS.format(r"\.") + r"(?:,\d+)?")
        return text.mask(grouped, text.str.replace(".", "", regex=False)).str.replace(",", ".")

    def cell_error(self, row: int, columns: list[int], cause: str, remedy: str) -> InputError:
        """Return the error for one cell, or for the cells that make up one time."""
        cells = [self.frame.at[row, column] for column in columns]
        value = " ".join("" if cell is None else str(cell) for cell in cells).strip()
        names = listing(self.names[column] for column in columns)
        return InputError(
            f"row {row} of {self.name}: {quote(value) if value else 'the empty cell'} in "
            f"column{'s' * (len(columns) > 1)} {names} {cause}; {printable(remedy)}"
        )
