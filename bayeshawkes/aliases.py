"""Names for the kinds of value that several packages pass around."""

import os
from collections.abc import Hashable, Iterable, Mapping
from datetime import datetime, time, timedelta
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

#: A number, an array with one entry for each draw, or a PyTensor variable. Formulas take all three.
Value: TypeAlias = Any
#: Arrays of draws, by the name of their variable.
Draws: TypeAlias = Mapping[str, np.ndarray]
#: A value for each variable, by its name.
Values: TypeAlias = Mapping[str, Value]
#: Some rows of an array.
Rows: TypeAlias = slice | np.ndarray
#: The start and the end of an interval on the events' time axis.
Window: TypeAlias = tuple[float, float]
#: A moment as the user gives it: a number on the time axis, a date, or a date in words.
Moment: TypeAlias = float | str | datetime | np.datetime64
#: A length of time as the user gives it: a number in the events' unit, or one such as "12h".
Span: TypeAlias = float | str | timedelta | np.timedelta64
#: Intervals of time as the user gives them, each from one moment to another.
Spans: TypeAlias = Iterable[tuple[Moment, Moment]]
#: What the user calls a type of event or a sequence, such as "buy" or 3.
Label: TypeAlias = Hashable
#: One type of event, or several; None leaves the choice to the function.
Types: TypeAlias = Label | Iterable[Label] | None
#: A value for each event: in one array, or in one for each sequence, as a list or by label.
PerEvent: TypeAlias = ArrayLike | Iterable[ArrayLike] | Mapping[Label, ArrayLike]
#: A time of day, such as "09:30", and the hours of a day, such as "09:30-16:00".
Clock: TypeAlias = str | time | timedelta
Hours: TypeAlias = str | tuple[Clock | None, Clock | None]
#: What a table is read from.
Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame
#: A column's name, or its place.
ColumnName: TypeAlias = str | int
Seed: TypeAlias = int | np.random.Generator | None
#: Keyword arguments for Matplotlib.
Style: TypeAlias = dict[str, Any]
#: Plain values that JSON can hold, by name.
Json: TypeAlias = dict[str, Any]
