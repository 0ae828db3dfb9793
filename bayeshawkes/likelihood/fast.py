"""The Hawkes log-likelihood of a batch of draws, by the lag table."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from ..effects import Effects, Parameters, all_marks
from ..events import Events
from ..kernels import NO_EXCITATION, Kernel, Sum
from .batching import batches
from .exposure import Exposure
from .intensities import multiply_rows, take_guiding_logs
from .record import Pieces, Queries, Record, stretch_cuts
from .source import Source
from .table.cache import TableCache
from .table.compensator import Boundaries, Compensator, boundaries
from .table.lag_table import LagTable, blocks, streamed
from .table.panels import Discretized, discretize
from .table.sliding import scatter_columns
from .weights import SETS, Sets, WeightSets

_COMPLEX_STEP = 1e-30
#: The most pieces whose quadrature is held at once, where the stretches are too many to fold it.
_PIECES = 1 << 17


class Part(NamedTuple):
    """Some terms of some draws of a batch, with the events that they follow and their weights."""

    terms: tuple[int, ...]
    draws: Any
    source: str | None
    sets: Sets
    bounds: np.ndarray
    kernels: Discretized


class Likelihood:
    """The likelihood of the events of one type, ready for any kernel.

    `cuts` splits it into stretches: increasing counts of scored events, after each of which a
    stretch ends. A stretch's term is the log intensities of its events less its compensator.
    With `fixed_effect`, all draws share their exponents, whose weights are then exact.
    `contrast` is how far the kernels peak above the background, if the gaps do not show it.
    If the events are one type of a `context`, `sources` names the type behind each term.
    """

    def __init__(
        self,
        events: Events,
        effects: Effects | None = None,
        cache: TableCache | None = None,
        *,
        fixed_effect: bool = False,
        contrast: float = 1.0,
        context: Events | None = None,
        sources: Sequence[str] = (),
    ) -> None:
        effects = effects or Effects.bind(events)
        self.context, self.sources, self.contrast = context, tuple(sources), contrast
        self.cache = cache or TableCache()
        self._digest = events.digest + (b"" if context is None else context.digest)
        self.record = record = self._remember((), lambda: Record(events), "record")
        self.background, self.steps = effects.background, effects.steps
        self._usual_cuts, marks = stretch_cuts(events), all_marks(context or events)
        self.weights = WeightSets(marks, effects, fixed_effect)
        # A drift's take 256 MB for a million events, so a search's models share them.
        features = partial(self.background.features, record.scored.times)
        self._features = self._remember((self._background_key,), features, "features")
        self._baseline = self.background.baseline(record.scored.times)
        #: The scored events whose intensities count.
        self._rows: Any = slice(None)
        #: Whether each batch gets sets of weights made to measure, as its table is made afresh.
        self.narrow = not LagTable.can_keep(len(record.scored), SETS)

    def source(self, name: str | None = None) -> Source:
        """The events of one type of the context; by default, the scored ones themselves."""

        def make() -> Source:
            own = name is None or self.context is None
            return Source(self.record if own else Record(self.context.of_type(name)), self.record)  # type: ignore[union-attr]

        return self._remember((name,), make)

    def bounds(
        self,
        kernel: Kernel = NO_EXCITATION,
        name: str | None = None,
        lags: tuple[float, float] | None = None,
    ) -> np.ndarray:
        """The limits of the panels for a kernel that follows one source."""
        source = self.source(name)
        shortest, longest = lags or source.lags
        if self.steps.size:

            def stepped() -> float:
                limits = self._boundaries(name, np.zeros(0, int)).queries
                return source.record.lag_range(source.scored, limits)[0]

            shortest = min(shortest, self._remember((name, self.steps), stepped))
        return source.bounds(kernel, (shortest, longest), self.contrast)

    def terms(
        self,
        parameters: Parameters,
        cuts: Sequence[int] | np.ndarray = (),
        rates: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """The log-likelihood by stretch and draw; minus infinity where a draw overflows.

        `rates`, if given, receives the intensities by event and draw. `weights` says how many
        times each event's intensity counts, its gap factor aside.
        """
        cuts = np.asarray(cuts, dtype=int)
        groups = self.record.stretches(cuts)[0][self._rows]
        counts = np.bincount(groups, weights, len(cuts) + 1)
        terms = np.full((len(counts), parameters.matrix().shape[1]), -np.inf)
        with np.errstate(all="ignore"):
            for draws, batch in batches(parameters, self.weights, self.record.times):
                # Intensities are relative to mu, which keeps their products in range.
                unit, levels = np.where(batch.mu > 0, batch.mu, 1.0), batch.gap_levels()
                parts, logs = self.parts(batch, 1 / unit), np.outer(counts, np.log(unit))
                mantissa, exponent = np.ones(logs.shape), np.zeros(logs.shape, np.int64)
                for rows, excitation in self._excitation(parts, len(draws)):
                    floor = self.profile(batch, rows, batch.mu > 0)
                    if rates is not None:
                        factor = (levels * unit)[self.levels[rows]]
                        rates[rows, draws] = (floor + np.maximum(excitation, 0)) * factor
                    if weights is None:
                        multiply_rows(excitation, floor, groups[rows], mantissa, exponent)
                    else:
                        shares = np.equal.outer(range(len(logs)), groups[rows]) * weights[rows]
                        take_guiding_logs(excitation, floor, np.zeros(len(draws)))
                        logs += shares @ excitation
                logs += np.log(mantissa) + np.log(2) * exponent
                integrals = batch.mu * self.exposure(cuts)(batch.coefficients)
                integrals = self._by_step(
                    integrals + unit * self.triggered(parts, cuts, len(draws))
                )
                logs += (xlogy(self._tally(cuts), levels) - integrals * levels).sum(axis=1)
                sound = np.isfinite(logs) & (exponent > -(1 << 39))
                terms[:, draws] = np.where(sound, logs, -np.inf)
        return terms

    def log_rates(self, parameters: Parameters) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield (rows, draws, values): log intensities before any gap factor, in one buffer."""
        for draws, batch in batches(parameters, self.weights, self.record.times):
            positive, level = batch.mu > 0, np.log(batch.mu)
            for rows, values in self._excitation(self.parts(batch, 1 / batch.mu), len(draws)):
                take_guiding_logs(values, self.profile(batch, rows, positive), level)
                yield rows, draws, values

    def compensator(self, point: Parameters, cuts: np.ndarray) -> np.ndarray:
        """The integral of one draw's intensity by stretch, of which there may be very many."""
        pieces, batch = self._pieces(cuts), point.refill(list(point.matrix()))
        stretch, step = np.divmod(pieces.row, self.steps.size + 1)
        pieces = pieces._replace(
            row=stretch, rows=len(cuts) + 1, weight=batch.gap_levels()[step, 0]
        )
        total = np.zeros((pieces.rows, 1))
        for some in pieces.split(_PIECES):
            total += batch.mu * Exposure(self.background, some)(batch.coefficients)
        for part in self.parts(batch):
            limits = boundaries(self.source(part.source).record, pieces)
            total += self._integrate(part, limits)(part.kernels)
        return total[:, 0]

    def excitation(
        self, parameters: Parameters, times: np.ndarray | None = None, sequence: int = 0
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield (rows, draws, values): the kernel summed over earlier events, a block at a time.

        It is taken at the scored events, or at sorted `times` in one sequence.
        """
        queries: dict[Any, Queries] = {}
        if times is not None:
            owner = np.full(len(times), sequence)
            for name in dict.fromkeys(self.sources or [None]):
                queries[name] = self.source(name).record.queries(times, owner)
        for draws, batch in batches(parameters, self.weights, self.record.times):
            if parts := self.parts(batch, queries=queries):
                for rows, values in self._excitation(parts, len(draws), queries):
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
            parts = self.parts(batch, part=part)
            for rows, excitation in self._excitation(parts, len(step)):
                rates = excitation + part(self.profile(batch, rows, batch.mu))
                firsts = np.flatnonzero(np.diff(groups[rows], prepend=-1))
                total[groups[rows][firsts]] += np.add.reduceat(rates / rates[:, :1], firsts)
            integrals = part(batch.mu * self.exposure(cuts)(batch.coefficients))
            integrals = self._by_step(integrals + self.triggered(parts, cuts, len(step)))
            levels = part(batch.gap_levels())
            slopes = self._tally(cuts) / np.maximum(levels[:, :1], 1e-300) - integrals[..., :1]
            total += (slopes * levels - integrals * levels[:, :1]).sum(axis=1)
        return total[:, 1:]

    def stretches_around(self, omitted: range) -> tuple[np.ndarray, np.ndarray]:
        """The cuts that set some scored events apart, and which of the stretches are the others."""
        limits = np.unique([0, omitted.start, omitted.stop, len(self.record.scored)])
        return limits[1:-1], np.array([start not in omitted for start in limits[:-1].tolist()])

    @cached_property
    def levels(self) -> np.ndarray:
        """The level of the gap factor at each scored event."""
        return self._levels_at(self.record.scored.times, self.record.owner)

    def steps_at(self, times: np.ndarray, sequence: int) -> np.ndarray:
        """The level of the gap factor at sorted times in one sequence."""
        return self._levels_at(times, np.full(len(times), sequence))

    def _levels_at(self, times: np.ndarray, owner: np.ndarray) -> np.ndarray:
        if not self.steps.size:
            return np.zeros(len(times), int)
        last, kinds = (clock := self._clock()).latest(clock.queries(times, owner))
        return self.steps(times - last, kinds)

    def _clock(self) -> Record:
        """The events from which gaps are measured."""
        if (context := self.context) is None or not self.steps.typed:
            return self.record
        return self._remember((), lambda: Record(context), "clock")

    def _pieces(self, cuts: np.ndarray) -> Pieces:
        return self.record.stepped_pieces(cuts, self.steps, self._clock())

    def parts(
        self,
        batch: Parameters,
        scale: Any = 1.0,
        part: Callable[..., np.ndarray] = np.real,
        queries: dict[Any, Queries] | None = None,
    ) -> list[Part]:
        """Discretize the terms: together where they weigh the same events alike, else singly."""
        terms, groups = batch.kernel.terms, dict[tuple[Any, int], list[int]]()
        for index, name in enumerate(self.sources or [None] * len(terms)):
            groups.setdefault((name, index * isinstance(batch.exponent, tuple)), []).append(index)
        found = []
        for (name, _), members in groups.items():
            kernel = Sum(tuple(terms[index] for index in members))
            lags = self.source(name).record.lag_range(queries[name]) if queries else None
            bounds = self.bounds(kernel, name, lags)
            exponent = batch.exponents[members[0]]
            for draws, sets, mixing in self.weights.mixing(exponent, len(batch.mu), self.narrow):
                own = kernel.with_parameters(x[draws] for x in kernel.parameters)
                kernels = discretize(
                    own, bounds, mixing * np.broadcast_to(scale, len(batch.mu))[draws], part
                )
                found.append(Part(tuple(members), draws, name, sets, bounds, kernels))
        return found

    def _excitation(
        self, parts: list[Part], draws: int, queries: dict[Any, Queries] | None = None
    ) -> Iterator[tuple[slice, np.ndarray]]:
        if not parts:
            for rows in blocks(len(self._baseline), draws):
                yield rows, np.zeros((rows.stop - rows.start, draws))
        streams = [self.stream(x, draws, queries[x.source] if queries else None) for x in parts]
        for found in zip(*streams, strict=True):
            rows, total = found[0]
            if total.shape[1] < draws:
                total = np.zeros((len(total), draws))
            for part, (_, values) in zip(parts, found, strict=True):
                if not isinstance(part.draws, slice):
                    scatter_columns(values, part.draws, total)
                elif values is not total:
                    total += values
            yield rows, total

    def stream(
        self, part: Part, draws: int, queries: Queries | None = None
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """One part's excitation in a buffer that is reused, by the blocks that suit `draws`."""
        source = self.source(part.source)
        if queries is None and LagTable.can_keep(len(self._baseline), len(part.sets)):
            return self._table(part).excitation(part.kernels, draws)
        weights = self.weights(part.sets, source.record)
        queries = source.scored if queries is None else queries
        return streamed(source.record.times, weights, queries, part.bounds, part.kernels, draws)

    def triggered(self, parts: list[Part], cuts: np.ndarray, draws: int) -> np.ndarray:
        """The integral of some parts, by stretch and level, and by draw."""
        total = np.zeros(((len(cuts) + 1) * (self.steps.size + 1), draws))
        for part in parts:
            total[:, part.draws] += self._compensator(part, cuts)(part.kernels)
        return total

    def profile(self, batch: Parameters, rows: slice, level: np.ndarray) -> np.ndarray:
        """The background at some events: one row for all of them where they share it."""
        if self.background.constant:
            return level[None] * 1.0
        if all((x[rows] == x[rows][:1]).all() for x in (self._baseline, self._features)):
            rows = slice(rows.start, min(rows.start + 1, rows.stop))
        coefficients = np.reshape(batch.coefficients, (-1, len(level)))
        profile = self._features[rows] @ coefficients
        with np.errstate(over="ignore", invalid="ignore"):  # a draw that overflows is lost
            return np.exp(profile) * level * self._baseline[rows, None]

    def _by_step(self, rows: np.ndarray) -> np.ndarray:
        """From the rows of the pieces to stretch, level and draw."""
        return rows.reshape(-1, self.steps.size + 1, rows.shape[1])

    def _tally(self, cuts: np.ndarray) -> np.ndarray:
        """The count of events by stretch and level."""

        def make() -> np.ndarray:
            size = self.steps.size + 1
            row = self.record.stretches(cuts)[0] * size + self.levels
            return self._by_step(np.bincount(row, None, (len(cuts) + 1) * size)[:, None])

        return self._remember((self.steps, cuts), make)

    def exposure(self, cuts: np.ndarray) -> Exposure:
        def make() -> Exposure:
            return Exposure(self.background, self._pieces(cuts))

        return self._remember((self._background_key, self.steps, cuts), make)

    @cached_property
    def _background_key(self) -> str:
        return str([component.to_dict() for component in self.background.components])

    def _compensator(self, part: Part, cuts: np.ndarray) -> Compensator:
        def make() -> Compensator:
            usual, size = self._usual_cuts, self.steps.size + 1
            coarse = len(cuts) < len(usual) and np.isin(cuts, usual).all()
            if size > 1 and coarse and self.context is None:
                # With a gap factor the cost lies in the events, however few the stretches are.
                stretch = cuts.searchsorted(np.r_[0, usual], side="right")
                row = np.add.outer(stretch * size, np.arange(size)).ravel()
                return Likelihood._compensator(self, part, usual).merged(row, limits())
            return self._integrate(part, limits())

        limits = partial(self._boundaries, part.source, cuts)
        found = self._remember((part.source, part.sets, part.bounds, self.steps, cuts), make)
        limits()  # used last, so that the cache counts them for as long as it holds any user
        return found

    def _boundaries(self, name: str | None, cuts: np.ndarray) -> Boundaries:
        """With a gap factor they are far larger than a compensator's table, so all share them."""

        def make() -> Boundaries:
            return boundaries(self.source(name).record, self._pieces(cuts))

        return self._remember((name, self.steps, cuts), make)

    def _integrate(self, part: Part, limits: Boundaries) -> Compensator:
        record = self.source(part.source).record
        return Compensator(record, self.weights(part.sets, record), limits, part.bounds)

    def _table(self, part: Part) -> LagTable:
        return self._remember((part.source, part.sets, part.bounds), lambda: self._tabulate(part))

    def _tabulate(self, part: Part) -> LagTable:
        source = self.source(part.source)
        weights, queries = self.weights(part.sets, source.record), source.scored.arrays(self._rows)
        return LagTable(source.record.times, weights, Queries(*queries), part.bounds)

    def _remember(self, key: tuple[Any, ...], make: Callable[[], Any], what: str = "") -> Any:
        plain = tuple(x.tobytes() if isinstance(x, np.ndarray) else x for x in key)
        return self.cache.get(self._digest, (what or make.__qualname__, *plain), make)
