"""The events of one type, as those that a likelihood scores see them."""

from __future__ import annotations

import numpy as np

from ..kernels import Kernel
from .record import Record
from .table.compensator import boundaries
from .table.panels import ONSET_CONTRAST, panel_bounds


class Source:
    """`record` holds the events that excite, and `target` those that are excited."""

    def __init__(self, record: Record, target: Record) -> None:
        self.record, times = record, target.scored.times
        self.scored = target.scored if record is target else record.queries(times, target.owner)
        limits, _ = boundaries(record, target.pieces(np.zeros(0, int)))
        self.lags = record.lag_range(self.scored, limits)
        # No fitted kernel's peak is much further above its background than short lags are from
        # long gaps.
        lags, gaps = (
            times - x.latest(q)[0] for x, q in ((record, self.scored), (target, target.scored))
        )
        lags, gaps = lags[np.isfinite(lags)], gaps[np.isfinite(gaps)]
        seen = len(lags) and len(gaps)
        self.contrast = np.quantile(gaps, 0.97) / np.quantile(lags, 0.03) / 10 if seen else 1.0

    def bounds(self, kernel: Kernel, lags: tuple[float, float], contrast: float) -> np.ndarray:
        """The limits of the panels for a kernel."""
        delayed = any(term.onset() is not None for term in kernel.terms)
        return panel_bounds(*lags, max(self.contrast, contrast, delayed * ONSET_CONTRAST))
