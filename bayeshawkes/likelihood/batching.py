"""Sort draws into batches that are cheap to evaluate together."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..effects import Parameters
from ..kernels import Kernel
from .table.panels import too_steep
from .weights import WeightSets

_BATCH = 2500
#: Beyond this many events a sum with a settled edge is evaluated in groups of about `_GROUP` draws.
_LONG = 30_000
_GROUP = 400


def batches(
    parameters: Parameters, weights: WeightSets, times: np.ndarray
) -> Iterator[tuple[np.ndarray, Parameters]]:
    """Sort the draws by their first edge. Those that the tables cannot serve are in no batch."""
    matrix = parameters.matrix()
    whole = parameters.refill(list(matrix))
    edges = [x for term in whole.kernel.terms for x in (term.edge(), term.onset()) if x is not None]
    lost = too_steep(whole.kernel) | np.zeros(matrix.shape[1], bool)
    for exponent in whole.exponents:
        lost = lost if exponent is None else lost | np.isnan(weights.pieces(exponent))
    if len(members := np.flatnonzero(~lost)):
        order = np.argsort(edges[0][members]) if edges else np.arange(len(members))
        for some in _divide(times, whole.kernel, edges, members, order):
            yield members[some], parameters.refill(list(np.take(matrix, members[some], axis=1)))


def _divide(
    times: np.ndarray, kernel: Kernel, edges: list[Any], members: np.ndarray, order: np.ndarray
) -> list[np.ndarray]:
    """Cut `order`, which indexes `members`, into batches that each keep that order.

    Where the draws agree on their first edge, it is cheap in any batch, and the other term's
    time scale decides: draws that are close in it span fewer directions.
    """
    groups = len(order) // _GROUP
    large = len(times) > _LONG and groups > 1 and len(kernel.terms) > 1
    if large and edges and np.ptp(edges[0][members]) < np.ptp(times) / len(times):
        scales = [np.log(term.scale()[members[order]]) for term in kernel.terms]
        ranks = np.argsort(max(scales, key=np.std))
        return [order[np.sort(some)] for some in np.array_split(ranks, groups)]
    return np.array_split(order, -(-len(order) // _BATCH))
