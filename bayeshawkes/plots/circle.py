"""The geometry of a graph whose nodes lie on the unit circle. Points are complex numbers."""

import numpy as np
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import squareform


def places(weights: np.ndarray) -> np.ndarray:
    """A point for each node, such that those with strong links are near each other."""
    count = len(weights)
    order = np.arange(count)
    if count > 4:
        lengths = shortest_path(1 / (np.sqrt(weights + weights.T) + 0.02), directed=False)
        order = hierarchy.leaves_list(
            hierarchy.linkage(squareform(lengths, checks=False), "average", optimal_ordering=True)
        )
    first = np.pi * (1 if count == 2 else 0.75 if count == 4 else 0.5)
    return np.exp(1j * (first - 2 * np.pi * order.argsort() / count))


def chord(
    start: complex, end: complex, clearances: tuple[float, float], crowded: bool
) -> np.ndarray:
    """A curve from rim to rim. It bends aside from its reverse, and inwards to clear a crowd."""
    middle, span = (start + end) / 2, end - start
    inwards = min(0.1 + 1.2 * abs(span), 0.35) * crowded
    control = middle * (1 - inwards) + 0.1j * span * max(1, 0.55 / abs(span))
    t = np.linspace(0, 1, 200)
    curve = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
    return curve[(abs(curve - start) > clearances[0]) & (abs(curve - end) > clearances[1])]


def loop(node: complex, radius: float, size: float) -> np.ndarray:
    """A ring of radius `size` that leaves a node outwards and comes back to it."""
    ring = node * (1 + radius + size * (0.55 - np.exp(2j * np.pi * np.linspace(0, 1, 120))))
    return ring[abs(ring - node) > radius]


def arrow(curve: np.ndarray, head: float) -> tuple[np.ndarray, np.ndarray]:
    """The part of a curve that is the shaft, and the corners of a head of that length."""
    left = np.cumsum(abs(np.diff(curve, append=curve[-1]))[::-1])[::-1]
    neck = int(np.argmax(left <= min(head, 0.6 * left[0])))
    across = 0.42j * (curve[-1] - curve[neck])
    return curve[: neck + 2], np.array([curve[-1], curve[neck] + across, curve[neck] - across])
