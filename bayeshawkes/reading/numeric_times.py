"""Tell what a column of numbers counts: a unit since 1970 or midnight, or nothing known."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..events.messages import quote
from ..events.units import DAY, NANOSECONDS, unit_length
from ..events.zones import in_zone
from ..notices import Notice
from .table import Table

_EPOCH_UNITS = ("second", "millisecond", "microsecond", "nanosecond")
_LENGTHS = np.array([NANOSECONDS[unit] for unit in _EPOCH_UNITS])
_EARLIEST, _TYPICAL, _LATEST = 1e8, 3e8, 4.2e9  # 1973, 1979 and 2103, in seconds


@dataclass
class Stamps:
    """The time of each row, missing where it cannot be read."""

    values: pd.Series
    expected: str  # what an unreadable cell is not
    unit: str | None = None  # what the numbers in the file count, where that is known
    wraps: bool = False  # whether they are times of day, which start again at midnight

    def in_zone(self, zone: dt.tzinfo | None) -> Stamps:
        """Return the dates in the user's zone, if there is one."""
        if zone is None or self.values.dtype.kind != "M":
            return self
        dates = in_zone(pd.DatetimeIndex(self.values), zone)
        return replace(self, values=pd.Series(dates, self.values.index))


def epoch_units(values: np.ndarray) -> np.ndarray:
    """Return the unit since 1970 of each value, as an index, or nothing if they are not such."""
    units = np.searchsorted(_LATEST * 1e9 / _LENGTHS[:-1], values)
    seconds = values * (_LENGTHS[units] / 1e9)
    if values.size and seconds.min() >= _EARLIEST and seconds.max() <= _LATEST:
        alike = np.ptp(units) == 0 or seconds.min() > seconds.max() / 3
        if alike and np.median(seconds) >= _TYPICAL:
            return units
    return units[:0]


def is_since_midnight(table: Table, column: int, values: np.ndarray) -> bool:
    """Whether a table is laid out like price bars that begin with milliseconds since midnight."""
    bars = table.header is None and column == 0 and table.frame.shape[1] >= 5
    within = values.min() >= 0 and 3.6e6 < values.max() <= DAY / 1e6
    return bool(bars and within and not (values % 1000).any())


def read_numbers(table: Table, column: int, time_unit: str | None) -> Stamps:
    """Return numbers as dates if they count from 1970, and else as they are."""
    values, name = table.numbers(column), quote(table.names[column])
    known = values.dropna().astype(float)
    if known.empty:
        return Stamps(values, "a number")
    if time_unit is not None:
        return _in_given_unit(table, column, values, time_unit)
    if (units := _recent_units(known)).size:
        return _since_1970(table, name, values, units)
    size = known.abs().max()
    if column == table.roles.get("epoch") and size > 1e7:
        unit = int(size > 2 * _LATEST)
        return _since_1970(table, name, values, pd.Series(unit, known.index))
    if is_since_midnight(table, column, known.to_numpy()):
        table.notes.append(
            Notice(
                "read_as",
                f"column {name} was read as milliseconds since midnight; --time-unit says "
                "otherwise",
            )
        )
        return Stamps(values, "a number", "millisecond")
    plain = f"{name} was read as plain numbers; if they"
    if table.columns[column].serial and table.columns[column].rank < 2:
        table.notes.append(
            Notice(
                "unclear_input", f"{plain} are a spreadsheet's dates, pass --time date={column + 1}"
            )
        )
    elif (units := epoch_units(np.array([known.median()]))).size:
        table.notes.append(
            Notice(
                "unclear_input",
                f"{plain} count from 1970, pass --time-unit {_EPOCH_UNITS[units[0]]}",
            )
        )
    return Stamps(values, "a number")


def _recent_units(known: pd.Series) -> pd.Series:
    """Return the unit since 1970 of each row, as an index, or nothing if they are not such times.

    Where most rows lie close together, one that is far off has lost a digit or stands for an
    unknown time. It gets no unit, and so is refused.
    """
    units = pd.Series(np.searchsorted(_LATEST * 1e9 / _LENGTHS[:-1], known), known.index)
    seconds = known * (_LENGTHS[units] / 1e9)
    usual = seconds.between(seconds.median() / 3, seconds.median() * 2.4)
    if usual.mean() > 2 / 3 and seconds[usual].min() > seconds[usual].max() / 1.5:
        known, units = known[usual], units[usual]
    return units if epoch_units(known.to_numpy()).size else units[:0]


def _in_given_unit(table: Table, column: int, values: pd.Series, unit: str) -> Stamps:
    known = values.dropna().astype(float)
    units = epoch_units(known.to_numpy())
    if (changed := units != units[:1]).any():
        at = changed.argmax()
        cause = f"changes the unit from {_EPOCH_UNITS[units[0]]}s to {_EPOCH_UNITS[units[at]]}s"
        remedy = "leave out --time-unit, so that each row is read in its own"
        raise table.cell_error(known.index[at], [column], cause, remedy)
    early = known.abs().median() * unit_length(unit) / 1e9 < _EARLIEST
    if unit in _EPOCH_UNITS and (not early or column == table.roles.get("epoch")):
        usual = _recent_units(known).index
        usual_values = values.where(values.index.isin(usual)) if len(usual) else values
        return Stamps(from_epoch(usual_values, unit), "an epoch time", unit)
    return Stamps(values, "a number", unit)


def _since_1970(table: Table, name: str, values: pd.Series, units: pd.Series) -> Stamps:
    first = _EPOCH_UNITS[units.iloc[0]]
    pieces = [from_epoch(values[rows.index], _EPOCH_UNITS[at]) for at, rows in units.groupby(units)]
    if len(pieces) == 1:
        table.notes.append(
            Notice("read_as", f"{name} was read as {first}s since 1970; --time-unit says otherwise")
        )
    else:
        row = (units != units.iloc[0]).idxmax()
        table.notes.append(
            Notice(
                "read_as",
                f"the unit of {name} changes from {first}s to {_EPOCH_UNITS[units[row]]}s since "
                f"1970 in row {row}; each row was read in its own unit",
            )
        )
    return Stamps(pd.concat(pieces).reindex(values.index), "an epoch time", first)


def from_epoch(values: pd.Series, unit: str) -> pd.Series:
    """Return counts since 1970 as dates in UTC. A float holds them to a microsecond at best."""
    length = NANOSECONDS[unit]
    valid = (values.astype(float).abs() * length < 9e18).to_numpy(bool)
    counts = values.where(valid, 0)
    if counts.dtype.kind == "f":
        whole = np.floor(counts.to_numpy())
        micros = np.rint((counts.to_numpy() - whole) * length / 1000).astype(np.int64)
        nanos = whole.astype(np.int64) * length + micros * 1000
    else:
        nanos = counts.to_numpy(np.int64) * length
    return pd.Series(pd.to_datetime(nanos, unit="ns", utc=True), values.index).where(valid)
