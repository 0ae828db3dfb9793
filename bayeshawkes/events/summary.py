"""Summarize events as plain values."""

import numpy as np

from ..aliases import Json
from .core import Events
from .target_type import type_counts


def describe(events: Events) -> Json:
    """Summarize events and how they were read, in JSON-safe values.

    Returns
    -------
    dict
        `count`, `sequences`, `history` and `ties` are counts. `duration`, `start`, `end`,
        `resolution`, `gaps` (`min`, `median`, `mean`, `max`) and the `unobserved` spans are in
        `unit`. `start_date` and
        `end_date` are ISO dates. `types` has the count of each type by its name. `file`,
        `column`, `mark`, `type` and `rows` tell of the source, and `area` is that of the region.
        What does not apply is None.
    """
    window = [events.start, events.end]
    dates = [date.isoformat() for date in events.to_dates(window)] if events.dated else [None] * 2
    return {
        "count": len(events),
        "sequences": len(events.sequences),
        "types": _type_counts(events),
        "unit": events.unit,
        "duration": events.duration,
        **{key: events.source.get(key) for key in ("file", "column", "mark", "type", "rows")},
        "start": events.start,
        "end": events.end,
        "start_date": dates[0],
        "end_date": dates[1],
        "resolution": events.resolution,
        "ties": events.ties,
        "history": int(sum(s.row_counts[: s.history].sum() for s in events.sequences)),
        "unobserved": [list(span) for s in events.sequences for span in s.unobserved],
        "area": events.region and events.region.area,
        "gaps": _gap_statistics(events),
    }


def _gap_statistics(events: Events) -> Json:
    """The ties inside a row of counts are gaps of zero, and may be too many to list."""
    gaps, hidden = np.sort(events.rows.gaps), len(events) - len(events.counts)
    if not (count := len(gaps) + hidden):
        return dict.fromkeys(["min", "median", "mean", "max"])
    ranks = np.array([0, (count - 1) // 2, count // 2, count - 1])
    least, lower, upper, most = np.r_[0, gaps][np.maximum(ranks - hidden + 1, 0)].tolist()
    mean = float(gaps.sum() / count)
    return {"min": least, "median": (lower + upper) / 2, "mean": mean, "max": most}


def _type_counts(events: Events) -> dict[str, int] | None:
    if not events.type_names:
        return None
    return dict(zip(events.type_names, type_counts(events).tolist(), strict=True))
