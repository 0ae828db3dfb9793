"""Record the interface of the release, and save results with it.

This wrote `interface.json`, `values.json` and `saved/`. They are never written from later code: a
test that fails against them has found a broken promise. To lock in more of the same release, run

    git worktree add ../released 2cd2371
    PYTHONPATH=../released python tests/release/record.py

Files that are already in `saved/` are kept.
"""

import inspect
import json
import re
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import observing
import pandas as pd
from observing import FEW_DRAWS, HERE, SAVED

import bayeshawkes as bh

RELEASE = "2cd2371"
BELOW_THE_TOP = [
    "events.spread",
    "events.read_groups",
    "decomposition.fit_residue",
    "decomposition.maximum_likelihood",
]
KERNEL = "__call__ integral branching_ratio terms parameters with_parameters"
POINT_FIT = "name kernel mu values stationarity stationary counts_as"
#: What the manual and the docstrings promise of each object.
MEMBERS = {
    "Events": "sequences unit origin resolution rounded_up was_spread notes source times marks "
    "start end duration rate gaps ties dated by_day split to_axis to_dates to_span replace to_dict "
    "from_dict",
    "Sequence": "times start end marks label",
    "EXP": f"alpha beta {KERNEL}",
    "PWL": f"K c p {KERNEL}",
    "SQR": f"B L {KERNEL}",
    "SNS": f"A omega {KERNEL}",
    "Sum": KERNEL,
    "Product": KERNEL,
    "Periodic": "period harmonics coefficients",
    "Trend": "degree coefficients span",
    "Profile": "times rates period",
    "Prior": "family arguments lower upper",
    "Fit": "name idata model events table kernel mu priors seed seed_kernel log_evidence "
    "log_evidence_se converged r_hat ess_bulk draws warnings",
    "Search": "best choice table fits paper indistinguishable features paper_holdout events seed "
    "warnings",
    "Decomposition": "estimate eta levels leaders residue_fit direct choice kernel mu "
    "log_likelihood reason warnings table k1 k2 k1_fit k2_fit residue_choice to_dict from_dict",
    "KernelEstimate": "lags values covariance step horizon rate unit masses branching_ratio "
    "discretize residue",
    "ResidueFit": f"residue step {POINT_FIT}",
    "DirectFit": f"log_likelihood converged {POINT_FIT}",
    "Forecast": "counts waits next_event paths start horizon times marks capped stops kernels seed "
    "converged warnings at_least above over_time to_dict",
    "Check": "passed verdict table residuals gaps name unit converged warnings",
}


def require_the_release():
    folder = Path(bh.__file__).parent
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=folder, text=True)
    if not head.startswith(RELEASE):
        raise SystemExit(f"bayeshawkes was imported from commit {head[:7]}, not from {RELEASE}")


def save_results():
    days = bh.simulate(bh.EXP(30, 60), mu=6, end=10, seed=1).times
    start = pd.Timestamp("2024-03-26 05:20", tz="Europe/Berlin")  # five days before summer time
    dates = (start + pd.to_timedelta(days, unit="D")).round("ms")
    sizes = (2 + np.random.default_rng(1).exponential(0.5, len(days))).round(2)
    pd.DataFrame({"time": dates, "size": sizes}).to_csv(SAVED / "events.csv", index=False)

    dated, marked = bh.Events(dates, unit="hour"), bh.Events(dates, marks=sizes)
    runs = {
        label: bh.simulate(bh.EXP(1, 2), mu=0.5, end=60, seed=seed).times.round(1)
        for seed, label in enumerate(["north", "south"])
    }
    sequences = bh.Events(runs, start=[5, 0], end=[60, 61])  # rounded, and one has a history
    clock = bh.Profile(["00:00", "08:00", "18:00"], [1, 4, 2], period="day")
    cycles = bh.Periodic("day", harmonics=2) * bh.Periodic("week", harmonics=1)
    priors = {
        "mu": bh.Prior("Gamma", alpha=3, beta=5),
        "pwl_p": bh.Prior("Normal", mu=1.5, sigma=0.5, lower=1.1, upper=3),
    }
    makers = {
        "search": lambda: bh.search(
            marked, candidates=["POISSON", "EXP", "EXP+SQR"], grid=10, jobs=1, **FEW_DRAWS
        ),
        "decomposition": lambda: bh.decompose(dated, grid=10),
        "clock_profile": lambda: bh.fit(dated, "POISSON", background=clock, **FEW_DRAWS),
        "cycles_and_trend": lambda: bh.fit(
            dated, "EXP", background=cycles * bh.Trend(2), **FEW_DRAWS
        ),
        "sequences_and_priors": lambda: bh.fit(
            sequences,
            "PWL*SNS",
            background=bh.Profile([0, 20, 45], [1, 2, 0.5]),
            priors=priors,
            **FEW_DRAWS,
        ),
    }
    for name, make in makers.items():
        if not (SAVED / f"{name}.nc").exists():
            bh.save(make(), SAVED / f"{name}.nc")


def signature(thing):
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    return None if is_error else observing.arguments(thing)


def member(value):
    return observing.arguments(value) if inspect.ismethod(value) else None


def outputs(command):
    with tempfile.TemporaryDirectory() as folder:
        return observing.outputs(command, Path(folder))


def interface():
    objects = observing.instances()
    commands = re.findall(r"^    (\w+)", observing.run("--help"), re.M)
    return {
        "names": {name: signature(observing.find(name)) for name in bh.__all__ + BELOW_THE_TOP},
        "members": {
            owner: {name: member(getattr(objects[owner], name)) for name in names.split()}
            for owner, names in MEMBERS.items()
        },
        "columns": observing.columns(objects),
        "flags": {
            line: observing.flags(line)
            for line in ["bayeshawkes", *(f"bayeshawkes {command}" for command in commands)]
        },
        "outputs": {command: outputs(command) for command in [*commands, "simulate --out"]},
    }


def simulated(result):
    """What a check and a forecast gave. Later code may use other random numbers."""
    checked, counts = bh.check(result, seed=1), observing.future_counts(result)
    return {
        "kernel": checked.name,
        "mean_residual": checked.residuals.mean(),
        "mean_count": counts.mean(),
        "mean_count_error": counts.std() / np.sqrt(len(counts)),
    }


def values():
    results = {path.stem: bh.load(path) for path in sorted(SAVED.glob("*.nc"))}
    exact = {name: observing.values(result) for name, result in results.items()}
    del results["decomposition"]
    return {"exact": exact, "simulated": {name: simulated(x) for name, x in results.items()}}


def write(name, data):
    """Write JSON with each innermost list or object on one line."""
    text = json.dumps(data, indent=1, allow_nan=False)
    innermost = r"[\[{]\n(?:.*[^\[{\n]\n)+? *[\]}]"
    text = re.sub(innermost, lambda match: json.dumps(json.loads(match[0])), text)
    (HERE / f"{name}.json").write_text(text + "\n")


if __name__ == "__main__":
    require_the_release()
    warnings.simplefilter("ignore", bh.ConvergenceWarning)  # few draws keep the files small
    save_results()
    write("interface", interface())
    write("values", values())
