"""Types' names on a plot: which are shown, how short, and in what font."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams

from ..aliases import Style, Types
from ..errors import InputError
from ..events import Events
from ..events.messages import printable
from ..events.target_type import name_of
from ..selection import Network
from .canvas import LITERAL

#: The usual fonts of Linux, macOS and Windows for Chinese, Japanese and Korean.
_FALLBACKS = [
    *["Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"],
    *["Hiragino Sans", "PingFang SC", "Arial Unicode MS"],
    *["Microsoft YaHei", "Yu Gothic", "Malgun Gothic"],
]


def name_style() -> Style:
    """For text that holds a name: no mathtext, and other fonts for what the usual one lacks."""
    installed = set(font_manager.get_font_names())
    others = [name for name in _FALLBACKS if name in installed]
    return LITERAL | {"fontfamily": [*rcParams["font.family"], *others]}


def beyond_the_font(names: Iterable[str]) -> bool:
    """Whether a name has a character that Matplotlib's own font lacks."""
    known = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    return any(ord(char) not in known for name in names for char in name if char.isprintable())


def short_names(names: Sequence[str], limit: int) -> dict[str, str]:
    """Each name with its middle left out if it is long. Those that then look alike get a number."""
    found, head = {}, limit * 3 // 5
    for name in names:
        text = printable(name, len(name))
        found[name] = text if len(text) <= limit else f"{text[:head]}…{text[head + 1 - limit :]}"
    counts, seen = Counter(found.values()), Counter[str]()
    for name, text in found.items():
        seen[text] += 1
        found[name] += f" ({seen[text]})" * (counts[text] > 1)
    return found


def text_inches(texts: Iterable[str], size: float) -> float:
    """About the width of the longest. Characters of East Asian scripts are twice as wide."""
    return max(len(x) + sum(char >= "\u2e80" for char in x) for x in texts) * size * 0.58 / 72


def named_types(events: Events, given: Any, what: str) -> list[str]:
    """The names of one type or of several, as the user gave them."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    if not (names := [name_of(events, x) for x in (given if several else [given])]):
        raise InputError(f"{what} is empty; name at least one type, or leave it out")
    return list(dict.fromkeys(names))


def choose_types(network: Network, types: Types, most: int) -> list[str]:
    """The types given, or else as many as `most` with strong links among them."""
    if types is not None:
        return named_types(network.events, types, "types")
    weights = np.sqrt(network.matrix.fillna(0).to_numpy())
    weights, chosen = weights + weights.T, np.zeros(len(weights), bool)
    for _ in range(min(most, len(weights))):
        gains = weights @ chosen + weights.diagonal() / 2 + 0.1 * weights.sum(axis=1)
        chosen[np.where(chosen, -1, gains).argmax()] = True
    return [name for name, kept in zip(network.types, chosen, strict=True) if kept]


def left_out(network: Network, names: Sequence[str]) -> str:
    """What a plot of these types alone does not show, if anything."""
    if len(names) == len(network.types):
        return ""
    links = network.links
    hidden = (~(links.source.isin(names) & links.target.isin(names))).sum()
    rest = f"{hidden:,} of {len(links):,} links are not shown" if hidden else "no link is left out"
    return f"{len(names)} of {len(network.types)} types; {rest}"
