"""Simulate the example files that the manual reads. Each function's docstring has the truth."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayeshawkes as bh


def dated(events: bh.Events, origin: str, unit: str, precision: str) -> pd.DatetimeIndex:
    return (pd.Timestamp(origin) + pd.to_timedelta(events.times, unit)).floor(precision)


def trades() -> pd.DataFrame:
    """A trade brings 0.4 more on its own side within a second or so, and a buy 0.15 sells.

    Both sides are busier near the open and the close.
    """
    hours, same = np.arange(13) / 2, bh.EXP(0.8, 2)
    session = bh.Profile(3600 * hours, 1 + (hours - 3) ** 2 / 5)
    kernels = {("buy", "buy"): same, ("sell", "sell"): same, ("buy", "sell"): bh.EXP(0.75, 5)}
    events = bh.simulate(kernels, 0.012, 6.5 * 3600, background=session, seed=1)
    times = dated(events, "2024-03-05 09:30", "s", "ms")
    return pd.DataFrame({"time": times, "side": events.types})


def cases() -> pd.DataFrame:
    """R falls from 1.8 to 0.7 on day 30. The serial interval is 4 days, with an sd of 2."""
    lockdown = bh.Profile([0, 30], [1.8, 0.7])
    events = bh.simulate(bh.GAMMA(1, 4, 2), 0.5, 56, excitation=lockdown, seed=1)
    counts = np.bincount(events.times.astype(int), minlength=56)
    return pd.DataFrame({"date": pd.date_range("2024-03-01", periods=56), "cases": counts})


def spikes() -> pd.DataFrame:
    """A excites B after 3 milliseconds, and C silences D for 6. A hidden input drives all four."""
    latencies = {"A": 0.05, "B": 0.06, "C": 0.07, "D": 0.08}
    kernels = {("hidden", name): bh.GAMMA(1, lag, 0.015) for name, lag in latencies.items()}
    kernels["A", "B"] = bh.GAMMA(0.1, 0.003, 0.001)
    mu = dict.fromkeys(["hidden", *latencies], 2.0)
    events = bh.simulate(kernels, mu, 500, inhibition={("C", "D"): (0.1, 0.006)}, seed=1)
    table = pd.DataFrame({"time": events.times.round(4), "neuron": events.types})
    return table[table.neuron != "hidden"]


def replies() -> pd.DataFrame:
    """Each post or reply gets 0.65 replies on average, after a mean of 3 hours."""
    threads = [
        bh.simulate(bh.EXP(0.65 / 3, 1 / 3), 0, 48, shocks={0: 0.65}, seed=x) for x in range(400)
    ]
    rows = [(number, time) for number, own in enumerate(threads, 1) for time in own.times.round(4)]
    return pd.DataFrame(rows, columns=["thread", "hours"])


def errors() -> pd.DataFrame:
    """Errors follow the working day, and 0.4 of them recur when retried after 30 to 33 seconds.

    The logger was down for most of the fourth day.
    """
    day, retry = 86_400, bh.SQR(0.4 / 3, 33) * bh.LAG(30)
    cycle = bh.Periodic(day, coefficients=[-0.9, 0])
    events = bh.simulate(retry, 0.001, 7 * day, background=cycle, seed=1)
    logged = (events.times < 3.2 * day) | (events.times > 3.9 * day)
    return pd.DataFrame(
        {"timestamp": dated(events, "2024-03-04", "s", "ms")[logged], "status": 503}
    )


if __name__ == "__main__":
    for make in (trades, cases, spikes, replies, errors):
        make().to_csv(Path(__file__).with_name(f"{make.__name__}.csv"), index=False)
