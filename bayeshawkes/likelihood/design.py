"""The parts of the likelihood that depend on the events and the effects, and on no parameter."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from ..aliases import Rows
from ..effects import Effects, Parameters
from ..effects.background import Levels
from ..events import Events, TargetType
from ..events.cells import MIDDLE, SLACK
from ..events.intervals import cut_at
from .exposure import Exposure
from .record import Intervals, Record
from .source import Source
from .table.cache import TableCache
from .table.compensator import IntegralLimits, integral_limits

T = TypeVar("T")
#: The most intervals whose quadrature is held in memory at once.
_INTERVALS = 1 << 17


class Slots(NamedTuple):
    """The parts of each row's time in which the excitation's factor has one level."""

    #: Their rows are the slots.
    intervals: Intervals
    levels: Levels
    #: The matrix that adds the slots up into the design's rows.
    sums: sparse.csr_array


class Design:
    """Plays the part of a regression's design matrix. Its large arrays live in the `cache`.

    Integrals have a row for each block and, within that, for each level of the modulator.
    """

    def __init__(
        self, events: Events, effects: Effects, cache: TableCache, target_type: TargetType | None
    ) -> None:
        all_events = target_type.all_events if target_type else None
        self.events, self.all_events, self.cache = events, all_events, cache
        #: What multiplies mu, and what multiplies the excitation.
        self.background, self.excitation = effects.factors(events, all_events)
        self.steps = effects.steps
        self._digest = events.digest + (b"" if all_events is None else all_events.digest)
        self.background_key = str([part.to_dict() for part in self.background.components])
        self._excitation_key = str([part.to_dict() for part in self.excitation.components])
        self.record = record = self.cached("record", lambda: self._record_of(events))
        #: The background's features and its known factor at each scored event.
        self.features = self.cached(
            "features",
            lambda: self.background.features(self.times, record.owner),
            self.background_key,
        )
        self.baseline = self.background.baseline(self.times, record.owner)

    def __len__(self) -> int:
        return len(self.record.scored)

    @property
    def observed(self) -> np.ndarray:
        """What a PyMC model holds as its data."""
        return self.record.scored.times

    @property
    def times(self) -> np.ndarray:
        """The time of each row, on the events' own axis."""
        return self.record.scored.times

    @property
    def multiplicities(self) -> np.ndarray:
        """The number of events that each row stands for."""
        return np.ones(len(self))

    def rows_before(self, counts: np.ndarray) -> np.ndarray:
        """Return how many rows the first so many scored events take."""
        return counts

    def cached(self, name: str, make: Callable[[], T], *depends_on: Hashable | np.ndarray) -> T:
        """Return what `make` gives, which the models of a search then share."""
        key = [x.tobytes() if isinstance(x, np.ndarray) else x for x in depends_on]
        return self.cache.get(self._digest, (name, *key), make)

    def source(self, name: str | None = None) -> Source:
        """Return the events of one type; without a name, the scored type's own."""

        def make() -> Source:
            if name is None or self.all_events is None:
                return Source(self.record, self.record)
            return Source(Record(self.all_events.of_type(name)), self.record)

        return self.cached("source", make, name)

    def background_rates(self, batch: Parameters, rows: Rows, mu: np.ndarray) -> np.ndarray:
        """Return the background by event and draw. Events that all share it get a single row."""
        if self.background.constant:
            return mu[None] * 1.0
        features, baseline = self.features[rows], self.baseline[rows]
        if (baseline == baseline[:1]).all() and (features == features[:1]).all():
            features, baseline = features[:1], baseline[:1]
        coefficients = np.reshape(batch.on_background, (-1, len(mu)))
        with np.errstate(over="ignore", invalid="ignore"):  # a draw that overflows is lost
            return np.exp(features @ coefficients) * mu * baseline[:, None]

    def excited(
        self, values: np.ndarray, batch: Parameters, rows: Rows = slice(None)
    ) -> np.ndarray:
        """Multiply values by row and draw by the excitation's factor, in place."""
        if not self.excitation.constant:
            levels = self.cached("levels", self._levels_of_rows, self._excitation_key)
            values *= levels(batch, rows)
        return values

    def _levels_of_rows(self) -> Levels:
        return self.excitation_levels(self.times, self.record.owner)

    def excitation_levels(self, times: np.ndarray, owner: np.ndarray) -> Levels:
        """Return the levels of the excitation's factor for events at some times."""
        return self.excitation.levels(self._stands_for(times, owner), owner)

    @property
    def slots_key(self) -> Hashable:
        """What tells its `slots` from those of other designs, beside the cuts."""
        return self.steps, self._excitation_key

    def slots(self, cuts: np.ndarray) -> Slots:
        """Return the observed time, cut as finely as the integral of the excitation needs."""

        def make() -> Slots:
            pieces, levels = self._by_excitation(intervals := self.intervals(cuts))
            count = len(levels.baseline)
            keys, slot = np.unique(pieces.row * count + levels.places, return_inverse=True)
            entries = np.ones(len(keys)), (keys // count, np.arange(len(keys)))
            sums = sparse.csr_array(entries, shape=(intervals.rows, len(keys)))
            by_slot = pieces._replace(row=slot, rows=len(keys))
            return Slots(by_slot, levels._replace(places=keys % count), sums)

        return self.cached("slots", make, self.slots_key, cuts)

    def excited_intervals(self, cuts: np.ndarray) -> Intervals:
        """Return the intervals whose rows `into_rows` takes."""
        return self.intervals(cuts) if self.excitation.constant else self.slots(cuts).intervals

    def slot_count(self, cuts: np.ndarray) -> int:
        """Return the number of their rows."""
        if self.excitation.constant:
            return (len(cuts) + 1) * (self.steps.size + 1)
        return self.slots(cuts).intervals.rows

    def into_rows(self, integrals: np.ndarray, batch: Parameters, cuts: np.ndarray) -> np.ndarray:
        """Weigh the kernel's integrals by the excitation's factor, and add them up by row."""
        if self.excitation.constant:
            return integrals
        slots = self.slots(cuts)
        return slots.sums @ (integrals * slots.levels(batch))

    def weighted_by_excitation(self, intervals: Intervals, point: Parameters) -> Intervals:
        """Return some intervals with one draw's factor of the excitation among their weights."""
        if self.excitation.constant:
            return intervals
        pieces, levels = self._by_excitation(intervals)
        return pieces._replace(weight=pieces.weight * levels(point)[:, 0])

    def _by_excitation(self, intervals: Intervals) -> tuple[Intervals, Levels]:
        starts, ends, owner, row, rows, weight = self._on_axis(intervals)
        left, length, piece = self.excitation.cells(starts, ends, owner)
        # Adding a length back would miss the next start by a rounding error.
        right = np.where(np.diff(piece, append=-1) == 0, np.roll(left, -1), ends[piece])
        weight = np.broadcast_to(weight, len(row))[piece]
        pieces = Intervals(left, right, owner[piece], row[piece], rows, weight)
        levels = self.excitation.levels(left + length / 2, pieces.owner)
        return self._on_record(pieces, MIDDLE), levels

    def remaining_terms(
        self, batch: Parameters, triggered: np.ndarray, cuts: np.ndarray
    ) -> np.ndarray:
        """Return by block and draw the events' log gap factors, less the compensator.

        `triggered` is the integral of the excitation, by row and draw.
        """
        integrals = self.by_level(batch.mu * self.exposure(cuts)(batch.on_background) + triggered)
        levels = batch.modulator_levels()
        return (xlogy(self.counts(cuts), levels) - integrals * levels).sum(axis=1)

    def by_level(self, rows: np.ndarray) -> np.ndarray:
        """Reshape an array by row and draw into one by block, level and draw."""
        return rows.reshape(-1, self.steps.size + 1, rows.shape[1])

    def counts(self, cuts: np.ndarray) -> np.ndarray:
        """Return the number of events by block and level."""

        def make() -> np.ndarray:
            size = self.steps.size + 1
            row = self.record.blocks(cuts) * size + self.levels
            return self.by_level(np.bincount(row, minlength=(len(cuts) + 1) * size)[:, None])

        return self.cached("counts", make, self.steps, cuts)

    def exposure(self, cuts: np.ndarray) -> Exposure:
        """Return the integral of the background over mu, by row."""

        def make() -> Exposure:
            return self.exposure_over(self.intervals(cuts))

        return self.cached("exposure", make, self.background_key, self.steps, cuts)

    def exposure_over(self, intervals: Intervals) -> Exposure:
        """Return the background's integral over some of the record's intervals."""
        return Exposure(self.background, self._on_axis(intervals))

    def modulated(self, cuts: np.ndarray, levels: np.ndarray) -> Intervals:
        """Return the observed time with a row for each block, weighted by a modulator's levels."""
        intervals = self.intervals(cuts)
        block, level = np.divmod(intervals.row, self.steps.size + 1)
        return intervals._replace(row=block, rows=len(cuts) + 1, weight=levels[level])

    def background_integrals(
        self, batch: Parameters, intervals: Intervals, of_sequence: np.ndarray
    ) -> np.ndarray:
        """Return the background's integral by row and draw, at a given level for each sequence."""
        weighted = intervals._replace(weight=intervals.weight * of_sequence[intervals.owner])
        parts = (self.exposure_over(x)(batch.on_background) for x in weighted.split(_INTERVALS))
        return batch.mu * sum(parts, np.zeros((intervals.rows, 1)))

    def limits(self, source: str | None, cuts: np.ndarray) -> IntegralLimits:
        """Return the limits of the rows' integrals, as the events of a source see them."""

        def make() -> IntegralLimits:
            return integral_limits(self.source(source).record, self.excited_intervals(cuts))

        return self.cached("limits", make, source, self.slots_key, cuts)

    def intervals(self, cuts: np.ndarray) -> Intervals:
        """Return the observed time, cut wherever the block or the modulator changes."""
        if not (calendar := self.steps.calendar):
            return self.record.intervals_by_level(cuts, self.steps, self._clock)
        blocks, levels = self._on_axis(self.record.intervals(cuts)), self.steps.size + 1
        midnights = calendar.midnights(self.events.start, self.events.end)
        starts, ends, block = cut_at(midnights, blocks.starts, blocks.ends)
        row = blocks.row[block] * levels + calendar((starts + ends) / 2)
        return self._on_record(
            Intervals(starts, ends, blocks.owner[block], row, blocks.rows * levels), SLACK
        )

    @cached_property
    def levels(self) -> np.ndarray:
        """The level of the modulator in each row."""
        return self.levels_at(self.times, self.record.owner)

    def levels_at(self, times: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """Return the level of the modulator at sorted times, each in the sequence `owner`."""
        if not self.steps.size:
            return np.zeros(len(times), int)
        if self.steps.calendar:
            return self.steps.calendar(self._stands_for(times, owner, SLACK))
        times = self.to_record(times, owner)
        last_times, last_types = self._clock.latest(self._clock.queries(times, owner))
        return self.steps(times - last_times, last_types)

    @property
    def _clock(self) -> Record:
        """The events from which gaps are measured."""
        all_events = self.all_events
        if all_events is None or not self.steps.typed:
            return self.record
        return self.cached("clock", lambda: self._record_of(all_events))

    # The record of exact times is on the events' own axis. That of counts is not.

    def _record_of(self, events: Events) -> Record:
        return Record(events)

    def to_record(self, times: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """Return where the record would put events that have these times."""
        return times

    def _stands_for(
        self, times: np.ndarray, owner: np.ndarray, share: float = MIDDLE
    ) -> np.ndarray:
        """Return the moments whose levels events at these times have: a `share` into any cell."""
        return times

    def _on_axis(self, intervals: Intervals) -> Intervals:
        return intervals

    def _on_record(self, intervals: Intervals, share: float) -> Intervals:
        return intervals
