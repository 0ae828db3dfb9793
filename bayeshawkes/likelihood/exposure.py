"""The integral of the background's profile over each stretch of time."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..effects import Background
from ..kernels.quadrature import gauss_legendre

_NODES, _WEIGHTS = gauss_legendre(10)
_CHUNK = 1024


class Exposure:
    """Gauss-Legendre quadrature of the profile, for a batch of coefficients.

    A long record holds thousands of cycles. Each component is then interpolated on a few nodes of
    its own, and the quadrature folded into one small tensor over those nodes.
    """

    def __init__(
        self, background: Background, starts: np.ndarray, ends: np.ndarray, stretch: np.ndarray
    ) -> None:
        self.components = background.fitted
        left, length, interval = background.cells(starts, ends)
        size = length * background.baseline(left + length / 2)
        self.fixed = np.bincount(stretch[interval], size)[:, None]
        if not self.components:
            return
        times = (left[:, None] + np.outer(length, _NODES)).ravel()
        weights, owner = np.outer(size, _WEIGHTS).ravel(), stretch[interval].repeat(len(_NODES))
        nodes = [component.nodes() for component in self.components]
        entries = len(self.fixed) * math.prod(map(len, nodes))
        self.tensor = None
        if entries < min(40 * len(times), 2e6):
            self.tensor = np.stack(
                [self._fold(times[owner == s], weights[owner == s]) for s in range(len(self.fixed))]
            )
            self.node_features = [
                c.features(x) for c, x in zip(self.components, nodes, strict=True)
            ]
        else:
            self.features = background.features(times)
            self.rule = sparse.csc_array((weights, (owner, np.arange(len(times)))))

    @property
    def nbytes(self) -> int:
        return sum(x.nbytes for x in vars(self).values() if isinstance(x, np.ndarray))

    def __call__(self, coefficients: Sequence[Any]) -> np.ndarray:
        """The integral by stretch and draw."""
        if not self.components:
            return self.fixed
        matrix = np.asarray(coefficients)
        if self.tensor is None:
            chunks = (slice(i, i + _CHUNK) for i in range(0, len(self.features), _CHUNK))
            return reduce(
                np.add, (self.rule[:, c] @ np.exp(self.features[c] @ matrix) for c in chunks)
            )
        limits = np.cumsum([features.shape[1] for features in self.node_features])[:-1]
        parts = zip(self.node_features, np.split(matrix, limits), strict=True)
        *others, last = [np.exp(features @ part) for features, part in parts]
        total = np.tensordot(self.tensor, last, 1)
        for profile in reversed(others):
            total = np.einsum("...kd,kd->...d", total, profile)
        # Interpolation can undershoot for an absurdly sharp profile: lose that draw.
        return np.where(np.real(total) >= 0, total, np.inf)

    def _fold(self, times: np.ndarray, weights: np.ndarray) -> np.ndarray:
        tensor = np.zeros([len(component.nodes()) for component in self.components])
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
