"""Fit the temporal ETAS model to the Ridgecrest aftershocks, check it, and forecast a day."""

from pathlib import Path

import bayeshawkes as bh

events = bh.read_events(Path(__file__).with_name("ridgecrest.csv"), mark="M")
fit = bh.fit(events, "PWL", seed=1)
print(fit, bh.check(fit, seed=1).verdict, sep="\n\n")

tomorrow = bh.forecast(fit, "1 day", seed=1)
print(f"\nEvents expected in the next day: {tomorrow.counts.mean():.0f}")
print(f"Chance of one above M5: {tomorrow.above(5):.0%}")
