"""The paper's earthquake experiment, on sequences cut from the NCSN catalog."""

import math
from collections import Counter
from itertools import product

import pandas as pd
from held_out import command_line, held_out_scores, print_comparison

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
# For making choices: other years, from ComCat, which reaches further south.
OTHER_PERIODS = [
    (1984, 1986),
    (1987, 1989),
    (1990, 1991),
    (1993, 1995),
    (1996, 1998),
    (2004, 2006),
    (2011, 2013),
    (2014, 2016),
]
OTHER_AREAS = AREAS | {
    "all": "latitude > 34.5",
    "south": f"latitude > 34.5 and {AREAS['south']}",
    "far south": "latitude <= 34.5",
}


def cut(catalog, periods, areas, most=math.inf):
    catalog, sequences = catalog.assign(time=pd.to_datetime(catalog.time)), {}
    for (first, last), area, least in product(periods, areas, (4.0, 3.5, 3.0, 2.5)):
        rows = catalog[catalog.time.dt.year.between(first, last) & (catalog.mag >= least)]
        times = rows.query(areas[area]).time
        if 50 <= len(times) <= most:
            events = bh.Events(times, start=f"{first}-01-01", end=f"{last + 1}-01-01", unit="day")
            sequences[f"{first}-{last} {area} M{least}"] = events
    return sequences


parser = command_line(__doc__)
parser.add_argument(
    "--validation",
    action="store_true",
    help="use sequences of other years, and leave the experiment's own unseen",
)
options = parser.parse_args()
if options.validation:
    catalog = pd.read_csv(options.data / "quakes" / "ComCat_25.csv.gz")
    sequences = cut(catalog.assign(mag=catalog.magnitude), OTHER_PERIODS, OTHER_AREAS, 2500)
else:
    catalog = pd.concat(pd.read_csv(path) for path in sorted(options.data.glob("ncss_*.csv")))
    sequences = cut(catalog[catalog.type == "eq"], PERIODS, AREAS)
sequences = dict(list(sequences.items())[: options.limit])
sizes = [len(events) for events in sequences.values()]
print(f"{len(sequences)} sequences of {min(sizes)} to {max(sizes)} events")
for grid in (20, 100):
    found = [bh.decompose(events, grid, quantile=0.95, depth=1) for events in sequences.values()]
    print(f"K1 on {grid} points: {dict(Counter(paper.k1 for paper in found))}")
    long = Counter(paper.k1 for paper, size in zip(found, sizes, strict=True) if size >= 500)
    print(f"  on sequences of 500 events or more: {dict(long)}")
print_comparison(held_out_scores(sequences, options))
