"""A reduced basis: the few shapes that the probes' kernels span."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..batched import TableSolver, TermGroup
from ..table.compensator import Compensator
from ..table.lag_table import LagTable
from ..table.sliding import ORDER
from .smoothing import Smoothing, by_terms

#: The relative error that a basis leaves at the probes, and the most vectors that it may have.
_ERROR, _RANK = 3e-6, 128


class KernelBasis:
    """Replaces each group of terms by the nearest shape in a basis, and has the tables for those.

    The intensities at `rows` and the integrals both see that shape, so a kernel that is far from
    the probes still gives a Hawkes process. A group that would need too many vectors has no basis.
    """

    def __init__(
        self,
        solver: TableSolver,
        rows: np.ndarray,
        probed: Sequence[TermGroup],
        smoothing: Smoothing,
    ) -> None:
        self.solver, self.rows = solver, rows
        self._tables: dict[tuple[object, ...], LagTable] = {}
        self._integral_tables: dict[tuple[object, ...], Compensator] = {}
        #: For each group of terms, its basis by node, and the matrix that projects onto that.
        self._bases: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
        for terms, groups in by_terms(probed).items():
            widths = np.diff(groups[0].bounds).repeat(ORDER)[:, None]
            masses = np.nan_to_num(np.hstack([_shapes(group) for group in groups])) * widths
            masses /= np.linalg.norm(masses, axis=0) + 1e-300
            # Where a cutoff ranges widely, the probes' shapes alone would leave holes between them.
            free = smoothing.panels_of_wide_cutoffs(terms).repeat(ORDER)
            masses = np.hstack([masses, np.eye(len(free))[:, free]])
            vectors, sizes, _ = np.linalg.svd(masses, full_matrices=False)
            rank = ORDER * (int(np.sum(sizes > _ERROR * sizes[0])) // ORDER + 1)
            if rank <= min(len(sizes), _RANK):
                self._bases[terms] = vectors[:, :rank] / widths, (vectors[:, :rank] * widths).T

    def project(self, group: TermGroup) -> TermGroup:
        """Return the group with its coefficients in the basis in place of its values."""
        if group.terms not in self._bases or group.kernels.factors is None:
            return group
        basis, projection = self._bases[group.terms]
        shapes, mixing = _shapes(group), group.kernels.factors[1]
        coefficients, widths = projection @ shapes, np.diff(group.bounds).repeat(ORDER) / ORDER
        values = coefficients.reshape(-1, 1, ORDER, mixing.shape[1]) * mixing[:, None]
        # The mass that the basis misses counts in the integral and excites no event, so that the
        # surrogate has no false mode far from the probes.
        missed = widths @ abs(shapes - basis @ coefficients) - 30 * _ERROR * (widths @ abs(shapes))
        head = group.kernels.head + np.maximum(missed, 0) * mixing
        kernels = replace(group.kernels, values=values, head=head, factors=None)
        return group._replace(kernels=kernels)

    def table(self, group: TermGroup) -> LagTable:
        """Return the lag table of the chosen rows, for a group that `project` gave."""
        if (key := _key(group)) not in self._tables:
            table, basis = self.solver.tabulate(group, self.rows), self._bases.get(group.terms)
            self._tables[key] = table.in_basis(basis[0]) if basis else table
        return self._tables[key]

    def integral_table(self, group: TermGroup, cuts: np.ndarray) -> Compensator:
        """Return the table of the integrals, for a group that `project` gave."""
        if (key := (*_key(group), cuts.tobytes())) not in self._integral_tables:
            table, basis = self.solver.integral_table(group, cuts), self._bases.get(group.terms)
            self._integral_tables[key] = table.in_basis(basis[0]) if basis else table
        return self._integral_tables[key]


def _key(group: TermGroup) -> tuple[object, ...]:
    return group.terms, group.sets, group.bounds.tobytes()


def _shapes(group: TermGroup) -> np.ndarray:
    """Return the terms' values by node and draw, before any weights."""
    assert group.kernels.factors is not None
    values = group.kernels.factors[0]
    whole = np.zeros(((len(group.bounds) - 1) * ORDER, values.shape[2]))
    whole[: len(values) * ORDER] = values.reshape(-1, values.shape[2])
    return whole
