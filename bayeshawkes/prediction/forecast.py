"""A forecast: simulated futures, and the questions that they answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..effects import all_marks
from ..errors import InputError, require_count
from ..events import Events
from ..events.messages import printable
from ..inference.display import Blocks, Displayed
from .ensemble import band


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayed):
    """Simulated futures of one sequence. `forecast` makes one.

    Attributes
    ----------
    counts : ndarray
        The number of events on each path.
    waits : ndarray
        The time to each path's first event, in time units; infinite if it has none.
    next_event : pandas.DataFrame
        The ``wait`` and the ``time`` by which the next event has come, by probability.
    paths : pandas.DataFrame
        Every simulated event: its ``path``, its ``time`` (a date, for dated events), its ``mark``.
    start, horizon : float
        The forecast's window, on the events' time axis.
    times, marks : tuple of ndarray
        By path, on the events' time axis. `marks` is None for a model without marks.
    capped : ndarray of bool
        The paths that met ``max_events``. Each is complete up to its time in `stops`.
    kernels : tuple of str
        The candidate behind each path.
    converged : bool
        Whether all of those candidates converged.
    warnings : list of str
    """

    events: Events
    #: The position of the sequence that is continued.
    sequence: int
    horizon: float
    times: tuple[np.ndarray, ...]
    marks: tuple[np.ndarray, ...] | None
    stops: np.ndarray
    kernels: tuple[str, ...]
    seed: int
    converged: bool
    warnings: list[str]

    @property
    def start(self) -> float:
        return self.events.sequences[self.sequence].end

    @property
    def counts(self) -> np.ndarray:
        return np.array([len(times) for times in self.times])

    @property
    def capped(self) -> np.ndarray:
        return self.stops < self.start + self.horizon

    @property
    def waits(self) -> np.ndarray:
        return np.array([times.min(initial=np.inf) for times in self.times]) - self.start

    @property
    def next_event(self) -> pd.DataFrame:
        levels = pd.Index([0.05, 0.5, 0.95], name="probability")
        waits = np.quantile(self.waits, levels, method="inverted_cdf")
        times = self.events.to_dates(np.where(np.isinf(waits), np.nan, self.start + waits))
        return pd.DataFrame({"wait": waits, "time": times}, index=levels)

    @property
    def paths(self) -> pd.DataFrame:
        columns = {
            "path": np.repeat(np.arange(len(self.times)), self.counts),
            "time": self.events.to_dates(np.concatenate(self.times)),
        }
        return pd.DataFrame(columns | ({"mark": np.concatenate(self.marks)} if self.marks else {}))

    def at_least(self, count: int) -> float:
        """The chance of `count` events or more within the horizon."""
        return float(np.mean(self.counts >= require_count("the count of events", count, 0)))

    def above(self, mark: float) -> float:
        """The chance of an event with a mark greater than `mark` within the horizon."""
        observed = all_marks(self.events)
        if self.marks is None or observed is None:
            raise InputError("the events have no marks; read them with mark= (--mark) and refit")
        if not mark < observed.max():
            raise InputError(
                f"the chance of a mark above {mark:g} is unknown: future marks are drawn from the "
                f"observed ones, and the largest is {observed.max():g}; ask about a smaller mark"
            )
        return float(np.mean([(marks > mark).any() for marks in self.marks]))

    def over_time(self, steps: int = 50, *, probability: float = 0.9) -> pd.DataFrame:
        """The count so far, at the ends of equal steps through the horizon.

        Returns
        -------
        pandas.DataFrame
            By time or date: ``mean``, ``median``, and ``low`` and ``high`` around `probability` of
            the paths. If any path was capped, ``capped`` is the share that has stopped by then.
        """
        steps = require_count("steps", steps, 1, 10_000)
        ends = self.start + self.horizon * (np.arange(1, steps + 1) / steps)
        counts = np.array([times.searchsorted(ends, side="right") for times in self.times]).T
        index = pd.Index(self.events.to_dates(ends), name="time")
        table = pd.DataFrame(band(counts, probability), index=index)
        table.insert(1, "median", np.median(counts, axis=1))
        if self.capped.any():
            table["capped"] = np.mean(self.stops < ends[:, None], axis=1)
        return table if self.converged else table.assign(converged=False)

    def to_dict(
        self, at_least: Iterable[int] = (1,), above: Iterable[float] = ()
    ) -> dict[str, Any]:
        """A summary that is valid as JSON, with the chances asked for and 90% intervals.

        Dates are ISO text. A wait that runs past the horizon is None.
        """
        start, end = map(_plain, self.events.to_dates([self.start, self.start + self.horizon]))
        steps = self.over_time(10).drop(columns="converged", errors="ignore")
        return {
            "start": start,
            "end": end,
            "horizon": self.horizon,
            "unit": self.events.unit,
            "sequence": self.events.sequences[self.sequence].label,
            "paths": len(self.times),
            "seed": self.seed,
            "kernels": pd.Series(self.kernels).value_counts(normalize=True).to_dict(),
            "count": steps.iloc[-1][["mean", "median", "low", "high"]].to_dict(),
            "over_time": _records(steps),
            "at_least": [{"count": int(k), "probability": self.at_least(k)} for k in at_least],
            "above": [{"mark": float(x), "probability": self.above(x)} for x in above],
            "next_event": _records(self.next_event),
            "capped": int(self.capped.sum()),
            "converged": self.converged,
            "warnings": list(self.warnings),
        }

    def blocks(self) -> Blocks:
        unit = f" {printable(self.events.unit)}s" if self.events.unit else ""
        steps = self.over_time(5)
        total, floor = steps.iloc[-1], "at least " if self.capped.any() else ""
        steps.index = [_brief(time) for time in steps.index]
        median, late = self.next_event.wait[[0.5, 0.95]]
        wait = f"{np.count_nonzero(self.counts):,} of the paths have an event."
        if median < np.inf:
            wait += f" The next comes within {median:.3g}{unit} on half of all paths"
            wait += f", and within {late:.3g}{unit} on 95%." if late < np.inf else "."
        return [
            f"In the {self.horizon:.6g}{unit or ' time units'} after "
            f"{_brief(self.events.to_dates(self.start)[0])}, expect {floor}{total['mean']:,.1f} "
            f"events (90% interval {total.low:,.0f} to {floor}{total.high:,.0f}), by "
            f"{len(self.times):,} paths. The count so far:",
            steps,
            wait,
        ]


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return None if pd.isna(value) or np.isinf(value) else float(value)


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.reset_index().to_dict("records")
    return [{name: _plain(value) for name, value in row.items()} for row in rows]


def _brief(time: Any) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}" if isinstance(time, pd.Timestamp) else f"{time:.10g}"
