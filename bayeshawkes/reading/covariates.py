"""Read a table of covariates, by the same conventions as the events that it goes with."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..aliases import ColumnName, Json, Source
from ..errors import InputError
from ..events import Events
from ..events.labels import in_order, type_name
from ..events.messages import listing, quote
from ..events.units import NANOSECONDS, unit_length, unit_name
from .column_parts import named_layout
from .options import Options
from .reader import read_events
from .sources import read_table
from .table import Table
from .time_columns import evident_layout
from .time_parts import read_stamps
from .type_column import spelled_alike

MAX_ROWS, MAX_CATEGORIES = 200_000, 30
#: The options of `read_events` that apply. Those that say how times are written are inherited.
_OF_TIMES = "dayfirst", "yearfirst", "timezone", "time_unit"
_OF_THE_FILE = "encoding", "sheet"


class CovariateRows(NamedTuple):
    """The rows of a table, in order of sequence and then of time."""

    #: On the events' axis, and each row's sequence. Either is None if the table has no such column.
    times: np.ndarray | None
    sequences: np.ndarray | None
    #: Numbers, or for categories a Categorical.
    columns: dict[str, np.ndarray | pd.Categorical]
    exposure: np.ndarray | None


@dataclass(frozen=True, eq=False)
class CovariateFile:
    """A table as it was read, with what the user said of its columns."""

    table: Table
    time: ColumnName | Sequence[ColumnName] | None
    sequence: ColumnName | None
    columns: Sequence[ColumnName] | None
    categories: Sequence[ColumnName]
    exposure: ColumnName | None
    reading: Json

    @staticmethod
    def open(source: Source, reading: Json) -> Table:
        """Read a file or a frame, under some options of `read_events`."""
        if unknown := [key for key in reading if key not in (*_OF_TIMES, *_OF_THE_FILE)]:
            raise InputError(f"Covariates has no argument {unknown[0]}")
        source = pd.DataFrame(source) if isinstance(source, dict) else source
        table = read_table(source, _options(reading), limited=True)
        if len(table.frame) > MAX_ROWS:
            raise InputError(
                f"{table.name} has {len(table.frame):,} rows of covariates, and the limit is "
                f"{MAX_ROWS:,}; average them over longer steps"
            )
        return table

    def rows(self, events: Events) -> CovariateRows:
        """Return the rows, with their times on the events' axis."""
        table, keys = self.table, pd.DataFrame(index=self.table.frame.index)
        sequence = self._sequence_column(events)
        time, times = self._times(events, sequence)
        if sequence is not None:
            self._require_filled(sequence)
            keys["sequence"] = [type_name(label) for label in table.digits(sequence)]
        if times is not None:
            keys["time"] = times
        if (repeated := keys.duplicated()).any():
            remedy = "keep one row" + ", or name the column of the sequences" * (sequence is None)
            place = time or [sequence or 0]
            raise table.cell_error(repeated.idxmax(), place, "repeats an earlier row's", remedy)
        order = keys.reset_index(drop=True).sort_values(list(keys), kind="stable").index.to_numpy()

        exposure = None if self.exposure is None else table.column(self.exposure, "--exposure")
        # A frame's row numbers are saved without a name.
        others = [x.at for x in table.columns if x.kind and not (x.counts_rows and x.name == "1")]
        chosen = [at for at in others if at not in (*time, sequence, exposure)]
        if self.columns is not None:
            chosen = [table.column(name, "the covariates") for name in self.columns]
        if not chosen and exposure is None:
            raise InputError(f"{table.name} has no column of covariates; {table.choices()}")
        if len(names := [table.names[at] for at in chosen]) > len(set(names)):
            raise InputError(f"two covariates in {table.name} have one name; rename either")
        return CovariateRows(
            None if times is None else times[order],
            None if sequence is None else keys["sequence"].to_numpy(object)[order],
            {table.names[at]: self._values(at)[order] for at in chosen},
            None if exposure is None else self._exposure(exposure)[order],
        )

    def _sequence_column(self, events: Events) -> int | None:
        """By default it has the name of the column that labelled the events' sequences."""
        if self.sequence is not None:
            return self.table.column(self.sequence, "the covariates' sequence")
        name = events.source.get("sequence", "sequence")
        return None if name.isdecimal() else self.table.find(name)

    def _times(self, events: Events, sequence: int | None) -> tuple[list[int], np.ndarray | None]:
        """Return the columns of the time, and its values. A table by sequence needs none."""
        table, inherited = self.table, events.source.get("options", {})
        options = _options({key: inherited.get(key) for key in _OF_TIMES} | self.reading)
        free, unit = [x for x in table.columns if x.at != sequence], unit_name(options.time_unit)
        if self.time is not None:
            layout = named_layout(table, self.time, unit)
        elif any(column.rank < 2 or column.kind == "date" or column.part for column in free):
            layout = evident_layout(table, free)
        elif sequence is not None:
            return [], None
        else:
            raise InputError(
                f"{table.name} has no column that is evidently the time; name it with time= "
                f"(--covariate-time); {table.choices()}"
            )
        layout = dict.fromkeys(layout, "number") if unit and len(layout) == 1 else layout
        stamps, columns = read_stamps(table, layout, options.style, unit), [x.at for x in layout]
        if (unknown := stamps.values.isna()).any():
            cause = f"is not {stamps.expected}"
            raise table.cell_error(unknown.idxmax(), columns, cause, "fix the row")
        if (stamps.values.dtype.kind == "M") != events.dated:
            kinds = ("numbers", "dates") if events.dated else ("dates", "numbers")
            raise InputError(
                "the times of {} are {}, and those of the events are {}; write both alike".format(
                    table.name, *kinds
                )
            )
        values = stamps.values
        if values.dtype.kind not in "Mm" and stamps.unit and events.unit in NANOSECONDS:
            values = values.astype(float) * unit_length(stamps.unit) / unit_length(events.unit)
        return columns, events.to_axis(values)

    def _require_filled(self, column: int) -> None:
        # "None" is a fair name for a category.
        blank = self.table.missing(column) & (self.table.text(column).str.lower() != "none")
        if blank.any():
            remedy = "fill it in, or leave the column out with columns= (--covariate-columns)"
            raise self.table.cell_error(blank.idxmax(), [column], "is not a value", remedy)

    def _values(self, column: int) -> np.ndarray | pd.Categorical:
        table, cells = self.table, self.table.frame[column]
        self._require_filled(column)
        named = column in [table.column(name, "the categories") for name in self.categories]
        if cells.dtype.kind == "b":
            return cells.to_numpy(float)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            values = pd.Categorical(cells).remove_unused_categories().rename_categories(type_name)
        elif named or table.numbers(column).isna().mean() > 0.5:
            values = pd.Categorical(table.digits(column), in_order(table.digits(column)))
        else:
            return self._numbers(column)
        if len(values.categories) > MAX_CATEGORIES:
            raise InputError(
                f"column {quote(table.names[column])} of {table.name} has "
                f"{len(values.categories):,} categories, and the limit is {MAX_CATEGORIES}; name "
                "the columns to use with columns= (--covariate-columns)"
            )
        if not named and (alike := spelled_alike(values.categories)):
            raise InputError(
                f"the categories {listing(alike, 6)} in column {quote(table.names[column])} of "
                f"{table.name} look alike; spell them the same way, or if they differ, as "
                "genotypes do, name the column in categories= (--categories)"
            )
        return values

    def _numbers(self, column: int) -> np.ndarray:
        if (unknown := (numbers := self.table.numbers(column)).isna()).any():
            raise self.table.cell_error(
                unknown.idxmax(), [column], "is not a number", "fix the row"
            )
        return numbers.to_numpy(float)

    def _exposure(self, column: int) -> np.ndarray:
        if (negative := (values := self._numbers(column)) < 0).any():
            row = self.table.frame.index[negative.argmax()]
            raise self.table.cell_error(row, [column], "is a negative exposure", "fix the row")
        return values


def _options(given: Json) -> Options:
    return Options(**dict.fromkeys(inspect.signature(read_events).parameters) | given)
