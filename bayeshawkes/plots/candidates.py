"""Plots of a search's candidates: their ranking, and the tree that they grow on."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from ..errors import InputError
from ..inference import Fit
from ..kernels import Structure
from ..prediction.ensemble import best_fit
from ..prediction.system import System
from ..selection import Search
from ..selection.ranking import MARGIN
from ..selection.result import brief_note
from .canvas import BLUE, GREY, INK, ORANGE, SKY, axes, finish

_STANDINGS = {"chosen": (BLUE, "D"), "as good": (SKY, "o"), "behind": (GREY, "s")}


def _require_search(result: object) -> None:
    if isinstance(result, System | Fit):
        best_fit(result)  # type: ignore[arg-type]  # refuses a network, or a part of one, and names its own plots
    if not isinstance(result, Search):
        hint = "a fit has no other candidates; " if isinstance(result, Fit) else ""
        raise InputError(f"expected a search, not {type(result).__name__}: {hint}call bh.search")


def _standings(result: Search) -> dict[str, str]:
    found = dict.fromkeys(result.weighed.index, "behind") | dict.fromkeys(result.close, "as good")
    return found | {result.choice: "chosen"}


def ranking_height(result: Search) -> float:
    """The inches that `plot_ranking` needs."""
    return max(1.5 + 0.21 * len(result.weighed), 3.0)


def plot_ranking(result: Search, *, ax: Axes | None = None) -> Axes:
    """Plot how far each candidate's ELPD is behind the top, beside the paper's residue for it.

    Bars are one standard error. The residues, which exist only for the structures on the paper's
    greedy path, are in an inset on the right: ``ax.child_axes[0]``.

    Parameters
    ----------
    result : Search
    ax : matplotlib.axes.Axes, optional
    """
    _require_search(result)
    table, ax = result.weighed, axes(ax, ranking_height(result))
    rows, standings = np.arange(len(table)), np.array(list(_standings(result).values()))
    for standing, (colour, marker) in _STANDINGS.items():
        if (shown := (standings == standing) & table.elpd.notna().to_numpy()).any():
            behind, error = table.elpd_diff[shown], table.dse[shown]
            bars = [np.minimum(error, behind), error]
            ax.errorbar(behind, rows[shown], xerr=bars, fmt=marker, ms=5, c=colour, label=standing)
    # Linear where the choice is made, and logarithmic for the hopeless.
    ax.set_xscale("symlog", linthresh=10, linscale=1.2)
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    ax.set_xlim(-1, max(1.5 * (table.elpd_diff + table.dse).max(), 12))
    ax.axvspan(-1, MARGIN, color=SKY, alpha=0.12, linewidth=0)
    names = [
        f"{name} ({x})" if (x := brief_note(table.note[name])) else name for name in table.index
    ]
    ax.set_yticks(rows, names, fontsize="small")
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.grid(axis="y", color="#ECEEF1")
    ax.set_axisbelow(True)
    if result.paper:
        _add_residues(ax, result.paper.table.groupby("kernel").residue.min().reindex(table.index))
    return finish(ax, x="ELPD behind the top", legend="above")


def _add_residues(ax: Axes, residues: pd.Series) -> None:
    """Give the right of the axes to the residues. Inside them, it suits any figure's layout."""
    share, scale, limits = 0.68, ax.xaxis.get_transform(), ax.get_xlim()
    ax.set_xticks([tick for tick in ax.get_xticks() if 0 <= tick <= limits[1]])
    left, right = scale.transform(np.array(limits))
    ax.set_xlim(limits[0], scale.inverted().transform(np.array([left + (right - left) / share]))[0])
    ax.spines["bottom"].set_bounds(*limits)
    ax.xaxis.label.set_x(share / 2 - 0.04)
    side, known = ax.inset_axes((share + 0.05, 0, 0.95 - share, 1)), residues.notna().to_numpy()
    bars = side.barh(np.flatnonzero(known), residues[known], height=0.55, color=ORANGE)
    side.bar_label(bars, fmt="%.3f", padding=2, fontsize="x-small")
    side.set(xlim=(0, 1.9 * np.max(residues[known].to_numpy(), initial=1e-3)), ylim=ax.get_ylim())
    side.set(xticks=[0], yticks=[])
    finish(side, x="residue")


def _grow(result: Search) -> dict[str, str | None]:
    """Each candidate's parent: the best fitted one that it is an expansion of."""
    parents: dict[str, str | None] = dict.fromkeys(result.weighed.index)
    for name in reversed(parents):
        structure = Structure.parse(name)
        for child in structure.expansions():
            if child.name in parents and child.depth > structure.depth:
                parents[child.name] = name
    return parents


def _rows(parents: dict[str, str | None]) -> dict[str, float]:
    """A row for each leaf, with every parent level with the middle of its children."""
    rows: dict[str, float] = {}
    leaves = iter(range(len(parents)))

    def place(name: str) -> float:
        below = [place(child) for child, parent in parents.items() if parent == name]
        rows[name] = (below[0] + below[-1]) / 2 if below else next(leaves)
        return rows[name]

    for root in (name for name, parent in parents.items() if parent is None):
        place(root)
    return rows


def tree_height(result: Search) -> float:
    """The inches that `plot_tree` needs."""
    return max(1.3 + 0.27 * max(_rows(_grow(result)).values()), 3.0)


def plot_tree(result: Search, *, ax: Axes | None = None) -> Axes:
    """Plot the candidates by depth, each joined to the best one that it grows from.

    The number after a name is its ELPD behind the top.

    Parameters
    ----------
    result : Search
    ax : matplotlib.axes.Axes, optional
    """
    _require_search(result)
    parents, standings, ax = _grow(result), _standings(result), axes(ax, tree_height(result))
    rows, depths = _rows(parents), {name: Structure.parse(name).depth for name in parents}
    levels = sorted(set(depths.values()))
    labels, table = {}, result.weighed
    for name, behind in table.elpd_diff.items():
        score = "" if np.isnan(behind) else f"  {behind:,.{int(behind < 100)}f}"
        labels[name] = name + score + (f" ({x})" if (x := brief_note(table.note[name])) else "")
    # Each depth gets the width of its longest label, counted in characters.
    widths = [max(len(labels[n]) for n in depths if depths[n] == level) + 7 for level in levels]
    columns = dict(zip(levels, np.cumsum([0, *widths]), strict=False))
    inches = ax.figure.bbox.width / ax.figure.dpi * max(ax.get_position().width, 0.1)
    size = min(8.5, 145 * inches / sum(widths))
    for name, parent in parents.items():
        x, y = columns[depths[name]], rows[name]
        if parent:
            xs, ys = [columns[depths[parent]], x - 3, x - 3, x], [rows[parent]] * 2 + [y] * 2
            ax.plot(xs, ys, color="#C5C9D0", linewidth=1, zorder=1)
        ax.annotate(
            labels[name],
            (x, y),
            (6, 0),
            textcoords="offset points",
            va="center",
            size=size,
            color="#5B616B" if standings[name] == "behind" else INK,
            weight="bold" if name == result.choice else "normal",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
    for standing, (colour, marker) in _STANDINGS.items():
        if names := [name for name in parents if standings[name] == standing]:
            points = [columns[depths[name]] for name in names], [rows[name] for name in names]
            ax.plot(*points, marker, color=colour, ms=6, label=standing, zorder=4)
    ax.set_xticks(list(columns.values()), map(str, columns))
    ax.set(yticks=[], xlim=(-2, sum(widths) - 3), ylim=(max(rows.values()) + 0.7, -0.7))
    ax.spines["left"].set_visible(False)
    return finish(ax, x="base kernels in the structure", legend="above")
