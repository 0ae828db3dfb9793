"""Sums over pairs of events, with each draw's kernels looked up in a table by their logarithm."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...aliases import Value
from ...compiling import compiled, inlined, u64
from ...events.boundary import Crossings
from ...kernels import Kernel
from .parents import Pairs


class Curve(NamedTuple):
    """A function at even steps of the logarithm of its argument, by step and draw."""

    values: np.ndarray
    first: float
    step: float

    @classmethod
    def of(cls, kernel: Kernel, first: float, last: float, step: float) -> tuple[Curve, Curve]:
        """Return a batch of kernels between two logarithms, and their integrals."""
        points = np.exp(first + step * np.arange(int((last - first) / step) + 3))[:, None]
        values = kernel(points)
        slopes = values * points
        # The trapezoid rule, after a first piece on which the kernel is level.
        integrals = step * (slopes.cumsum(axis=0) - (slopes + slopes[0]) / 2) + slopes[0]
        return cls(values, first, step), cls(integrals, first, step)


@inlined
def _position(curve: Curve, logarithm: float) -> tuple[Value, Value]:
    """Return the step that holds a logarithm, and the share of it that lies below."""
    position = min(max((logarithm - curve.first) * (1 / curve.step), 0.0), len(curve.values) - 2)
    step = u64(np.int64(position))
    return step, position - step


@inlined
def _value(curve: Curve, step: int, share: float, draw: int) -> float:
    low = curve.values[step, draw]
    return low + share * (curve.values[step + u64(1), draw] - low)


@compiled
def add_pairs(
    pairs: Pairs,
    in_time: Curve,
    in_space: Curve,
    weights: np.ndarray,
    log_areas: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to each child what its parents give it. Their weights and areas are by event and draw."""
    for child in range(len(out)):
        for pair in range(pairs.offsets[child], pairs.offsets[child + 1]):
            parent, count = u64(pairs.parents[pair]), pairs.counts[pair]
            lag_step, lag_share = _position(in_time, pairs.log_lags[pair])
            log_area = pairs.log_areas[pair]
            for draw in range(u64(out.shape[1])):
                step, share = _position(in_space, log_area - log_areas[parent, draw])
                rate = _value(in_time, lag_step, lag_share, draw) * _value(
                    in_space, step, share, draw
                )
                out[child, draw] += count * weights[parent, draw] * rate


@compiled
def shares_inside(crossings: Crossings, integral: Curve, log_areas: np.ndarray) -> np.ndarray:
    """Return the share of each event's offspring that fall in the region, by event and draw."""
    shares = np.zeros(log_areas.shape)
    for index in range(len(crossings.owner)):
        event, weight = u64(crossings.owner[index]), crossings.weights[index]
        log_area = crossings.log_areas[index]
        for draw in range(u64(log_areas.shape[1])):
            step, share = _position(integral, log_area - log_areas[event, draw])
            shares[event, draw] += weight * _value(integral, step, share, draw)
    return shares


@compiled
def offspring_by(
    limits: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    times: np.ndarray,
    integral: Curve,
    weights: np.ndarray,
) -> np.ndarray:
    """Return by limit and draw the weighted integrals of the kernels of the earlier events."""
    totals = np.zeros((len(limits), weights.shape[1]))
    for index in range(len(limits)):
        for event in range(firsts[index], lasts[index]):
            step, share = _position(integral, np.log(limits[index] - times[event]))
            for draw in range(u64(weights.shape[1])):
                totals[index, draw] += weights[event, draw] * _value(integral, step, share, draw)
    return totals
