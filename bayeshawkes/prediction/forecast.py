"""A forecast: simulated futures, and the questions that they answer."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..aliases import Json, Label, Moment, Span
from ..effects import all_marks
from ..errors import ConvergenceWarning, InputError, require_count
from ..events import Events, as_typed
from ..inference.display import Displayed, Sections
from ..notices import Notice
from ..outputs import PathLike, output
from ..phrases import chance, number, unit_word
from ..seismology import aftershocks, csep
from ..seismology.gutenberg_richter import GutenbergRichter
from .ensemble import band


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayed):
    """Simulated futures of one sequence. `forecast` makes one.

    Attributes
    ----------
    counts : ndarray
        The number of events on each path.
    waits : ndarray
        The time to each path's first event, or to the end of its cell; infinite if it has none.
    next_event : pandas.DataFrame
        The ``wait`` and the ``time`` by which the next event has come, by probability.
    paths : pandas.DataFrame
        Every simulated event: its ``path``, its ``time`` (a date, for dated events), its ``mark``,
        and in space its ``longitude`` and ``latitude``, or its ``x`` and ``y``.
        An event in a cell has the time at which that starts. Beyond ten million such events, a row
        stands for a ``count`` of them.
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
    warnings : list of Notice
    gutenberg_richter : object or None
        If future magnitudes follow that law: its ``minimum``, ``maximum`` and ``step``, and ``b``
        by path.
    branching_ratios : ndarray or None
        By path, under that law. From 1 up, the process is not stable.
    by_type : pandas.DataFrame
        For a network: each type's count, and the ``probability`` of at least one such event.
    types : tuple of ndarray or None
        For a network, by path: the place of each event's type in ``events.type_names``.
    sizes : tuple of ndarray or None
        By path, that ``count`` for each of `times`; None if each is one event.
    final_size : pandas.Series or None
        For a cascade, which is a stationary model without a background: the ``median``, ``low``
        and ``high`` of the number of events that it has in the end, with those so far.
    final_sizes : ndarray or None
        The draws of that number, infinite where they met ``max_events``.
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
    warnings: list[Notice]
    gutenberg_richter: GutenbergRichter | None = None
    branching_ratios: np.ndarray | None = None
    types: tuple[np.ndarray, ...] | None = None
    sizes: tuple[np.ndarray, ...] | None = None
    final_sizes: np.ndarray | None = None
    #: By path, on the plane of the events' region. None unless the model is in space.
    places: tuple[np.ndarray, ...] | None = None

    @property
    def start(self) -> float:
        return self.events.sequences[self.sequence].end

    @property
    def counts(self) -> np.ndarray:
        return np.array([sizes.sum() for sizes in self._sizes])

    @property
    def _sizes(self) -> tuple[np.ndarray, ...]:
        return self.sizes or tuple(np.ones(len(times), np.int64) for times in self.times)

    @property
    def _cell(self) -> float:
        return self.events.resolution * self.events.binned

    @property
    def capped(self) -> np.ndarray:
        return self.stops < self.start + self.horizon

    @property
    def waits(self) -> np.ndarray:
        return (
            np.array([times.min(initial=np.inf) for times in self.times]) + self._cell - self.start
        )

    @property
    def next_event(self) -> pd.DataFrame:
        levels = pd.Index([0.05, 0.5, 0.95], name="probability")
        waits = np.quantile(self.waits, levels, method="inverted_cdf")
        times = self.events.to_dates(np.where(np.isinf(waits), np.nan, self.start + waits))
        return pd.DataFrame({"wait": waits, "time": times}, index=levels)

    @property
    def final_size(self) -> pd.Series | None:
        if self.final_sizes is None:
            return None
        levels = np.quantile(self.final_sizes, [0.5, 0.05, 0.95], method="inverted_cdf")
        return pd.Series(levels, ["median", "low", "high"], name="final_size")

    @property
    def paths(self) -> pd.DataFrame:
        columns = {
            "path": np.repeat(np.arange(len(self.times)), [*map(len, self.times)]),
            "time": self.events.to_dates(np.concatenate(self.times)),
        }
        if self.types:
            columns["type"] = np.array(self.events.type_names, object)[np.concatenate(self.types)]
        if self.places and (region := self.events.region):
            points = region.from_plane(np.concatenate(self.places))
            columns |= dict(zip(region.names, (points.real, points.imag), strict=True))
        columns |= {"count": np.concatenate(self.sizes)} if self.sizes else {}
        return pd.DataFrame(columns | ({"mark": np.concatenate(self.marks)} if self.marks else {}))

    def of_type(self, name: Label) -> Self:
        """The same futures, with the events of one type alone."""
        code = self.events.type_code(name)
        kept = [own == code for own in self.types or ()]

        def only(paths: Any) -> Any:
            return paths and tuple(x[own] for x, own in zip(paths, kept, strict=True))

        events = self.events.of_type(name)
        return replace(
            self,
            events=events,
            times=only(self.times),
            marks=only(self.marks),
            sizes=only(self.sizes),
            types=None,
        )

    @property
    def by_type(self) -> pd.DataFrame:
        names = as_typed(self.events).type_names
        pairs = zip(self.types or (), self._sizes, strict=True)
        counts = np.array([np.bincount(own, sizes, len(names)) for own, sizes in pairs]).T
        table = pd.DataFrame(band(counts, 0.9), index=pd.Index(names, name="type"))
        table.insert(1, "median", np.median(counts, axis=1))
        table["probability"] = np.mean(counts > 0, axis=1)
        return table if self.converged else table.assign(converged=False)

    def at_least(self, count: int) -> float:
        """The chance of `count` events or more within the horizon."""
        return float(np.mean(self.counts >= require_count("the count of events", count, 0)))

    def above(self, mark: float) -> float:
        """The chance of an event with a mark greater than `mark` within the horizon."""
        observed = all_marks(self.events)
        if self.marks is None or observed is None:
            raise InputError("the events have no marks; read them with mark= (--mark) and refit")
        if law := self.gutenberg_richter:
            if not mark < law.maximum:
                raise InputError(
                    f"the chance of a magnitude above {mark:g} is unknown: the forecast assumes "
                    f"none above {law.maximum:g}; raise max_magnitude (--max-magnitude)"
                )
        elif not mark < observed.max():
            raise InputError(
                f"the chance of a mark above {mark:g} is unknown: future marks are drawn from the "
                f"observed ones, and the largest is {observed.max():g}; ask about a smaller mark, "
                "or for earthquakes forecast with gutenberg_richter=True (--gutenberg-richter)"
            )
        return float(np.mean([(marks > mark).any() for marks in self.marks]))

    def ahead(self, steps: int) -> np.ndarray:
        """How far from the start the steps of `over_time` end. For counts they are whole cells."""
        steps = require_count("steps", steps, 1, 10_000)
        ends = self.horizon * (np.arange(1, steps + 1) / steps)
        return np.unique(np.ceil(ends / self._cell - 1e-6)) * self._cell if self._cell else ends

    def over_time(self, steps: int = 50, *, probability: float = 0.9) -> pd.DataFrame:
        """The count so far, at the ends of equal steps through the horizon.

        Returns
        -------
        pandas.DataFrame
            By time or date: ``mean``, ``median``, and ``low`` and ``high`` around `probability` of
            the paths. If any path was capped, ``capped`` is the share that has stopped by then.
        """
        ends = self.start + self.ahead(steps)
        counts = np.transpose(
            [
                np.r_[0, sizes.cumsum()][times.searchsorted(ends - self._cell / 2, side="right")]
                for times, sizes in zip(self.times, self._sizes, strict=True)
            ]
        )
        index = pd.Index(self.events.to_dates(ends), name="time")
        table = pd.DataFrame(band(counts, probability), index=index)
        table.insert(1, "median", np.median(counts, axis=1))
        if self.capped.any():
            table["capped"] = np.mean(self.stops < ends[:, None], axis=1)
        return table if self.converged else table.assign(converged=False)

    def aftershock_table(
        self,
        magnitudes: ArrayLike | None = None,
        windows: Span | Sequence[Span] | None = None,
        *,
        probability: float = 0.95,
    ) -> pd.DataFrame:
        """The chance and the number of events by window and magnitude, as the USGS gives them.

        Parameters
        ----------
        magnitudes : list of float, optional
            Each row counts the events of its magnitude or more. By default the whole magnitudes
            from 3 to 7 that the catalog covers, and the largest in the sequence so far.
        windows : list of number, timedelta or str, optional
            All begin at the forecast's start. By default a day, a week, a month and a year, as
            far as the horizon reaches, and the horizon itself.
        probability : float
            The share of the paths from ``low`` to ``high``.

        Returns
        -------
        pandas.DataFrame
            By window and magnitude: the ``probability`` of at least one event, and the ``mean``,
            ``median``, ``low`` and ``high`` of the count. If any path was capped, ``capped`` is
            the share that has stopped by the window's end, and the figures are lower bounds.
        """
        if self.gutenberg_richter is None or self.marks is None:
            raise InputError(
                "the table by magnitude needs magnitudes beyond those observed; forecast with "
                "gutenberg_richter=True (--gutenberg-richter)"
            )
        law, past = self.gutenberg_richter, self.events.sequences[self.sequence]
        largest = float(np.nanmax(np.asarray(past.marks), initial=law.smallest))
        spans = aftershocks.choose_windows(self.events, self.horizon, windows)
        ends = {name: self.start + min(span, self.horizon) for name, span in spans.items()}
        rows = aftershocks.choose_magnitudes(law, largest, magnitudes)
        middles = tuple(times + self._cell / 2 for times in self.times)
        table = aftershocks.tabulate(middles, self.marks, ends, rows, probability)
        if self.capped.any():
            table["capped"] = [np.mean(self.stops < ends[name]) for name, _ in table.index]
        return table if self.converged else table.assign(converged=False)

    def to_csep(
        self,
        path: PathLike,
        *,
        longitude: float | None = None,
        latitude: float | None = None,
        depth: float | None = None,
        origin: Moment | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a catalog for each path, as the CSV that ``csep.load_catalog_forecast`` reads.

        Parameters
        ----------
        path : path
        longitude, latitude, depth : float, optional
            A model in space gives each event its own longitude and latitude. Otherwise these
            columns hold ``nan``, or the one place given here, in degrees and kilometres.
        origin : date, optional
            The date of time 0, where the events' times are plain numbers.
        overwrite : bool
            Replace the file even if it is not an earlier output of bayeshawkes.
        """
        if self.marks is None:
            raise InputError(
                "pyCSEP needs magnitudes, and the events have no marks; read them with mark= "
                "(--mark) and refit"
            )
        axis, location = csep.calendar(self.events, origin), csep.place(longitude, latitude, depth)
        points = np.full(sum(map(len, self.times)), complex(*location[:2]))
        if self.places and (region := self.events.region) and region.geographic:
            if longitude is not None:
                raise InputError(
                    "the forecast has its own locations; leave out longitude and latitude"
                )
            points = region.from_plane(np.concatenate(self.places))
        with output(path, overwrite) as file:
            csep.write_catalogs(file, self.times, self.marks, axis, points, location[2])
        # The format has no room for either of these.
        if not self.converged:
            text = "a fit behind the catalogs did not converge, so they may be wrong"
            warnings.warn(text, ConvergenceWarning, stacklevel=2)
        if capped := self.capped.sum():
            text = f"{capped:,} of the catalogs end early, at the cap on events; raise max_events"
            warnings.warn(text, stacklevel=2)

    def to_dict(
        self,
        at_least: Iterable[int] = (1,),
        above: Iterable[float] = (),
        magnitudes: ArrayLike | None = None,
        windows: Span | Sequence[Span] | None = None,
    ) -> Json:
        """A summary that is valid as JSON, with the chances asked for and 90% intervals.

        Dates are ISO text. A wait that runs past the horizon is None. Under the Gutenberg-Richter
        law it holds that law too, and the `aftershock_table` of `magnitudes` and `windows`.
        """
        start, end = map(_plain, self.events.to_dates([self.start, self.start + self.horizon]))
        steps = self.over_time(10).drop(columns="converged", errors="ignore")
        summary = {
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
        if self.final_sizes is not None:
            summary["final_size"] = _spread(self.final_sizes)
        if self.types:
            summary["by_type"] = self.by_type.reset_index().to_dict("records")
        if self.gutenberg_richter or magnitudes is not None or windows is not None:
            table = self.aftershock_table(magnitudes, windows)
            summary["aftershocks"] = table.reset_index().to_dict("records")
        if law := self.gutenberg_richter:
            ratios = np.asarray(self.branching_ratios)
            summary["gutenberg_richter"] = {
                "b_value": _spread(law.b),
                "min_magnitude": law.minimum,
                "max_magnitude": law.maximum,
                "magnitude_step": law.step,
                "branching_ratio": _spread(ratios) | {"at_least_1": float(np.mean(ratios >= 1))},
            }
        return summary

    def _length(self, span: float, digits: int) -> str:
        shown = f"{span:.{digits}g}"
        return f"{shown} {unit_word(self.events.unit)}{'s' * (shown != '1')}"

    def sections(
        self, magnitudes: ArrayLike | None = None, windows: Span | Sequence[Span] | None = None
    ) -> Sections:
        steps = self.over_time(5)
        total, floor = steps.iloc[-1], "at least " if self.capped.any() else ""
        steps.index = [_brief(time) for time in steps.index]
        # A few explosive paths can put the mean beyond nearly all the others.
        expected = f"{total['mean']:,.1f}"
        if total["mean"] > max(total.high, 1):
            expected = f"a median of {total['median']:,.0f}"
        median, late = self.next_event.wait[[0.5, 0.95]]
        wait = f"{np.count_nonzero(self.counts):,} of the paths have an event."
        if median < np.inf:
            wait += f" The next comes within {self._length(median, 3)} on half of all paths"
            wait += f", and within {self._length(late, 3)} on 95%." if late < np.inf else "."
        shown: list[str | pd.DataFrame] = [
            f"In the {self._length(self.horizon, 6)} after "
            f"{_brief(self.events.to_dates(self.start)[0])}, expect {floor}{expected} "
            f"events (90% interval {total.low:,.0f} to {floor}{total.high:,.0f}), by "
            f"{len(self.times):,} paths. The count so far:",
            steps,
            wait,
            *final_size_in_words(self),
        ]
        if self.types:
            shown += ["By type, with the probability of at least one:", self.by_type]
        if self.gutenberg_richter:
            table = self.aftershock_table(magnitudes, windows)
            shown += [aftershocks.caption(table), aftershocks.in_words(table), law_in_words(self)]
        return shown


def final_size_in_words(forecast: Forecast) -> list[str]:
    """Say how large a cascade will be in the end, if the forecast is of one."""
    if forecast.final_size is None:
        return []
    so_far = forecast.events.sequences[forecast.sequence].row_counts.sum()
    median, low, high = (
        f"{x:,.0f}" if x < np.inf else "beyond the cap" for x in forecast.final_size
    )
    return [
        f"The cascade has {so_far:,} events so far. Its final size has a median of {median} (90% "
        f"interval {low} to {high})."
    ]


def law_in_words(forecast: Forecast) -> str:
    """What a forecast under the Gutenberg-Richter law assumes."""
    law, ratios = forecast.gutenberg_richter, np.asarray(forecast.branching_ratios)
    assert law is not None
    low, b, high = np.quantile(law.b, [0.05, 0.5, 0.95])
    rounding = f", in steps of {law.step:g}" if law.step else ""
    doubt = f" (90% interval {low:.2f} to {high:.2f})" if high > low else ", as given"
    small = (
        f" Smaller ones, which the catalog partly misses, are drawn as observed: counts below "
        f"{law.minimum:g} are of those that would be detected."
    )
    return (
        f"Magnitudes follow the Gutenberg-Richter law from {law.minimum:g} to a maximum of "
        f"{law.maximum:g}{rounding}, with a b-value of {b:.2f}{doubt}."
        f"{small if law.share_below else ''} The fit's branching ratio is that of the observed "
        "magnitudes. Under this law's, which reach higher, it is "
        f"{number(float(np.median(ratios)), 3)}, and 1 or more on "
        f"{chance(float(np.mean(ratios >= 1)))} of the paths."
    )


def _spread(draws: np.ndarray) -> dict[str, float | None]:
    low, median, high = map(_plain, np.quantile(draws, [0.05, 0.5, 0.95], method="inverted_cdf"))
    return {"median": median, "low": low, "high": high}


def _plain(value: float | pd.Timestamp) -> Any:
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return None if pd.isna(value) or np.isinf(value) else float(value)


def _records(table: pd.DataFrame) -> list[Json]:
    rows = table.reset_index().to_dict("records")
    return [{name: _plain(value) for name, value in row.items()} for row in rows]


def _brief(time: float | pd.Timestamp) -> str:
    return (
        f"{time:%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
        if isinstance(time, pd.Timestamp)
        else f"{time:.10g}"
    )
