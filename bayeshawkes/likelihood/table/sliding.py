"""The compiled loops behind the lag table.

A panel is a range of lags (a, b], with b <= 2a and the coordinate z = (lag - a) / a. The moments
of a query are the sums of weight * z ** k, for k below ORDER, over the earlier events in the panel.
A polynomial in z is summed over those events by one dot product with the moments.
"""

import numpy as np

from ...compiling import compiled, inlined, u64

#: Interpolation nodes in a panel. The loops below are unrolled for this number.
ORDER = 8

#: Rows of a table that are made together.
_ROWS = 128


@inlined
def _first_within(times: np.ndarray, start: int, stop: int, time: float, lag: float) -> int:
    """The first event from `start` on that is at most `lag` before `time`."""
    for _ in range(6):
        if start >= stop or time - times[u64(start)] <= lag:
            return start
        start += 1
    while start < stop:
        middle = (start + stop) >> 1
        if time - times[u64(middle)] <= lag:
            stop = middle
        else:
            start = middle + 1
    return start


@inlined
def add_powers(
    sums: np.ndarray, weights: np.ndarray, event: int, z: float, sign: float, flat: bool
) -> None:
    z2 = z * z
    z4 = z2 * z2
    for r in range(u64(weights.shape[1])):
        w = sign * weights[u64(event), r]
        sums[r, 0] += w
        if not flat:
            wz = w * z
            sums[r, 1] += wz
            sums[r, 2] += w * z2
            sums[r, 3] += wz * z2
            sums[r, 4] += w * z4
            sums[r, 5] += wz * z4
            sums[r, 6] += w * z2 * z4
            sums[r, 7] += wz * z2 * z4


@inlined
def _shifted(sums: np.ndarray, r: int, d: float) -> tuple[float, ...]:
    """The moments of z + d from those of z, by Pascal's triangle."""
    m0, m1, m2, m3 = sums[r, 0], sums[r, 1], sums[r, 2], sums[r, 3]
    m4, m5, m6, m7 = sums[r, 4], sums[r, 5], sums[r, 6], sums[r, 7]
    m7, m6, m5, m4 = m7 + d * m6, m6 + d * m5, m5 + d * m4, m4 + d * m3
    m3, m2, m1 = m3 + d * m2, m2 + d * m1, m1 + d * m0
    m7, m6, m5, m4 = m7 + d * m6, m6 + d * m5, m5 + d * m4, m4 + d * m3
    m3, m2 = m3 + d * m2, m2 + d * m1
    m7, m6, m5, m4, m3 = m7 + d * m6, m6 + d * m5, m5 + d * m4, m4 + d * m3, m3 + d * m2
    m7, m6, m5, m4 = m7 + d * m6, m6 + d * m5, m5 + d * m4, m4 + d * m3
    m7, m6, m5 = m7 + d * m6, m6 + d * m5, m5 + d * m4
    m7, m6 = m7 + d * m6, m6 + d * m5
    return m0, m1, m2, m3, m4, m5, m6, m7 + d * m6


@compiled
def slide(
    times: np.ndarray,
    weights: np.ndarray,
    queries: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    low: float,
    high: float,
    flat: bool,
    state: np.ndarray,
    sums: np.ndarray,
    moments: np.ndarray,
    window: np.ndarray,
) -> None:
    """Fill `moments` for the lags (low, high] of the panel that starts at `low`, in linear time.

    `window` receives each query's range of events; where that is empty the moments are not
    written. Running `sums` are kept about an origin that is renewed once the queries have moved
    by `low`, so they never lose precision. `state` (oldest, newest, origin; zeros at
    first) carries the window from one chunk of queries to the next.
    """
    oldest, newest, origin = int(state[0]), int(state[1]), state[2]
    inverse = 1.0 / low
    for i in range(u64(queries.size)):
        time = queries[i]
        new_oldest = _first_within(times, max(oldest, firsts[i]), lasts[i], time, high)
        new_newest = _first_within(times, max(newest, new_oldest), lasts[i], time, low)
        if new_oldest < new_newest:
            if new_oldest >= newest or oldest == newest or time - origin > low:
                origin = time
                oldest = newest = new_oldest
                for r in range(u64(weights.shape[1])):
                    for k in range(ORDER):
                        sums[r, k] = 0.0
            for j in range(oldest, new_oldest):
                add_powers(sums, weights, j, (origin - times[u64(j)]) * inverse - 1, -1.0, flat)
            for j in range(newest, new_newest):
                add_powers(sums, weights, j, (origin - times[u64(j)]) * inverse - 1, 1.0, flat)
            for r in range(u64(weights.shape[1])):
                if flat:
                    moments[i, r, 0] = sums[r, 0]
                else:
                    m = _shifted(sums, r, (time - origin) * inverse)
                    moments[i, r, 0], moments[i, r, 1], moments[i, r, 2] = m[0], m[1], m[2]
                    moments[i, r, 3], moments[i, r, 4], moments[i, r, 5] = m[3], m[4], m[5]
                    moments[i, r, 6], moments[i, r, 7] = m[6], m[7]
        oldest, newest = new_oldest, new_newest
        window[i, 0], window[i, 1] = oldest, newest
    state[0], state[1], state[2] = oldest, newest, origin


@compiled
def fill_table(
    times: np.ndarray,
    weights: np.ndarray,
    queries: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    bounds: np.ndarray,
    to_nodes: np.ndarray,
    table: np.ndarray,
    pairs: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Fill a table by query and by panel, set and node, a few rows at a time so they stay in cache.

    `to_nodes` converts moments. Each panel's pairs and its columns' squares are added up too.
    """
    panels, sets, width = len(pairs), weights.shape[1], u64(weights.shape[1] * ORDER)
    states, sums = np.zeros((panels, 3)), np.zeros((panels, sets, ORDER))
    moments, window = np.zeros((_ROWS, sets, ORDER)), np.empty((_ROWS, 2), np.int64)
    rows, nodes = moments.reshape(-1, ORDER), np.empty((_ROWS * sets, ORDER))
    by_query = nodes.reshape(_ROWS, -1)
    for start in range(0, queries.size, _ROWS):
        some = slice(start, start + _ROWS)
        own, first, last = queries[some], firsts[some], lasts[some]
        for p in range(panels):
            low, high, column, count = bounds[p], bounds[p + 1], u64(p) * width, 0
            slide(
                times,
                weights,
                own,
                first,
                last,
                low,
                high,
                False,
                states[p],
                sums[p],
                moments,
                window,
            )
            np.dot(rows, to_nodes, nodes)
            for i in range(u64(own.size)):
                size = window[i, 1] - window[i, 0]
                count += size
                for k in range(width):
                    x = by_query[i, k] if size else 0.0
                    table[u64(start) + i, column + k] = x
                    squares[p, k] += x * x
            pairs[p] += count


@inlined
def _dot(sums: np.ndarray, s: int, c: np.ndarray, k: int, d: int) -> float:
    """One polynomial of draw `d`, in rows k to k + 7 of `c`, against one row of moments."""
    return (
        sums[s, 0] * c[k, 0, d]
        + sums[s, 1] * c[k, 1, d]
        + sums[s, 2] * c[k, 2, d]
        + sums[s, 3] * c[k, 3, d]
        + sums[s, 4] * c[k, 4, d]
        + sums[s, 5] * c[k, 5, d]
        + sums[s, 6] * c[k, 6, d]
        + sums[s, 7] * c[k, 7, d]
    )


@inlined
def add_dots(
    out: np.ndarray, i: int, sums: np.ndarray, s: int, c: np.ndarray, k: int, start: int, stop: int
) -> None:
    m0, m1, m2, m3 = sums[s, 0], sums[s, 1], sums[s, 2], sums[s, 3]
    m4, m5, m6, m7 = sums[s, 4], sums[s, 5], sums[s, 6], sums[s, 7]
    for d in range(u64(start), u64(stop)):
        near = m0 * c[k, 0, d] + m1 * c[k, 1, d] + m2 * c[k, 2, d] + m3 * c[k, 3, d]
        out[i, d] += near + m4 * c[k, 4, d] + m5 * c[k, 5, d] + m6 * c[k, 6, d] + m7 * c[k, 7, d]


@compiled
def sweep_cutoffs(
    times: np.ndarray,
    weights: np.ndarray,
    queries: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    runs: np.ndarray,
    lows: np.ndarray,
    cutoffs: np.ndarray,
    coefficients: np.ndarray,
    flat: bool,
    states: np.ndarray,
    running: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to `out` (queries by draws) the part of each draw's last panel that is inside its cutoff.

    The draws are sorted by cutoff and cut into `runs` that lie close together in one panel. A run
    slides one window up to its first cutoff, and reaches the others pair by pair.
    """
    sets = weights.shape[1]
    moments = np.zeros((queries.size, sets, ORDER))
    rows = moments.reshape(queries.size * sets, ORDER)
    window = np.empty((queries.size, 2), np.int64)
    sums = np.zeros((sets, ORDER))
    for run in range(len(runs)):
        begin, end, low = runs[run, 0], runs[run, 1], lows[run]
        near, far, inverse = cutoffs[begin], cutoffs[end - 1], 1.0 / low
        state, kept = states[run], running[run]
        slide(times, weights, queries, firsts, lasts, low, near, flat, state, kept, moments, window)
        if end - begin == 1:
            for i in range(u64(queries.size)):
                if window[i, 0] < window[i, 1]:
                    for r in range(u64(sets)):
                        out[i, u64(begin)] += _dot(
                            rows, i * u64(sets) + r, coefficients, r, u64(begin)
                        )
            continue
        for i in range(u64(queries.size)):
            filled = window[i, 0] < window[i, 1]
            j, draw = window[i, 0] - 1, begin
            if not filled and (j < firsts[i] or queries[i] - times[u64(j)] > far):
                continue
            for r in range(u64(sets)):
                for k in range(ORDER):
                    sums[r, k] = moments[i, r, k] if filled else 0.0
            while True:
                lag = queries[i] - times[u64(j)] if j >= firsts[i] else 2 * far
                stop = end
                if lag <= far:
                    stop, size = draw, end - draw
                    while size > 1:
                        half = size >> 1
                        stop += half if cutoffs[u64(stop + half - 1)] < lag else 0
                        size -= half
                if filled:
                    for r in range(u64(sets)):
                        if flat:
                            count = sums[r, 0]
                            for d in range(u64(draw), u64(stop)):
                                out[i, d] += count * coefficients[r, 0, d]
                        else:
                            add_dots(out, i, sums, r, coefficients, r, draw, stop)
                if stop == end:
                    break
                add_powers(sums, weights, j, lag * inverse - 1, 1.0, flat)
                j, draw, filled = j - 1, stop, True


@compiled
def integrate_cutoffs(
    times: np.ndarray,
    weights: np.ndarray,
    queries: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    runs: np.ndarray,
    lows: np.ndarray,
    cutoffs: np.ndarray,
    coefficients: np.ndarray,
    states: np.ndarray,
    running: np.ndarray,
    limits: np.ndarray,
    targets: np.ndarray,
    signs: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to `out` what `sweep_cutoffs` would give, times a sparse matrix with a column a query.

    Moments are summed into the rows first, so the cost is not that of queries times draws.
    """
    sets = weights.shape[1]
    moments, window = np.zeros((queries.size, sets, ORDER)), np.empty((queries.size, 2), np.int64)
    for run in range(len(runs)):
        begin, end, low = runs[run, 0], runs[run, 1], lows[run]
        own, sums, total = cutoffs[begin:end], np.zeros((len(out), sets, ORDER)), 0
        state, kept = states[run], running[run]
        slide(
            times, weights, queries, firsts, lasts, low, own[0], False, state, kept, moments, window
        )
        for i in range(queries.size):
            if window[i, 0] < window[i, 1]:
                for entry in range(limits[i], limits[i + 1]):
                    for r in range(sets):
                        for k in range(ORDER):
                            sums[targets[entry], r, k] += signs[entry] * moments[i, r, k]
            # From here on the window holds the events between the first cutoff and the last.
            j = window[i, 1] = window[i, 0]
            while j > firsts[i] and queries[i] - times[j - 1] <= own[-1]:
                j -= 1
            window[i, 0] = j
            total += window[i, 1] - j
        # Each draw gets a linked list of the pairs that its cutoff is the first to reach.
        heads, pairs, count = np.full(end - begin, -1), np.empty((total, 3), np.int64), 0
        for i in range(queries.size):
            for j in range(window[i, 0], window[i, 1]):
                draw = np.searchsorted(own, queries[i] - times[j])
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = i, j, heads[draw]
                heads[draw], count = count, count + 1
        rows = sums.reshape(len(out) * sets, ORDER)
        for draw in range(begin, end):
            pair = heads[draw - begin]
            while pair >= 0:
                i, j, pair = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
                z = (queries[i] - times[j]) / low - 1
                for entry in range(limits[i], limits[i + 1]):
                    add_powers(sums[targets[entry]], weights, j, z, signs[entry], False)
            for row in range(len(out)):
                for r in range(sets):
                    out[row, draw] += _dot(rows, row * sets + r, coefficients, r, draw)


@compiled
def add_sparse(
    rows: np.ndarray, panels: np.ndarray, entries: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    """Add the table's sparse entries, each times its panel's node values, to `out`."""
    for entry in range(rows.size):
        if panels[entry] < len(values):
            add_dots(out, u64(rows[entry]), entries, entry, values, panels[entry], 0, out.shape[1])


@compiled
def scatter_columns(part: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    for i in range(u64(len(out))):
        for d in range(u64(columns.size)):
            out[i, u64(columns[d])] += part[i, d]
