"""Fit the Ridgecrest aftershocks, check the fit, and forecast a week."""

from pathlib import Path

import bayeshawkes as bh

fit = bh.fit_aftershocks(Path(__file__).with_name("ridgecrest.csv"), seed=1)
print(fit, bh.check(fit, seed=1).verdict, sep="\n\n")

week = bh.forecast(fit, "1 week", seed=1)
print(f"\nEvents expected in the next week: {week.counts.mean():.0f}")
print(f"Chance of one above M5: {week.above(5):.0%}")
