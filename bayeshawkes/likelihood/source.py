"""The events of one type, as seen from the events that they excite."""

from __future__ import annotations

import numpy as np

from ..kernels import Kernel
from .record import Record
from .solver import WHOLE
from .table.compensator import integral_limits
from .table.panels import ONSET_CONTRAST, panel_bounds


class Source:
    """`record` holds the events that excite, and `target` those that are excited."""

    def __init__(self, record: Record, target: Record) -> None:
        self.record, times = record, target.scored.times
        #: The target's scored events, each with the range of the source's events before it.
        self.scored = target.scored if record is target else record.queries(times, target.owner)
        limits = integral_limits(record, target.intervals(WHOLE)).queries
        self.lags = record.lag_range(self.scored, limits)
        #: The lag from the source's last event to each scored event.
        self.nearest_lags = times - record.latest(self.scored)[0]
        gaps = times - target.latest(target.scored)[0]
        lags, gaps = self.nearest_lags[np.isfinite(self.nearest_lags)], gaps[np.isfinite(gaps)]
        # A fitted kernel seldom rises further above its background than the long gaps are longer
        # than the short lags.
        self.contrast = 1.0
        if len(lags) and len(gaps):
            self.contrast = np.quantile(gaps, 0.97) / np.quantile(lags, 0.03) / 10

    def panel_bounds(
        self, kernel: Kernel, lags: tuple[float, float], contrast: float
    ) -> np.ndarray:
        """Return the limits of panels that cover some lags, and are fine enough for a kernel."""
        steep = any(x.peaked or (x.onset() is not None and not x.flat) for x in kernel.terms)
        return panel_bounds(*lags, max(self.contrast, contrast, steep * ONSET_CONTRAST))
