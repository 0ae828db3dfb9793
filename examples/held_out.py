"""Score the search, the paper's choice and maximum likelihood on the last 20% of sequences.

Shared by paper_earthquakes.py and paper_prices.py.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import bayeshawkes as bh
from bayeshawkes.events import spread


def command_line(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("--limit", type=int, help="use only this many sequences")
    parser.add_argument("--candidates", help="search only these, as in EXP,PWL")
    parser.add_argument("--auto", action="store_true", help="search the effects too")
    parser.add_argument("--out", type=Path, help="keep the searches here, and resume from them")
    parser.add_argument("--jobs", type=int)
    return parser


def held_out_scores(sequences, options):
    """One row for each sequence. Every method sees the same first 80%, and nothing else."""
    parts = {name: spread(events, 0).split(0.8) for name, events in sequences.items()}
    rows = {}
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch)
        training = {name: train for name, (train, _) in parts.items()}
        table = bh.search_many(
            training,
            out=out,
            holdout=None,
            rivals=False,
            auto=options.auto,
            candidates=options.candidates,
            jobs=options.jobs,
        )
        for row in table.itertuples():
            if row.status != "ok":
                print(f"{row.name}: {row.reason}")
                continue
            result, (train, test) = bh.load(out / row.file), parts[row.name]
            paper = bh.decompose(train, grid=20, quantile=0.95)
            fits = {"paper": paper, "K1": paper.k1_fit, "K2": paper.k2_fit}
            fits |= {f"ML {name}": fit for name, fit in paper.direct.items()}
            rows[row.name] = {
                "events": len(train) + len(test),
                "choice": result.choice,
                "effects": ", ".join(result.steps.effect[result.steps.kept]),
                "converged": row.converged,
                "paper choice": paper.choice,
                "paper stationary": paper.kernel.branching_ratio < 1,
                "Bayes": bh.score(result.best, test),
                "average": bh.score(result, test),
                "stacked": bh.score(result, test, weights="stacking"),
                "same kernel": bh.score(result.fits.get(paper.choice, result.best), test),
                **{key: bh.log_likelihood(test, fit.kernel, fit.mu) for key, fit in fits.items()},
            }
        if not rows:
            raise SystemExit("no sequence could be searched")
        scores = pd.DataFrame.from_dict(rows, orient="index")
        scores.to_csv(out / "held_out.csv")
    return scores


def print_comparison(scores):
    print(f"\nLOO chose: {scores.choice.value_counts().to_dict()}")
    print(f"Converged: {scores.converged.sum()} of {len(scores)}\n")
    rows = {}
    pairs = [("average", rival) for rival in ("paper", "ML EXP", "ML PWL")]
    for ours, rival in [*pairs, *((x, "paper") for x in ("stacked", "Bayes", "same kernel"))]:
        lead = scores[ours] - scores[rival]
        rows[f"{ours} - {rival}"] = [
            (lead >= 0).mean(),
            (lead >= -1).mean(),
            lead.median(),
            lead.mean(),
        ]
    columns = ["ahead", "ahead or within 1 nat", "median lead", "mean lead"]
    print(pd.DataFrame.from_dict(rows, orient="index", columns=columns).round(2))

    lost = scores[scores.average - scores.paper < -1]
    print(f"\nThe average lost by over 1 nat to the paper's choice: {len(lost)}")
    print(f"  where the paper's choice is not stationary: {(~lost['paper stationary']).sum()}")
