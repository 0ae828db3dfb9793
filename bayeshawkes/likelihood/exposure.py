"""The integral of the background's profile over each stretch of time."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from ..effects import Background
from ..kernels.quadrature import gauss_legendre
from .record import Pieces
from .table.compensator import column_blocks

_CHUNK = 1024
#: The most numbers in a tensor, or in what a batch makes of a chunk of it.
_MOST = 2e7


class Exposure:
    """Gauss-Legendre quadrature of the profile, for a batch of coefficients.

    The points are gathered into slots, each within one row and one step of any drift. A long record
    holds thousands of cycles, so each smooth component is interpolated on a few nodes of its own,
    and a slot's points are folded into a small tensor over those. Where that would not be small,
    every point is a slot, and nothing is folded.
    """

    def __init__(self, background: Background, pieces: Pieces) -> None:
        self.components = background.fitted
        left, length, piece = background.cells(pieces.starts, pieces.ends)
        size = length * background.baseline(left + length / 2)
        size *= np.broadcast_to(pieces.weight, len(pieces.row))[piece]
        self.fixed = np.bincount(pieces.row[piece], size, pieces.rows)[:, None]
        if not self.components:
            return
        # Two nodes are as good as ten on a cell over which the profile hardly changes.
        short, points = length < background.step / 100, []
        for cells, (nodes, weights) in ((short, gauss_legendre(2)), (~short, gauss_legendre(10))):
            times = (left[cells, None] + np.outer(length[cells], nodes)).ravel()
            rows = pieces.row[piece[cells]].repeat(len(nodes))
            points.append((times, np.outer(size[cells], weights).ravel(), rows))
        self._gather(*map(np.concatenate, zip(*points, strict=True)))

    def _gather(self, times: np.ndarray, weights: np.ndarray, row: np.ndarray) -> None:
        jumps = [x.breaks(times.min(), times.max()) for x in self.components if x.stepped]
        step = np.sort(np.concatenate([[], *jumps])).searchsorted(times)
        order = np.argsort(key := row * (step.max() + 1) + step, kind="stable")
        firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
        smooth = [x for x in self.components if not x.stepped]
        size = len(firsts) * math.prod(len(x.nodes()) for x in smooth)
        folds = size < min(40 * len(times), _MOST) and len(firsts) < 5000 + len(times) / 20
        if not smooth:
            self.tensor = np.add.reduceat(weights[order], firsts)
        elif folds:
            groups = np.split(order, firsts[1:])
            self.tensor = np.stack([_fold(smooth, times[x], weights[x]) for x in groups])
        if smooth and not folds:
            self.tensor, slots = weights[order], order
            distinct = line = np.arange(len(slots))
        else:
            slots = order[firsts]
            _, distinct, line = np.unique(step[slots], return_index=True, return_inverse=True)
        #: Each slot's row, and its line in `features`: those of the components that are not folded.
        self.row, self.line = row[slots], line
        direct = np.array([x.stepped or not folds for x in self.components])
        components = tuple(compress(self.components, direct))
        self.features = Background(components).features(times[slots[distinct]])
        owner = np.repeat(np.arange(len(direct)), [x.size for x in self.components])
        self._direct = direct[owner]
        #: For each folded component, its features at its nodes, and which coefficients are its own.
        self._nodes = [(self.components[i].nodes(), owner == i) for i in np.flatnonzero(~direct)]
        entries = np.ones(len(slots)), self.row, np.arange(len(slots) + 1)
        sums = sparse.csc_array(entries, shape=(len(self.fixed), len(slots)))
        #: Some slots, their rows, the matrix that adds them up into those, and their lines.
        self._chunks = [
            (some, rows, block, slice(line[some].min(), line[some].max() + 1))
            for some, rows, block in column_blocks(sums, _CHUNK)
        ]

    @property
    def nbytes(self) -> int:
        arrays = sum(x.nbytes for x in vars(self).values() if isinstance(x, np.ndarray))
        return arrays + (3 * self.row.nbytes if self.components else 0)  # the chunks' matrices

    def __call__(self, coefficients: Sequence[Any]) -> np.ndarray:
        """The integral by row and draw."""
        if not self.components:
            return self.fixed
        matrix = np.asarray(coefficients)
        across = min(len(self.row), _CHUNK) * math.prod(self.tensor.shape[1:-1])
        if matrix.shape[1] > 1 and across * matrix.shape[1] > _MOST:
            return np.hstack([self(list(half)) for half in np.array_split(matrix, 2, axis=1)])
        profiles = [np.exp(features @ matrix[own]) for features, own in self._nodes]
        total = np.zeros((len(self.fixed), matrix.shape[1]), np.result_type(matrix, float))
        direct = matrix[self._direct]
        for slots, rows, sums, lines in self._chunks:
            values = self.tensor[slots]
            values = np.tensordot(values, profiles[-1], 1) if profiles else values[:, None]
            for profile in reversed(profiles[:-1]):
                values = np.einsum("...kd,kd->...d", values, profile)
            if len(direct):
                levels = np.exp(self.features[lines] @ direct)
                values = values * levels[self.line[slots] - lines.start]
            total[rows] += sums @ values
        # Interpolation can undershoot for an absurdly sharp profile: lose that draw.
        return np.where(np.real(total) >= 0, total, np.inf)

    def rule(self) -> tuple[np.ndarray, Any]:
        """All the features at some nodes, and weights by row and node, that give the integral."""
        if not self.components:
            return np.zeros((1, 0)), self.fixed
        shape = len(self.features), *self.tensor.shape[1:]
        line, *grid = np.indices(shape).reshape(len(shape), -1)
        features = np.empty((len(line), len(self._direct)))
        features[:, self._direct] = self.features[line]
        for (at_nodes, own), index in zip(self._nodes, grid, strict=True):
            features[:, own] = at_nodes[index]
        each = self.tensor[0].size
        places = self.row.repeat(each), np.add.outer(self.line * each, np.arange(each)).ravel()
        return features, sparse.coo_array(
            (self.tensor.ravel(), places), (len(self.fixed), len(line))
        )


def _fold(components: Sequence[Any], times: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weights of the components' nodes that stand for those of some times."""
    total: Any = 0.0
    for start in range(0, len(times), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        *others, last = [component.interpolation(times[chunk]) for component in components]
        outer = reduce(
            lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1),
            others,
            weights[chunk, None],
        )
        total += (outer.T @ last).reshape([x.shape[1] for x in (*others, last)])
    return total
