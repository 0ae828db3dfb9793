"""Whether a link runs one way in time.

A hidden cause that drives two types brings the target's events as often just before the source's
as just after. Triggering brings them only after. So the two counts are compared, in the
cross-correlogram of the events themselves.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from ..events import Events


def direction_probability(
    events: Events, source: str, target: str, median_lag: float, triggered: float
) -> float:
    """Return the probability that over half of a link's excess of pairs is on one side alone.

    The link accounts for `triggered` of the target's events, half of them within its `median_lag`.
    """
    cell = events.resolution * events.binned
    if source == target or median_lag < cell:
        return np.nan
    # Simultaneous events show no direction.
    lags = np.array([0.0, median_lag]) + cell / 2
    after = before = 0.0
    for sequence in events.sequences:
        times = sequence.times
        counts = np.ones(len(times)) if sequence.counts is None else sequence.counts
        parents, children = (sequence.types == events.type_code(x) for x in (source, target))
        so_far = np.r_[0, counts[children].cumsum()]
        later = times[children].searchsorted(times[parents, None] + lags, side="right")
        earlier = times[children].searchsorted(times[parents, None] - lags[::-1], side="left")
        after += counts[parents] @ np.diff(so_far[later])[:, 0]
        before += counts[parents] @ np.diff(so_far[earlier])[:, 0]
    return float(ndtr((after - before - triggered / 4) / np.sqrt(max(after + before, 1))))
