"""The integral of the background, over mu, in each row of some intervals."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import compress

import numpy as np
from scipy import sparse

from ..effects import Background, Component
from ..kernels.quadrature import gauss_legendre
from .record import Intervals
from .table.compensator import column_chunks

_CHUNK = 1024
#: The most numbers in the tensor, or in its product with a batch for one chunk.
_MOST = 2e7


class Exposure:
    """Gauss-Legendre quadrature of the background, for a batch of coefficients.

    The quadrature points are gathered into *slots*, each within one row and one step of every
    stepped component. A long record holds thousands of cycles, so a smooth component that offers
    nodes is interpolated on those, and a slot's points are *folded* into a small tensor of weights
    over the nodes. Where that tensor would not be small, every point is a slot of its own.
    """

    def __init__(self, background: Background, intervals: Intervals) -> None:
        self.components = background.fitted
        left, length, interval = background.cells(intervals.starts, intervals.ends, intervals.owner)
        mass = length * background.baseline(left + length / 2, intervals.owner[interval])
        mass *= np.broadcast_to(intervals.weight, len(intervals.row))[interval]
        #: The integral by row if every coefficient is zero.
        self.fixed = np.bincount(intervals.row[interval], mass, intervals.rows)[:, None]
        if not len(left):
            self.components = []
        if not self.components:
            return
        # Two nodes are as good as ten on a cell over which the background hardly changes.
        short, points = length < background.step / 100, []
        for cells, (nodes, weights) in ((short, gauss_legendre(2)), (~short, gauss_legendre(10))):
            times = (left[cells, None] + np.outer(length[cells], nodes)).ravel()
            own = interval[cells].repeat(len(nodes))
            masses = np.outer(mass[cells], weights).ravel()
            points.append((times, intervals.owner[own], masses, intervals.row[own]))
        self._gather(*map(np.concatenate, zip(*points, strict=True)))

    def _gather(
        self, times: np.ndarray, owner: np.ndarray, weights: np.ndarray, row: np.ndarray
    ) -> None:
        step = Background(tuple(self.components)).steps(times, owner)
        order = np.argsort(key := row * (step.max() + 1) + step, kind="stable")
        firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
        smooth = [component for component in self.components if not component.stepped]
        size = len(firsts) * math.prod(len(component.nodes()) for component in smooth)
        folds = 0 < size < min(40 * len(times), _MOST) and len(firsts) < 5000 + len(times) / 20
        if not smooth:
            self.tensor = np.add.reduceat(weights[order], firsts)
        elif folds:
            slots = np.split(order, firsts[1:])
            self.tensor = np.stack([_fold(smooth, times[x], weights[x]) for x in slots])
        if smooth and not folds:
            self.tensor, points = weights[order], order
            distinct = line = np.arange(len(points))
        else:
            points = order[firsts]
            _, distinct, line = np.unique(step[points], return_index=True, return_inverse=True)
        #: Each slot's row, and its line in `features`: those of the components that are not folded.
        self.row, self.line = row[points], line
        unfolded = np.array([component.stepped or not folds for component in self.components])
        background = Background(tuple(compress(self.components, unfolded)))
        self.features = background.features(times[points[distinct]], owner[points[distinct]])
        component_of = np.repeat(np.arange(len(unfolded)), [x.size for x in self.components])
        self._unfolded = unfolded[component_of]
        #: For each folded component, its features at its nodes, and which coefficients are its own.
        self._nodes = [
            (self.components[index].nodes(), component_of == index)
            for index in np.flatnonzero(~unfolded)
        ]
        entries = np.ones(len(points)), self.row, np.arange(len(points) + 1)
        sums = sparse.csc_array(entries, shape=(len(self.fixed), len(points)))
        #: Some slots, their rows, the matrix that adds them up into those, and their lines.
        self._chunks = [
            (some, rows, matrix, slice(line[some].min(), line[some].max() + 1))
            for some, rows, matrix in column_chunks(sums, _CHUNK)
        ]

    @property
    def nbytes(self) -> int:
        arrays = sum(x.nbytes for x in vars(self).values() if isinstance(x, np.ndarray))
        return arrays + (3 * self.row.nbytes if self.components else 0)  # the chunks' matrices

    def __call__(self, coefficients: Sequence[np.ndarray]) -> np.ndarray:
        """Return the integral by row and draw."""
        if not self.components:
            return self.fixed
        matrix = np.asarray(coefficients)
        for_each_draw = min(len(self.row), _CHUNK) * math.prod(self.tensor.shape[1:-1])
        if matrix.shape[1] > 1 and for_each_draw * matrix.shape[1] > _MOST:
            return np.hstack([self(list(half)) for half in np.array_split(matrix, 2, axis=1)])
        profiles = [np.exp(features @ matrix[own]) for features, own in self._nodes]
        total = np.zeros((len(self.fixed), matrix.shape[1]), np.result_type(matrix, float))
        unfolded = matrix[self._unfolded]
        for slots, rows, sums, lines in self._chunks:
            values = self.tensor[slots]
            values = np.tensordot(values, profiles[-1], 1) if profiles else values[:, None]
            for profile in reversed(profiles[:-1]):
                values = np.einsum("...kd,kd->...d", values, profile)
            if len(unfolded):
                levels = np.exp(self.features[lines] @ unfolded)
                values = values * levels[self.line[slots] - lines.start]
            total[rows] += sums @ values
        # Interpolation can undershoot for an absurdly sharp background, and that draw is lost.
        return np.where(np.real(total) >= 0, total, np.inf)

    def rule(self) -> tuple[np.ndarray, np.ndarray | sparse.coo_array]:
        """Return the same as a plain rule: all features by node, and weights by row and node."""
        if not self.components:
            return np.zeros((1, 0)), self.fixed
        shape = len(self.features), *self.tensor.shape[1:]
        line, *grid = np.indices(shape).reshape(len(shape), -1)
        features = np.empty((len(line), len(self._unfolded)))
        features[:, self._unfolded] = self.features[line]
        for (at_nodes, own), index in zip(self._nodes, grid, strict=True):
            features[:, own] = at_nodes[index]
        each = self.tensor[0].size
        places = self.row.repeat(each), np.add.outer(self.line * each, np.arange(each)).ravel()
        weights = sparse.coo_array((self.tensor.ravel(), places), (len(self.fixed), len(line)))
        return features, weights


def _fold(components: Sequence[Component], times: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weights on the components' nodes that stand for the weights of some times."""
    total = np.zeros([len(component.nodes()) for component in components])
    for start in range(0, len(times), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        *others, last = [component.interpolation(times[chunk]) for component in components]
        outer = reduce(
            lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1),
            others,
            weights[chunk, None],
        )
        total += (outer.T @ last).reshape(total.shape)
    return total
