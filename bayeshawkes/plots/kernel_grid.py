"""The kernels of a network's links, in a panel each."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from ..aliases import Types
from ..errors import InputError, require_count
from ..phrases import chance, natural, number
from ..prediction.ensemble import band
from ..prediction.time_scales import record_length
from ..selection import Network
from .canvas import (
    BLUE,
    DOUBT,
    GREY,
    LITERAL,
    ORANGE,
    POSSIBLE,
    RED,
    SURE,
    axes,
    inches,
    log_scale,
    per_time,
)
from .lags import lags_to_show
from .names import choose_types, left_out, name_style, short_names
from .networks import require_network

#: The most types that a grid shows unless it is given them, and the most that it can.
_USUAL, _MOST = 5, 12


def grid_inches(rows: int, columns: int) -> tuple[float, float]:
    """The width and the height that so many panels need."""
    return max(0.7 + 2.0 * columns, 5.2), 0.9 + 1.7 * rows


def link_grid(count: int) -> tuple[int, int]:
    """The rows and the columns for a list of links."""
    columns = min(max(count, 1), 2 if count == 4 else 3 if count < 10 else 4)
    return max(-(-count // columns), 1), columns


def plot_kernel_grid(
    network: Network,
    *,
    types: Types = None,
    links: int | None = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> np.ndarray:
    """Plot each link's kernel with its 90% band, with a row for each source.

    Every panel has its own scales. A kernel is that of the average event, if the link exists.

    Parameters
    ----------
    network : Network
    types : list, optional
        Up to 12 types to show, in order. By default all, or the 5 most linked. The plot says what
        it leaves out.
    links : int, optional
        Show this many of the strongest links instead, whatever their types.
    log : bool, optional
        Whether axes are logarithmic. By default each panel chooses, as `plot_kernel` does.
    ax : matplotlib.axes.Axes, optional
        A subplot, which the grid replaces.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        By row and column.
    """
    require_network(network)
    if links is not None and types is not None:
        raise InputError("give types or links, not both")
    if links is None:
        if len(names := choose_types(network, types, _USUAL)) > _MOST:
            raise InputError(f"a grid holds {_MOST} types, not {len(names)}; name fewer")
        pairs = [(source, target) for source in names for target in names]
        shape, note = (len(names), len(names)), left_out(network, names)
    else:
        strongest = network.links[: require_count("links", links, 1, _MOST**2)]
        pairs = list(zip(strongest.source, strongest.target, strict=True))
        shape, total = link_grid(len(pairs)), len(network.links)
        note = f"the {len(pairs)} strongest of {total:,} links" * (len(pairs) < total)
    ax = axes(ax, *grid_inches(*shape)[::-1])
    if (place := ax.get_subplotspec()) is None:
        raise InputError("the grid takes the place of a subplot; make ax with plt.subplots")
    letters = max(int(13 * inches(ax)[0] / shape[1]), 8)
    figure, style = ax.figure.add_subfigure(place), name_style()
    ax.remove()
    panels = figure.subplots(*shape, squeeze=False)
    labels = short_names(network.types, letters - 5 if links is None else letters * 3 // 5)
    edges = network.edges.set_index(["source", "target"], drop=False)
    for panel, (source, target) in zip(panels.flat, pairs, strict=False):
        _draw_pair(panel, network, edges.loc[source, target], log)
        if links is not None:
            heading = f"{labels[source]} → {labels[target]}\n{panel.get_title()}"
            panel.set_title(heading, size=8, **style)
            continue
        if source == names[0]:
            panel.set_title(f"to {labels[target]}\n{panel.get_title()}", size=8, **style)
        if target == names[0]:
            panel.set_ylabel(f"from {labels[source]}", size=8, **style)
    for panel in panels.flat[len(pairs) :]:
        panel.set_axis_off()
    if not pairs:
        _say(panels[0, 0], "no link is more probable than not")
    key = f"kernels in {per_time(network.events.unit)}, with 90% bands"
    figure.supxlabel("\n".join(filter(None, [key, note])), size="small", **LITERAL)
    if not network.converged:
        figure.suptitle(DOUBT, color=RED, weight="bold", size="medium")
    return panels


def _say(ax: Axes, text: str) -> None:
    ax.set(xticks=[], yticks=[], facecolor="#F6F7F8")
    ax.spines[:].set_visible(False)
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", c="#5B616B", size=8)


def _draw_pair(ax: Axes, network: Network, link: pd.Series, log: bool | None) -> None:
    if link.target not in network.fits:
        return _say(ax, "no fit")
    if not isinstance(link.kernel, str):
        if [link.source, link.target] in network.options["forbid"]:
            return _say(ax, "forbidden")
        doubt = link.probability >= POSSIBLE
        return _say(ax, f"a link is\n{chance(link.probability)} probable" if doubt else "no link")
    kernel = network.kernel(link.source, link.target)
    cell = network.events.resolution * network.events.binned
    lags, last, log = lags_to_show(kernel, record_length(network.fits[link.target]), log, cell=cell)
    summary, sure = band(kernel(lags[:, None]), 0.9), link.probability >= SURE
    span, unit = natural(link.lag, network.events.unit)
    x, colour = lags * span / link.lag, BLUE if sure else ORANGE
    ax.fill_between(x, summary["low"], summary["high"], color=colour, alpha=0.25, linewidth=0)
    ax.plot(x, means := summary["mean"], color=colour, linestyle="-" if sure else "--")
    if log:
        log_scale(ax, "xy")
        ax.set_ylim(
            means[(lags <= last) & (means > 0)].min(initial=summary["high"].max()) / 5,
            4 * summary["high"].max(),
        )
        ax.minorticks_off()
    else:
        ax.set(xlim=(0, x[-1]), ylim=(0, None))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.LogLocator(numticks=4) if log else ticker.MaxNLocator(3))
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    doubt_text = "" if sure else f" ({chance(link.probability)} probable)"
    ax.set_title(f"{link.kernel}, {number(link.branching_ratio)}{doubt_text}", size=8)
    ax.set_xlabel(f"lag ({unit}s)", size=7, labelpad=1, **LITERAL)
    ax.tick_params(labelsize=7, color=GREY, length=2, pad=1.5)
    ax.spines[["top", "right"]].set_visible(False)
