"""Forecasts of the past, against what happened."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from ..errors import InputError
from ..events.messages import printable
from .canvas import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY, axes, finish

_COLOURS = BLUE, ORANGE, GREEN, PINK, SKY, RED
#: The most origins that are named on the axis.
_LABELS = 8


def plot_backtest(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot each model's median and 90% interval at each origin, with the count that followed.

    Parameters
    ----------
    table : pandas.DataFrame
        As `backtest` gives it.
    ax : matplotlib.axes.Axes, optional
    """
    needed = {"model", "origin", "observed", "median", "low", "high", "held"}
    if not isinstance(table, pd.DataFrame) or not needed <= {*table} or table.empty:
        raise InputError("expected the table that bh.backtest gives")
    ax, observed = axes(ax), table.groupby("origin")["observed"].first()
    models = table.groupby("model", sort=False)
    for place, (name, own) in enumerate(models):
        x = observed.index.get_indexer(own.origin) + 0.6 * ((place + 0.5) / len(models) - 0.5)
        errors = own["median"] - own.low, own.high - own["median"]
        # A legend leaves out a label that starts with an underscore.
        label = f" {printable(name, 30)}: held {own.held.sum()} of {len(own)}"
        colour = _COLOURS[place % len(_COLOURS)]
        ax.errorbar(x, own["median"], errors, color=colour, fmt="o", ms=3, lw=1.5, label=label)
    ax.plot(np.arange(len(observed)), observed, "x", color=INK, zorder=3, label="observed")
    if table.high.max() > 30 * max(table["median"].min(), 1):
        ax.set_yscale("symlog", linthresh=1)
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.0f}"))
    ax.set_ylim(bottom=0)
    named, origins = np.arange(0, len(observed), len(observed) // _LABELS + 1), observed.index
    if isinstance(origins, pd.DatetimeIndex):
        labels = origins.strftime("%Y-%m-%d" + " %H:%M" * (not origins.is_normalized))
    else:
        labels = origins.map("{:.6g}".format)
    ax.set_xticks(named, labels[named], rotation=30, ha="right")
    return finish(ax, x="origin of the forecast", y="events within the horizon", legend="above")
