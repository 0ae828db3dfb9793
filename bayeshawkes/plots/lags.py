"""Plots over lags: the kernel, and the covariance behind its estimate."""

from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..aliases import Style, Window
from ..decomposition import Decomposition, estimate_kernel
from ..decomposition.estimate import MIN_GRID, KernelEstimate
from ..errors import InputError
from ..events import Events
from ..inference import Fit
from ..kernels import Kernel
from ..phrases import unit_word
from ..prediction.averaging import average_kernel
from ..prediction.ensemble import band, best_fit, some_kernels
from ..prediction.time_scales import arrival_lags, power_law_range, record_length
from ..selection import Search
from ..workflow.records import simulated_records
from .canvas import BLUE, GREY, INK, TERM_STYLES, axes, finish, in_units, log_scale, per_time

#: The most and the fewest records that show where an estimate should lie, and about how many events
#: they may hold in all. A sequence takes as long to simulate as so many events.
_RECORDS, _FEWEST_RECORDS, _SIMULATED_EVENTS, _COST_OF_A_SEQUENCE = 100, 20, 1_000_000, 50


def _estimate(result: Any) -> KernelEstimate:
    if isinstance(result, KernelEstimate):
        return result
    if isinstance(result, Decomposition):
        return result.estimate
    if isinstance(result, Search) and result.paper:
        return result.paper.estimate
    return estimate_kernel(result if isinstance(result, Events) else best_fit(result).events)


def lags_to_show(
    kernel: Kernel, longest: float, log: bool | None, idle: float = 0.0, cell: float = 0.0
) -> tuple[np.ndarray, float, bool]:
    """The lags at which to draw a kernel, the one by which it is over, and whether axes are log.

    A kernel without terms is drawn as far as `idle`. No lag is shorter than a `cell`.
    """
    spans = [np.median(arrival_lags(t, longest, [0.02, 0.5, 0.99]), axis=1) for t in kernel.terms]
    firsts, middles, lasts = np.transpose(spans or [np.array([longest / 1e3, 0, idle])])
    if log is None:
        laws = any(power_law_range(term, longest) for term in kernel.terms)
        log = laws or bool(middles.max() > 30 * middles.min())
    end, first = max(min(1.4 * lasts.max(), longest), 5 * cell), max(firsts.min() / 5, cell)
    lags = np.geomspace(first, end, 400) if log else np.linspace(cell, end, 400)
    return lags, max(lasts.max(), 2 * cell), log


def plot_kernel(
    result: Fit | Search | Decomposition | KernelEstimate,
    *,
    log: bool | None = None,
    probability: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Plot the kernel, with its band and its terms, over the discretized estimate.

    The band is the uncertainty of the kernel. The estimate is noisy, and knows of no marks or other
    effects, so grey bars show where it falls in records that are simulated from the fit.

    Parameters
    ----------
    result : Fit, Search, Decomposition or KernelEstimate
        A search stands for its choice. With marks, the kernel is that of the average event.
    log : bool, optional
        Whether both axes are logarithmic. By default they are for a power law, and for terms
        whose time scales lie far apart. They leave out estimates that are not positive, and the
        plot says how many points it does not show.
    probability : float
        The share of the posterior inside the band.
    ax : matplotlib.axes.Axes, optional
    """
    if isinstance(result, Decomposition | KernelEstimate):
        return _plot_point(result, log, axes(ax))
    fit = best_fit(result)
    try:
        # The estimate takes the events as stationary, which those after a shock are not.
        estimate = None if best_fit(result).specification.effects.shocks else _estimate(result)
    except InputError:
        estimate = None
    kernel, longest = some_kernels(fit), record_length(fit)
    idle, cell = (
        estimate.horizon if estimate else longest,
        fit.events.resolution * fit.events.binned,
    )
    lags, last, log = lags_to_show(kernel, longest, log, idle, cell)
    end, count = lags[-1], len(kernel.terms)
    table = average_kernel(fit, lags, probability=probability)

    ax = axes(ax)
    label = f"{fit.name}, with {probability:.0%} band"
    ax.fill_between(lags, table.low, table.high, color=BLUE, alpha=0.22, linewidth=0)
    ax.plot(lags, table["mean"], color=BLUE, linewidth=2, label=label if count else fit.name)
    if count > 1:
        names, terms = fit.specification.structure.term_labels, fit.average_event(slice(None)).terms
        for name, term, (colour, dashes) in zip(names, terms, cycle(TERM_STYLES)):
            values = np.mean(term(lags[:, None]), axis=1)
            ax.plot(lags, values, color=colour, linestyle=dashes, label=name)
    if estimate:
        _add_estimate(ax, estimate, log, end, cell)
        _add_expected_range(ax, fit, estimate, probability, (max(cell / 2, log * 1e-300), end))
    if cell:
        ax.axvspan(cell / 2 * log, cell, color=GREY, alpha=0.2, lw=0, label="below the resolution")
    if log and count:
        log_scale(ax, "xy")
        means = table["mean"].to_numpy()
        floor = means[(lags <= last) & (means > 0)].min(initial=table.high.max())
        ax.set_ylim(floor / 5, 4 * table.high.max())
    if log and estimate:
        _count_hidden(ax, estimate, end)
    return _label(ax, fit.events.unit, fit.converged, log)


def _plot_point(result: Decomposition | KernelEstimate, log: bool | None, ax: Axes) -> Axes:
    estimate = _estimate(result)
    if log is None:
        log = isinstance(result, Decomposition) and "PWL" in result.choice
    if isinstance(result, Decomposition):
        space: Any = np.geomspace if log else np.linspace
        lags = space(estimate.step / 4 * log, estimate.horizon, 400)
        ax.plot(lags, result.kernel(lags), color=BLUE, linewidth=2, label=result.choice)
        terms = result.kernel.terms if len(result.kernel.terms) > 1 else ()
        for term, (colour, dashes) in zip(terms, cycle(TERM_STYLES)):
            ax.plot(lags, term(lags), color=colour, linestyle=dashes, label="*".join(term.kinds))
    _add_estimate(ax, estimate, log, estimate.horizon)
    if log:
        log_scale(ax, "xy")
        if (positive := estimate.values[estimate.values > 0]).size:
            ax.set_ylim(bottom=positive.min() / 10)
        _count_hidden(ax, estimate, estimate.horizon)
    return _label(ax, estimate.unit, True, log)


def _add_estimate(
    ax: Axes, estimate: KernelEstimate, log: bool, end: float, cell: float = 0.0
) -> None:
    shown = (estimate.lags <= end) & (estimate.lags >= cell / 2)
    if log:
        shown &= (estimate.lags > 0) & (estimate.values > 0)
    else:
        ax.axhline(0, color=GREY, linewidth=0.6, zorder=1)
    if shown.any():
        lags, values = estimate.lags[shown], estimate.values[shown]
        ax.plot(lags, values, "o", color=INK, ms=3, alpha=0.6, label="discretized estimate")


def _add_expected_range(
    ax: Axes, fit: Fit, estimate: KernelEstimate, probability: float, lags: Window
) -> None:
    """Draw where the estimate would lie if the fit were true, from records simulated under it."""
    size = len(fit.events) + _COST_OF_A_SEQUENCE * len(fit.events.sequences)
    count, values = max(min(_RECORDS, _SIMULATED_EVENTS // size), _FEWEST_RECORDS), []
    rng = fit.settings.generator(fit.name, "estimate")
    for record in simulated_records(fit, count, 10 * size, rng):
        with suppress(InputError):  # as of a record with too few events
            grid = max(len(estimate.lags), MIN_GRID)
            values.append(estimate_kernel(record, grid, horizon=estimate.horizon).values)
    if values := [x for x in values if len(x) == len(estimate.lags)]:
        shown = (estimate.lags >= lags[0]) & (estimate.lags <= lags[1])
        limits = band(np.transpose(values)[shown], probability)
        label = f"its {probability:.0%} range under the fit"
        style: Style = {"color": GREY, "alpha": 0.45, "linewidth": 2, "zorder": 1.5}
        ax.vlines(estimate.lags[shown], limits["low"], limits["high"], label=label, **style)


def _count_hidden(ax: Axes, estimate: KernelEstimate, end: float) -> None:
    """Say how many points log axes lose: without those below zero, the rest look too high."""
    lags, values, (low, high) = estimate.lags, estimate.values, ax.get_ylim()
    shown = (lags > 0) & (lags <= end) & (values > 0) & (values >= low) & (values <= high)
    if shown.all():
        return
    text = f"{np.sum(~shown)} of {len(lags)} points of the estimate not shown"
    if negative := np.sum(values <= 0):
        text += f" ({negative} not positive)"
    ax.text(1, 1.01, text, transform=ax.transAxes, ha="right", va="bottom", size="small", color=INK)


def _label(ax: Axes, unit: str | None, converged: bool, log: bool) -> Axes:
    x, y = in_units("lag", unit), f"kernel ({per_time(unit)})"
    return finish(ax, x=x, y=y, converged=converged, legend="lower left" if log else "best")


def plot_covariance(
    result: Fit | Search | Decomposition | KernelEstimate | Events, *, ax: Axes | None = None
) -> Axes:
    """Plot the covariance of event counts by lag, from which the kernel is estimated.

    Lag zero, which holds each event's pairing with itself, is left out. Poisson events scatter
    around zero.

    Parameters
    ----------
    result : Fit, Search, Decomposition, KernelEstimate or Events
    ax : matplotlib.axes.Axes, optional
    """
    estimate, ax = _estimate(result), axes(ax)
    ax.axhline(0, color=GREY, linewidth=1, linestyle="--", label="Poisson events")
    ax.plot(estimate.lags[1:], estimate.covariance[1:], "o-", color=BLUE, ms=3, label="observed")
    y = f"covariance (events² per {unit_word(estimate.unit)})"
    return finish(ax, x=in_units("lag", estimate.unit), y=y)
