"""The parts of the likelihood that depend on the events and the effects, and on no parameter."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.special import xlogy

from ..aliases import Rows
from ..effects import Effects, Parameters
from ..events import Events
from .exposure import Exposure
from .record import Intervals, Record
from .source import Source
from .table.cache import TableCache
from .table.compensator import IntegralLimits, integral_limits

T = TypeVar("T")


class Design:
    """Plays the part of a regression's design matrix. Its large arrays live in the `cache`.

    Integrals have a row for each block and, within that, for each level of the gap factor.
    """

    def __init__(
        self, events: Events, effects: Effects, cache: TableCache, all_events: Events | None
    ) -> None:
        self.all_events, self.cache = all_events, cache
        self.background, self.steps = effects.background, effects.steps
        self._digest = events.digest + (b"" if all_events is None else all_events.digest)
        self.background_key = str([part.to_dict() for part in self.background.components])
        self.record = record = self.cached("record", lambda: Record(events))
        #: The background's features and its known factor at each scored event.
        self.features = self.cached(
            "features",
            lambda: self.background.features(record.scored.times, record.owner),
            self.background_key,
        )
        self.baseline = self.background.baseline(record.scored.times)

    def __len__(self) -> int:
        return len(self.record.scored)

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
        coefficients = np.reshape(batch.coefficients, (-1, len(mu)))
        with np.errstate(over="ignore", invalid="ignore"):  # a draw that overflows is lost
            return np.exp(features @ coefficients) * mu * baseline[:, None]

    def remaining_terms(
        self, batch: Parameters, triggered: np.ndarray, cuts: np.ndarray
    ) -> np.ndarray:
        """Return by block and draw the events' log gap factors, less the compensator.

        `triggered` is the integral of the excitation, by row and draw.
        """
        integrals = self.by_level(batch.mu * self.exposure(cuts)(batch.coefficients) + triggered)
        levels = batch.gap_levels()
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
            return Exposure(self.background, self.intervals(cuts))

        return self.cached("exposure", make, self.background_key, self.steps, cuts)

    def limits(self, source: str | None, cuts: np.ndarray) -> IntegralLimits:
        """Return the limits of the rows' integrals, as the events of a source see them."""

        def make() -> IntegralLimits:
            return integral_limits(self.source(source).record, self.intervals(cuts))

        return self.cached("limits", make, source, self.steps, cuts)

    def intervals(self, cuts: np.ndarray) -> Intervals:
        """Return the observed time, cut wherever the block or the gap factor changes."""
        return self.record.intervals_by_level(cuts, self.steps, self._clock)

    @cached_property
    def levels(self) -> np.ndarray:
        """The level of the gap factor at each scored event."""
        return self.levels_at(self.record.scored.times, self.record.owner)

    def levels_at(self, times: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """Return the level of the gap factor at sorted times, each in the sequence `owner`."""
        if not self.steps.size:
            return np.zeros(len(times), int)
        last_times, last_types = self._clock.latest(self._clock.queries(times, owner))
        return self.steps(times - last_times, last_types)

    @property
    def _clock(self) -> Record:
        """The events from which gaps are measured."""
        all_events = self.all_events
        if all_events is None or not self.steps.typed:
            return self.record
        return self.cached("clock", lambda: Record(all_events))
