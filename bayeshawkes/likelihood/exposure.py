"""The integral of the background's profile over each stretch of time."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..effects import Background
from ..kernels.quadrature import gauss_legendre
from .record import Pieces

_CHUNK = 1024


class Exposure:
    """Gauss-Legendre quadrature of the profile, for a batch of coefficients.

    A long record holds thousands of cycles. Each component is then interpolated on a few nodes of
    its own, and the quadrature folded into one small tensor over those nodes.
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
        times, weights, row = map(np.concatenate, zip(*points, strict=True))
        self.node_features = [component.nodes() for component in self.components]
        self.tensor = None
        if pieces.rows * math.prod(map(len, self.node_features)) < min(40 * len(times), 2e7):
            order = np.argsort(row, kind="stable")
            groups = np.split(order, row[order].searchsorted(np.arange(1, pieces.rows)))
            self.tensor = np.stack([self._fold(times[some], weights[some]) for some in groups])
        else:
            self.features = background.features(times)
            entries = weights, (row, np.arange(len(times)))
            self.rule = sparse.csc_array(entries, shape=(pieces.rows, len(times)))

    @property
    def nbytes(self) -> int:
        return sum(x.nbytes for x in vars(self).values() if isinstance(x, np.ndarray))

    def __call__(self, coefficients: Sequence[Any]) -> np.ndarray:
        """The integral by row and draw."""
        if not self.components:
            return self.fixed
        matrix = np.asarray(coefficients)
        if self.tensor is None:
            chunks = (slice(i, i + _CHUNK) for i in range(0, len(self.features), _CHUNK))
            return reduce(
                np.add, (self.rule[:, c] @ np.exp(self.features[c] @ matrix) for c in chunks)
            )
        if matrix.shape[1] > 1 and self.tensor[..., 0].size * matrix.shape[1] > 2e7:
            return np.hstack([self(list(half)) for half in np.array_split(matrix, 2, axis=1)])
        limits = np.cumsum([features.shape[1] for features in self.node_features])[:-1]
        parts = zip(self.node_features, np.split(matrix, limits), strict=True)
        *others, last = [np.exp(features @ part) for features, part in parts]
        total = np.tensordot(self.tensor, last, 1)
        for profile in reversed(others):
            total = np.einsum("...kd,kd->...d", total, profile)
        # Interpolation can undershoot for an absurdly sharp profile: lose that draw.
        return np.where(np.real(total) >= 0, total, np.inf)

    def _fold(self, times: np.ndarray, weights: np.ndarray) -> np.ndarray:
        tensor = np.zeros([len(nodes) for nodes in self.node_features])
        for start in range(0, len(times), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            *others, last = [component.interpolation(times[chunk]) for component in self.components]
            outer = reduce(
                lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1),
                others,
                weights[chunk, None],
            )
            tensor += (outer.T @ last).reshape(tensor.shape)
        return tensor
