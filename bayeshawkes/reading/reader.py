"""Read events from a file or a DataFrame."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import ColumnName, Label, Moment, Source, Span, Spans
from ..errors import InputError
from ..events.core import Events
from .options import Options
from .rows import Rows


def read_events(
    source: Source,
    time: ColumnName | Sequence[ColumnName] | None = None,
    *,
    where: str | Sequence[str] | None = (),
    unit: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    mark: str | int | None = None,
    sequence: str | int | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    hours: str | None = None,
    price: str | int | None = None,
    threshold: float | None = None,
    bar: Span | None = None,
    resolution: Span | None = None,
    encoding: str | None = None,
    count: str | int | None = None,
    ties: str | None = None,
    days: str | None = None,
    type: str | int | None = None,
    cumulative: bool | None = None,
    gaps: bool | None = None,
    yearfirst: bool | None = None,
    timezone: str | None = None,
    sheet: str | int | None = None,
    wide: bool | None = None,
    unobserved: Spans | None = None,
    observed: Mapping[Label, tuple[Moment, Moment]] | None = None,
    absent: str | None = None,
    until: ColumnName | None = None,
    location: str | Sequence[ColumnName] | None = None,
    region: Any = None,
    geographic: bool | None = None,
) -> Events:
    """Read events from a table with a row for each.

    A column is given by its name, in any case, or by its number from 1.

    Parameters
    ----------
    source : path, "-", file object, DataFrame, or ObsPy or pyCSEP catalog
        Delimited text, a log, xlsx, Parquet, JSON, npy or QuakeML, compressed or not. "-" is
        standard input. A DataFrame may be of pandas, polars or Arrow.
    time : column or list of columns, optional
        The time, in one column or in parts: "date,clock", "year,month,day,hour". A part can be
        stated, as in "yday=3". Needed only where it is not evident.
    where : str or list of str
        Conditions "COLUMN OP VALUE" that a row must all meet, such as "mag >= 3".
    unit : str, optional
        The unit of the result, as in `Events`.
    start, end : date or number, optional
        The window. A number is in `unit`; with dates, it counts from the first event. A year
        of the record, or a month, is included whole. "first" and "last" are as in `Events`.
    mark : column or False, optional
        A number for each event. By default, the column that is named as a magnitude.
    sequence : column, optional
        The label of each event's sequence.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only where no date in the column tells.
    time_unit : str, optional
        What numeric times count, so that they can be converted to `unit`. Seconds down to
        nanoseconds since 1970 are recognized without it.
    hours : str, optional
        Make a sequence of each day, with this window: "09:30-16:00".
    price, threshold, bar : optional
        The column of prices to turn into events, and how; see `price_events`.
    resolution : number or str, optional
        As in `Events`.
    encoding : str, optional
        For text that is not UTF-8, UTF-16 or Windows-1252.
    count : column or False, optional
        Make each row stand for that many events in its day, week or other bin. By default, the one
        column that is named as a count, if the rows are evidently bins. A blank count is not known.
    ties : {"count", "merge", "keep", "spread"}, optional
        What to do with events at the same time, as in `Events`.
    days : str, optional
        With `hours`, the days that were observed, with events or without: "all" or "mon-fri".
    type : column, optional
        The label of each event's type. To keep only the rows of one type, use `where`.
    cumulative : bool, optional
        Whether the counts are running totals. Needed only where they keep rising.
    gaps : bool, optional
        Whether the time column holds the waiting times between events. Needed only where it is in
        no order, and its name does not tell.
    yearfirst : bool, optional
        Whether 21/06/09 is in 2021.
    timezone : str, optional
        The zone of the times that have none, and of the result, such as "Asia/Tokyo".
    sheet : str, optional
        Which sheet of a workbook or list of a JSON file to read, or "all" to join them.
    wide : bool, optional
        Whether each row holds all the times of one sequence.
    unobserved, observed : optional
        Spans that were not observed, and the windows of some types, as in `Events`.
    absent : {"zero", "unobserved"}, optional
        What a bin without a row means in a table of counts. By default it was empty, unless chance
        cannot explain that.
    until : column or "next", optional
        The end of each row's bin, for bins of any width. With "next", the next row's time.
    location : two columns, optional
        As in "longitude,latitude" or "x,y". Locations are read only if they are named.
    region : optional
        As in `Events`, or a table of corners, in which a column ``ring`` may tell several apart.
    geographic : bool, optional
        Whether those columns are degrees. By default, if they are named as such.

    Returns
    -------
    Events
        Its `notes` tell what was guessed or left out, and its `source` how the table was read.
    """
    arguments = {key: value for key, value in locals().items() if key != "source"}
    with _within_memory():
        rows = Rows(source, Options(**arguments))
        return rows.events(np.arange(len(rows.table.frame)))


def read_groups(
    source: Source,
    group: str | int,
    time: ColumnName | Sequence[ColumnName] | None = None,
    **options: Any,
) -> dict[str, Events | InputError]:
    """Read the rows that share a value of a column as separate Events, all in one unit.

    Parameters
    ----------
    source, time, **options
        As in `read_events`.
    group : column
        The column of the groups' names. Rows where it is empty form the group "(empty)".

    Returns
    -------
    dict
        In order of first appearance. A group that cannot be read has its error as its value.
    """
    arguments = inspect.signature(read_events).bind(source, time, **options)
    arguments.apply_defaults()
    del arguments.arguments["source"]
    with _within_memory():
        reader = Rows(source, Options(**arguments.arguments), group)
    codes, names = pd.factorize(reader.cells["group"].replace("", "(empty)"))
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups: dict[str, Events | InputError] = {}
    for name, rows in zip(names, members, strict=True):
        try:
            groups[name] = reader.events(rows)
        except InputError as error:
            groups[name] = error.with_traceback(None)
    return groups


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            "there is not enough memory to read the input; keep fewer of its rows or columns"
        ) from None
