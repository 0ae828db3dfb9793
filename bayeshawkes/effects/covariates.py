"""The user's table of covariates, before it meets any events."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..aliases import ColumnName, Source, Value
from ..events import Events
from ..reading.covariates import CovariateFile
from .component import Component
from .regression import Regression


class Covariates(Component):
    """Measured things that change the rate: ``exposure * exp(sum(coefficient * covariate))``.

    A row holds from its time until the next row of its sequence. The variable ``covariates`` has
    the logarithm of each rate ratio: for one unit of a number, or for a category against the first.

    Parameters
    ----------
    table : path, DataFrame or dict
        In any format that `read_events` takes, with up to 200,000 rows.
    time : column, optional
        Needed only where it is not evident. A table with one row for each sequence has none.
    sequence : column, optional
        The label of each row's sequence. By default, the column with the name that the events'
        has; without one, every sequence has all the rows.
    columns : list of columns, optional
        The covariates; by default, all the other columns. Those with text are categories.
    categories : list of columns, optional
        Columns of numbers that are codes of categories.
    exposure : column, optional
        A known factor, such as a population at risk or a flow. It may be zero.
    coefficients : sequence of float, optional
        For `simulate` and `log_likelihood`. A fit estimates them.
    **reading
        ``encoding``, ``sheet``, ``dayfirst``, ``yearfirst``, ``timezone`` and ``time_unit``, as in
        `read_events`. The last four are by default those of the events.
    """

    def __init__(
        self,
        table: Source,
        time: ColumnName | Sequence[ColumnName] | None = None,
        *,
        sequence: ColumnName | None = None,
        columns: ColumnName | Sequence[ColumnName] | None = None,
        categories: ColumnName | Sequence[ColumnName] = (),
        exposure: ColumnName | None = None,
        coefficients: Sequence[Value] | None = None,
        **reading: Any,
    ) -> None:
        columns = [columns] if isinstance(columns, str | int) else columns
        categories = [categories] if isinstance(categories, str | int) else categories
        opened = CovariateFile.open(table, reading)
        self.file = CovariateFile(opened, time, sequence, columns, categories, exposure, reading)
        self.coefficients = coefficients

    def __repr__(self) -> str:
        return f"<Covariates: {len(self.file.table.frame):,} rows of {self.file.table.name}>"

    @classmethod
    def of(cls, given: Source | Covariates) -> Covariates:
        """Take a table, a file or Covariates."""
        return given if isinstance(given, Covariates) else cls(given)

    def bind(self, events: Events) -> Regression:
        return replace(
            Regression.of(self.file, events, centred=self.coefficients is None),
            coefficients=self.coefficients,
        )
