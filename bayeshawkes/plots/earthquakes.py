"""Plots of a catalog: the chances of aftershocks, and the estimates by magnitude cut-off."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..errors import InputError
from ..inference import Fit
from ..inference.cutoffs import by_cutoff
from ..prediction.ensemble import Ensemble, best_fit
from ..prediction.forecast import Forecast
from .canvas import BLUE, GREEN, GREY, ORANGE, PINK, axes, finish

_STYLES = [(BLUE, "o", "-"), (ORANGE, "s", "--"), (GREEN, "^", "-."), (PINK, "D", ":")]


def plot_aftershocks(forecast: Forecast, *, ax: Axes | None = None) -> Axes:
    """Plot the chance of at least one earthquake by magnitude, for each window of the USGS table.

    Parameters
    ----------
    forecast : Forecast
        Under the Gutenberg-Richter law.
    ax : matplotlib.axes.Axes, optional
    """
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"expected a forecast, not {type(forecast).__name__}; call bh.forecast(result, horizon)"
        )
    usual = forecast.aftershock_table().index.get_level_values("magnitude")
    magnitudes = np.arange(usual.min(), usual.max() + 0.01, 0.1).round(5)
    table, ax = forecast.aftershock_table(magnitudes[magnitudes <= usual.max()]), axes(ax)
    windows = table.index.unique("window")
    for place, window in reversed(list(enumerate(windows))):
        colour, _, dashes = _STYLES[place % len(_STYLES)]
        chances = table.probability[window]
        ax.plot(chances.index, chances, color=colour, linestyle=dashes, label=f"within {window}")
    largest = np.nanmax(np.asarray(forecast.events.sequences[forecast.sequence].marks))
    ax.axvline(largest, color=GREY, linewidth=1, label=f"the largest so far, M {largest:.3g}")
    ax.set_ylim(0, 1.02)
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    y = "chance of at least one this large"
    return finish(ax, x="magnitude", y=y, converged=forecast.converged, legend="above")


def plot_cutoffs(result: Fit | Ensemble, *, ax: Axes | None = None) -> Axes:
    """Fit again without the smallest earthquakes, and plot the estimates against the cut-off.

    Missing earthquakes that the model did not allow for would make them drift. The branching ratio
    is meant to fall, since it counts only the offspring above the cut-off.

    Parameters
    ----------
    result : Fit or Search
        A search stands for its choice.
    ax : matplotlib.axes.Axes, optional
    """
    table, ax = by_cutoff(best_fit(result)), axes(ax)
    estimates, cutoffs = table.index.unique("estimate"), table.index.unique("cutoff")
    for place, (name, (colour, marker, dashes)) in enumerate(zip(estimates, _STYLES, strict=False)):
        own, shift = table.loc[name], 0.012 * np.ptp(cutoffs) * (place - 1.5)
        errors = own["median"] - own.low, own.high - own["median"]
        ax.errorbar(
            own.index + shift,
            own["median"],
            errors,
            color=colour,
            marker=marker,
            ms=4,
            ls=dashes,
            lw=1,
            label=name,
        )
    ax.set_xticks(cutoffs.round(2))
    ax.set_ylim(bottom=0)
    x, y = "smallest magnitude fitted", "median and 90% interval"
    return finish(ax, x=x, y=y, converged=bool(table.converged.all()), legend="above")
