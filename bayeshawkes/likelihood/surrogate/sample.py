"""A likelihood that looks at only some events, and at only the shapes that some probes span."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...effects import Parameters
from ..fast import Likelihood, Part
from ..table.compensator import Compensator
from ..table.lag_table import LagTable
from ..table.panels import Discretized, blur
from ..table.sliding import ORDER
from .softened import Softened, parts_by_terms

#: The relative error that a basis leaves at the probes, and the most vectors in one.
_ERROR, _RANK = 3e-6, 128


class Sample(Softened):
    """Only the intensities at `rows` count, while the integrals stay whole.

    With probes, each term is replaced by the nearest shape in a basis of a few. Intensities and
    integrals both see that shape, so one that is far from the probes is still a Hawkes process.
    """

    def __init__(
        self, whole: Softened, rows: np.ndarray, probes: Parameters | None, narrow: bool = False
    ) -> None:
        vars(self).update(vars(whole))
        self._rows, self._features, self._baseline = (
            rows,
            whole._features[rows],
            whole._baseline[rows],
        )
        self.narrow = narrow
        self._blurs = probes is not None and whole.steps.size > 0
        self._made: dict[Any, Any] = {}
        #: For each group of terms, its basis by node, and the matrix that projects onto that.
        self._bases: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
        for terms, parts in parts_by_terms(whole, probes).items():
            widths = np.diff(parts[0].bounds).repeat(ORDER)[:, None]
            masses = np.nan_to_num(np.hstack([_shapes(part) for part in parts])) * widths
            masses /= np.linalg.norm(masses, axis=0) + 1e-300
            # Between the probes of an edge that roams, their shapes alone would leave holes.
            free = whole.roamed(terms).repeat(ORDER)
            masses = np.hstack([masses, np.eye(len(free))[:, free]])
            vectors, sizes, _ = np.linalg.svd(masses, full_matrices=False)
            rank = ORDER * (int(np.sum(sizes > _ERROR * sizes[0])) // ORDER + 1)
            if rank <= min(len(sizes), _RANK):
                self._bases[terms] = vectors[:, :rank] / widths, (vectors[:, :rank] * widths).T

    def parts(self, *arguments: Any, **options: Any) -> list[Part]:
        return [self._projected(part) for part in super().parts(*arguments, **options)]

    def _projected(self, part: Part) -> Part:
        if part.terms not in self._bases or part.kernels.factors is None:
            return part
        (basis, dual), shapes, mixing = (
            self._bases[part.terms],
            _shapes(part),
            part.kernels.factors[1],
        )
        coefficients, widths = dual @ shapes, np.diff(part.bounds).repeat(ORDER) / ORDER
        values = coefficients.reshape(-1, 1, ORDER, mixing.shape[1]) * mixing[:, None]
        # What the basis misses is paid for and gains nothing, so no false peak lies out there.
        missed = widths @ abs(shapes - basis @ coefficients) - 30 * _ERROR * (widths @ abs(shapes))
        head = part.kernels.head + np.maximum(missed, 0) * mixing
        return part._replace(kernels=replace(part.kernels, values=values, head=head, factors=None))

    def triggered(self, parts: list[Part], cuts: np.ndarray, draws: int) -> np.ndarray:
        """Under a gap factor an exact edge costs a pass over every gap, so there it is blurred."""
        if not self._blurs:
            return super().triggered(parts, cuts, draws)
        blurred = [x._replace(kernels=replace(x.kernels, edges=[])) for x in parts]
        for part in (part for part in parts if part.kernels.edges):
            edges = Discretized(part.kernels.values[:0], 0 * part.kernels.head, part.kernels.edges)
            blurred.append(part._replace(terms=(), kernels=blur(edges, part.bounds)))
        return super().triggered(blurred, cuts, draws)

    def _table(self, part: Part) -> LagTable:
        return self._in_basis(part, None, lambda: self._tabulate(part))

    def _compensator(self, part: Part, cuts: np.ndarray) -> Compensator:
        return self._in_basis(
            part, cuts.tobytes(), lambda: Likelihood._compensator(self, part, cuts)
        )

    def _in_basis(self, part: Part, what: Any, make: Callable[[], Any]) -> Any:
        terms = part.terms if part.terms in self._bases else None
        if (key := (terms, part.source, part.sets, part.bounds.tobytes(), what)) not in self._made:
            self._made[key] = make() if terms is None else make().in_basis(self._bases[terms][0])
        return self._made[key]


def _shapes(part: Part) -> np.ndarray:
    """The terms' values at every node, by draw, before any weights."""
    assert part.kernels.factors is not None
    values = part.kernels.factors[0]
    whole = np.zeros(((len(part.bounds) - 1) * ORDER, values.shape[2]))
    whole[: len(values) * ORDER] = values.reshape(-1, values.shape[2])
    return whole
