"""Keep the rows that meet conditions such as "mag >= 3". They are parsed, never evaluated."""

import dataclasses
import operator
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.dates import DateStyle, parse_dates
from ..events.messages import left_out, listing, quote
from ..events.zones import in_zone
from .cells import cell_kind, plain
from .column_parts import lone_part
from .table import Table
from .time_parts import read_stamps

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


def conditions(table: Table, where: str | Sequence[str] | None) -> list[tuple[int, str, str]]:
    """Return the column, the operator and the value of each condition."""
    found = []
    for condition in list(where) if isinstance(where, list | tuple) else [where] if where else []:
        match = _CONDITION.fullmatch(condition) if isinstance(condition, str) else None
        if match is None:
            raise InputError(
                f'--where {quote(condition)} is not one "COLUMN OP VALUE", such as "mag >= 3"; '
                "OP is ==, !=, <, <=, > or >=, and --where can be repeated"
            )
        found.append((table.column(_unquoted(match[1]), "--where"), match[2], _unquoted(match[3])))
    return found


def select(table: Table, where: str | Sequence[str] | None, style: DateStyle) -> Table:
    """Return the rows that meet every condition."""
    for column, sign, value in conditions(table, where):
        if not (keep := _meets(table, column, _OPERATORS[sign], value, style)).any():
            condition = quote(f"{table.names[column]} {sign} {value}".strip())
            raise InputError(
                f"no row of {table.name} meets --where {condition}; the column has values such as "
                f"{listing(table.text(column).unique()[:5])}"
            )
        table = table.keep(keep)
    return table


def without_repeats(table: Table) -> Table:
    """Drop the rows that repeat another whole, if an ID shows that the two are one event."""
    for column in (column for column in table.columns if column.suggests("id") and column.cells):
        ids = table.text(column.at)
        if not (again := ids.duplicated()).any() or table.missing(column.at).any():
            continue
        shared = table.keep(ids.duplicated(keep=False))
        if all(shared.text(at).groupby(ids).nunique().max() == 1 for at in table.frame):
            why = f"that repeat another whole, with its {quote(column.name)}"
            table.notes.append(left_out(again.sum(), "row", why))
            return table.keep(~again)
    return table


def written_span(text: str, style: DateStyle) -> pd.DatetimeIndex:
    """Return the first and the last moment of a year or a month, or any other date twice."""
    period = re.fullmatch(r"(\d{4})(-\d\d)?", text.strip())
    first = parse_dates(
        pd.Series([f"{period[1]}{period[2] or '-01'}-01" if period else text]),
        DateStyle(style.order),
        [],
    )
    if period is None or first.hasnans:
        return first.append(first)
    following = first.to_numpy("M8[M]") + np.timedelta64(1 if period[2] else 12, "M")
    return first.append(pd.DatetimeIndex(following.astype("M8[us]") - np.timedelta64(1, "us")))


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'`" else text


def _meets(
    table: Table, column: int, compare: Callable[..., pd.Series], value: str, style: DateStyle
) -> pd.Series:
    kind, name = table.columns[column].kind, quote(table.names[column])
    ordered = compare not in (operator.eq, operator.ne)
    if not ordered and value == "":
        return compare(table.missing(column), True)
    dated = cell_kind(value) == "date" or re.fullmatch(r"[12]\d{3}", value) is not None
    values = table.numbers(column) if kind == "number" else None
    if dated and kind in ("date", "number"):
        layout = {table.columns[column]: lone_part(table, table.columns[column])}
        dates = read_stamps(dataclasses.replace(table, notes=[]), layout, style, None).values
        values = dates if dates.dtype.kind == "M" else values
    if values is not None and values.dtype.kind == "M":
        kind, (first, last) = "date", in_zone(written_span(value, style), values.dt.tz)
    else:
        first = last = None if values is None else _number(value)
    if values is None or pd.isna(first):
        if not ordered and not (kind == "number" and re.match(r"[\d.]+\s", value)):
            text = table.text(column)
            folded = text.map({cell: plain(cell).casefold() for cell in text.unique()})
            return compare(folded, plain(value).casefold()).astype(bool)
        if kind not in ("number", "date"):
            raise InputError(
                f"--where: column {name} holds no numbers or dates; use == or != on it"
            )
        raise InputError(f"--where: column {name} holds {kind}s, and {quote(value)} is not one")
    if not ordered:
        return compare(values.between(first, last).fillna(False).astype(bool), True)
    if (unknown := values.isna()).any():
        if (damaged := unknown & ~table.missing(column)).any():
            raise table.cell_error(damaged.idxmax(), [column], f"is not a {kind}", "fix the row")
        table.notes.append(left_out(unknown.sum(), "row", f"with no value in {name}"))
    limit = first if compare in (operator.ge, operator.lt) else last
    return compare(values, limit).fillna(False).astype(bool)


def _number(text: str) -> float | None:
    for convert in (int, float):
        try:
            return convert(re.sub(r"^(-?\d+),(\d\d?)$", r"\1.\2", text))
        except ValueError:
            continue
    return None
