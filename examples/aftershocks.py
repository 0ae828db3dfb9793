"""Fit the temporal ETAS model to the Ridgecrest aftershocks, check it, and forecast a day."""

from pathlib import Path

import bayeshawkes as bh

# The mainshock, before the start, triggers events but is not itself predicted.
path = Path(__file__).with_name("ridgecrest.csv")
events = bh.read_events(path, start="2019-07-06T03:22")
fit = bh.fit(events, "PWL", seed=1)
print(fit, bh.check(fit, seed=1).verdict, sep="\n\n")

tomorrow = bh.forecast(fit, "1 day", seed=1)
print(f"\nEvents expected in the next day: {tomorrow.counts.mean():.0f}")
print(f"Chance of one above M5: {tomorrow.above(5):.0%}")
