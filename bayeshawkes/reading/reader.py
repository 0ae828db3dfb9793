"""Read events from a file or a DataFrame."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.core import Events
from ..events.days import parse_days, parse_hours
from ..events.messages import quote
from ..events.ties import require_rule
from ..events.units import NANOSECONDS, unit_name
from .rows import Rows


def read_events(
    source: Any,
    time: Any = None,
    *,
    where: Any = (),
    unit: str | None = None,
    start: Any = None,
    end: Any = None,
    mark: str | int | None = None,
    sequence: str | int | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    hours: str | None = None,
    price: str | int | None = None,
    threshold: float | None = None,
    bar: Any = None,
    resolution: Any = None,
    encoding: str | None = None,
    count: str | int | None = None,
    ties: str | None = None,
    days: str | None = None,
    type: str | int | None = None,
) -> Events:
    """Read events from a table with a row for each.

    A column is given by its name, in any case, or by its number from 1.

    Parameters
    ----------
    source : path, "-", file object, DataFrame, or ObsPy or pyCSEP catalog
        Delimited text, xlsx, Parquet, JSON Lines, GeoJSON or QuakeML, compressed or not. "-" is
        standard input.
    time : column or list of columns, optional
        The time, in one column or in parts: "date,clock", "year,month,day,hour". A part can be
        stated, as in "yday=3". Needed only where it is not evident.
    where : str or list of str
        Conditions "COLUMN OP VALUE" that a row must all meet, such as "mag >= 3".
    unit : str, optional
        The unit of the result, as in `Events`.
    start, end : date or number, optional
        The window. A number is in `unit`; with dates, it counts from the first event.
    mark, sequence : column, optional
        A number for each event, and the label of its sequence.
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
    count : column, optional
        Make each row stand for that many events in its day, week or other bin.
    ties : {"merge", "keep", "spread"}, optional
        What to do with events at the same time, as in `Events`.
    days : str, optional
        With `hours`, the days that were observed, with events or without: "all" or "mon-fri".
    type : column, optional
        The label of each event's type. To keep only the rows of one type, use `where`.

    Returns
    -------
    Events
        Its `notes` tell what was guessed or left out, and its `source` how the table was read.
    """
    options = dict(locals())
    _check(options)
    reader = Rows(options.pop("source"), options)
    return reader.events(np.arange(len(reader.table.frame)))


def read_groups(
    source: Any, group: str | int, time: Any = None, **options: Any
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
    options = dict(arguments.arguments)
    _check(options)
    reader = Rows(options.pop("source"), options, group)
    codes, names = pd.factorize(reader.table.text(reader.columns["group"]).replace("", "(empty)"))
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups: dict[str, Events | InputError] = {}
    for name, rows in zip(names, members, strict=True):
        try:
            groups[name] = reader.events(rows)
        except InputError as error:
            groups[name] = error.with_traceback(None)
    return groups


def _check(options: dict[str, Any]) -> None:
    """Refuse options that do not go together, before a large file is read."""
    if options["price"] is None:
        for key in ("threshold", "bar"):
            if options[key] is not None:
                raise InputError(f"--{key} applies to prices; name their column with --price")
    elif options["mark"] is not None:
        raise InputError("price moves have no marks; pass --price or --mark, not both")
    if options["time_unit"] is not None and unit_name(options["time_unit"]) not in NANOSECONDS:
        raise InputError(
            f"--time-unit {quote(options['time_unit'])} is unknown; use {', '.join(NANOSECONDS)}"
        )
    if options["hours"] is not None:
        parse_hours(options["hours"])
    require_rule(options["ties"])
    for key, others in {"price": ("count", "ties", "days", "type"), "count": ("ties",)}.items():
        for other in others if options[key] is not None else ():
            if options[other] is not None:
                raise InputError(f"--{other} does not apply with --{key}; pass only one of them")
    if options["days"] is not None:
        parse_days(options["days"])
        if options["hours"] is None:
            raise InputError(
                "--days needs the hours of a day; pass --hours too, such as 00:00-24:00"
            )
