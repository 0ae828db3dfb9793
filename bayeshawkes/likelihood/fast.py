"""The Hawkes log-likelihood of a batch of draws, by the lag table."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import xlogy

from ..effects import Effects, Parameters
from ..events import Events
from ..kernels import NO_EXCITATION, Kernel
from .batching import batches
from .cache import TableCache
from .compensator import Compensator, boundaries
from .expansion import Expansion
from .exposure import Exposure
from .panels import ONSET_CONTRAST, Discretized, discretize, panel_bounds
from .record import Queries, Record, stretch_cuts
from .sliding import exponentiate, multiply_rows
from .table import LagTable, blocks
from .weights import Sets, WeightSets

_COMPLEX_STEP = 1e-30

#: Some terms of a batch of kernels, discretized, with the weights that they give earlier events.
Part = tuple[Sets, Discretized]


class Likelihood:
    """The likelihood of one set of events, ready for any kernel.

    `cuts` splits it into stretches: increasing counts of scored events, after each of which a
    stretch ends. A stretch's term is the log intensities of its events less its compensator.
    With `fixed_effect`, all draws share their exponents, whose weights are then exact.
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
        self.background, self.edges = effects.background, effects.edges
        self.cache, self._usual_cuts = cache or TableCache(), stretch_cuts(events)
        self.weights = WeightSets(record.marks, len(record.times), effects.reference, fixed_effect)
        # No fitted kernel's peak is much further above its background than the gaps are apart.
        gaps = events.gaps[events.gaps > 0]
        short, long = np.quantile(gaps, [0.03, 0.97]) if len(gaps) else (1.0, 1.0)
        self.contrast = max(contrast, long / short / 10)
        limits, _ = boundaries(record, record.pieces(np.zeros(0, int)))
        shortest, longest = record.lag_range(record.scored, limits)
        self._lags = min([shortest, *self.edges]), longest
        self._features = self.background.features(record.scored.times)
        self._baseline = self.background.baseline(record.scored.times)
        #: The step of the gap factor in which each scored event falls.
        self._steps = np.searchsorted(
            self.edges, record.scored.times - record.latest(record.scored)
        )

    def bounds(
        self, kernel: Kernel = NO_EXCITATION, lags: tuple[float, float] | None = None
    ) -> np.ndarray:
        """The limits of the panels for a kernel."""
        delayed = any(term.onset() is not None for term in kernel.terms)
        return panel_bounds(*(lags or self._lags), max(self.contrast, delayed * ONSET_CONTRAST))

    def terms(
        self,
        parameters: Parameters,
        cuts: Sequence[int] | np.ndarray = (),
        rates: np.ndarray | None = None,
    ) -> np.ndarray:
        """The log-likelihood by stretch and draw; minus infinity where a draw overflows.

        `rates`, if given, receives the intensities by event and draw.
        """
        cuts = np.asarray(cuts, dtype=int)
        groups, counts = self.record.stretches(cuts)
        terms = np.full((len(counts), parameters.matrix().shape[1]), -np.inf)
        with np.errstate(all="ignore"):
            for draws, batch in batches(parameters, self.weights, self.record.times):
                # Intensities are relative to mu, which keeps their products in range.
                unit, levels = np.where(batch.mu > 0, batch.mu, 1.0), batch.gap_levels()
                parts = self._parts(batch, bounds := self.bounds(batch.kernel), 1 / unit)
                mantissa = np.ones((len(counts), len(draws)))
                exponent = np.zeros(mantissa.shape, np.int64)
                for rows, excitation in self._excitation(parts, bounds, len(draws)):
                    floor = self._profile(batch, rows, batch.mu > 0)
                    multiply_rows(excitation, floor, groups[rows], mantissa, exponent)
                    if rates is not None:
                        factor = (levels * unit)[self._steps[rows]]
                        rates[rows, draws] = (floor + np.maximum(excitation, 0)) * factor
                logs = np.log(mantissa) + np.log(2) * exponent + counts[:, None] * np.log(unit)
                integrals = batch.mu * self._exposure(cuts)(batch.coefficients)
                integrals = self._by_step(integrals + unit * self._triggered(parts, bounds, cuts))
                logs += (xlogy(self._tally(cuts), levels) - integrals * levels).sum(axis=1)
                sound = np.isfinite(logs) & (exponent > -(1 << 39))
                terms[:, draws] = np.where(sound, logs, -np.inf)
        return terms

    def compensator(self, point: Parameters, cuts: np.ndarray) -> np.ndarray:
        """The integral of one draw's intensity by stretch, of which there may be very many."""
        pieces, batch = self.record.pieces(cuts, self.edges), point.refill(list(point.matrix()))
        stretch, step = np.divmod(pieces.row, len(self.edges) + 1)
        pieces = pieces._replace(
            row=stretch, rows=len(cuts) + 1, weight=batch.gap_levels()[step, 0]
        )
        total = batch.mu * Exposure(self.background, pieces)(batch.coefficients)
        for sets, kernels in self._parts(batch, bounds := self.bounds(batch.kernel)):
            total += Compensator(self.record, self.weights(sets), pieces, bounds)(kernels)
        return total[:, 0]

    def excitation(
        self, parameters: Parameters, times: np.ndarray | None = None, sequence: int = 0
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield (rows, draws, values): the kernel summed over earlier events, a block at a time.

        It is taken at the scored events, or at sorted `times` in one sequence.
        """
        record, queries = self.record, None
        bounds = self.bounds(parameters.kernel)
        if times is not None:
            queries = record.queries(times, np.full(len(times), sequence))
            bounds = self.bounds(parameters.kernel, record.lag_range(queries))
        for draws, batch in batches(parameters, self.weights, record.times):
            if parts := self._parts(batch, bounds):
                for rows, values in self._excitation(parts, bounds, len(draws), queries):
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
            """The value in the first column, and the derivatives in the others."""
            parts = np.ascontiguousarray(x.imag / step)
            parts[..., 0] = x.real[..., 0]
            return parts

        groups, counts = self.record.stretches(cuts)
        total = np.zeros((len(counts), len(step)))
        with np.errstate(all="ignore"):
            if not any(batches(parameters, self.weights, self.record.times)):
                return total[:, 1:]
            parts = self._parts(batch, bounds := self.bounds(batch.kernel), part=part)
            for rows, excitation in self._excitation(parts, bounds, len(step)):
                rates = excitation + part(self._profile(batch, rows, batch.mu))
                firsts = np.flatnonzero(np.diff(groups[rows], prepend=-1))
                total[groups[rows][firsts]] += np.add.reduceat(rates / rates[:, :1], firsts)
            integrals = part(batch.mu * self._exposure(cuts)(batch.coefficients))
            integrals = self._by_step(integrals + self._triggered(parts, bounds, cuts))
            levels = part(batch.gap_levels())
            slopes = self._tally(cuts) / np.maximum(levels[:, :1], 1e-300) - integrals[..., :1]
            total += (slopes * levels - integrals * levels[:, :1]).sum(axis=1)
        return total[:, 1:]

    def stretches_around(self, omitted: range) -> tuple[np.ndarray, np.ndarray]:
        """The cuts that set some scored events apart, and which of the stretches are the others."""
        limits = np.unique([0, omitted.start, omitted.stop, len(self.record.scored)])
        return limits[1:-1], np.array([start not in omitted for start in limits[:-1].tolist()])

    def expansion(self, centre: Parameters, omitted: range = range(0)) -> Expansion | None:
        """A cheap approximation about one draw, without the term of the `omitted` events.

        Models with effects have none.
        """
        if centre.exponent is not None or not self.background.constant or self.edges:
            return None
        rates = np.full(len(self.record.scored), centre.mu)
        for rows, _, values in self.excitation(centre):
            rates[rows] += values[:, 0]
        rates[omitted.start : omitted.stop] = np.inf
        cuts, kept = self.stretches_around(omitted)
        unmarked = (0.0,), self.bounds(centre.kernel)
        compensator, duration = self._compensator(*unmarked, cuts), kept @ self._exposure(cuts)(())
        return Expansion(
            self._table(*unmarked), lambda kernels: kept @ compensator(kernels), duration[0], rates
        )

    def _parts(
        self,
        batch: Parameters,
        bounds: np.ndarray,
        scale: Any = 1.0,
        part: Callable[..., np.ndarray] = np.real,
    ) -> list[Part]:
        """Discretize the terms: together if they weigh earlier events alike, or else singly."""
        kernels: Sequence[Kernel] = batch.kernel.terms
        if not isinstance(batch.exponent, tuple):
            kernels = [batch.kernel] if kernels else []
        found = []
        for kernel, exponent in zip(kernels, batch.exponents, strict=False):
            sets, mixing = self.weights.mixing(exponent, len(batch.mu))
            found.append((sets, discretize(kernel, bounds, mixing * scale, part)))
        return found

    def _excitation(
        self, parts: list[Part], bounds: np.ndarray, draws: int, queries: Queries | None = None
    ) -> Iterator[tuple[slice, np.ndarray]]:
        if not parts:
            for rows in blocks(len(self.record.scored), draws):
                yield rows, np.zeros((rows.stop - rows.start, draws))
        streams = [self._table(sets, bounds, queries).excitation(x) for sets, x in parts]
        for (rows, total), *others in zip(*streams, strict=True):
            for _, values in others:
                total += values
            yield rows, total

    def _triggered(self, parts: list[Part], bounds: np.ndarray, cuts: np.ndarray) -> Any:
        return sum(self._compensator(sets, bounds, cuts)(kernels) for sets, kernels in parts)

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

    def _by_step(self, rows: np.ndarray) -> np.ndarray:
        """From the rows of `Record.pieces` to stretch, step and draw."""
        return rows.reshape(-1, len(self.edges) + 1, rows.shape[1])

    def _tally(self, cuts: np.ndarray) -> np.ndarray:
        """The count of events by stretch and step."""

        def make() -> np.ndarray:
            row = self.record.stretches(cuts)[0] * (len(self.edges) + 1) + self._steps
            return self._by_step(
                np.bincount(row, None, (len(cuts) + 1) * (len(self.edges) + 1))[:, None]
            )

        return self._remember((self.edges, cuts), make)

    def _exposure(self, cuts: np.ndarray) -> Exposure:
        def make() -> Exposure:
            return Exposure(self.background, self.record.pieces(cuts, self.edges))

        return self._remember((self._background_key, self.edges, cuts), make)

    @cached_property
    def _background_key(self) -> str:
        return str([component.to_dict() for component in self.background.components])

    def _compensator(self, sets: Sets, bounds: np.ndarray, cuts: np.ndarray) -> Compensator:
        def make() -> Compensator:
            usual, steps = self._usual_cuts, len(self.edges) + 1
            if self.edges and len(cuts) < len(usual) and np.isin(cuts, usual).all():
                # With a gap factor the cost lies in the events, however few the stretches are.
                stretch = cuts.searchsorted(np.r_[0, usual], side="right")
                row = np.add.outer(stretch * steps, np.arange(steps)).ravel()
                return self._compensator(sets, bounds, usual).merged(row)
            pieces = self.record.pieces(cuts, self.edges)
            return Compensator(self.record, self.weights(sets), pieces, bounds)

        return self._remember((sets, bounds, self.edges, cuts), make)

    def _table(self, sets: Sets, bounds: np.ndarray, queries: Queries | None = None) -> LagTable:
        def make() -> LagTable:
            scored = self.record.scored if queries is None else queries
            return LagTable(self.record.times, self.weights(sets), scored, bounds)

        return self._remember((sets, bounds), make) if queries is None else make()

    def _remember(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        plain = tuple(x.tobytes() if isinstance(x, np.ndarray) else x for x in key)
        return self.cache.get(self.record.digest, (make.__qualname__, *plain), make)
