"""A likelihood that looks at only some events, and at only the shapes that some probes span."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..effects import Parameters
from .batching import batches
from .compensator import Compensator
from .fast import Likelihood, Part
from .panels import Discretized, Edge, blur, relative_width
from .sliding import ORDER
from .table import LagTable

#: The relative error that a basis leaves at the probes, and the most vectors in one.
_ERROR, _RANK = 3e-6, 64
#: So many pairs are few: a sample can hold every event whose intensity they make jump.
_FEW = 300


class Sample(Likelihood):
    """Only the intensities at `rows` count, while the integrals stay whole.

    With probes, each term is replaced by the nearest shape in a basis of a few. Intensities and
    integrals both see that shape, so one that is far from the probes is still a Hawkes process.

    If `soft`, an edge among many pairs is blurred unless the probes have found its place, since
    each draw would cost a pass over the record. One that jumps is blurred only in a thin sample,
    which would magnify its roughness.
    """

    def __init__(
        self, whole: Likelihood, rows: np.ndarray, probes: Parameters | None, soft: bool = False
    ) -> None:
        vars(self).update(vars(whole))
        self._rows, self._features, self._baseline = (
            rows,
            whole._features[rows],
            whole._baseline[rows],
        )
        self._blurs = probes is not None and whole.steps.size > 0
        self._made: dict[Any, Any] = {}
        #: For each group of terms, its basis by node, and the matrix that projects onto that.
        self._bases: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
        #: For each group of terms, the ranges of lag in which an edge stays sharp, end to end.
        self._sharp: dict[tuple[int, ...], np.ndarray] = {}
        self._soft, self._seen = soft, dict[tuple[int, ...], list[Part]]()
        for _, batch in batches(probes, self.weights, self.record.times) if probes else ():
            for part in whole.parts(batch):
                self._seen.setdefault(part.terms, []).append(part)
        for terms, parts in self._seen.items():
            widths = np.diff(parts[0].bounds).repeat(ORDER)[:, None]
            masses = np.nan_to_num(np.hstack([_shapes(part) for part in parts])) * widths
            masses /= np.linalg.norm(masses, axis=0) + 1e-300
            vectors, sizes, _ = np.linalg.svd(masses, full_matrices=False)
            rank = ORDER * (int(np.sum(sizes > _ERROR * sizes[0])) // ORDER + 1)
            if (rank := min(rank, _RANK)) <= len(sizes):
                self._bases[terms] = vectors[:, :rank] / widths, (vectors[:, :rank] * widths).T

    def parts(self, *arguments: Any, **options: Any) -> list[Part]:
        parts = [self._projected(part) for part in super().parts(*arguments, **options)]
        return [x for part in parts for x in self._softened(part)] if self._soft else parts

    def _softened(self, part: Part) -> list[Part]:
        """The part without the edges that are to be blurred, and one that has those."""
        if not part.kernels.edges:
            return [part]
        if part.terms not in self._sharp:
            pairs = np.r_[0, np.cumsum(self._table(part).pairs)] * len(self.record.scored)
            self._sharp[part.terms] = _sharp_lags(
                self._seen.get(part.terms, []), part.bounds, pairs
            )
        edges, beyond = part.kernels.edges, len(part.bounds) - 1
        thin = len(self._rows) < len(self.record.scored) / 4
        soft = [
            (self._sharp[part.terms].searchsorted(edge.lag) % 2 == 0) & (thin or not edge.jumps)
            for edge in edges
        ]
        if not np.any(soft):
            return [part]
        sharp, vague = (
            [
                replace(edge, panel=np.where(draws == wanted, edge.panel, beyond))
                for edge, draws in zip(edges, soft, strict=True)
            ]
            for wanted in (False, True)
        )
        return [part._replace(kernels=replace(part.kernels, edges=sharp)), _blurred(part, vague)]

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
        smooth = [x._replace(kernels=replace(x.kernels, edges=[])) for x in parts]
        edges = [_blurred(x, x.kernels.edges) for x in parts if x.kernels.edges]
        return super().triggered(smooth + edges, cuts, draws)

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


def _blurred(part: Part, edges: list[Edge]) -> Part:
    """The last panels of a part alone, each as one polynomial."""
    kernels = Discretized(part.kernels.values[:0], 0 * part.kernels.head, edges)
    return part._replace(terms=(), kernels=blur(kernels, part.bounds))


def _sharp_lags(probes: list[Part], bounds: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The shortest lags, and those where a fifth of the probes' edges crowd, as low, high, low...

    `pairs` counts those up to each of the `bounds`. A crowd spans few of them, or else, if there is
    no such crowd, under a tenth of a panel.
    """
    lags = np.sort(np.concatenate([[], *(x.lag for part in probes for x in part.kernels.edges)]))
    run = max(sum(part.kernels.head.shape[1] for part in probes) // 5, 2)
    low, high = lags[:-run], lags[run:]
    tight = np.interp(high, bounds, pairs) - np.interp(low, bounds, pairs) < 3 * _FEW
    tight = tight if tight.any() else high < low * (1 + relative_width(bounds) / 10)
    low, high = (2 * low - high)[tight], (2 * high - low)[tight]
    order = np.argsort(low := np.r_[-np.inf, low])
    low, high = low[order], np.r_[np.interp(_FEW, pairs, bounds), high][order]
    high = np.maximum.accumulate(high)
    apart = low[1:] > high[:-1]
    return np.column_stack([low[np.r_[True, apart]], high[np.r_[apart, True]]]).ravel()


def _shapes(part: Part) -> np.ndarray:
    """The terms' values at every node, by draw, before any weights."""
    assert part.kernels.factors is not None
    values = part.kernels.factors[0]
    whole = np.zeros(((len(part.bounds) - 1) * ORDER, values.shape[2]))
    whole[: len(values) * ORDER] = values.reshape(-1, values.shape[2])
    return whole
