"""The integral of the background's profile over each stretch of time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..kernels.quadrature import gauss_legendre
from .background import Background
from .components import Trend

_NODES, _WEIGHTS = gauss_legendre(10)
_MAX_CELLS = 2_000_000
_CHUNK = 1024


def cells(background: Background, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, ...]:
    """Cut intervals into cells on which the profile is smooth: their starts, lengths, intervals."""
    first, last = starts.min(), ends.max()
    step = min((component.step for component in background.fitted.values()), default=math.inf)
    repeats = [p.period / len(p.times) for p in background.profiles if p.period]
    if (last - first) / min([step, *repeats]) > _MAX_CELLS:
        raise InputError(
            f"the background {background.name} varies too quickly for a window of length "
            f"{last - first:g}; check the period's unit, or use fewer harmonics"
        )
    breaks = [np.arange(first, last, step) if step < math.inf else np.zeros(0)]
    breaks += [profile.breaks(first, last) for profile in background.profiles]
    breaks += [np.array(c.span) for c in background.components if isinstance(c, Trend)]
    grid = np.concatenate([[-np.inf], np.unique(np.concatenate(breaks)), [np.inf]])
    low, high = np.searchsorted(grid, starts, side="right") - 1, np.searchsorted(grid, ends)
    counts = np.maximum(high - low, 1)
    interval = np.repeat(np.arange(len(starts)), counts)
    index = np.arange(len(interval)) + (low - np.cumsum(counts) + counts)[interval]
    left = np.maximum(grid[index], starts[interval])
    return left, np.minimum(grid[index + 1], ends[interval]) - left, interval


class Exposure:
    """Gauss-Legendre quadrature of the profile, for a batch of coefficients.

    A long record holds thousands of cycles. Each component is then interpolated on a few nodes of
    its own, and the quadrature folded into one small tensor over those nodes.
    """

    def __init__(
        self, background: Background, starts: np.ndarray, ends: np.ndarray, stretch: np.ndarray
    ) -> None:
        self.components = list(background.fitted.values())
        left, length, interval = cells(background, starts, ends)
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
