"""What all plots share: colours, axes, labels that stay text, and the mark of non-convergence."""

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from ..aliases import Style
from ..events import Events
from ..phrases import unit_word

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, RED, GREY, INK = "#56B4E9", "#D55E00", "#8A8F98", "#222222"
TERM_STYLES = [(ORANGE, "--"), (GREEN, "-."), (PINK, ":"), (RED, (0, (5, 1, 1, 1, 1, 1)))]
#: For text that may hold a user's words: a dollar sign is a dollar sign.
LITERAL: Style = {"parse_math": False, "usetex": False}
DOUBT = "did not converge: may be wrong"
ALARM: Style = {
    "color": RED,
    "weight": "bold",
    "bbox": {"facecolor": "white", "edgecolor": RED, "alpha": 0.9, "pad": 2.5},
}
#: A link is in doubt between these probabilities, wherever it is drawn or described.
POSSIBLE, SURE = 0.2, 0.9


def axes(ax: Axes | None, height: float = 4.0, width: float = 6.8) -> Axes:
    """The given axes, or those of a new figure. Only the latter needs pyplot."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    return ax


def inches(ax: Axes) -> tuple[float, float]:
    """The width and the height of the axes, before any layout."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return float(box.width / ax.figure.dpi), float(box.height / ax.figure.dpi)


def per_time(unit: str | None) -> str:
    return f"events per {unit_word(unit)}"


def in_units(name: str, unit: str | None) -> str:
    return f"{name} ({unit_word(unit)}s)"


def time_axis(ax: Axes, events: Events, times: np.ndarray) -> np.ndarray | pd.DatetimeIndex:
    """Label the x axis as the events' time, and return `times` as it shows them."""
    shown = events.to_dates(times)
    if not events.dated:
        ax.set_xlabel(in_units("time", events.unit), **LITERAL)
        ax.locator_params("x", nbins=6)
        return np.asarray(shown, dtype=float)
    zone = events.origin.tz
    locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    ax.set_xlabel("date" if zone is None else f"date ({zone})", **LITERAL)
    return (shown if zone is None else shown.tz_convert(None)).to_numpy("datetime64[us]")


def log_scale(ax: Axes, which: str) -> None:
    """Make the "x" axis, the "y" axis or both logarithmic, with plain numbers on them."""
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = ax.xaxis if name == "x" else ax.yaxis
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))


def finish(
    ax: Axes,
    *,
    x: str | None = None,
    y: str | None = None,
    converged: bool = True,
    legend: str | None = "best",
) -> Axes:
    """Add the labels and the legend, which may be "above"; say so if a fit did not converge."""
    for label, place in ((x, ax.set_xlabel), (y, ax.set_ylabel)):
        if label:
            place(label, **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    if legend and ax.get_legend_handles_labels()[0]:
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "borderaxespad": 0.2}
        where: Style = above if legend == "above" else {"loc": legend}
        box = ax.legend(frameon=False, fontsize="small", columnspacing=1.2, **where)
        for text in box.get_texts():
            text.set(**LITERAL)
        for line in box.get_lines():  # a crowded plot's faint lines would vanish here
            line.set(linewidth=max(line.get_linewidth(), 1.2), alpha=1)
    if not converged:
        ax.text(0.5, 0.04, DOUBT, transform=ax.transAxes, ha="center", zorder=10, **ALARM)
    return ax
