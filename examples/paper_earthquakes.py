"""The paper's earthquake experiment, on sequences cut from the NCSN catalog."""

from collections import Counter
from itertools import product

import pandas as pd
from held_out import arguments, held_out_scores, print_comparison

import bayeshawkes as bh

# The network grew until about 1972, and no period may span a gap between the files.
PERIODS = [
    (1972, 1974),
    (1975, 1977),
    (1978, 1980),
    (1981, 1983),
    (1999, 2001),
    (2002, 2003),
    (2007, 2009),
]
AREAS = {
    "all": "latitude > 0",
    "north": "latitude >= 39",
    "bay": "37 <= latitude < 39 and longitude < -120.5",
    "east": "36.5 <= latitude < 39 and longitude >= -120.5",
    "south": "latitude < 37 and (longitude < -120.5 or latitude < 36.5)",
}


def cut(folder):
    catalog = pd.concat(pd.read_csv(path) for path in sorted(folder.glob("ncss_*.csv")))
    catalog = catalog[catalog.type == "eq"].assign(time=lambda rows: pd.to_datetime(rows.time))
    sequences = {}
    for (first, last), area, least in product(PERIODS, AREAS, (4.0, 3.5, 3.0, 2.5)):
        rows = catalog[catalog.time.dt.year.between(first, last) & (catalog.mag >= least)]
        times = rows.query(AREAS[area]).time
        if len(times) >= 50:
            events = bh.Events(times, start=f"{first}-01-01", end=f"{last + 1}-01-01", unit="day")
            sequences[f"{first}-{last} {area} M{least}"] = events
    return sequences


options = arguments(__doc__)
sequences = dict(list(cut(options.data).items())[: options.limit])
sizes = [len(events) for events in sequences.values()]
print(f"{len(sequences)} sequences of {min(sizes)} to {max(sizes)} events")
for grid in (20, 100):
    found = [bh.decompose(events, grid, quantile=0.95, depth=1) for events in sequences.values()]
    print(f"K1 on {grid} points: {dict(Counter(paper.k1 for paper in found))}")
    long = Counter(paper.k1 for paper, size in zip(found, sizes, strict=True) if size >= 500)
    print(f"  on sequences of 500 events or more: {dict(long)}")
print_comparison(held_out_scores(sequences, options))
