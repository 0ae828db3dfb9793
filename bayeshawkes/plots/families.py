"""Who triggered whom, as arcs over the time axis."""

import numpy as np
from matplotlib.axes import Axes

from ..aliases import Moment
from ..inference import Fit
from ..prediction.ensemble import Ensemble, best_fit
from ..prediction.system import System
from ..simulation.history import pick_sequence
from ..workflow.parentage import BACKGROUND, parent_table
from .canvas import BLUE, INK, ORANGE, axes, finish, time_axis
from .times import plot_window

#: The events that are shown by default, and the least probability of an arc.
_SHOWN, _FAINTEST = 25, 0.05


def plot_parents(
    result: Fit | Ensemble | System,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    sequence: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an arc to each event from its possible parents, darker for a more probable one.

    A stem below an event gives the probability that nothing triggered it.

    Parameters
    ----------
    result : Fit, Search or Network
    start, end : number or date, optional
        The part to show; by default that of the last 25 events. Arcs may come from before it.
    sequence : int or str, optional
        A position or a label; by default the sequence that ends last.
    ax : matplotlib.axes.Axes, optional
    """
    if not isinstance(result, System):
        best_fit(result)  # which refuses anything else
    events, index = result.events, pick_sequence(result.events, sequence)
    own = events.sequences[index]
    last = own.end if end is None else events.to_axis(end)[0]
    earlier = own.times[own.times <= last]
    first = earlier[-_SHOWN - 1] if len(earlier) > _SHOWN else earlier.min(initial=own.start)
    low, high = plot_window(events, start, end, (first, own.end))
    table, ax = parent_table(result, _FAINTEST / 10, (index, (low, high))), axes(ax, 3.4)
    # The events of one cell are drawn as one, with their mean probabilities.
    sizes = table.groupby("time").event.nunique()
    arcs = table.groupby(["time", "parent_time"]).probability.sum().div(sizes, level="time")
    angles = np.linspace(0, np.pi, 60)
    for (time, parent_time), probability in arcs[arcs >= _FAINTEST].items():
        radius = (time - parent_time) / 2
        height = min(np.sqrt(2 * radius / (high - low)), 1.0)
        x = time_axis(ax, events, np.maximum(time - radius * (1 - np.cos(angles)), 2 * low - high))
        ax.plot(x, height * np.sin(angles), color=BLUE, lw=1.2, alpha=min(probability, 1))
    unprompted = table[table.parent == BACKGROUND].groupby("time").probability.sum() / sizes
    x, depth = time_axis(ax, events, sizes.index.to_numpy()), 0.3 * ax.get_ylim()[1]
    ax.plot([], [], color=BLUE, label="from a parent")
    stems = -depth * unprompted.fillna(0).to_numpy()
    ax.vlines(x, stems, 0, color=ORANGE, linewidth=1.8, label="chance of no parent")
    ax.plot(x, np.zeros(len(x)), "o", color=INK, ms=3, label="events")
    margin = 0.02 * (high - low)
    ax.set_xlim(*time_axis(ax, events, np.array([low - margin, high + margin])))
    ax.set_yticks([-depth, 0], ["1", "0"])
    ax.set_ylim(bottom=-1.1 * depth)
    ax.spines["left"].set_bounds(-depth, 0)
    return finish(ax, converged="converged" not in table, legend="above")
