"""Times that only the other rows give a meaning to: waiting times, clocks and placeholders."""

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.messages import counted, listing, quote
from ..notices import Notice
from .table import Table

#: Databases and spreadsheets write these days for a date that is not known.
_PLACEHOLDERS = (
    "0001-01-01 1601-01-01 1753-01-01 1800-01-01 1899-12-30 1899-12-31 1900-01-01 1904-01-01 "
    "1969-12-31 1970-01-01 2099-12-31 2999-12-31 9999-01-01 9999-09-09 9999-12-31"
)


def refuse_placeholders(table: Table, column: int, dates: pd.Series) -> None:
    """Refuse a date such as 1900-01-01 that lies far from the record, and would stretch it."""
    days = dates.dt.tz_localize(None).to_numpy().astype("M8[D]")
    suspect = np.isin(days, np.array(_PLACEHOLDERS.split(), "M8[D]"))
    others = days[~suspect & ~np.isnat(days)]
    if not suspect.any() or others.size < 2:
        return
    margin = max(20 * np.ptp(others) // others.size, np.timedelta64(366, "D"))
    suspect &= (days < others.min() - margin) | (days > others.max() + margin)
    if suspect.any():
        rows, cells = dates.index[suspect], table.text(column)[suspect].unique()[:5]
        conditions = (quote(f"{table.handle(column)} != {cell}") for cell in cells)
        shown = ", ".join(map(str, rows[:10])) + ", ..." * (len(rows) > 10)
        raise InputError(
            f"row{'s' * (len(rows) > 1)} {shown} of {table.name}: {listing(cells)} is far from the "
            "other times, and stands for a date that is not known; correct it, or leave it out "
            f"with {' '.join(f'--where {condition}' for condition in conditions)}"
        )


def refuse_waiting_times(table: Table, column: int, values: pd.Series, series: pd.Series) -> None:
    """Refuse numbers that are in no order, and crowd together as shuffled times would not."""
    known = values.astype(float).dropna()
    falls = (known.groupby(series).diff().dropna() < 0).mean()
    if len(known) >= 10 and known.min() >= 0 and 0.2 < falls < 0.8:
        low, high = known.quantile([0.25, 0.75])
        if high - low < (0.4 if len(known) > 100 else 1) * np.ptp(known):
            raise InputError(
                f"column {quote(table.names[column])} of {table.name} is in no order, like the "
                "waiting times between events; pass --gaps if that is what it holds, and "
                "--no-gaps if it holds the times themselves"
            )


def summed_gaps(table: Table, column: int, gaps: pd.Series, series: pd.Series) -> pd.Series:
    """Return the times that waiting times add up to, from 0 in each sequence."""
    if gaps.dtype.kind == "M":
        raise InputError(f"--gaps is for waiting times, and {table.name} has dates; leave it out")
    zero = pd.Timedelta(0) if gaps.dtype.kind == "m" else 0
    gaps = gaps.mask(table.missing(column) & ~series.duplicated(), zero)  # the first may be blank
    if not (valid := (gaps >= zero).fillna(False)).all():
        raise table.cell_error(valid.idxmin(), [column], "is not a waiting time", "fix the row")
    return gaps.groupby(series).cumsum()


def past_midnight(
    table: Table, column: int, clocks: pd.Series, series: pd.Series, kinds: pd.Series
) -> pd.Series:
    """Return times of day as times since the first midnight, by the order of the rows.

    `series` labels the sequences, and `kinds` also the types, by which the rows may be sorted.
    """
    hours = (clocks / pd.Timedelta(hours=1)).dropna()
    steps = hours.groupby(series).diff()
    direction = -1 if (steps < 0).sum() > (steps > 0).sum() + 1 else 1
    back = direction * steps < -1  # rows that are a little out of order mean nothing
    if not back.any() or not (direction * hours.groupby(kinds).diff() < -1).any():
        return clocks
    if (direction * steps[back] > -12).any() or back.sum() > steps.count() / 4 + 0.5:
        raise table.cell_error(
            back.idxmax(),
            [column],
            "goes back in time, and with no date its day is unclear",
            f'add the dates, or pass --time "elapsed={table.handle(column)}" if all are of one day',
        )
    table.notes.append(
        Notice(
            "read_as",
            f"the clock passes midnight in {counted(int(back.sum()), 'row')}, where a new day "
            "begins",
        )
    )
    days = direction * back.groupby(series).cumsum()
    return clocks + pd.to_timedelta(days - days.groupby(series).transform("min"), unit="D")
