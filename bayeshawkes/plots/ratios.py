"""The branching ratio over time."""

import numpy as np
from matplotlib.axes import Axes

from ..aliases import Moment
from ..events.messages import printable
from ..inference import Fit
from ..prediction.averaging import branching_ratio, centre
from ..prediction.ensemble import Ensemble, best_fit
from ..simulation.history import pick_sequence
from .canvas import BLUE, GREY, axes, finish, time_axis
from .times import plot_window, shade_unobserved


def plot_branching_ratio(
    result: Fit | Ensemble,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    sequence: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the branching ratio over time, R(t), with its 50% and 90% bands.

    Parameters
    ----------
    result : Fit or Search
    start, end : number or date, optional
        The part to show; by default the sequence's window.
    sequence : int or str, optional
        A position or a label; by default the sequence that ends last.
    ax : matplotlib.axes.Axes, optional
    """
    fit = best_fit(result)
    events, index = fit.events, pick_sequence(fit.events, sequence)
    shown = events.sequences[index]
    low, high = plot_window(events, start, end, (shown.start, shown.end))
    times, ax = np.linspace(low, high, 1200), axes(ax)
    x = time_axis(ax, events, times)
    for probability, alpha in ((0.9, 0.18), (0.5, 0.35)):
        table = branching_ratio(result, times, probability=probability, sequence=index)
        label = f"{probability:.0%} band"
        ax.fill_between(x, table.low, table.high, color=BLUE, alpha=alpha, lw=0, label=label)
    ax.plot(x, centre(table), color=BLUE, linewidth=1.5, label=str(centre(table).name))
    ax.axhline(1, color=GREY, linewidth=1, linestyle="--")
    shade_unobserved(ax, events, shown.unobserved, (low, high))
    ax.set_xlim(x[0], x[-1])
    ax.set_ylim(bottom=0)
    name = None
    if len(events.sequences) > 1:
        name = f"{ax.get_xlabel()}, sequence {printable(shown.label, 40) or index}"
    return finish(ax, x=name, y="branching ratio, R(t)", converged=fit.converged, legend="above")
