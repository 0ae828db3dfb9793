"""Summarize events as plain values."""

import numpy as np

from ..aliases import Json
from .core import Events


def describe(events: Events) -> Json:
    """Summarize events and how they were read, in JSON-safe values.

    Returns
    -------
    dict
        `count`, `sequences`, `history` and `ties` are counts. `duration`, `start`, `end`,
        `resolution`, `gaps` (`min`, `median`, `mean`, `max`) and the `unobserved` spans are in
        `unit`. `start_date` and
        `end_date` are ISO dates. `types` has the count of each type by its name. `file`,
        `column`, `mark`, `type` and `rows` tell of the source. What does not apply is None.
    """
    window = [events.start, events.end]
    dates = [date.isoformat() for date in events.to_dates(window)] if events.dated else [None] * 2
    statistics: Json = {
        "min": np.min,
        "median": np.median,
        "mean": np.mean,
        "max": np.max,
    }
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
        "history": sum(sequence.history for sequence in events.sequences),
        "unobserved": [list(span) for s in events.sequences for span in s.unobserved],
        "gaps": {
            name: float(statistic(events.gaps)) if events.gaps.size else None
            for name, statistic in statistics.items()
        },
    }


def _type_counts(events: Events) -> dict[str, int] | None:
    if events.type_codes is None:
        return None
    counts = np.bincount(events.type_codes, minlength=len(events.type_names))
    return dict(zip(events.type_names, counts.tolist(), strict=True))
