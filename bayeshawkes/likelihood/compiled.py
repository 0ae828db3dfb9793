"""The log-likelihood of one draw at a time, as PyMC's samplers ask for it."""

import numpy as np
from scipy import sparse

from ..effects import Background, Parameters
from ..events import Events
from .batched import TableSolver
from .compiled_loops import CODES, Tables, evaluate
from .solver import WHOLE
from .table.sliding import ORDER


class CompiledSolver:
    """Runs compiled loops over the tables of a `TableSolver`, with no Python between them."""

    def __init__(self, batched: TableSolver) -> None:
        self.batched = batched

    @staticmethod
    def supports(
        layout: Parameters, events: Events, background: Background, excitation: Background
    ) -> bool:
        """Return whether these are times, the loops know every shape, and one table serves all."""
        shapes = {type(factor) for term in layout.kernel.terms for factor in term.factors}
        plain = layout.mark_effect is None and not layout.sources and not background.random_level
        return (
            plain
            and excitation.constant
            and not (layout.inhibition or layout.shocks)
            and not (events.binned or events.region)
            and shapes <= set(CODES)
        )

    def terms(self, parameters: Parameters, cuts: np.ndarray = WHOLE) -> np.ndarray:
        """Return the log-likelihood by block and draw."""
        tables, points = self.tables(parameters, cuts), parameters.matrix().T.copy()
        return np.column_stack([evaluate(tables, point, np.zeros(0)) for point in points])

    def tables(self, layout: Parameters, cuts: np.ndarray) -> Tables:
        """Return what `evaluate` needs for parameters that are laid out like these."""
        shapes = tuple(term.kinds for term in layout.kernel.terms)
        return self.batched.design.cached(
            "compiled tables", lambda: self._make_tables(layout, cuts), self, shapes, cuts
        )

    def _make_tables(self, layout: Parameters, cuts: np.ndarray) -> Tables:
        batched, design = self.batched, self.batched.design
        layout = layout.refill([1.0] * len(layout.flatten()))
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
        entries = [np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, ORDER))]
        if layout.kernel.terms:
            (group,) = batched.term_groups(layout.take([0]))
            table, by_panel = batched.table(group), batched.integral_table(group, cuts).table
            dense, entries = table.dense, table.sparse
            integrals = by_panel.reshape(len(by_panel), -1)
        node_features, rule = design.exposure(cuts).rule()
        tables = Tables(
            *_encode(layout),
            layers=1 + len(layout.kernel.parameters),
            bounds=bounds,
            times=record.times,
            weights=np.ones((len(record.times), 1)),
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
