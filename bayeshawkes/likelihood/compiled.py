"""The log-likelihood of one draw at a time, as PyMC's samplers ask for it."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ..effects import Background, Parameters
from ..events import Events
from .batched import TableSolver
from .compiled_loops import CODES, Tables, evaluate
from .solver import WHOLE
from .table.lag_table import LagTable
from .table.sliding import ORDER
from .weights import SETS, Sets


class CompiledSolver:
    """Runs compiled loops over the tables of a `TableSolver`, with no Python between them."""

    def __init__(self, batched: TableSolver) -> None:
        self.batched = batched

    @staticmethod
    def supports(
        layout: Parameters, events: Events, background: Background, excitation: Background
    ) -> bool:
        """Return whether these are times, the loops know every shape, and a draw has one table."""
        shapes = {type(factor) for term in layout.kernel.terms for factor in term.factors}
        return (
            not (layout.effect_for_each_term or layout.sources or background.random_level)
            and LagTable.can_keep(len(events), 1 if layout.mark_effect is None else SETS)
            and excitation.constant
            and not (layout.inhibition or layout.shocks)
            and not (events.binned or events.region)
            and shapes <= set(CODES)
        )

    def terms(self, parameters: Parameters, cuts: np.ndarray = WHOLE) -> np.ndarray:
        """Return the log-likelihood by block and draw."""
        points = parameters.matrix().T.copy()
        return np.column_stack([self.at(parameters, cuts, x, np.zeros(0)) for x in points])

    def at(
        self, layout: Parameters, cuts: np.ndarray, point: np.ndarray, cotangent: np.ndarray
    ) -> np.ndarray:
        """Return what `evaluate` gives, with the tables that suit the point's mark effect."""
        if layout.mark_effect is None:
            return evaluate(self.tables(layout, cuts), point, cotangent)
        mark_effect = point[1 + len(layout.kernel.parameters)]
        if not self.batched.weights.can_serve(np.array([mark_effect])):
            return np.zeros(len(point)) if len(cotangent) else np.full(len(cuts) + 1, -np.inf)
        return evaluate(self.tables(layout, cuts, mark_effect), point, cotangent)

    def tables(
        self, layout: Parameters, cuts: np.ndarray, mark_effect: float | None = None
    ) -> Tables:
        """Return what `evaluate` needs for parameters that are laid out like these."""
        shapes = tuple(term.kinds for term in layout.kernel.terms)
        segment = None if mark_effect is None else self.batched.weights.segment(mark_effect)
        make = partial(self._make_tables, layout, cuts, mark_effect)
        return self.batched.design.cached("compiled tables", make, self, shapes, cuts, segment)

    def _make_tables(
        self, layout: Parameters, cuts: np.ndarray, mark_effect: float | None
    ) -> Tables:
        batched, design = self.batched, self.batched.design
        layout = replace(layout.refill([1.0] * len(layout.flatten())), mark_effect=mark_effect)
        record, bounds = design.record, batched.panel_bounds(layout.kernel)
        limits, signs = design.limits(None, cuts)
        # An event that lies a rounding error before a limit has had no offspring by then.
        lasts = limits.lasts.copy()
        while True:
            late = (lasts > limits.firsts) & (limits.times - record.times[lasts - 1] <= bounds[0])
            if not late.any():
                break
            lasts -= late
        dense = integrals = np.zeros((0, 0))
        sets: Sets = (0.0,)
        entries = [np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, ORDER))]
        if layout.kernel.terms:
            (group,) = batched.term_groups(layout.take([0]))
            table, by_panel = batched.table(group), batched.integral_table(group, cuts).table
            dense, entries, sets = table.dense, table.sparse, group.sets
            if len(sets) > 1:  # reading takes the time, and mixing errs far more than this rounds
                dense = dense.astype(np.float32, copy=False)
            integrals = by_panel.reshape(len(by_panel), -1)
        node_features, rule = design.exposure(cuts).rule()
        tables = Tables(
            *_encode(layout),
            layers=1 + len(layout.kernel.parameters) + (mark_effect is not None),
            bounds=bounds,
            times=record.times,
            weights=batched.weights(sets, record),
            marked=mark_effect is not None,
            set_effects=np.array(sets),
            middle_mark=batched.weights.middle,
            scored=record.scored.arrays(),
            limits=(limits.times, limits.firsts, lasts),
            signs=_compressed_columns(signs),
            dense=dense,
            sparse=tuple(entries),
            integrals=integrals,
            block=record.blocks(cuts),
            step=design.levels,
            baseline=np.asarray(design.baseline, dtype=float),
            features=np.asarray(design.features, dtype=float),
            node_features=node_features,
            rule=_compressed_columns(rule),
            blocks=len(cuts) + 1,
        )
        return Tables._make(map(_read_only, tables))


def _encode(layout: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """Return the `factors` and the `terms` of the tables."""
    factors: list[tuple[int, int]] = []
    terms, place = [], 1
    for term in layout.kernel.terms:
        first, start = len(factors), place
        for factor in term.factors:
            factors.append((CODES.index(type(factor)), place))
            place += len(factor.values)
        terms.append((first, len(factors), start, place))
    return np.array(factors, np.int64).reshape(-1, 2), np.array(terms, np.int64).reshape(-1, 4)


def _compressed_columns(matrix: sparse.sparray | np.ndarray) -> tuple[np.ndarray, ...]:
    columns = sparse.csc_array(matrix)
    return columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data * 1.0


def _read_only(value: object) -> object:
    """Make arrays as Numba makes its constants, so that one compilation serves every caller."""
    if isinstance(value, tuple):
        return tuple(map(_read_only, value))
    if isinstance(value, np.ndarray):
        value = np.ascontiguousarray(value).view()
        value.flags.writeable = False
    return value
