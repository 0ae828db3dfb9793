"""Find the column that counts the events of each bin, and read its counts."""

import shlex

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.messages import left_out, listing, quote
from ..notices import Notice
from .columns import Column, suggests
from .table import Table


def count_column(
    table: Table, free: list[Column], times: pd.Series, series: pd.Series, are_bins: bool
) -> Column | None:
    """Return the one column of counts if the rows `are_bins`, or seem so. Refuse if unclear."""
    numeric, dated = [column for column in free if column.kind == "number"], times.dtype.kind == "M"
    named = [c for c in free if c.suggests("count") and c.has_numbers]
    steps = times.iloc[:10_000].drop_duplicates().sort_values().diff().dropna()
    even = len(steps) > 1 and (steps < 1.15 * steps.quantile(0.1)).mean() > 0.7
    if not numeric + named or not (
        are_bins or even or (named and dated and (times == times.dt.normalize()).all())
    ):
        return None
    one_each = not pd.DataFrame({"series": series, "time": times}).duplicated().any()
    if one_each and len(named) == 1:
        return named[0]
    # Under another name, the only numbers beside evenly spaced dates may be counts too.
    alone = one_each and dated and len(numeric) == 1 and len(steps) >= 10
    if found := named or list(filter(_varies_like_counts, numeric * alone)):
        raise InputError(
            f"the rows of {table.name} look like bins, with counts in "
            f"{listing(column.name for column in found)}; pass --count "
            f"{shlex.quote(table.handle(found[0].at))} if each row stands for that many events, "
            "and --no-count if it is one event"
        )
    if one_each and len(steps) >= 20:
        table.notes.append(
            Notice(
                "unclear_input",
                "the rows are evenly spaced, like price bars or counts rather than events; pass "
                "--price COLUMN and --threshold for the first, or --count COLUMN for the second",
            )
        )
    return None


def _varies_like_counts(column: Column) -> bool:
    """Whether whole numbers vary as counts do, which is far more than prices."""
    varied = 0 <= 2 * column.numbers.min(initial=np.inf) <= column.largest
    return varied and column.whole and not column.counts_rows and not column.suggests("attribute")


def bin_counts(
    table: Table, column: int, rows: pd.DataFrame, cumulative: bool | None, notes: list[Notice]
) -> np.ndarray:
    """Return the events in each row's bin, or NaN if its count is blank.

    `rows` has their "count", "time" and "series".
    """
    blank = table.missing(column).loc[rows.index] & rows["count"].isna()
    if not (valid := blank | ((rows["count"] >= 0) & (rows["count"] % 1 == 0))).all():
        remedy = (
            "fix the row, leave the cell blank if the count is not known, or leave the row out "
            f"with {table.leaving_out(valid.idxmin(), column)}"
        )
        raise table.cell_error(valid.idxmin(), [column], "is not a count of events", remedy)
    if blank.all():
        raise InputError(f"every count in column {quote(table.names[column])} is blank")
    if not cumulative:
        if cumulative is None and _keeps_rising(rows[~blank], table.names[column]):
            raise InputError(
                f"the counts in column {quote(table.names[column])} of {table.name} keep rising, "
                "like running totals; pass --cumulative if they are, and --no-cumulative if each "
                "is its own bin's count"
            )
        return rows["count"].to_numpy(float)
    ordered = rows[~blank].sort_values("time", kind="stable")
    if (twice := ordered.duplicated(["series", "time"])).any():
        remedy = "say whose totals they are with --sequence or --type, or keep one with --where"
        raise table.cell_error(twice.idxmax(), [column], "is a second total for its time", remedy)
    if (falls := (rises := ordered.groupby("series")["count"].diff()) < 0).any():
        cause = "is less than the running total before it"
        raise table.cell_error(falls.idxmax(), [column], cause, "correct one of the two")
    # A first total far above every later rise holds the events from before the record.
    largest = rises.groupby(ordered["series"]).transform("max")
    earlier = rises.isna() & (ordered["count"] > 3 * largest + 10)
    if earlier.any():
        total = int(ordered["count"][earlier].sum())
        notes.append(
            left_out(total, "event", "from before the record, which the first total holds")
        )
    return rises.fillna(ordered["count"].mask(earlier, 0)).reindex(rows.index).to_numpy(float)


def _keeps_rising(rows: pd.DataFrame, name: str) -> bool:
    """Whether the counts rise again and again, and fall by no more than a correction would."""
    steps = rows.groupby(["series", "time"])["count"].sum().groupby("series").diff()
    often = (steps > 0).sum() >= (2 if suggests("total", name) else 6)
    return bool(often and -steps[steps < 0].sum() <= 0.1 * steps[steps > 0].sum())
