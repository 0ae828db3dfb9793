"""Time the reading of a million rows, as a multiple of what `pandas.read_csv` takes for the cells.

python benchmarks/reading.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshawkes as bh

ROWS = 1_000_000


def tables():
    rng = np.random.default_rng(1)
    seconds = rng.exponential(60, ROWS).cumsum().round(3)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta((seconds * 1000).round(), unit="ms")
    marks = (2 + rng.exponential(0.4, ROWS)).round(2)
    stamps = dates.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    place = {
        "latitude": rng.normal(36, 1, ROWS).round(4),
        "depth": rng.uniform(0, 20, ROWS).round(2),
    }
    parts = {
        part: getattr(dates, part) for part in ("year", "month", "day", "hour", "minute", "second")
    }
    yield "numbers", {"time": seconds, "mag": marks}, ","
    yield "numbers, with spaces", {"time": seconds, "mag": marks}, " "
    yield "milliseconds since 1970", {"time": dates.as_unit("ms").asi8, "mag": marks}, ","
    yield "a catalog", {"time": stamps, "mag": marks, **place, "id": np.arange(ROWS)}, ","
    yield "day first", {"time": dates.strftime("%d.%m.%Y %H:%M:%S"), "mag": marks}, ";"
    yield "a date and a clock", {"date": dates.date, "time": dates.time, "mag": marks}, ","
    yield "six parts", parts | {"mag": marks}, ","


def fastest(function):
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.csv")
        for name, columns, separator in tables():
            pd.DataFrame(columns).to_csv(path, sep=separator, index=False)
            ours = fastest(lambda: bh.read_events(path, mark="mag"))
            cells = fastest(lambda sep=separator: pd.read_csv(path, sep=sep, dtype=str))
            print(f"{name:<26}{ours:5.1f} s {ours / cells:5.1f} times pandas", flush=True)
