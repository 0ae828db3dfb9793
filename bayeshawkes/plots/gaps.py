"""The plot of a gap factor."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..aliases import Types
from ..errors import InputError
from ..events import TargetType
from ..inference import Fit
from ..phrases import natural
from ..prediction.ensemble import Ensemble, band, best_fit
from .canvas import BLUE, GREY, INK, TERM_STYLES, axes, finish, log_scale
from .names import name_style, named_types, short_names

_STYLES: list[tuple[str, Any]] = [(BLUE, "-"), *TERM_STYLES]


def plot_gap_factor(result: Fit | Ensemble, *, after: Types = None, ax: Axes | None = None) -> Axes:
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
    if not (boundaries := fit.specification.effects.boundaries):
        raise InputError("this model has no gap factor; fit it with gap_effect=True (--gap-effect)")
    if fit.specification.effects.steps.typed and (target_type := fit.specification.target_type):
        return _plot_by_type(fit, target_type, after, ax)
    if after is not None:
        raise InputError('after needs a gap factor by type, as from gap_effect="type"')
    summary, ax = band(fit.parameters.modulator_levels(), 0.9), axes(ax)
    span, unit = natural(boundaries[len(boundaries) // 2], fit.events.unit)
    limits = (
        np.array([boundaries[0] / 2, *boundaries, 2 * boundaries[-1]])
        * span
        / boundaries[len(boundaries) // 2]
    )
    low, high = summary["low"], summary["high"]
    ax.axhline(1, color=GREY, linewidth=1, linestyle="--", label="no effect")
    ax.stairs(high, limits, baseline=low, fill=True, color=BLUE, alpha=0.22)
    ax.stairs(summary["mean"], limits, baseline=None, color=BLUE, lw=2, label="with 90% band")
    _gap_axis(ax, limits[0], limits[-1])
    ax.set_ylim(0, 1.1 * high.max())
    own = " of its own type" if fit.specification.target_type else ""
    x = f"time since the last event{own} ({unit}s)"
    return finish(ax, x=x, y="gap factor", converged=fit.converged, legend="above")


def _gap_axis(ax: Axes, low: float, high: float) -> None:
    log_scale(ax, "x")
    ax.set_xlim(low, high)
    if high < 30 * low:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _plot_by_type(fit: Fit, target_type: TargetType, after: Types, ax: Axes | None) -> Axes:
    steps, names = fit.specification.effects.steps, target_type.all_events.type_names
    codes = sorted(range(len(names)), key=lambda code: -len(steps.boundaries[code]))[: len(_STYLES)]
    if after is not None:
        codes = [names.index(name) for name in named_types(target_type.all_events, after, "after")]
    summary, ax = band(fit.parameters.modulator_levels(), 0.9), axes(ax)
    boundaries = np.concatenate([steps.boundaries[code] for code in codes])
    span, unit = natural(middle := float(np.median(boundaries)), fit.events.unit)
    # The last step has no end, so all the lines run on to the same place.
    ends = (
        boundaries.min() / 2,
        max(3 * boundaries.max(), float(np.median(target_type.all_events.rows.gaps))),
    )
    labels = short_names(names, 16)
    ax.axhline(1, color=GREY, linewidth=0.8)
    for code, (colour, dashes) in zip(codes, cycle(_STYLES)):
        limits = np.array([ends[0], *steps.boundaries[code], ends[1]]) * span / middle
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
