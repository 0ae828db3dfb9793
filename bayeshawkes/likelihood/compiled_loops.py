"""The compiled loops that give one draw's log-likelihood and gradient, with no Python between.

Sums of the kernel have a *layer* for mu, for each of the kernel's parameters and for any mark
effect, in the order of `Parameters.flatten`. Layer 0, as mu is not in them, holds the value; the
others hold its derivatives.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling import compiled
from ..kernels import EXP, LAG, PWL, SNS, SQR
from ..kernels.quadrature import gauss_legendre
from .table.panels import NODES, TO_COEFFICIENTS, TO_INTEGRALS
from .table.sliding import ORDER, slide

#: The shapes that these loops know, by their codes.
CODES = (EXP, PWL, SQR, SNS, LAG)
_EXP, _PWL, _SQR, _SNS, _LAG = range(len(CODES))

_HEAD_NODES, _HEAD_WEIGHTS = gauss_legendre(64)
#: Node values to the coefficients of their polynomial's integral.
_TO_PRIMITIVE = TO_COEFFICIENTS @ TO_INTEGRALS
_u = np.uint64


class Tables(NamedTuple):
    """All that depends on the data and the model's layout alone."""

    #: For each factor, its code and its first parameter.
    factors: np.ndarray
    #: For each term, the limits of its factors and of its parameters.
    terms: np.ndarray
    layers: int
    bounds: np.ndarray
    #: Every event that can excite, with its weight in each set.
    times: np.ndarray
    weights: np.ndarray
    #: Whether there is a mark effect, that of each set, and the mark at which the sets weigh 1.
    marked: bool
    set_effects: np.ndarray
    middle_mark: float
    #: The scored events and the ends of the intervals, each as in `Queries.arrays`.
    scored: tuple[np.ndarray, ...]
    limits: tuple[np.ndarray, ...]
    #: The signs that turn totals at the limits into rows, as the arrays of a CSC matrix.
    signs: tuple[np.ndarray, ...]
    #: The lag table's dense and sparse parts, and the compensator's table.
    dense: np.ndarray
    sparse: tuple[np.ndarray, ...]
    integrals: np.ndarray
    #: For each scored event, its block, its step of the gap factor, and the background's parts.
    block: np.ndarray
    step: np.ndarray
    baseline: np.ndarray
    features: np.ndarray
    #: The background's quadrature: features at its nodes, and weights by row as a CSC matrix.
    node_features: np.ndarray
    rule: tuple[np.ndarray, ...]
    blocks: int

    @property
    def nbytes(self) -> int:
        parts = (x for field in self for x in (field if isinstance(field, tuple) else [field]))
        return sum(getattr(x, "nbytes", 0) for x in parts)


class _Weights(NamedTuple):
    """The events' weights under one draw, as a column, and the total before each event."""

    each: np.ndarray
    so_far: np.ndarray


@compiled
def _mixing(tables: Tables, mark_effect: float) -> tuple[np.ndarray, np.ndarray]:
    """How a draw mixes the sets, as in `WeightSets.mixing`, and the slopes of that."""
    nodes = tables.set_effects
    mixing = np.full(len(nodes), math.exp(mark_effect * tables.middle_mark))
    slopes = np.full(len(nodes), mixing[0] * tables.middle_mark)
    for own in range(len(nodes)):
        for other in range(len(nodes)):
            if other != own:
                distance, spacing = mark_effect - nodes[other], nodes[own] - nodes[other]
                slopes[own] = (slopes[own] * distance + mixing[own]) / spacing
                mixing[own] *= distance / spacing
    return mixing, slopes


@compiled
def _mixed_weights(tables: Tables, mixing: np.ndarray) -> _Weights:
    count = len(tables.weights)
    each, so_far = np.empty((count, 1)), np.zeros(count + 1)
    for event in range(count):
        weight = 0.0
        for own in range(len(mixing)):
            weight += tables.weights[event, own] * mixing[own]
        each[event, 0], so_far[event + 1] = weight, so_far[event] + weight
    return _Weights(each, so_far)


@compiled
def _spread(values: np.ndarray, mixing: np.ndarray) -> np.ndarray:
    """Spread node values over the tables' columns, which run by panel, set and node."""
    out = np.empty((len(values) // ORDER, len(mixing), ORDER))
    for panel, own, node in np.ndindex(out.shape):
        out[panel, own, node] = values[panel * ORDER + node] * mixing[own]
    return out.ravel()


@compiled
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(_u(len(first))):
        total += first[i] * second[i]
    return total


@compiled
def _extent(factors: np.ndarray, point: np.ndarray) -> tuple[float, float, float, float, bool]:
    """A term's onset, cutoff, time scale and reach, and whether it is flat."""
    onset, cutoff, scale, reach, flat = 0.0, math.inf, math.inf, math.inf, True
    for f in range(len(factors)):
        code, at = factors[f, 0], factors[f, 1]
        flat = flat and code in (_SQR, _LAG)
        if code == _EXP:
            scale, reach = min(scale, 1 / point[at + 1]), min(reach, 40 / point[at + 1])
        elif code == _PWL:
            scale = min(scale, point[at + 1] / (1 + point[at + 2]))
        elif code == _SQR:
            scale, cutoff = min(scale, point[at + 1]), min(cutoff, point[at + 1])
        elif code == _SNS:
            scale, cutoff = min(scale, 1 / point[at + 1]), min(cutoff, math.pi / point[at + 1])
        else:
            onset = max(onset, point[at])
    return onset, cutoff, scale, reach, flat


@compiled
def _smooth(factors: np.ndarray, point: np.ndarray, lags: np.ndarray, layers: int) -> np.ndarray:
    """`Product.smooth` with its derivatives, by layer and lag."""
    out = np.zeros((layers, len(lags)))
    for i in range(len(lags)):
        lag, product = lags[i], 1.0
        for f in range(len(factors)):
            code, at = factors[f, 0], factors[f, 1]
            if code == _LAG:
                continue
            # The shape of amplitude 1, and its derivatives by the next two parameters.
            shape, second, third = 1.0, 0.0, 0.0
            if code == _EXP:
                shape = math.exp(-point[at + 1] * lag)
                second = -lag * shape
            elif code == _PWL:
                log = math.log(point[at + 1] + lag)
                shape = math.exp(-point[at + 2] * log)
                second, third = -point[at + 2] * shape / (point[at + 1] + lag), -log * shape
            elif code == _SNS:
                shape, second = math.sin(point[at + 1] * lag), lag * math.cos(point[at + 1] * lag)
            if layers > 1:
                for layer in range(factors[0, 1], at):
                    out[layer, i] *= point[at] * shape
                out[at, i], out[at + 1, i] = product * shape, product * point[at] * second
                if code == _PWL:
                    out[at + 2, i] = product * point[at] * third
            product *= point[at] * shape
        out[0, i] = product
    return out


@compiled
def _add_to_rows(signs: tuple[np.ndarray, ...], totals: np.ndarray, rows: np.ndarray) -> None:
    starts, indices, data = signs
    for layer in range(len(totals)):
        for i in range(totals.shape[1]):
            for entry in range(starts[i], starts[i + 1]):
                rows[layer, indices[entry]] += data[entry] * totals[layer, i]


@compiled
def _add_window(
    tables: Tables,
    weights: np.ndarray,
    queries: tuple[np.ndarray, ...],
    low: float,
    high: float,
    flat: bool,
    powers: np.ndarray,
    own: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """Add a polynomial, summed over the lags (low, high]. Return each query's range of events."""
    count = len(queries[0])
    moments, window = np.zeros((count, 1, ORDER)), np.empty((count, 2), np.int64)
    state, sums = np.zeros(3), np.zeros((1, ORDER))
    slide(tables.times, weights, *queries, low, high, flat, state, sums, moments, window)
    for layer in own:
        for i in range(_u(count)):
            total = 0.0
            for k in range(ORDER):
                total += moments[i, 0, k] * powers[_u(layer), k]
            out[_u(layer), i] += total
    return window


@compiled
def _add_term(
    tables: Tables,
    weights: _Weights,
    term: np.ndarray,
    point: np.ndarray,
    values: np.ndarray,
    rates: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Add one term: its whole panels to the node `values`, and the rest to the sums themselves.

    Return the count of panels up to its last whole one, or -1 if the panels cannot follow it.
    """
    factors, bounds, layers = tables.factors[term[0] : term[1]], tables.bounds, len(values)
    onset, cutoff, scale, reach, flat = _extent(factors, point)
    if onset > reach:
        return -1
    own = np.zeros(1 + term[3] - term[2] if layers > 1 else 1, np.int64)
    for k in range(1, len(own)):
        own[k] = term[2] + k - 1

    # No pair has a lag before the first panel, so only the integral up to there matters.
    (_, firsts, lasts), so_far = tables.limits, weights.so_far
    length = min(min(cutoff, bounds[0]) - onset, reach)
    if length > 0:
        scale, lags = min(scale, length), np.empty(len(_HEAD_NODES))
        span = math.log1p(length / scale)
        for k in range(len(lags)):
            lags[k] = onset + scale * math.expm1(span * _HEAD_NODES[k])
        heights = _smooth(factors, point, lags, layers)
        for layer in own:
            mass = 0.0
            for k in range(len(lags)):
                mass += heights[layer, k] * (lags[k] - onset + scale) * _HEAD_WEIGHTS[k] * span
            for i in range(len(firsts)):
                totals[layer, i] += mass * (so_far[lasts[i]] - so_far[firsts[i]])

    whole, lags = 0, np.empty(ORDER)
    for panel in range(len(bounds) - 1):
        low, high = max(bounds[panel], onset), min(bounds[panel + 1], cutoff)
        if low >= high or low > onset + reach:
            continue
        # Nodes go where the term lives, but not so close together that rounding takes over.
        end = high / low - 1
        width = max(end, (bounds[1] / bounds[0] - 1) / 16)
        for k in range(ORDER):
            lags[k] = low * (1 + width * NODES[k])
        heights = _smooth(factors, point, lags, layers)
        if low == bounds[panel] and high == bounds[panel + 1]:
            for layer in own:
                for k in range(ORDER):
                    values[layer, panel * ORDER + k] += heights[layer, k]
            whole = panel + 1
            continue
        rate, integral = np.zeros((layers, ORDER)), np.zeros((layers, ORDER))
        for layer in own:
            for k in range(ORDER):
                for node in range(ORDER):
                    height = heights[layer, node] / width**k
                    rate[layer, k] += TO_COEFFICIENTS[k, node] * height
                    integral[layer, k] += _TO_PRIMITIVE[k, node] * height * low * width
        _add_window(tables, weights.each, tables.scored, low, high, flat, rate, own, rates)
        window = _add_window(
            tables, weights.each, tables.limits, low, high, np.bool_(False), integral, own, totals
        )
        for layer in own:
            mass = 0.0
            for k in range(ORDER):
                mass += rate[layer, k] * low * end ** (k + 1) / (k + 1)
            for i in range(len(firsts)):
                totals[layer, i] += mass * (so_far[window[i, 0]] - so_far[firsts[i]])
    return whole


@compiled
def _add_product(table: np.ndarray, values: np.ndarray, stop: int, out: np.ndarray) -> None:
    """Add a table times the values before `stop`. Its columns are those of the last nodes."""
    first = len(values) - table.shape[1]
    for i in range(_u(len(table))):
        total = 0.0
        for k in range(_u(max(stop - first, 0))):
            total += table[i, k] * values[_u(first) + k]
        out[i] += total


@compiled
def _pull_back(table: np.ndarray, pulls: np.ndarray, stop: int, out: np.ndarray) -> None:
    """The transpose of `_add_product`: from a slope for each row to one for each node."""
    first = len(out) - table.shape[1]
    for i in range(_u(len(table))):
        pull = pulls[i]
        for k in range(_u(max(stop - first, 0))):
            out[_u(first) + k] += table[i, k] * pull


@compiled
def _profile(features: np.ndarray, point: np.ndarray, first: int) -> np.ndarray:
    out = np.ones(len(features))
    for i in range(len(features) if features.shape[1] else 0):
        total = 0.0
        for k in range(_u(features.shape[1])):
            total += features[i, k] * point[_u(first) + k]
        out[i] = math.exp(total)
    return out


@compiled
def evaluate(tables: Tables, point: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
    """Each block's term; or, given a `cotangent` for each, the gradient of their weighted sum.

    Cutoffs are held still. A draw that is out of range has terms of minus infinity and no slope.
    """
    layers = tables.layers if len(cotangent) else 1
    mu, first_level = point[0], tables.layers + tables.features.shape[1]
    steps, count = len(point) - first_level + 1, len(tables.block)
    out = np.zeros(len(point) if len(cotangent) else tables.blocks)

    values = np.zeros((layers, (len(tables.bounds) - 1) * ORDER))
    rates, totals = np.zeros((layers, count)), np.zeros((layers, len(tables.limits[0])))
    mixing, mixing_slopes = _mixing(tables, point[tables.layers - 1] if tables.marked else 0.0)
    weights, valid, panels = _mixed_weights(tables, mixing), mu >= 0, 0
    for t in range(len(tables.terms)):
        for at in range(tables.terms[t, 2], tables.terms[t, 3]):
            valid = valid and point[at] >= 0
        if valid:
            whole = _add_term(tables, weights, tables.terms[t], point, values, rates, totals)
            valid, panels = whole >= 0, max(panels, whole)
    if not valid:
        for k in range(0 if len(cotangent) else len(out)):
            out[k] = -math.inf
        return out
    if tables.marked and layers > 1:
        # The sums are linear in the weights, so the weights' slopes give the mark effect's layer.
        weights, unused = _mixed_weights(tables, mixing_slopes), np.zeros((1, values.shape[1]))
        for t in range(len(tables.terms)):
            _add_term(tables, weights, tables.terms[t], point, unused, rates[-1:], totals[-1:])
    triggered, stop = np.zeros((layers, tables.blocks * steps)), panels * len(mixing) * ORDER
    _add_to_rows(tables.signs, totals, triggered)
    # The tables take the value alone. Their part of the derivatives is pulled back further down.
    mixed = _spread(values[0], mixing)
    _add_product(tables.integrals, mixed, stop, triggered[0])
    _add_product(tables.dense, mixed, stop, rates[0])
    rows, columns, entries = tables.sparse
    for entry in range(len(rows)):
        for k in range(ORDER):
            rates[0, rows[entry]] += entries[entry, k] * mixed[columns[entry] * ORDER + k]

    profile = _profile(tables.features, point, tables.layers)
    at_nodes = _profile(tables.node_features, point, tables.layers)
    exposure, levels = np.zeros((1, triggered.shape[1])), np.ones(steps)
    _add_to_rows(tables.rule, at_nodes.reshape(1, len(at_nodes)), exposure)
    for step in range(steps - 1):
        levels[step] = point[first_level + step]
    for i in range(count):
        profile[i] *= tables.baseline[i]
        rates[0, i] = mu * profile[i] + (0.0 if rates[0, i] < 0 else rates[0, i])

    if not len(cotangent):
        for i in range(count):
            out[tables.block[i]] += math.log(rates[0, i] * levels[tables.step[i]])
        for row in range(triggered.shape[1]):
            # Interpolation can undershoot for an absurdly sharp profile: lose that draw.
            exposed = exposure[0, row] if exposure[0, row] >= 0 else math.inf
            out[row // steps] -= levels[row % steps] * (mu * exposed + triggered[0, row])
        for k in range(len(out)):
            out[k] = out[k] if math.isfinite(out[k]) else -math.inf
        return out

    by_event, by_row = np.empty(count), np.empty(triggered.shape[1])
    for i in range(count):
        by_event[i] = pull = cotangent[tables.block[i]] / rates[0, i]
        out[0] += pull * profile[i]
        for layer in range(1, layers):
            out[layer] += pull * rates[layer, i]
        for k in range(tables.features.shape[1]):
            out[layers + k] += pull * mu * profile[i] * tables.features[i, k]
        if tables.step[i] < steps - 1:
            level = max(levels[tables.step[i]], 1e-300)
            out[first_level + tables.step[i]] += cotangent[tables.block[i]] / level
    for row in range(len(by_row)):
        block, step = row // steps, row % steps
        by_row[row] = pull = -cotangent[block] * levels[step]
        out[0] += pull * exposure[0, row]
        for layer in range(1, layers):
            out[layer] += pull * triggered[layer, row]
        if step < steps - 1:
            integral = mu * exposure[0, row] + triggered[0, row]
            out[first_level + step] -= cotangent[block] * integral
    by_column = np.zeros(len(mixed))
    _pull_back(tables.integrals, by_row, stop, by_column)
    _pull_back(tables.dense, by_event, stop, by_column)
    for entry in range(len(rows)):
        for k in range(ORDER):
            by_column[columns[entry] * ORDER + k] += entries[entry, k] * by_event[rows[entry]]
    for layer in range(1, layers):
        out[layer] += _dot(by_column, _spread(values[layer], mixing))
    if tables.marked:
        out[layers - 1] += _dot(by_column, _spread(values[0], mixing_slopes))
    starts, indices, data = tables.rule
    for node in range(len(at_nodes)):
        pull = 0.0
        for entry in range(starts[node], starts[node + 1]):
            pull += data[entry] * by_row[indices[entry]]
        for k in range(tables.features.shape[1]):
            out[layers + k] += pull * mu * at_nodes[node] * tables.node_features[node, k]
    return out
