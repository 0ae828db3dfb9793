"""The default search of short records, warm. Needs the `Hawkes` package, of the `bench` extra.

The arguments are the seeds of the records, by default 1 2 3. JOBS limits the workers.
"""

from __future__ import annotations

import os
import sys

import Hawkes
import numpy as np
from common import record, show, timed

import bayeshawkes as bh

PWL = bh.PWL(0.08, 0.1, 1.5)


def search(events: bh.Events) -> float:
    jobs = int(os.environ.get("JOBS", 0)) or None
    return timed(bh.search, events, seed=1, jobs=jobs, progress=False)[0]


def point_estimate(events: bh.Events) -> float:
    estimator = Hawkes.estimator().set_kernel("pow").set_baseline("const")
    return timed(estimator.fit, np.array(events.times), [0, events.end])[0]


def main(seeds: list[int]) -> None:
    for warm_up in (search, point_estimate):
        warm_up(record(PWL, 135, 0))
    rows = []
    for seed in seeds:
        events = record(PWL, 2000, seed)
        short, long, peer = (
            search(record(PWL, 135, seed)),
            search(events),
            point_estimate(events),
        )
        rows.append([seed, short, long, peer, short / long, long / peer])
    header = ["record", "135 events, s", "2,000 events, s", "Hawkes, s"]
    show([*header, "135 / 2,000", "2,000 / Hawkes"], rows)


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or [1, 2, 3])
