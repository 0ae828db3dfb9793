"""The last panel of draws whose edges lie far apart, among many pairs.

A window for each draw would search for both of its ends at every query, which takes most of the
time. Here the draws share the near end. At the far end each event, as it crosses a draw's edge, is
filed under the first query that no longer sees it, as a polynomial in the query's time.

Time is cut into epochs no longer than the panel's start, `low`. In each, a query has the coordinate
u = (time - origin) / low and an event z = (origin - time) / low - 1, so their pair lies at u + z.
"""

import math
from typing import Any

import numpy as np

from ..compiling import compiled, u64
from .sliding import ORDER, add_dots, add_powers, slide

#: Cells in the index of some queries, for each of them.
_CELLS = 8
#: Events whose polynomials are made together. A constant, so that the loop over them vectorizes.
_CHUNK = 128
_BINOMIALS = np.array([[float(math.comb(k, m)) for m in range(ORDER)] for k in range(ORDER)])


@compiled
def _first_after(times: Any, start: int, stop: int, time: float, lag: float) -> int:
    """The first event from `start` on that is at most `lag` before `time`, by doubling steps."""
    step = 16
    while start + step < stop and time - times[start + step] > lag:
        start, step = start + step, 2 * step
    while step:
        if start + step <= stop and time - times[start + step - 1] > lag:
            start += step
        step >>= 1
    return start


@compiled
def _open_epoch(
    times: Any,
    weights: Any,
    first: int,
    since: int,
    origin: float,
    low: float,
    run: Any,
    edges: Any,
    c: Any,
    oldest: Any,
    inside: Any,
) -> None:
    """Find each draw's oldest event, and its sum over those before `since` as a polynomial in u."""
    sums, j, inverse = np.zeros((weights.shape[1], ORDER)), since, 1 / low
    for d in range(run[0], run[1]):
        while j > first and origin - times[u64(j - 1)] <= edges[d]:
            j -= 1
            add_powers(sums, weights, j, (origin - times[u64(j)]) * inverse - 1, 1.0, False)
        oldest[d] = j
        for m in range(ORDER):
            total = 0.0
            for r in range(len(sums)):
                for k in range(m, ORDER):
                    total += _BINOMIALS[k, m] * c[r, k, d] * sums[r, k - m]
            inside[d, m] = total


@compiled
def _index(queries: Any, cells: Any) -> float:
    """Note the first query in or after each of some equal cells. Returns the cells in a unit."""
    count, least = _CELLS * queries.size, queries.size - 1
    scale = (count - 1) / max(queries[-1] - queries[0], 1e-200)
    for cell in range(u64(count)):
        cells[cell] = least
    for i in range(least, -1, -1):
        cells[u64((queries[i] - queries[0]) * scale)] = i
    for cell in range(count - 1, -1, -1):
        cells[u64(cell)] = least = min(cells[u64(cell)], least)
    return scale


@compiled
def _file(
    times: Any,
    weights: Any,
    start: int,
    count: int,
    origin: float,
    low: float,
    c: Any,
    d: int,
    places: Any,
    chunk: Any,
    leaving: Any,
) -> None:
    """Add weight * c(u + z) of `count` events, by powers of u, to `leaving` at their places."""
    some, zs, ws = u64(min(count, _CHUNK)), u64(ORDER * _CHUNK), u64((ORDER + 1) * _CHUNK)
    for n in range(some):
        chunk[zs + n] = (origin - times[u64(start) + n]) * (1 / low) - 1
    for r in range(u64(weights.shape[1])):
        b0, b1, b2, b3 = c[r, 0, d], c[r, 1, d], c[r, 2, d], c[r, 3, d]
        b4, b5, b6, b7 = c[r, 4, d], c[r, 5, d], c[r, 6, d], c[r, 7, d]
        for n in range(some):
            chunk[ws + n] = weights[u64(start) + n, r]
        for n in range(some):
            z, w = chunk[zs + n], chunk[ws + n]
            # Horner's rule, seven times over, gives the Taylor coefficients at z.
            c6 = b6 + z * b7
            c6, c5 = c6 + z * b7, b5 + z * c6
            c6, c5, c4 = c6 + z * b7, c5 + z * c6, b4 + z * c5
            c6, c5, c4, c3 = c6 + z * b7, c5 + z * c6, c4 + z * c5, b3 + z * c4
            c6, c5, c4, c3, c2 = c6 + z * b7, c5 + z * c6, c4 + z * c5, c3 + z * c4, b2 + z * c3
            c1 = b1 + z * c2
            c6, c5, c4, c3, c2 = c6 + z * b7, c5 + z * c6, c4 + z * c5, c3 + z * c4, c2 + z * c3
            c1, c0 = c1 + z * c2, b0 + z * c1
            c6, c5, c4, c3, c2 = c6 + z * b7, c5 + z * c6, c4 + z * c5, c3 + z * c4, c2 + z * c3
            chunk[n] += w * c0
            chunk[n + u64(_CHUNK)] += w * c1
            chunk[n + u64(2 * _CHUNK)] += w * c2
            chunk[n + u64(3 * _CHUNK)] += w * c3
            chunk[n + u64(4 * _CHUNK)] += w * c4
            chunk[n + u64(5 * _CHUNK)] += w * c5
            chunk[n + u64(6 * _CHUNK)] += w * c6
            chunk[n + u64(7 * _CHUNK)] += w * b7
    for n in range(some):
        place = u64(places[n] * ORDER)
        for k in range(u64(ORDER)):
            leaving[place + k] += chunk[k * u64(_CHUNK) + n]
            chunk[k * u64(_CHUNK) + n] = 0.0


@compiled
def _remaining(
    leaving: Any, queries: Any, origin: float, low: float, inside: Any, d: int, out: Any, at: int
) -> None:
    """Take what leaves from a draw's polynomial, query by query, and write its values."""
    p0, p1, p2, p3 = inside[d, 0], inside[d, 1], inside[d, 2], inside[d, 3]
    p4, p5, p6, p7 = inside[d, 4], inside[d, 5], inside[d, 6], inside[d, 7]
    for i in range(u64(queries.size)):
        k, u = i * u64(ORDER), (queries[i] - origin) * (1 / low)
        p0, p1 = p0 - leaving[k], p1 - leaving[k + u64(1)]
        p2, p3 = p2 - leaving[k + u64(2)], p3 - leaving[k + u64(3)]
        p4, p5 = p4 - leaving[k + u64(4)], p5 - leaving[k + u64(5)]
        p6, p7 = p6 - leaving[k + u64(6)], p7 - leaving[k + u64(7)]
        high = p4 + u * (p5 + u * (p6 + u * p7))
        out[u64(at) + i] = p0 + u * (p1 + u * (p2 + u * (p3 + u * high)))
    inside[d, 0], inside[d, 1], inside[d, 2], inside[d, 3] = p0, p1, p2, p3
    inside[d, 4], inside[d, 5], inside[d, 6], inside[d, 7] = p4, p5, p6, p7


@compiled
def _far_ends(
    times: Any,
    weights: Any,
    all_queries: Any,
    firsts: Any,
    lasts: Any,
    run: Any,
    low: float,
    edges: Any,
    c: Any,
    flat: bool,
    epoch: Any,
    oldest: Any,
    inside: Any,
    sinces: Any,
    out: Any,
    stride: int,
) -> None:
    """Write each draw's sum over its window, but for the events that entered it in this epoch.

    Those are the events from `sinces` on. `out` is flat, with a row every `stride` for each draw.
    """
    size, stop = all_queries.size, 0
    first, since, origin = int(epoch[0]), int(epoch[1]), epoch[2]
    cells, leaving = np.empty(_CELLS * size, np.int32), np.empty(ORDER * size)
    chunk, places = np.zeros((ORDER + 2) * _CHUNK), np.empty(_CHUNK, np.int64)
    while (start := stop) < size:
        if firsts[start] != first or not 0 <= all_queries[start] - origin <= low:
            first, origin = firsts[start], all_queries[start]
            since = _first_after(times, first, lasts[start], origin, low)
            _open_epoch(times, weights, first, since, origin, low, run, edges, c, oldest, inside)
        stop += 1
        if lasts[start] == first:  # its sequence may be empty, and share `first` with the next
            first = -1
        while stop < size and firsts[stop] == first and all_queries[stop] - origin <= low:
            stop += 1
        queries, sinces[start:stop] = all_queries[start:stop], since
        scale, latest = _index(queries, cells), queries[-1]
        for d in range(run[0], run[1]):
            edge, place, at = edges[d], 0, (d - run[0]) * stride + start
            gone = _first_after(times, oldest[d], lasts[stop - 1], latest, edge)
            # Rounding may put an event in too early a cell, but never in too late a one.
            offset = edge - queries[0] - 1e-15 * (abs(queries[0]) + abs(latest) + edge)
            for k in range(u64(queries.size * (1 if flat else ORDER))):
                leaving[k] = 0.0
            for j in range(oldest[d], gone, _CHUNK):
                count = min(_CHUNK, gone - j)
                for n in range(u64(count)):
                    time = times[u64(j) + n]
                    place = max(place, cells[u64(int(max((time + offset) * scale, 0.0)))])
                    while queries[u64(place)] - time <= edge:
                        place += 1
                    places[n] = place
                if not flat:
                    _file(times, weights, j, count, origin, low, c, d, places, chunk, leaving)
                    continue
                for r in range(u64(weights.shape[1])):
                    height = c[r, 0, d]
                    for n in range(u64(count)):
                        leaving[u64(places[n])] += weights[u64(j) + n, r] * height
            oldest[d], level = gone, inside[d, 0]
            if not flat:
                _remaining(leaving, queries, origin, low, inside, d, out, at)
                continue
            for i in range(u64(queries.size)):
                out[u64(at) + i] = level = level - leaving[i]
            inside[d, 0] = level
    epoch[0], epoch[1], epoch[2] = first, since, origin


@compiled
def _add_ends(far: Any, stride: int, near: Any, coefficients: Any, run: Any, out: Any) -> None:
    """Add a run's sums to `out`, from its far ends and the moments at its near end."""
    sets = near.shape[1]
    rows = near.reshape(len(out) * sets, ORDER)
    for i in range(u64(len(out))):
        for d in range(u64(run[1] - run[0])):
            out[i, u64(run[0]) + d] += far[d * u64(stride) + i]
        for r in range(u64(sets)):
            add_dots(out, i, rows, i * u64(sets) + r, coefficients, r, run[0], run[1])


@compiled
def sweep_apart(
    times: Any,
    weights: Any,
    queries: Any,
    firsts: Any,
    lasts: Any,
    runs: Any,
    lows: Any,
    edges: Any,
    coefficients: Any,
    flat: bool,
    states: Any,
    running: Any,
    epochs: Any,
    oldest: Any,
    inside: Any,
    out: Any,
) -> None:
    """As `sweep_edges`, for runs whose edges lie anywhere in one panel."""
    size, stride = queries.size, queries.size | 8  # rows 4 kB apart would evict each other
    since, window = np.empty(size, np.int64), np.empty((size, 2), np.int64)
    for index in range(len(runs)):
        run, low = runs[index], lows[index]
        far, near = np.empty((run[1] - run[0]) * stride), np.zeros((size, weights.shape[1], ORDER))
        _far_ends(
            times, weights, queries, firsts, lasts, run, low, edges, coefficients, flat,
            epochs[index], oldest, inside, since, far, stride,
        )  # fmt: skip
        state, kept = states[index], running[index]
        slide(times, weights, queries, since, lasts, low, np.inf, flat, state, kept, near, window)
        _add_ends(far, stride, near, coefficients, run, out)
