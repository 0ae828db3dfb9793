"""The plot of a gap factor."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..errors import InputError
from ..events import Among
from ..inference import Fit
from ..phrases import natural
from ..prediction.ensemble import Ensemble, band, best_fit
from .canvas import BLUE, GREY, INK, TERM_STYLES, axes, finish, log_scale
from .names import name_style, named_types, short_names

_STYLES: list[tuple[str, Any]] = [(BLUE, "-"), *TERM_STYLES]


def plot_gap_factor(result: Fit | Ensemble, *, after: Any = None, ax: Axes | None = None) -> Axes:
    """Plot the factor by which the time since the last event scales the rate, with its 90% band.

    Parameters
    ----------
    result : Fit or Search
        With ``gap_effect``. A search stands for its choice. For one type of a network, pass
        ``network.fits[name]``.
    after : list, optional
        For a factor by type: the types of last event to draw a line for. By default all, or the
        five that have the most steps.
    ax : matplotlib.axes.Axes, optional
    """
    fit = best_fit(result, linked=True)
    if not (edges := fit.specification.effects.edges):
        raise InputError("this model has no gap factor; fit it with gap_effect=True (--gap-effect)")
    if fit.specification.effects.steps.typed and (among := fit.specification.among):
        return _plot_by_type(fit, among, after, ax)
    if after is not None:
        raise InputError('after needs a gap factor by type, as from gap_effect="type"')
    summary, ax = band(fit.parameters.gap_levels(), 0.9), axes(ax)
    span, unit = natural(edges[len(edges) // 2], fit.events.unit)
    limits = np.array([edges[0] / 2, *edges, 2 * edges[-1]]) * span / edges[len(edges) // 2]
    low, high = summary["low"], summary["high"]
    ax.axhline(1, color=GREY, linewidth=1, linestyle="--", label="no effect")
    ax.stairs(high, limits, baseline=low, fill=True, color=BLUE, alpha=0.22)
    ax.stairs(summary["mean"], limits, baseline=None, color=BLUE, lw=2, label="with 90% band")
    _gap_axis(ax, limits[0], limits[-1])
    ax.set_ylim(0, 1.1 * high.max())
    x = f"time since the last event{' of its own type' * bool(fit.specification.among)} ({unit}s)"
    return finish(ax, x=x, y="gap factor", converged=fit.converged, legend="above")


def _gap_axis(ax: Axes, low: float, high: float) -> None:
    log_scale(ax, "x")
    ax.set_xlim(low, high)
    if high < 30 * low:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _plot_by_type(fit: Fit, among: Among, after: Any, ax: Axes | None) -> Axes:
    steps, names = fit.specification.effects.steps, among.events.type_names
    codes = sorted(range(len(names)), key=lambda code: -len(steps.edges[code]))[: len(_STYLES)]
    if after is not None:
        codes = [names.index(name) for name in named_types(among.events, after, "after")]
    summary, ax = band(fit.parameters.gap_levels(), 0.9), axes(ax)
    edges = np.concatenate([steps.edges[code] for code in codes])
    span, unit = natural(middle := float(np.median(edges)), fit.events.unit)
    # The last step has no end, so all the lines run on to the same place.
    ends = edges.min() / 2, max(3 * edges.max(), float(np.median(among.events.gaps)))
    labels = short_names(names, 16)
    ax.axhline(1, color=GREY, linewidth=0.8)
    for code, (colour, dashes) in zip(codes, cycle(_STYLES)):
        limits = np.array([ends[0], *steps.edges[code], ends[1]]) * span / middle
        mean, low, high = (summary[key][[*steps.levels[code]]] for key in ("mean", "low", "high"))
        ax.stairs(high, limits, baseline=low, fill=True, color=colour, alpha=0.13)
        label = f"after {labels[names[code]]}"
        ax.stairs(mean, limits, baseline=None, color=colour, ls=dashes, lw=1.8, label=label)
    _gap_axis(ax, limits[0], limits[-1])
    log_scale(ax, "y")
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    if hidden := len(names) - len(codes):
        note = f"{hidden} of {len(names)} types not shown"
        ax.text(0.99, 0.01, note, transform=ax.transAxes, ha="right", va="bottom", size=8, c=INK)
    x, y = f"time since the last event of any type ({unit}s)", "gap factor, with 90% bands"
    finish(ax, x=x, y=y, converged=fit.converged, legend="above")
    for text in legend.get_texts() if (legend := ax.get_legend()) else ():
        text.set(**name_style())
    return ax
