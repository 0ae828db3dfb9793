"""Plots over time: the intensity, the background and the forecast."""

from collections.abc import Iterable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..aliases import Moment, Value, Window
from ..errors import InputError
from ..events import Events
from ..events.cells import occupied_cells
from ..events.messages import printable
from ..inference import Fit
from ..prediction.ensemble import Ensemble, band, best_fit, some_draws
from ..prediction.forecast import Forecast
from ..prediction.rates import intensity
from ..simulation.history import pick_sequence
from .canvas import BLUE, GREY, INK, ORANGE, axes, finish, log_scale, per_time, time_axis

#: Beyond this many events, evenly spaced ones stand for the rest.
_MOST_EVENTS = 3000


def plot_window(
    events: Events, start: Moment | None, end: Moment | None, default: tuple[float, float]
) -> list[float]:
    limits = zip((start, end), default, strict=True)
    window = [usual if given is None else events.to_axis(given)[0] for given, usual in limits]
    if not window[0] < window[1]:
        raise InputError("the plot's window is empty; give a start that comes before its end")
    return window


def _source_jumps(fit: Fit, sequence: int, low: float, high: float) -> np.ndarray:
    """Both sides of the events of other types that excite a network's target."""
    if not (target_type := fit.specification.target_type):
        return np.zeros(0)
    own = target_type.all_events.sequences[sequence]
    sources = {*fit.specification.structure.links} - {target_type.name}
    linked = np.isin(np.asarray(own.types), [*map(target_type.all_events.type_code, sources)])
    times = own.times[linked & (own.times >= low) & (own.times <= high)]
    times = times[:: len(times) // _MOST_EVENTS + 1]
    return np.r_[times, times + 1e-3 * np.diff(times, append=high)]


def _around_the_delays(fit: Fit) -> np.ndarray:
    """Lags on both sides of where each delayed term begins, and after any cutoff that ends it."""
    lags: list[float] = []
    for term in (x for x in fit.parameters.kernel.terms if x.onset() is not None):
        lags += [term.onset().min(), term.onset().max() * (1 + 1e-6)]
        lags += [] if term.cutoff() is None else [term.cutoff().max() * (1 + 1e-6)]
    return np.array(lags)


def shade_unobserved(ax: Axes, events: Events, spans: Iterable[Window], shown: Window) -> None:
    visible = [np.clip(span, *shown) for span in spans if span[0] < shown[1] and span[1] > shown[0]]
    for index, span in enumerate(visible):
        label = None if index else "unobserved"
        ax.axvspan(*time_axis(ax, events, span), color=GREY, alpha=0.2, linewidth=0, label=label)


def plot_intensity(
    result: Fit | Ensemble,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    sequence: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the intensity with its 90% band, and a tick for each event, taller for a larger mark.

    Counts are shown as dots, each a cell's count over its width.

    Parameters
    ----------
    result : Fit or Search
        A search stands for its choice. For one type of a network, pass ``network.fits[name]``.
    start, end : number or date, optional
        The part to show; by default the sequence's window.
    sequence : int or str, optional
        A position or a label; by default the sequence that ends last.
    ax : matplotlib.axes.Axes, optional
    """
    fit = best_fit(result, linked=True)
    events, index = fit.events, pick_sequence(fit.events, sequence)
    shown = events.sequences[index]
    low, high = plot_window(events, start, end, (shown.start, shown.end))
    if events.binned:
        return _plot_counts(fit, index, low, high, axes(ax))
    inside = np.flatnonzero((shown.times >= low) & (shown.times <= high))
    step = len(inside) // _MOST_EVENTS + 1
    some = shown.times[inside[::step]]
    # Both sides of each jump; a grid alone would miss the peaks.
    after = some + 1e-3 * np.diff(some, append=high)
    delayed = np.add.outer(some, _around_the_delays(fit)).ravel()
    jumps = np.r_[_source_jumps(fit, index, low, high), delayed[delayed < high]]
    times = np.unique(np.concatenate([np.linspace(low, high, 800), some, after, jumps]))
    table, ax = intensity(fit, times, sequence=index), axes(ax)
    x = time_axis(ax, events, times)
    ax.fill_between(x, table.low, table.high, color=BLUE, alpha=0.25, lw=0, rasterized=True)
    width = float(np.clip(400 / (len(some) + 1), 0.25, 1.0))
    ax.plot(x, table["mean"], color=BLUE, linewidth=width, label="intensity")
    rates = fit.specification.background(times, index, some_draws(fit, 200)).mean(axis=1)
    rates *= fit.level_draws[index].mean()
    _draw_background(ax, x, rates)
    tall = 0.04 + 0 * some
    if shown.marks is not None and len(some):
        marks = fit.specification.effects.relative_marks(shown.marks)
        if spread := np.ptp(marks):
            tall = 0.015 + 0.1 * (marks[inside[::step]] - marks.min()) / spread
    ax.vlines(
        time_axis(ax, events, some),
        0,
        tall,
        transform=ax.get_xaxis_transform(),
        color=INK,
        linewidth=0.5,
        alpha=float(np.clip(300 / (len(some) + 1), 0.15, 0.9)),
        label="events" if step == 1 else f"events (1 in {step:,})",
    )
    least, most = _least_positive(table.low, rates), table.high.max()
    if most > 30 * least:
        log_scale(ax, "y")
        ax.set_ylim(least / (most / least) ** 0.16, 1.3 * most)
    else:
        ax.set_ylim(-0.14 * most, 1.05 * most)
        ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.05 * most])
    return _finish_intensity(ax, fit, index, low, high)


def _draw_background(ax: Axes, x: ArrayLike, rates: np.ndarray) -> None:
    if rates.any():
        ax.plot(x, rates, color=ORANGE, linewidth=1.2, linestyle="--", label="background")


def _least_positive(*rates: Value) -> float:
    """Return the lowest rate that a logarithmic axis can show."""
    return float(np.min(joined := np.hstack(rates), where=joined > 0, initial=np.inf))


def _plot_counts(fit: Fit, sequence: int, low: float, high: float, ax: Axes) -> Axes:
    """Draw the counts of the cells as rates, over the rates that the earlier cells predict."""
    events, width, bins = fit.events, fit.events.resolution, occupied_cells(fit.events)
    inside = (bins.owner == sequence) & (bins.starts + bins.widths > low) & (bins.starts < high)
    step, origin = inside.sum() // _MOST_EVENTS + 1, events.sequences[sequence].start
    _, starts, widths, counts = (column[inside][::step] for column in bins)
    # The rate changes most in the cell after an occupied one.
    times = np.r_[np.linspace(low, high, 1000, endpoint=False), starts, starts + widths]
    cells = np.unique(np.floor((times[times < high] - origin) / width + 1e-6))
    times = origin + (cells + 0.5) * width
    table, x = intensity(fit, times, sequence=sequence), time_axis(ax, events, times)
    ax.fill_between(x, table.low, table.high, color=BLUE, alpha=0.25, lw=0, rasterized=True)
    ax.plot(x, table["mean"], color=BLUE, lw=np.clip(400 / len(x), 0.3, 1.2), label="expected")
    rates = fit.specification.background(times, sequence, some_draws(fit, 200)).mean(axis=1)
    rates *= fit.level_draws[sequence].mean()
    _draw_background(ax, x, rates)
    label = "occupied cells" + (f" (1 in {step:,})" if step > 1 else "")
    middles = time_axis(ax, events, starts + widths / 2)
    ax.plot(middles, counts / widths, ".", color=INK, ms=3, alpha=0.6, label=label)
    if np.max(counts / widths, initial=0) > 30 * table["mean"].median():
        log_scale(ax, "y")
        ax.set_ylim(bottom=_least_positive(rates, table["mean"].median()) / 3)
    else:
        ax.set_ylim(bottom=0)
    return _finish_intensity(ax, fit, sequence, low, high)


def _finish_intensity(ax: Axes, fit: Fit, index: int, low: float, high: float) -> Axes:
    events, shown = fit.events, fit.events.sequences[index]
    shade_unobserved(ax, events, shown.unobserved, (low, high))
    ax.set_xlim(*time_axis(ax, events, np.array([low, high])))
    name = None
    if len(events.sequences) > 1:
        name = f"{ax.get_xlabel()}, sequence {printable(shown.label, 40) or index}"
    y = f"intensity ({per_time(events.unit)})"
    return finish(ax, x=name, y=y, converged=fit.converged, legend="above")


def plot_background(
    result: Fit | Ensemble,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the background rate with its 90% band.

    Parameters
    ----------
    result : Fit or Search
        A search stands for its choice. For one type of a network, pass ``network.fits[name]``.
    start, end : number or date, optional
        The part to show. By default the record, or its last two cycles if the background does
        nothing but repeat.
    ax : matplotlib.axes.Axes, optional
    """
    fit = best_fit(result, linked=True)
    events, parts = fit.events, (background := fit.specification.background).components
    if fit.specification.effects.no_background:
        raise InputError("the model has no background")
    periods = [part.period for part in parts if part.period]
    first = events.start
    if parts and len(periods) == len(parts) and end is None:
        first = max(first, events.end - 2 * max(periods))
    low, high = plot_window(events, start, end, (first, events.end))
    draws, label = some_draws(fit, 400), "background"
    label += " of the median sequence" * background.random_level
    times = np.linspace(low, high, 1500)
    rates = background(times, 0, draws)
    # Cycles too many to draw would alias, so show their average.
    cycles = [part.period for part in parts if part.period and part.size]
    if fast := [period for period in cycles if 60 * period < high - low]:
        times = np.linspace(low, high, 300)
        shifts = max(fast) * ((np.arange(169) + 0.5) / 169 - 0.5)
        rates = np.mean([background(times + x, 0, draws) for x in shifts], axis=0)
        label += " averaged over its cycle"
    summary, ax = band(rates, 0.9), axes(ax)
    x = time_axis(ax, events, times)
    ax.fill_between(x, summary["low"], summary["high"], color=ORANGE, alpha=0.3, linewidth=0)
    ax.plot(x, summary["mean"], color=ORANGE, label=f"{label}, with 90% band")
    if len(events.sequences) == 1:
        shade_unobserved(ax, events, events.sequences[0].unobserved, (low, high))
    ax.set_xlim(x[0], x[-1])
    ax.set_ylim(0, 1.05 * summary["high"].max())
    y = f"rate ({per_time(events.unit)})"
    return finish(ax, y=y, converged=fit.converged, legend="above")


def plot_forecast(forecast: Forecast, *, ax: Axes | None = None) -> Axes:
    """Plot the count of events: as observed up to the forecast's start, and its fan after it.

    Parameters
    ----------
    forecast : Forecast
        A network's counts all its types together; ``forecast.of_type(name)`` counts one.
    ax : matplotlib.axes.Axes, optional
    """
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"expected a forecast, not {type(forecast).__name__}; call bh.forecast(result, horizon)"
        )
    events, now, ax = forecast.events, forecast.start, axes(ax)
    past = events.sequences[forecast.sequence]
    before = np.linspace(max(past.start, now - forecast.horizon), now, 1000)
    so_far, cell = np.r_[0, past.row_counts.cumsum()], events.resolution * events.binned
    counts = so_far[past.times.searchsorted(before - 0.999 * cell, side="right")] - so_far[-1]
    ax.step(time_axis(ax, events, before), counts, where="post", color=INK, label="observed")
    x = time_axis(ax, events, now + np.r_[0, forecast.ahead(100)])
    for probability, alpha in ((0.9, 0.18), (0.5, 0.35)):
        table = forecast.over_time(100, probability=probability)
        low, high = np.r_[0, table.low], np.r_[0, table.high]
        label = f"{probability:.0%} of paths"
        ax.fill_between(x, low, high, color=BLUE, alpha=alpha, linewidth=0, label=label)
    ax.plot(x, np.r_[0, table["median"]], color=BLUE, linewidth=2, label="median")
    ax.axvline(x[0], color=GREY, linewidth=0.8, linestyle=":")
    if capped := forecast.capped.sum():
        (first,) = time_axis(ax, events, forecast.stops.min())
        label = f"{capped:,} paths capped: lower bounds from here"
        ax.axvline(first, color=ORANGE, linestyle="--", label=label)
    ax.yaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
    y = f"{'all ' * bool(forecast.types)}events since the forecast's start"
    return finish(ax, y=y, converged=forecast.converged, legend="upper left")
