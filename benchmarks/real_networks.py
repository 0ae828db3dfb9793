"""Networks on real data, held out: the taxi benchmark, an order book, neurons and alarms.

BAYESHAWKES_DATA=FOLDER python benchmarks/real_networks.py [taxi] [book] [neurons] [alarms]
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import data_folder, show, timed

import bayeshawkes as bh

FILES = {
    "book": ("lobster_amzn.csv.gz", {"start": 0, "end": 23400}),
    "neurons": ("cockroach.csv", {"start": 0, "end": 60.45}),
    "alarms": ("alarms_24v.csv.gz", {"sequence": "sequence", "start": 0, "end": 6 * 86400}),
}
MODELS = {
    "exponentials": {"auto": False, "candidates": ["EXP"]},
    "bases": {"auto": False, "candidates": ["EXP", "PWL", "SQR", "SNS"]},
    "plain": {"auto": False},
    "auto": {"auto": True},
}


def taxi(split: str) -> bh.Events:
    """As the benchmark has it: a sequence's first event is history, and its last ends it."""
    rows = pd.read_csv(data_folder() / "types" / "taxi.csv.gz").query("split == @split")
    starts = np.nextafter(rows.groupby("sequence").time.min(), np.inf).to_dict()
    options = {"sequence": rows.sequence, "types": rows.type, "unit": "hour", "resolution": 0}
    return bh.Events(rows.time, start=starts, **options)


def parts(name: str, validation: bool, every: int = 1) -> tuple[bh.Events, bh.Events]:
    if name == "taxi":
        return taxi("train"), taxi("dev" if validation else "test")
    file, options = FILES[name]
    events = bh.read_events(
        data_folder() / "types" / file, "time", type="type", unit="second", **options
    )
    return events.replace(sequences=events.sequences[::every]).split(0.8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["taxi", *FILES])
    parser.add_argument("--validation", action="store_true", help="leave the taxis' test unseen")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=["exponentials", "auto"])
    parser.add_argument("--out", type=Path, help="keep the networks in this folder, and resume")
    parser.add_argument("--every", type=int, default=1, help="use one in so many of the devices")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    rows = []
    for name in options.names:
        train, test = parts(name, options.validation, options.every)
        for model in options.models:
            out = options.out and options.out / f"{name}-{model}"
            seconds, network = timed(
                bh.search_network, train, seed=1, jobs=options.jobs, out=out, **MODELS[model]
            )
            converged = sum(fit.converged for fit in network.fits.values())
            score = f"{bh.score(network, test) / len(test):.4f}"
            rows.append(
                [
                    name,
                    model,
                    len(train),
                    len(network.links),
                    f"{converged} of {len(network.fits)}",
                    round(seconds),
                    score,
                ]
            )
            print(f"{network}\n\n{rows[-1]}\n", flush=True)
    show(
        ["data", "model", "events", "links", "converged", "seconds", "held out, nats an event"],
        rows,
    )


if __name__ == "__main__":
    main()
