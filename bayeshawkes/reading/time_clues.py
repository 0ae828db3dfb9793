"""What a sample of a table's rows tells about the part of a time that each column could hold."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

import numpy as np

from ..errors import InputError
from ..events.clocks import clock_width
from ..events.spellings import MERIDIEM, MONTH, OFFSET, WEEKDAY, split_stamp
from .cell_contents import MISSING, bare_number, plain
from .column_names import could_name, is_generic, named_part, names_a, time_rank
from .digit_days import separated
from .table import Table

#: From each column that holds some of the time to the part that it holds.
Layout = dict[int, str]

_WORDS = {
    "month": MONTH,
    "weekday": WEEKDAY,
    "meridiem": MERIDIEM,
    "offset": rf"[+-](?:0\d|1[0-4]):?(?:00|30|45)|[+-]0\d|(?=[a-z]|.*:)(?:{OFFSET})",
}
_LIMITS = {
    "year": (1000, 2199),
    "month": (1, 12),
    "day": (1, 31),
    "yday": (1, 366),
    "hour": (0, 24),
    "minute": (0, 60),
    "second": (0, 60.9999),
    "millisecond": (0, 999),
    "two digits": (0, 99),
}
_MMDD = r"(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
YEAR_MONTH = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])"
COMPACT_STAMP = rf"(?:19|20)\d\d{_MMDD}(?:(?:[01]\d|2[0-4])(?:[0-6]\d(?:[0-6]\d(?:\.?\d+)?)?)?)?"
_DIGIT_DAYS = (  # YYYYMMDD, YYYYDDD, DDMMYYYY or MMDDYYYY, YYYYMM, and YYMMDD or its kin
    rf"(?:1\d|20)\d\d{_MMDD}|(?:19|20)\d\d[0-3]\d\d|[0-3]?\d[0-3]\d(?:19|20)\d\d"
    rf"|{YEAR_MONTH}|\d{{0,2}}{_MMDD}|[1-9][0-3]\d|[0-3]?\d[0-3]\d\d\d"
)


class Clues:
    """The columns of a table that are not `taken` by other options, judged on a sample."""

    def __init__(self, table: Table, taken: Iterable[int] = ()) -> None:
        self.table, self.sample, self.names = table, table.excerpt(), table.names
        self.cells = cache(self._cells)
        self.numbers = cache(self._numbers)
        self.kind = cache(self._kind)
        self.columns = [column for column in table.frame if column not in set(taken)]
        self.anonymous = {column for column in self.columns if is_generic(self.names[column])}
        self.doubts: list[str] = []  # notes that apply if the time turns out to be a day alone
        self.ranks = [time_rank(name) for name in self.names]
        self.parts, self.families = zip(*map(named_part, self.names), strict=True)

    def _cells(self, column: int) -> list[str]:
        return [cell for cell in self.aligned(column) if cell.lower() not in MISSING]

    def aligned(self, column: int) -> list[str]:
        """Return a cell for each row of the sample; `cells` leaves out the missing ones."""
        values = self.sample.frame[column]
        cells = map(plain, map(str, np.where(values.isna(), "", values.to_numpy(object))))
        return [bare_number(cell.removeprefix("'"), self.table.delimiter != ",") for cell in cells]

    def _numbers(self, column: int) -> np.ndarray:
        if self.kind(column) != "number":
            return np.empty(0)
        with suppress(ValueError):
            values = np.array(self.cells(column), dtype=float)
            return values[np.isfinite(values)]
        try:
            return self.sample.numbers(column).dropna().to_numpy(float)
        except InputError:
            return np.empty(0)

    def _kind(self, column: int) -> str | None:
        """Refine the table's kinds with "month", "weekday", "meridiem" and "offset"."""
        kind = self.table.kind(column)
        if kind == "date" and self.matches(column, r"(?:1899-12-3[01]|19[07]0-01-01)[ T].*"):
            # A clock with a dummy date, as spreadsheets and databases write it.
            others = (self.table.kind(c) for c in self.table.frame if c != column)
            return "clock" if "date" in others else kind
        if kind == "date" and self.matches(column, r"[0-2]?\d([.-])[0-5]\d\1[0-5]\d"):
            after_a_day = column > 0 and self.table.kind(column - 1) == "date"
            whole_year = after_a_day and self.matches(column - 1, r".*\d{4}.*")
            unnamed = column in self.anonymous and whole_year
            return (
                "clock" if unnamed or after_a_day and names_a("clock", self.names[column]) else kind
            )
        if kind in ("text", "number"):
            return next((w for w in _WORDS if self.matches(column, f"(?:{_WORDS[w]}),?")), kind)
        return kind

    def of_kind(self, *kinds: str) -> list[int]:
        """Return the columns of these kinds."""
        return [column for column in self.columns if self.kind(column) in kinds]

    def matches(self, column: int, pattern: str) -> bool:
        """Whether nearly all cells match, so that a damaged one is an error and not a clue."""
        found = [bool(re.fullmatch(pattern, cell, re.IGNORECASE)) for cell in self.cells(column)]
        return bool(found) and sum(found) >= 0.9 * len(found)

    def fits(self, column: int, part: str) -> bool:
        """Whether a column is free, and has the values of a part, such as 1 to 12 for a month."""
        if column not in self.columns:
            return False
        if part == "month" and self.kind(column) == "month":
            return True
        values, (low, high) = self.numbers(column), _LIMITS[part]
        whole = (values % 1 == 0) | (part in ("year", "second"))
        return bool(values.size and np.mean(whole & (low <= values) & (values <= high)) >= 0.9)

    def padded(self, column: int) -> bool:
        """Whether some numbers have a leading zero, which quantities never have."""
        return any(re.match(r"0\d", cell) for cell in self.cells(column))

    def whole(self, column: int) -> bool:
        """Whether a column has only whole numbers."""
        return not (self.numbers(column) % 1).any()

    def digit_day(self, column: int) -> bool:
        """Whether the numbers could be days such as 20190315, 2019074 or 190315."""
        long = np.median([len(cell) for cell in self.cells(column)] or [0]) >= 5
        if self.kind(column) != "number" or not long:
            return False
        if not self.matches(column, _DIGIT_DAYS):
            return False
        if max(map(len, self.cells(column))) < 6:  # likelier a count of days, as in spreadsheets
            beside_a_clock = self.of_kind("clock") or self.digit_clock(column + 1)
            return bool(beside_a_clock) and self.matches(column, rf"\d?{_MMDD}")
        return bool(separated(self.sample.digits(column)).notna().mean() >= 0.9)

    def digit_clock(self, column: int) -> bool:
        """Whether the numbers could be clocks such as 0227 or 22724.25."""
        if column not in self.columns or self.kind(column) != "number":
            return False
        cells = [cell for cell in self.cells(column) if re.fullmatch(r"\d+(?:\.\d*)?", cell)]
        if not cells or len(cells) < 0.9 * len(self.cells(column)):
            return False
        return max(len(cell.partition(".")[0]) for cell in cells) > 2 and bool(clock_width(cells))

    def clocks(self, column: int) -> list[str]:
        """Return the text of the clocks in a column of clocks, or of dates that may have them."""
        cells = self.cells(column)
        if self.kind(column) == "clock":
            return cells
        return [split_stamp(" ".join(cell.split()))[1] for cell in cells]

    def timed(self, column: int) -> bool:
        """Whether dates have times of day, and not just midnight or some other stand-in."""
        clocks = self.clocks(column)
        distinct = {
            clock for clock in clocks if not re.match(r"[0:.]*(?![\d:.])|12[0:.]* ?[aA]", clock)
        }
        return len(distinct) > 2 or 0 < len(clocks) <= 2 * len(distinct)

    def counts_rows(self, column: int) -> bool:
        """Whether the numbers mostly go up or down by one, as an ID does."""
        values = self.table.excerpt(consecutive=True).numbers(column).dropna().to_numpy(float)
        steps = np.abs(np.diff(values))
        return bool(steps.size and steps.all() and np.mean(steps == 1) > 0.8)

    def flag(self, columns: Iterable[int]) -> str:
        """Return the option that joins some columns."""
        names = ",".join(self.table.handle(column) for column in columns)
        return f'--time "{names}"' if " " in names else f"--time {names}"

    def named(self, part: str, family: str, near: int) -> int | None:
        """Return the column named as a part. A name such as "m" counts only `near` another."""
        usable = self.of_kind("number", "month")
        strong = (c for c in usable if self.parts[c] == part and self.families[c] == family)
        beside = (c for c in (near + 1, near - 1, near - 2) if c in usable)
        weak = (c for c in beside if could_name(self.names[c], part) and self.fits(c, part))
        return next(strong, next(weak, None))

    def named_day(self, column: int) -> bool:
        """Whether the name of a column promises a day."""
        return names_a("day", self.names[column])
