"""The paper's price experiment: two-minute bars, ten thresholds and an 80/20 split."""

import numpy as np
import pandas as pd
from held_out import command_line, held_out_scores, print_comparison

import bayeshawkes as bh


def price_series(folder):
    table = pd.read_csv(folder / "highfrequency_one_minute.csv", index_col=0, parse_dates=True)
    days = {name: [table[name]] for name in table}
    for path in sorted(folder.glob("lean_minute/*.csv")):
        day, ticker = path.name.split("_")[:2]
        bars = pd.read_csv(path, header=None)
        # A bar is stamped with its start, and its close comes a minute later.
        stamps = pd.Timestamp(day) + pd.to_timedelta(bars[0] + 60_000, unit="ms")
        days.setdefault(ticker.upper(), []).append(pd.Series(bars[4].to_numpy(), stamps))
    return {name: pd.concat(parts) for name, parts in days.items()}


options = command_line(__doc__).parse_args()
sequences = {}
for name, prices in price_series(options.data).items():
    for threshold in np.linspace(0.0003, 0.003, 10)[::-1]:
        events = bh.price_events(
            prices, threshold=threshold, bar="2min", hours="09:30-16:00", unit="minute"
        )
        if len(events) >= 50:
            sequences[f"{name} {threshold:.2%}"] = events
sequences = dict(list(sequences.items())[: options.limit])

scores = held_out_scores(sequences, options)
print(f"{len(scores)} sequences of {scores.events.min()} to {scores.events.max()} events")
print(f"K2 above K1: {(scores.K2 > scores.K1 + 1e-6).mean():.0%}")
better = scores[["K1", "K2"]].max(axis=1)
print(
    f"The better of the two above maximum-likelihood EXP: {(better > scores['ML EXP']).mean():.0%}"
)
print_comparison(scores)
