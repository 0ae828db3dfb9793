"""The Hawkes log-likelihood of a batch of draws, by the lag table."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..effects import Effects, Parameters
from ..events import Events
from ..kernels import Kernel
from .cache import TableCache
from .compensator import Compensator, boundaries
from .expansion import Expansion
from .exposure import Exposure
from .panels import Discretized, discretize, panel_bounds
from .record import Record
from .sliding import exponentiate, multiply_rows
from .table import LagTable, blocks
from .weights import WeightSets

_BATCH = 2500
#: Beyond this many events a sum with a settled edge is evaluated in groups of about `_GROUP` draws.
_LONG = 30_000
_GROUP = 400
_COMPLEX_STEP = 1e-30


class Likelihood:
    """The likelihood of one set of events, ready for any kernel.

    `cuts` splits it into stretches: increasing counts of scored events, after each of which a
    stretch ends. A stretch's term is the log intensities of its events less its compensator.
    With `fixed_effect`, all draws share one exponent, whose weights are then exact.
    `contrast` is how far the kernels peak above the background, if the gaps do not show it.
    """

    def __init__(
        self,
        events: Events,
        effects: Effects | None = None,
        cache: TableCache | None = None,
        *,
        fixed_effect: bool = False,
        contrast: float = 1.0,
    ) -> None:
        self.record = record = Record(events)
        effects = effects or Effects.bind(events)
        self.background, self.cache = effects.background, cache or TableCache()
        self.weights = WeightSets(record.marks, len(record.times), effects.reference, fixed_effect)
        # No fitted kernel's peak is much further above its background than the gaps are apart.
        gaps = events.gaps[events.gaps > 0]
        short, long = np.quantile(gaps, [0.03, 0.97]) if len(gaps) else (1.0, 1.0)
        self.contrast = max(contrast, long / short / 10)
        limits, _ = boundaries(record, np.zeros(0, int))
        self.bounds = panel_bounds(*record.lag_range(record.scored, limits), self.contrast)
        self._features = self.background.features(record.scored.times)
        self._baseline = self.background.baseline(record.scored.times)

    def terms(self, parameters: Parameters, cuts: Sequence[int] | np.ndarray = ()) -> np.ndarray:
        """The log-likelihood by stretch and draw; minus infinity where a draw overflows."""
        cuts, matrix = np.asarray(cuts, dtype=int), parameters.matrix()
        groups, counts = self.record.stretches(cuts)
        terms = np.full((len(counts), matrix.shape[1]), -np.inf)
        with np.errstate(all="ignore"):
            for effects, draws, batch, mixing in self._batches(parameters, matrix):
                # Intensities are relative to mu, which keeps their products in range.
                unit = np.where(batch.mu > 0, batch.mu, 1.0)
                kernels = self._discretize(batch, mixing / unit)
                mantissa = np.ones((len(counts), len(draws)))
                exponent = np.zeros(mantissa.shape, np.int64)
                for rows, excitation in self._excitation(effects, kernels, len(draws)):
                    floor = self._profile(batch, rows, batch.mu > 0)
                    multiply_rows(excitation, floor, groups[rows], mantissa, exponent)
                logs = np.log(mantissa) + np.log(2) * exponent + counts[:, None] * np.log(unit)
                logs -= batch.mu * self._exposure(cuts)(batch.coefficients)
                if kernels:
                    logs -= unit * self._compensator(effects, cuts)(kernels)
                terms[:, draws] = np.where(
                    np.isfinite(logs) & (exponent > -(1 << 39)), logs, -np.inf
                )
        return terms

    def compensator(self, parameters: Parameters, cuts: Sequence[int] | np.ndarray) -> np.ndarray:
        """The integral of the intensity by stretch and draw."""
        cuts, matrix = np.asarray(cuts, dtype=int), parameters.matrix()
        total = np.full((len(cuts) + 1, matrix.shape[1]), np.nan)
        for effects, draws, batch, mixing in self._batches(parameters, matrix):
            total[:, draws] = batch.mu * self._exposure(cuts)(batch.coefficients)
            if kernels := self._discretize(batch, mixing):
                total[:, draws] += self._compensator(effects, cuts)(kernels)
        return total

    def excitation(
        self, parameters: Parameters, times: np.ndarray | None = None, sequence: int = 0
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield (rows, draws, values): the triggered part of the intensity, a block at a time.

        It is taken at the scored events, or at sorted `times` in one sequence.
        """
        record, bounds = self.record, self.bounds
        if times is not None:
            queries = record.queries(times, np.full(len(times), sequence))
            bounds = panel_bounds(*record.lag_range(queries), self.contrast)
        for effects, draws, batch, mixing in self._batches(parameters, parameters.matrix()):
            if not batch.kernel.terms:
                continue
            if times is None:
                table = self._table(effects)
            else:
                table = LagTable(record.times, self.weights(effects), queries, bounds)
            for rows, values in table.excitation(discretize(batch.kernel, bounds, mixing, np.real)):
                yield rows, draws, np.maximum(values, 0)

    def jacobian(self, parameters: Parameters, cuts: np.ndarray) -> np.ndarray:
        """The derivative of each stretch's term by each parameter of one draw, edges held still.

        A complex step through the kernel's own formula gives its exact derivatives at the nodes,
        and the table, being linear, carries them to the intensities.
        """
        point = parameters.matrix()
        step = _COMPLEX_STEP * np.r_[1.0, np.where(point[:, 0] == 0, 1.0, abs(point[:, 0]))]
        batch = parameters.refill(list(point + 1j * np.diag(step)[1:]))

        def part(x: np.ndarray) -> np.ndarray:
            parts = np.ascontiguousarray(x.imag / step)
            parts[..., 0] = x.real[..., 0]
            return parts

        groups, counts = self.record.stretches(cuts)
        total = np.zeros((len(counts), len(step)))
        with np.errstate(all="ignore"):
            for effects, _, mixing in self.weights.split(batch.exponent, len(step)):
                kernels = self._discretize(batch, mixing, part)
                for rows, excitation in self._excitation(effects, kernels, len(step)):
                    rates = excitation + part(self._profile(batch, rows, batch.mu))
                    firsts = np.flatnonzero(np.diff(groups[rows], prepend=-1))
                    total[groups[rows][firsts]] += np.add.reduceat(rates / rates[:, :1], firsts)
                total -= part(batch.mu * self._exposure(cuts)(batch.coefficients))
                if kernels:
                    total -= self._compensator(effects, cuts)(kernels)
        return total[:, 1:]

    def stretches_around(self, omitted: range) -> tuple[np.ndarray, np.ndarray]:
        """The cuts that set some scored events apart, and which of the stretches are the others."""
        limits = np.unique([0, omitted.start, omitted.stop, len(self.record.scored)])
        return limits[1:-1], np.array([start not in omitted for start in limits[:-1].tolist()])

    def expansion(self, centre: Parameters, omitted: range = range(0)) -> Expansion | None:
        """A cheap approximation about one draw, without the term of the `omitted` events.

        Marks and varying backgrounds have none.
        """
        if centre.exponent is not None or not self.background.constant:
            return None
        rates = np.full(len(self.record.scored), centre.mu)
        for rows, _, values in self.excitation(centre):
            rates[rows] += values[:, 0]
        rates[omitted.start : omitted.stop] = np.inf
        unmarked, (cuts, kept) = (0.0,), self.stretches_around(omitted)
        compensator, duration = self._compensator(unmarked, cuts), kept @ self._exposure(cuts)(())
        return Expansion(
            self._table(unmarked), lambda kernels: kept @ compensator(kernels), duration[0], rates
        )

    def _batches(
        self, layout: Parameters, matrix: np.ndarray
    ) -> Iterator[tuple[tuple[float, ...], np.ndarray, Parameters, np.ndarray]]:
        """Split the draws by piece of the exponent, and sort them by their first edge."""
        whole = layout.refill(list(matrix))
        edges = [term.edge() for term in whole.kernel.terms if term.edge() is not None]
        for effects, members, mixing in self.weights.split(whole.exponent, matrix.shape[1]):
            order = np.argsort(edges[0][members]) if edges else np.arange(len(members))
            for some in self._divide(whole.kernel, edges, members, order):
                draws = members[some]
                batch = layout.refill(list(np.take(matrix, draws, axis=1)))
                yield effects, draws, batch, np.take(mixing, some, axis=1)

    def _divide(
        self, kernel: Kernel, edges: list[Any], members: np.ndarray, order: np.ndarray
    ) -> list[np.ndarray]:
        """Cut `order`, which indexes `members`, into batches that each keep that order.

        Where the draws agree on their first edge, it is cheap in any batch, and the other term's
        time scale decides: draws that are close in it span fewer directions.
        """
        times, groups = self.record.times, len(order) // _GROUP
        large = len(times) > _LONG and groups > 1 and len(kernel.terms) > 1
        if large and edges and np.ptp(edges[0][members]) < np.ptp(times) / len(times):
            scales = [np.log(term.scale()[members[order]]) for term in kernel.terms]
            ranks = np.argsort(max(scales, key=np.std))
            return [order[np.sort(some)] for some in np.array_split(ranks, groups)]
        return np.array_split(order, -(-len(order) // _BATCH))

    def _discretize(
        self, batch: Parameters, mixing: np.ndarray, part: Callable[..., np.ndarray] = np.real
    ) -> Discretized | None:
        return discretize(batch.kernel, self.bounds, mixing, part) if batch.kernel.terms else None

    def _excitation(
        self, effects: tuple[float, ...], kernels: Discretized | None, draws: int
    ) -> Iterator[tuple[slice, np.ndarray]]:
        if kernels:
            return self._table(effects).excitation(kernels)
        spans = blocks(len(self.record.scored), draws)
        return ((rows, np.zeros((rows.stop - rows.start, draws))) for rows in spans)

    def _profile(self, batch: Parameters, rows: slice, level: np.ndarray) -> np.ndarray:
        """The background at some events: one row for all of them where it is constant."""
        if self.background.constant:
            return level[None] * 1.0
        coefficients = np.reshape(batch.coefficients, (-1, len(level)))
        profile = self._features[rows] @ coefficients
        if np.iscomplexobj(profile):
            return np.exp(profile) * level * self._baseline[rows, None]
        exponentiate(profile, self._baseline[rows], level * 1.0)
        return profile

    def _exposure(self, cuts: np.ndarray) -> Exposure:
        def make() -> Exposure:
            starts, ends, _, stretch = self.record.pieces(cuts)
            return Exposure(self.background, starts, ends, stretch)

        return self._remember((repr(self.background), cuts.tobytes()), make)

    def _compensator(self, effects: tuple[float, ...], cuts: np.ndarray) -> Compensator:
        arguments = self.record, self.weights(effects), cuts, self.bounds
        return self._remember((effects, cuts.tobytes()), lambda: Compensator(*arguments))

    def _table(self, effects: tuple[float, ...]) -> LagTable:
        record, weights = self.record, self.weights
        return self._remember(
            effects, lambda: LagTable(record.times, weights(effects), record.scored, self.bounds)
        )

    def _remember(self, key: Any, make: Callable[[], Any]) -> Any:
        return self.cache.get(self.record.digest, (key, self.bounds.tobytes()), make)
