"""Plots of a network's links: a drawing, and the matrix of branching ratios."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, patches
from matplotlib.axes import Axes

from ..aliases import Style, Types
from ..errors import InputError, require_number
from ..inference import Fit
from ..phrases import number
from ..selection import Network, Search
from . import circle
from .canvas import (
    ALARM,
    BLUE,
    DOUBT,
    GREY,
    INK,
    ORANGE,
    POSSIBLE,
    RED,
    SKY,
    SURE,
    axes,
    finish,
    inches,
)
from .names import choose_types, left_out, name_style, short_names, text_inches

#: The most types that a plot shows unless it is given them.
_MOST = 100


def require_network(result: object) -> None:
    if isinstance(result, Network):
        return
    way = "call bh.search_network"
    if isinstance(result, Fit) and result.specification.target_type:
        way = "pass the whole network that this fit is a part of"
    elif isinstance(result, Fit | Search):
        way = "bh.plot_kernel draws one type of event, and bh.search_network finds a network"
    raise InputError(f"expected a network, not {type(result).__name__}; {way}")


def side(count: int) -> float:
    """The inches that a plot of this many types needs, each way."""
    return float(np.interp(count, [4, 10, 30, _MOST], [5.2, 6.2, 7.5, 10]))


def _pairs_among(network: Network, names: list[str]) -> pd.DataFrame:
    edges = network.edges
    return edges[edges.source.isin(names) & edges.target.isin(names)]


def plot_network(
    network: Network,
    *,
    types: Types = None,
    size: str = "events",
    min_probability: float = POSSIBLE,
    ax: Axes | None = None,
) -> Axes:
    """Draw an arrow from each source to the types that it triggers.

    An arrow's width is its branching ratio, and its colour and dashes give the probability that
    the link exists. A red line that ends in a bar is an inhibition. A type that has no fit is
    hollow.

    Parameters
    ----------
    network : Network
    types : list, optional
        The types to show. By default all, or the 100 most linked.
    size : {"events", "influence"}
        What a node's area shows: its events, or those that one of them leads to, directly or not.
    min_probability : float
        Less probable links are left out.
    ax : matplotlib.axes.Axes, optional
    """
    require_network(network)
    if size not in ("events", "influence"):
        raise InputError(f'size must be "events" or "influence", not {size!r}')
    if require_number("min_probability", min_probability, zero=True) > 1:
        raise InputError(f"min_probability must lie between 0 and 1, not {min_probability}")
    names = choose_types(network, types, _MOST)
    edges, count = _pairs_among(network, names), len(names)
    edges = edges[(edges.probability >= min_probability) & (edges.probability > 0)]
    ax = axes(ax, side(count) if count != 2 else 2.6, side(count))
    weights = network.matrix.loc[names, names].fillna(0).to_numpy()
    nodes = dict(zip(names, circle.places(weights), strict=True))
    values = network.drivers["events" if size == "events" else "descendants"][names]
    largest = min(0.15, 0.6 * np.pi / count)
    radii = largest * np.sqrt(values / (values.max() or 1)).clip(0.3)
    ring = min(0.12, 0.85 * np.pi / count)
    looped = set(edges.source[edges.source == edges.target])
    rims = {name: 1 + radii[name] + 1.55 * ring * (name in looped) for name in names}
    points = _label_nodes(ax, nodes, rims)
    for name, node in nodes.items():
        face = "#C9E4F5" if name in network.fits else "white"
        ax.add_patch(patches.Circle((node.real, node.imag), radii[name], fc=face, ec=INK, lw=0.7))

    strongest = edges.branching_ratio.max()
    widest = min(5.0, 0.4 * ring * points)
    for link in edges.sort_values("probability").itertuples():
        start, end = nodes[link.source], nodes[link.target]
        if link.source == link.target:
            curve = circle.loop(start, radii[link.source], ring)
        else:
            clearances = radii[link.source], 1.1 * radii[link.target]
            curve = circle.chord(start, end, clearances, crowded=count > 6)
        width = np.fmax(widest * link.branching_ratio / strongest, min(0.9, widest / 3))
        colour, dashes, _ = _standing(link.probability, min_probability)
        shaft, head = circle.arrow(curve, (4 + 2 * width) / points)
        style = {"color": colour, "linestyle": dashes, "solid_capstyle": "butt"}
        ax.plot(shaft.real, shaft.imag, linewidth=width, **style)  # type: ignore[arg-type]
        ax.fill(head.real, head.imag, color=colour, linewidth=0, zorder=3)
        if len(edges) <= 14 and link.probability >= 0.5:
            at = curve[len(curve) * 2 // 5]
            if link.source == link.target:
                beside = 1j * (ring + 14 / points) * (1 if start.real > 0 else -1)  # and above
                at = start * (1 + radii[link.source] + 0.55 * ring + beside)
            _write_on_link(ax, at, number(link.branching_ratio))
    for colour, dashes, label in dict.fromkeys(
        _standing(x, min_probability) for x in sorted(edges.probability, reverse=True)
    ):
        ax.plot([], [], color=colour, linestyle=dashes, linewidth=2, label=label)
    pairs = network.inhibitions
    pairs = pairs[pairs.source.isin(names) & pairs.target.isin(names)]
    for link in pairs.itertuples():
        clearances = radii[link.source], 1.25 * radii[link.target]
        curve = circle.chord(nodes[link.source], nodes[link.target], clearances, crowded=count > 6)
        _draw_inhibition(
            ax, curve, 5 / points, number(link.factor) if len(pairs) + len(edges) <= 14 else ""
        )
    if len(pairs):
        ax.plot([], [], color=RED, linewidth=1.5, label="inhibits")
    key = f"area: {size}" + "; hollow: no fit" * any(name not in network.fits for name in names)
    if len(edges):
        key = f"width: branching ratio, up to {number(strongest)}; {key}"
    elif not len(pairs):
        key = f"no link has a probability of {min_probability:.0%} or more; {key}"
    ax.set(xticks=[], yticks=[], frame_on=False, aspect="equal")
    ax.set_xlabel("\n".join(filter(None, [key, left_out(network, names)])), size="small")
    _flag(ax, network)
    return finish(ax, legend="above")


def _write_on_link(ax: Axes, at: complex, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
    ax.text(at.real, at.imag, text, ha="center", va="center", size=8, bbox=box, zorder=4)


def _draw_inhibition(ax: Axes, curve: np.ndarray, half_bar: float, factor: str) -> None:
    """Draw a line that ends in a bar, as neuroscience and genetics do."""
    direction = (curve[-1] - curve[-2]) / abs(curve[-1] - curve[-2])
    bar = curve[-1] + 1j * direction * half_bar * np.array([-1, 1])
    for line, width in (curve, 1.2), (bar, 2.2):
        ax.plot(line.real, line.imag, color=RED, linewidth=width, solid_capstyle="butt", zorder=3)
    if factor:
        _write_on_link(ax, curve[len(curve) * 3 // 5], f"× {factor}")


def _flag(ax: Axes, network: Network) -> None:
    """Mark non-convergence above the legend, as anywhere inside the axes it would hide links."""
    if not network.converged:
        ax.annotate(
            DOUBT, (0.5, 1), (0, 26), "axes fraction", "offset points", ha="center", **ALARM
        )


def _standing(
    probability: float, least: float
) -> tuple[str, str | tuple[int, tuple[float, ...]], str]:
    """A link's colour, dashes and entry in the legend."""
    if probability >= SURE:
        return BLUE, "-", f"over {SURE:.0%} probable"
    if probability >= 0.5:
        return ORANGE, (0, (3, 1)), f"{max(least, 0.5):.0%} to {SURE:.0%}"
    return GREY, (0, (1, 1.5)), f"{least:.0%} to 50%"


def _label_nodes(ax: Axes, nodes: dict[str, complex], rims: dict[str, float]) -> float:
    """Write each name beyond its rim, and make room. Returns the points in the circle's radius."""
    room, radial, style = np.array(inches(ax)), len(nodes) > 14, name_style()
    if (
        ax.figure.figure.get_layout_engine()
    ):  # it will give the axes the margins, which have no ticks
        room *= 1.2, 1.1
    size = float(np.clip(115 * room.min() / len(nodes), 4, 8 if radial else 9))
    letters = int(np.clip(22 * room[0] / size, 8, 16))
    labels = short_names(list(nodes), letters * (1 if radial else 2))
    # What must fit: points of the drawing, each with an offset in inches.
    corners = [(0.3 + 0.3j, 0j), (-0.3 - 0.3j, 0j)]
    for name, node in nodes.items():
        lines = [labels[name]] if radial else textwrap.wrap(labels[name], letters) or [""]
        tip, length = node * (rims[name] + 0.04), text_inches(lines, size)
        corners += [(node * (rims[name] + 0.04), 0j), *((node + 0.2 * 1j**k, 0j) for k in range(4))]
        place: Style
        if radial:
            turn = np.angle(node if node.real >= 0 else -node, deg=True)
            place = {"ha": "left" if node.real >= 0 else "right", "va": "center", "rotation": turn}
            corners.append((tip, node * length))
        else:
            x, y = (
                int(np.sign(round(node.real, 1))),
                int(np.sign(node.imag) * (abs(node.imag) > 0.5)),
            )
            if len(nodes) == 2:
                tip, x, y = node - 0.22j, 0, -1
            place = {"ha": ["center", "left", "right"][x], "va": ["center", "bottom", "top"][y]}
            tall = 1.3 * size / 72 * len(lines)
            corners += [(tip, (length * (x + k) + 1j * tall * (y + k)) / 2) for k in (-1, 1)]
        text = "\n".join(lines)
        ax.text(tip.real, tip.imag, text, size=size, rotation_mode="anchor", **place, **style)
    points, offsets = np.transpose(corners)
    for scale in np.linspace(0.5, 0.1, 60) * room.max():
        reach = points + offsets / scale
        if (scale * np.ptp([reach.real, reach.imag], axis=1) <= room).all():
            break
    ax.set(xlim=(reach.real.min(), reach.real.max()), ylim=(reach.imag.min(), reach.imag.max()))
    return float(72 * scale)


def plot_branching(network: Network, *, types: Types = None, ax: Axes | None = None) -> Axes:
    """Plot the branching ratios as a matrix, with a row for each source.

    A pair is blank if a link is under 20% probable, and framed up to 90%. The column of a type that
    has no fit is hatched.

    Parameters
    ----------
    network : Network
    types : list, optional
        The types to show, in order. By default all, or the 100 most linked.
    ax : matplotlib.axes.Axes, optional
    """
    require_network(network)
    names = choose_types(network, types, _MOST)
    count, edges = len(names), _pairs_among(network, names)
    # An improbable link from a rare type can have a large mean, which would look like a finding.
    edges = edges[edges.probability >= POSSIBLE]
    table = edges.pivot_table("branching_ratio", "source", "target")
    ratios = table.reindex(index=names, columns=names).to_numpy(float)
    ax = axes(ax, side(count) - 0.5, side(count) + 0.3)
    # On a square-root scale, weak links still show beside strong ones.
    norm = colors.PowerNorm(0.5, 0, max(np.nan_to_num(ratios).max(), 0.1))
    shades = colors.LinearSegmentedColormap.from_list("", ["white", SKY, BLUE, "#00304D"])
    image = ax.imshow(ratios, cmap=shades, norm=norm, interpolation="none", aspect="auto")
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0.2, 0.03, 0.6)))
    bar.set_label("branching ratio")
    bar.ax.tick_params(labelsize="small")
    cell = 72 * 0.75 * min(inches(ax)) / count
    size, style = float(np.clip(0.95 * cell, 4, 9)), name_style()
    labels = list(short_names(names, 18).values())
    slant: Style = {"rotation": 90}
    if count <= 14:
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    slant = {} if 72 * text_inches(labels, size) < 0.9 * cell else slant
    ax.set_xticks(range(count), labels, size=size, **slant, **style)
    ax.set_yticks(range(count), labels, size=size, **style)
    ax.tick_params(length=0)
    borders = np.arange(count + 1) - 0.5
    for lines in (ax.hlines, ax.vlines):
        lines(borders, -0.5, count - 0.5, color="#DFE2E6", linewidth=min(cell / 25, 0.6))

    keys: dict[str, Style] = {}

    def box(label: str, x: float, y: float, width: float, height: float, **look: Any) -> None:
        named: Style = {} if label in keys else {"label": label}
        ax.add_patch(patches.Rectangle((x, y), width, height, zorder=3, **look, **named))
        keys[label] = look

    places = {name: index for index, name in enumerate(names)}
    for link in edges.itertuples():
        x, y, ratio = places[link.target], places[link.source], link.branching_ratio
        if doubtful := link.probability < SURE:
            label = f"in doubt: {POSSIBLE:.0%} to {SURE:.0%} probable"
            box(label, x - 0.43, y - 0.43, 0.86, 0.86, fill=False, ec=RED, lw=min(cell / 8, 1.3))
        if cell > 19 and not np.isnan(ratio):  # a source with too few events has none
            text = f"{ratio:.{3 if ratio < 0.01 else 2 if ratio < 10 else 0}f}".removeprefix(
                "0" * (cell < 30)
            )
            ink, small = "white" if norm(ratio) > 0.55 else INK, min(cell / 3, 10)
            ax.text(x, y, text + "?" * doubtful, ha="center", va="center", c=ink, size=small)
    for name in (name for name in names if name not in network.fits):
        box("no fit", places[name] - 0.5, -0.5, 1, count, fc="#F1F2F4", ec=GREY, hatch="///", lw=0)
    ax.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5))
    notes = filter(None, [f"blank: under {POSSIBLE:.0%} probable", left_out(network, names)])
    _flag(ax, network)
    return finish(ax, x=f"target ({'; '.join(notes)})", y="source", legend="above")
