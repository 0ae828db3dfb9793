"""Keep the rows that meet conditions such as "mag >= 3". They are parsed, never evaluated."""

import dataclasses
import operator
import re
from typing import Any

import pandas as pd

from ..errors import InputError
from ..events.axis import in_zone
from ..events.dates import parse_dates
from ..events.messages import counted, listing, quote
from .cell_contents import cell_kind, plain
from .numeric_times import read_numbers
from .table import Table

_OPERATORS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_CONDITION = re.compile(rf"([^<>=!]+)({'|'.join(_OPERATORS)})([^<>=!]*|\s*([\"']).*\4\s*)")


def select(table: Table, where: Any, dayfirst: bool | None) -> Table:
    """Return the rows that meet every condition."""
    conditions = list(where) if isinstance(where, list | tuple) else [where] if where else []
    for condition in conditions:
        match = _CONDITION.fullmatch(condition) if isinstance(condition, str) else None
        if match is None:
            raise InputError(
                f'--where {quote(condition)} is not one "COLUMN OP VALUE", such as "mag >= 3"; '
                "OP is ==, !=, <, <=, > or >=, and --where can be repeated"
            )
        column = table.column(_unquoted(match[1]), "--where")
        keep = _meets(table, column, _OPERATORS[match[2]], _unquoted(match[3]), dayfirst)
        if not keep.any():
            raise InputError(
                f"no row of {table.name} meets --where {quote(condition)}; the column has values "
                f"such as {listing(table.text(column).unique()[:5])}"
            )
        table = dataclasses.replace(table, frame=table.frame[keep])
    return table


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'`" else text


def _meets(table: Table, column: int, compare: Any, value: str, dayfirst: bool | None) -> pd.Series:
    kind, name = table.kind(column), quote(table.names[column])
    epoch = None
    if kind == "number" and (
        cell_kind(value) == "date" or (column == table.epoch_column and len(value) == 4)
    ):
        stamps = read_numbers(dataclasses.replace(table, notes=[]), column, None).values
        if stamps.dtype.kind == "M":
            kind, epoch = "date", stamps
    ordered = compare not in (operator.eq, operator.ne)
    if not ordered and value == "":
        return compare(table.missing(column), True)
    if not ordered and (kind not in ("number", "date") or cell_kind(value) != kind):
        if kind == "number" and re.match(r"[\d.]+\s", value):
            raise InputError(f"--where: {quote(value)} is not one value; repeat --where for each")
        return _as_text(table, column, compare, value)
    if kind == "date":
        values = table.dates(column, dayfirst) if epoch is None else epoch
        year = f"{value}-01-01" if re.fullmatch(r"\d{4}", value) else value
        target = in_zone(parse_dates(pd.Series([year]), dayfirst, []), values.dt.tz)[0]
    elif kind == "number":
        values, target = table.numbers(column), _number(value)
    else:
        raise InputError(f"--where: column {name} holds no numbers or dates; use == or != on it")
    if pd.isna(target):
        if not ordered and (table.text(column) == value).any():  # a damaged cell, to be left out
            return _as_text(table, column, compare, value)
        raise InputError(f"--where: column {name} holds {kind}s, and {quote(value)} is not one")
    unknown = values.isna()
    if ordered and unknown.any():
        if (damaged := unknown & ~table.missing(column)).any():
            raise table.cell_error(damaged.idxmax(), [column], f"is not a {kind}", "fix the row")
        table.notes.append(f"left out {counted(int(unknown.sum()), 'row')} with no value in {name}")
    return compare(values, target).fillna(compare is operator.ne).astype(bool)


def _as_text(table: Table, column: int, compare: Any, value: str) -> pd.Series:
    text = table.text(column)
    folded = text.map({cell: plain(cell).casefold() for cell in text.unique()})
    return compare(folded, plain(value).casefold()).astype(bool)


def _number(text: str) -> float | None:
    for convert in (int, float):
        try:
            return convert(re.sub(r"^(-?\d+),(\d\d?)$", r"\1.\2", text))
        except ValueError:
            continue
    return None
