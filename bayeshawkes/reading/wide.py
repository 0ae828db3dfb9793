"""Give a row to each event or bin of a table that has a whole sequence in each row."""

import re

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.dates import TEXT
from .cells import cell_kind
from .columns import suggests, time_rank
from .options import Options
from .table import Table


def lengthened(table: Table, options: Options) -> Table:
    """Return the table with a row for each event or bin. Most tables already have that."""
    if options.wide:
        return _from_rows_of_times(table, options)
    dates = [column for column, name in enumerate(table.names) if cell_kind(name) == "date"]
    if len(dates) > 2 and options.time is None:
        return _from_dates_across(table, dates, options)
    first = table.frame.iloc[0]
    lists = [column for column in table.frame if isinstance(first[column], list | np.ndarray)]
    if any(time_rank(table.names[c]) < 2 or suggests("gap", table.names[c]) for c in lists):
        return _from_lists(table, lists)
    if options.time is None and table.header is None and _looks_wide(table):
        one_row = "put each time on its own line, or " * (len(table.frame) == 1)
        raise InputError(
            f"each row of {table.name} rises like a whole sequence of times; {one_row}pass --wide "
            "to read it so, or name the one column that holds the time"
        )
    return table


def _derived(table: Table, frame: pd.DataFrame, header: list[str], **roles: int) -> Table:
    """Return a longer table, whose rows are known by the old row and their place in it."""
    places = frame.groupby(level=0, sort=False).cumcount() + 1
    rows = frame.index.astype(str) + " (value " + places.to_numpy().astype(str) + ")"
    frame = frame.set_axis(rows).set_axis(range(len(header)), axis=1)
    return Table(frame, table.name, header, table.notes, table.separator, roles)


def _stacked(table: Table, columns: list[int]) -> pd.Series:
    """Return the cells of some columns, row after row, under the numbers of their rows."""
    cells = table.frame[columns].to_numpy(object).ravel()
    return pd.Series(cells, table.frame.index.repeat(len(columns)))


def _times_by_row(table: Table, columns: list[int]) -> pd.Series:
    """Return the cells that are neither blank nor padding. A lone 0 at the start is a time."""
    cells = _stacked(table, columns).astype(TEXT).fillna("").str.strip()
    cells = cells[cells.map(cell_kind).notna()]
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    others = (~numbers.isin([0, -1])).groupby(level=0, sort=False)
    trailing = others.cumsum().to_numpy() == others.transform("sum").to_numpy()
    leading = others.cumsum().to_numpy() == 0
    leading &= pd.Series(leading, cells.index).groupby(level=0).transform("sum").to_numpy() > 1
    return cells[~(numbers.isin([0, -1]).to_numpy() & (trailing | leading))]


def _looks_wide(table: Table) -> bool:
    sample = table.excerpt()
    if sample.frame.shape[1] < 3 or any(c.kind not in ("number", None) for c in table.columns):
        return False
    rows = pd.to_numeric(_times_by_row(sample, list(sample.frame)), errors="coerce").groupby(
        level=0
    )
    steps = rows.diff().dropna()
    # Three columns, such as a time, a magnitude and a depth, may all rise by chance.
    telling = rows.size().max() > 3 or rows.size().nunique() > 1 or len(table.frame) == 1
    return bool(telling and (steps >= 0).all() and (steps > 0).mean() > 0.8)


def _from_rows_of_times(table: Table, options: Options) -> Table:
    """Read the times in each row. A column of labels is named by `sequence`, or comes first."""
    first, *others = table.columns
    unlike = first.name.isalpha() and all(re.search(r"\d", column.name) for column in others)
    label = 0 if first.kind == "text" or unlike else None
    label = table.column(options.sequence, "--sequence") if options.has("sequence") else label
    times = _times_by_row(table, [at for at in table.frame if at != label])
    labels = times.index.astype(str) if label is None else table.text(label)[times.index].array
    frame = pd.DataFrame({"time": times.array, "sequence": labels}, times.index)
    return _derived(
        table, frame, ["time", "sequence" if label is None else table.names[label]], sequence=1
    )


def _from_dates_across(table: Table, dates: list[int], options: Options) -> Table:
    """Read a column of counts for each date. The other columns describe the row's sequence."""
    others = [column for column in table.frame if column not in dates]
    labels = pd.Series(table.frame.index.astype(str), table.frame.index)
    if words := [table.text(column) for column in others if table.columns[column].kind == "text"]:
        labels = words[0].str.cat(words[1:] or [words[0].str.slice(0, 0)], sep=" ").str.strip()
    frame = table.frame[others].assign(sequence=labels).loc[table.frame.index.repeat(len(dates))]
    frame["date"] = np.tile([table.names[column] for column in dates], len(table.frame))
    frame["count"] = _stacked(table, dates).to_numpy()
    header = [*(table.names[column] for column in others), "sequence", "date", "count"]
    roles = {"count": len(header) - 1} | ({} if options.has("type") else {"sequence": len(others)})
    return _derived(table, frame, header, **roles)


def _from_lists(table: Table, lists: list[int]) -> Table:
    """Read a record for each sequence, with a list for each column, as EasyTPP has them."""
    try:
        frame = table.frame.explode(lists).dropna(subset=lists, how="all")
    except ValueError:
        raise InputError(f"the lists in a row of {table.name} differ in length; fix it") from None
    roles = {"sequence": frame.shape[1]}
    if "type_event" in table.names:
        roles["type"] = table.names.index("type_event")
    frame = frame.assign(sequence=frame.index.astype(str))
    return _derived(table, frame, [*table.names, "record"], **roles)
