"""The log-likelihood of one draw at a time, as PyMC's samplers ask for it."""

from typing import Any

import numpy as np
from scipy import sparse

from ..effects import Parameters
from .fast import Likelihood
from .single_loops import CODES, Plan, evaluate
from .table.sliding import ORDER


class SingleDraw:
    """A likelihood as a function of one point, the values of `Parameters.flatten`.

    It runs in compiled loops, on tables that are made beforehand. With marks the tables depend on
    the point, so it goes as a batch of one, as it does with a shape that the loops do not know.
    """

    def __init__(self, likelihood: Likelihood, layout: Parameters, cuts: np.ndarray) -> None:
        self.likelihood, self.cuts = likelihood, cuts
        self.layout = layout.refill([1.0] * len(layout.flatten()))
        shapes = {type(factor) for term in layout.kernel.terms for factor in term.factors}
        plain = self.layout.exponent is None and not likelihood.sources
        self.compiled = plain and shapes <= set(CODES)

    def terms(self, point: np.ndarray) -> np.ndarray:
        """The log-likelihood of each stretch."""
        if self.compiled:
            return evaluate(self.plan, point, np.zeros(0))
        parameters = self.layout.refill(list(point[:, None]))
        if all(value >= 0 for value in (parameters.mu, *parameters.kernel.parameters)):
            return self.likelihood.terms(parameters, self.cuts)[:, 0]
        return np.full(len(self.cuts) + 1, -np.inf)

    def gradient(self, point: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        """The gradient of the terms' sum, weighted by `cotangent`, with edges held still."""
        if self.compiled:
            return evaluate(self.plan, point, np.array(cotangent, dtype=float))
        parameters = self.layout.refill(list(point[:, None]))
        return cotangent @ self.likelihood.jacobian(parameters, self.cuts)

    @property
    def plan(self) -> Plan:
        """It holds tables, so it lives in their cache."""
        return self.likelihood._remember((self,), self._make_plan)

    def _make_plan(self) -> Plan:
        likelihood, layout, record = self.likelihood, self.layout, self.likelihood.record
        bounds = likelihood.bounds(layout.kernel)
        limits, signs = likelihood._boundaries(None, self.cuts)
        # An event that is a mere rounding before a limit has borne nothing by then.
        lasts = limits.lasts.copy()
        while (
            late := (lasts > limits.firsts) & (limits.times - record.times[lasts - 1] <= bounds[0])
        ).any():
            lasts -= late
        dense = integrals = np.zeros((0, 0))
        entries = [np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, ORDER))]
        if layout.kernel.terms:
            (part,) = likelihood.parts(layout.take([0]))
            table = likelihood._table(part)
            dense, entries = table.dense, table.sparse
            by_panel = likelihood._compensator(part, self.cuts).table
            integrals = by_panel.reshape(len(by_panel), -1)
        node_features, rule = likelihood.exposure(self.cuts).rule()
        plan = Plan(
            *_encode(layout),
            layers=1 + len(layout.kernel.parameters),
            bounds=bounds,
            times=record.times,
            weights=np.ones((len(record.times), 1)),
            scored=record.scored.arrays(),
            limits=(limits.times, limits.firsts, lasts),
            signs=_columns(signs),
            dense=dense,
            sparse=tuple(entries),
            integrals=integrals,
            stretch=record.stretches(self.cuts)[0],
            step=likelihood.levels,
            baseline=np.asarray(likelihood._baseline, dtype=float),
            features=np.asarray(likelihood._features, dtype=float),
            node_features=node_features,
            rule=_columns(rule),
            stretches=len(self.cuts) + 1,
        )
        return Plan(*map(_frozen, plan))


def _encode(layout: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The plan's `factors` and `terms`."""
    factors: list[tuple[int, int]] = []
    terms, place = [], 1
    for term in layout.kernel.terms:
        first, start = len(factors), place
        for factor in term.factors:
            factors.append((CODES.index(type(factor)), place))
            place += len(factor.values)
        terms.append((first, len(factors), start, place))
    return np.array(factors, np.int64).reshape(-1, 2), np.array(terms, np.int64).reshape(-1, 4)


def _columns(matrix: Any) -> tuple[np.ndarray, ...]:
    matrix = sparse.csc_array(matrix)
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data * 1.0


def _frozen(value: Any) -> Any:
    """Read-only and contiguous, as Numba makes constants, so that one compilation serves all."""
    if isinstance(value, tuple):
        return tuple(map(_frozen, value))
    if isinstance(value, np.ndarray):
        value = np.ascontiguousarray(value).view()
        value.flags.writeable = False
    return value
