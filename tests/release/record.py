"""Record the interface of the latest release, and save results with it.

This wrote `interface.json` and `saved/format2`, as it wrote `saved/format1` for the release before.
They are never written from later code: a test that fails against them has found a broken promise.
To lock in more of the same release, run

    git worktree add ../released 886a0fa
    PYTHONPATH=../released python tests/release/record.py

Files that are already in `saved/` are kept.
"""

import contextlib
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
from observing import FEW_DRAWS, HERE, LATEST, SAVED

import bayeshawkes as bh

RELEASE = "886a0fa"
BELOW_THE_TOP = [
    "events.spread",
    "events.read_groups",
    "decomposition.fit_residue",
    "decomposition.maximum_likelihood",
]
KERNEL = "__call__ integral branching_ratio"
#: What the README, the manual, the notebooks and the examples show of each object.
MEMBERS = {
    "Events": "sequences unit origin resolution notes times by_day split to_axis to_dates to_span "
    "types type_names type_codes of_type pooled",
    **dict.fromkeys(["EXP", "PWL", "SQR", "SNS", "Sum", "Product"], KERNEL),
    "Fit": "name idata model events table kernel mu priors seed seed_kernel converged warnings",
    "Search": "best choice table fits paper indistinguishable features steps paper_holdout "
    "average_holdout seed warnings",
    "Network": "edges links matrix drivers spectral_radius fits kernel steps skipped types seed "
    "converged warnings",
    "Decomposition": "estimate levels leaders residue_fit direct choice kernel mu log_likelihood "
    "reason warnings table k1 k2 k1_fit k2_fit residue_choice to_dict from_dict",
    "KernelEstimate": "lags values covariance step horizon branching_ratio discretize",
    "ResidueFit": "name kernel counts_as",
    "DirectFit": "name kernel counts_as",
    "Forecast": "counts waits next_event paths capped at_least above over_time by_type of_type "
    "aftershock_table branching_ratios gutenberg_richter to_csep warnings",
    "Check": "passed verdict table gaps",
}


def require_the_release():
    folder = Path(bh.__file__).parent
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=folder, text=True)
    if not head.startswith(RELEASE):
        raise SystemExit(f"bayeshawkes was imported from commit {head[:7]}, not from {RELEASE}")


def save_results():
    marked = bh.read_events(SAVED / "events.csv", mark="size")
    dates = pd.to_datetime(pd.read_csv(SAVED / "events.csv").time, utc=True)
    local = bh.Events(dates.dt.tz_convert("Europe/Berlin"), marks=marked.marks, unit="hour")
    links = {("buy", "buy"): bh.EXP(0.6, 2), ("buy", "sell"): bh.EXP(1.5, 3)}
    orders = bh.simulate(links, {"buy": 0.5, "sell": 0.3}, 150, seed=1)
    table = pd.DataFrame({"time": orders.times.round(4), "side": orders.types})
    table.to_csv(SAVED / "orders.csv", index=False)

    shifts = bh.Profile(["00:00", "08:00", "18:00"], [1, 4, 2], period="day")
    backgrounds = bh.Drift() * bh.Periodic("day", 1, local=True) * bh.Trend(2) * shifts
    makers = {
        "every_effect": lambda: bh.fit(
            local,
            "EXP+SQR*LAG",
            background=backgrounds,
            mark_effects="each",
            gap_effect=True,
            priors={"mu": bh.Prior("Gamma", alpha=3, beta=15)},
            **FEW_DRAWS,
        ),
        "search": lambda: bh.search(
            marked, candidates=["POISSON", "EXP", "EXP+SQR"], grid=10, jobs=1, **FEW_DRAWS
        ),
        "network": lambda: bh.search_network(
            bh.read_events(SAVED / "orders.csv", type="side"),
            candidates=["EXP"],
            gap_effect="type",
            jobs=1,
            **FEW_DRAWS,
        ),
        "decomposition": lambda: bh.decompose(local, grid=10),
    }
    for name, make in makers.items():
        if not (LATEST / f"{name}.nc").exists():
            bh.save(make(), LATEST / f"{name}.nc")
    if not (LATEST / "batch").exists():
        with contextlib.chdir(SAVED):
            observing.batch(LATEST / "batch")


def signature(thing):
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    return None if is_error else observing.arguments(thing)


def member(owner, name):
    value = observing.member(owner, name)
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
            owner: {name: member(objects[owner], name) for name in names.split()}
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
    counts = observing.future_counts(result)
    return observing.checked(result) | {
        "mean_count": counts.mean(),
        "mean_count_error": counts.std() / np.sqrt(len(counts)),
    }


def values():
    paths = sorted(LATEST.rglob("*.nc"))
    results = {path.relative_to(LATEST).with_suffix("").as_posix(): bh.load(path) for path in paths}
    exact = {name: observing.values(result) for name, result in results.items()}
    del results["decomposition"]
    return {"exact": exact, "simulated": {name: simulated(x) for name, x in results.items()}}


def write(path, data):
    """Write JSON with each innermost list or object on one line."""
    text = json.dumps(data, indent=1, allow_nan=False)
    innermost = r"[\[{]\n(?:.*[^\[{\n]\n)+? *[\]}]"
    text = re.sub(innermost, lambda match: json.dumps(json.loads(match[0])), text)
    path.write_text(text + "\n")


if __name__ == "__main__":
    require_the_release()
    warnings.simplefilter("ignore", bh.ConvergenceWarning)  # few draws keep the files small
    save_results()
    write(HERE / "interface.json", interface())
    write(LATEST / "values.json", values())
