"""Find the limits of the bins that the rows of a table of counts stand for."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..aliases import Span
from ..errors import InputError
from ..events.assembly import MAX_EVENTS
from ..events.core import Events
from ..events.units import DAY, NANOSECONDS
from ..notices import Notice

_SPARSEST = 1000  # bins between rows; beyond that they are exact times, and not bins
_SLACK = 1e-6  # of a bin
#: The most cells in the shortest bin, which suits months. Limits on no such grid are rounded to it.
_FINEST = 31


class Bins(NamedTuple):
    """The limits of each row's bin, counted in cells of one width from an origin."""

    origin: float
    cell: float
    starts: np.ndarray
    ends: np.ndarray

    @property
    def uneven(self) -> bool:
        """Whether any bin is wider than a cell."""
        return bool((self.ends - self.starts > 1).any())

    def at(self, cells: Any) -> Any:
        """Return the times at which some cells start."""
        return self.origin + cells * self.cell


def even_bins(table: Events, resolution: Span | None, notes: list[Notice]) -> Bins:
    """Return bins of one width. The marks of `table` number its rows."""
    times = np.unique(table.times)
    wall, day = _by_the_wall_clock(table, times)
    steps = np.diff(wall)
    if resolution is not None:
        if (width := table.to_span(resolution)) == 0:
            raise InputError("counts need bins; give their width as --resolution, or leave it out")
    elif steps.size == 0:
        raise InputError("one time does not tell how wide the bins are; pass --resolution")
    elif months := _months(steps / day):
        width = months * NANOSECONDS["month"] / NANOSECONDS[str(table.unit)]
    else:
        width = _width(steps, table.resolution if wall is times else day)
    position = (wall - wall[0]) / width
    # Rows that lie well inside a given bin are added to it, and not moved to the nearest one.
    finer = resolution is not None and steps.size and np.median(steps) < 0.75 * width
    index = np.floor(position + _SLACK) if finer else np.rint(position)
    if not finer and np.abs(position - index).max() > 0.01 and not _months(steps / day):
        notes.append(
            Notice(
                "read_as",
                "the rows are not quite evenly spaced, so each was moved to the nearest even bin",
            )
        )
    starts = index[np.searchsorted(times, _by_row(table, table.times))]
    return Bins(times[0], width, starts, starts + 1)


def given_bins(table: Events, until: Any, resolution: Span | None, notes: list[Notice]) -> Bins:
    """Return bins that end at the times `until`, or each at the "next" row of its sequence."""
    starts = _by_row(table, table.times)
    following = _by_row(table, np.concatenate([_following(s.times) for s in table.sequences]))
    ends = following if isinstance(until, str) else table.to_axis(until)
    times = np.unique(np.r_[starts, ends])
    wall, day = _by_the_wall_clock(table, times)
    starts, ends, following = (np.interp(x, times, wall) for x in (starts, ends, following))
    # A week from the 2nd to the 8th, where the next starts on the 9th, includes its last day.
    one = day if wall is not times else 1.0 if not (times % 1).any() else np.nan
    meets, stops_short = np.isclose(following - ends, [[0], [one]], atol=_SLACK * one).mean(axis=1)
    if stops_short > max(meets, 0.5):
        ends, wall = ends + one, np.unique(np.r_[starts, ends + one])
        notes.append(Notice("read_as", "the ends of the bins were read as included in them"))
    if (shortest := (ends - starts).min()) <= 0:
        raise InputError("some bin does not end after it starts; check the column of --until")
    cell = _common_cell(wall, shortest) if resolution is None else table.to_span(resolution)
    if not 0 < cell <= shortest * (1 + _SLACK) or (ends - starts).sum() > MAX_EVENTS * cell:
        raise InputError(
            f"the bins must be whole numbers of a cell, and {MAX_EVENTS:,} cells at most; leave "
            "--resolution out, or join the shortest bins"
        )
    return Bins(times[0], cell, *(np.rint((x - times[0]) / cell) for x in (starts, ends)))


def refuse_growing_bins(series: list[tuple[np.ndarray, np.ndarray]]) -> None:
    """Refuse counts that grow with the number of bins that are missing after them."""
    # Differences take out any trend, which long gaps in quiet times would otherwise follow.
    counts = np.concatenate([np.diff(own[:-1]) for own, _ in series])
    missing = np.concatenate([np.diff(own) for _, own in series])
    if len(counts) < 10 or not (np.ptp(counts) and np.ptp(missing)):
        return
    correlation = stats.spearmanr(counts, missing)
    if correlation.statistic > 0.5 and correlation.pvalue < 1e-4:
        raise InputError(
            "the counts are larger where the next row is further off, as if the bins differed in "
            "width; name the column of their ends with --until, or pass --until next. If the bins "
            "are even, say what a missing row means with --absent"
        )


def _by_row(table: Events, values: np.ndarray) -> np.ndarray:
    """Put a value for each of the table's events in the order of its rows."""
    return values[np.argsort(np.asarray(table.marks))]


def _following(times: np.ndarray) -> np.ndarray:
    """Return the next later time after each. The last bin is as wide as the one before."""
    distinct = np.unique(times)
    last = 2 * distinct[-1] - distinct[-2:][0]
    return np.r_[distinct[1:], last][distinct.searchsorted(times)]


def _by_the_wall_clock(table: Events, times: np.ndarray) -> tuple[np.ndarray, float]:
    """Return sorted times with every day equally long if they are midnights, and a day's length."""
    if not table.dated:
        return times, np.nan
    dates, day = table.to_dates(times).tz_localize(None), DAY / NANOSECONDS[str(table.unit)]
    if not (dates == dates.normalize()).all():
        return times, day
    return times[0] + day * np.asarray((dates - dates[0]) / pd.Timedelta(days=1)), day


def _common_cell(limits: np.ndarray, shortest: float) -> float:
    """Return the widest cell of which all the steps between some limits are whole numbers."""
    steps, cells = np.unique(np.diff(limits)), shortest / np.arange(1, _FINEST + 1)
    fitting = (
        cell for cell in cells if np.allclose(steps / cell, np.rint(steps / cell), atol=1e-3)
    )
    return float(next(fitting, cells[-1]))


def _months(days: np.ndarray) -> int:
    """Return the months in a bin, if the steps are whole months of the calendar, or else 0."""
    months = np.rint(days / 30.4375)
    if not ((months >= 1) & (np.abs(days - 30.4375 * months) < 3)).all():
        return 0
    four_weekly = days.size > 1 and not (np.rint(days) % 7).any()
    return 0 if four_weekly else int(np.gcd.reduce(months.astype(int)))


def _width(steps: np.ndarray, cell: float) -> float:
    """Return the usual step if most steps are that, and else the longest that divides them all."""
    if not cell or (np.abs(steps / cell - np.rint(steps / cell)) > 0.1).any():
        cell = steps.min()
    cells = np.rint(np.minimum(steps / cell, 1e15)).astype(np.int64)
    common = np.gcd.reduce(cells)
    if (np.abs(steps / cell - cells) > 0.1).any() or np.median(cells) > _SPARSEST * common:
        raise InputError(
            "the rows of counts are not on a regular grid; give the width of a bin with "
            "--resolution, such as 1day"
        )
    sizes, frequencies = np.unique(cells, return_counts=True)
    usual = sizes[frequencies.argmax()]
    if usual >= 5 and np.mean(cells % usual == 0) >= 0.8 and cells.min() > usual / 2:
        return float(cell * usual)
    return float(cell * common)
