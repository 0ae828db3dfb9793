"""What a user can see of the package, as plain data.

`record.py` runs these functions on the release, and the tests run them on the present code. So they
use public names and the command line, and nothing else.
"""

import contextlib
import importlib
import inspect
import io
import json
import os
import re
import runpy
import sys
from operator import attrgetter
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import bayeshawkes as bh

HERE = Path(__file__).parent
SAVED = HERE / "saved"
#: The files of the latest release.
LATEST = SAVED / "format2"
FEW_DRAWS = {"seed": 1, "draws": 50, "chains": 2, "max_evaluations": 1000}


def recorded(path):
    return json.loads(path.read_text())


def find(name):
    """The object with a name such as `fit` or `events.spread`."""
    module, _, attribute = f"bayeshawkes.{name}".rpartition(".")
    return getattr(importlib.import_module(module), attribute)


def arguments(function):
    """Each argument in order, as "kind" or "kind = default"."""
    return {
        p.name: p.kind.name.lower() + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    }


def member(owner, name):
    """A method or an attribute, or None for one that applies only to other results of its class."""
    try:
        return getattr(owner, name)
    except bh.InputError:
        return None


def instances():
    """A kernel of each kind, and a result of each kind."""
    search, paper, network = (
        bh.load(LATEST / f"{name}.nc") for name in ("search", "decomposition", "network")
    )
    decay, pulse = bh.EXP(1, 2), bh.SQR(0.1, 2)
    return {
        "Events": search.events,
        "EXP": decay,
        "PWL": bh.PWL(0.1, 0.5, 2),
        "SQR": pulse,
        "SNS": bh.SNS(0.2, 1),
        "Sum": decay + pulse,
        "Product": decay * pulse,
        "Fit": search.fits["EXP"],
        "Search": search,
        "Network": network,
        "Decomposition": paper,
        "KernelEstimate": paper.estimate,
        "ResidueFit": paper.k1_fit,
        "DirectFit": paper.direct["EXP"],
        "Forecast": bh.forecast(search, "1 day", paths=20, seed=1),
        "Check": bh.check(search, seed=1),
    }


def columns(objects):
    """The columns of every table that Python returns, after the name of its index if it has one."""
    search, future = objects["Search"], objects["Forecast"]
    paths = "Fit.table Search.table Search.features Decomposition.table Check.table Check.gaps"
    tables = {}
    paths += " Search.steps Forecast.paths Forecast.next_event Network.edges Network.drivers"
    for path in paths.split():
        owner, attribute = path.split(".")
        tables[path] = getattr(objects[owner], attribute)
    tables |= {
        "Forecast.over_time": future.over_time(),
        "capped Forecast.over_time": bh.forecast(
            search, "9 days", paths=20, seed=1, max_events=2
        ).over_time(),
        "compare": bh.compare({name: search.fits[name] for name in ("EXP", "POISSON")}),
        "average_kernel": bh.average_kernel(search),
        "term_shares": bh.term_shares(search),
        "intensity": bh.intensity(search),
        "search_many": bh.search_many(
            [str(SAVED / "events.csv")], candidates=["POISSON"], jobs=1, progress=False, **FEW_DRAWS
        ),
    }
    return {
        name: [f"index {x}" for x in table.index.names if x] + list(table.columns)
        for name, table in tables.items()
    }


def run(*words):
    """Run `python -m bayeshawkes` inside this process, to pay for the imports only once."""
    with (
        mock.patch.object(sys, "argv", ["bayeshawkes", *map(str, words)]),
        mock.patch.dict(os.environ, COLUMNS="500", NO_COLOR="1"),
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        try:
            runpy.run_module("bayeshawkes", run_name="__main__")
        except SystemExit as stop:
            assert not stop.code, f"bayeshawkes {words} exited with {stop.code}"
    return printed.getvalue()


def flags(command):
    """What may follow each flag in a command's help: "nothing", "a value", or its choices."""
    found = {}
    for line in re.findall(r"^  (-\S+(?: \S+)*)", run(*command.split()[1:], "--help"), re.M):
        names = re.findall(r"(?:^|, )(--?[\w-]+)", line)
        value = line.rpartition(names[-1])[2].strip()
        forms = {"": ["nothing"], "[": ["nothing", "a value"], "{": value[1:-1].split(",")}
        found |= dict.fromkeys(names, forms.get(value[:1], ["a value"]))
    return found


def keys(data, prefix=""):
    """The path of every key in JSON data, such as `candidates[].posterior.mu.mean`."""
    if isinstance(data, list):
        return set().union(*(keys(item, f"{prefix}[]") for item in data))
    if not isinstance(data, dict) or prefix == "kernels":  # its keys are whichever were drawn
        return set()
    paths = {f"{prefix}.{key}".lstrip("."): value for key, value in data.items()}
    return set(paths).union(*(keys(value, path) for path, value in paths.items()))


def outputs(command, folder):
    """The keys that a command prints with --json, and the columns of the CSV that it writes."""
    events = [SAVED / "events.csv", "--mark", "size"]
    sampling = [x for k, v in FEW_DRAWS.items() for x in (f"--{k.replace('_', '-')}", v)]
    searching = [*events, *sampling, "--jobs", 1, "--max-refits", 0, "--candidates"]
    future = [LATEST / "search.nc", "--horizon", "1 day", "--paths", 20, "--above", 3, "--seed", 1]
    linking = ["--candidates", "EXP", "--jobs", 1]
    process = ["--kernel", "EXP(1, 2)", "--mu", 1, "--end", 10]
    table = folder / "results.csv"
    words = {
        "inspect": events,
        "search": [*searching, "POISSON,EXP"],
        "fit": [*events, *sampling, "--kernel", "EXP"],
        "decompose": [*events, "--grid", 10],
        "network": [SAVED / "orders.csv", "--type", "side", *sampling, *linking, "--edges", table],
        "batch": [*searching, "POISSON", "--out", folder],
        "forecast": [*future, "--out", table],
        "simulate": process,
        "simulate --out": [table, *process],
    }[command]
    printed = json.loads(run(*command.split(), *words, "--json"))
    written = list(pd.read_csv(table).columns) if table.exists() else []
    return {"keys": sorted(keys(printed)), "columns": written}


def plain(value):
    """A value as JSON data. A table goes by row and then column, and a missing number is None."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("index")
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if np.isfinite(value) else None
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else value


def _pick(source, names):
    return {name: attrgetter(name)(source) for name in names.split()}


def _kernel(kernel):
    return {"values": kernel([0.01, 0.1, 1]), "branching_ratio": kernel.branching_ratio}


def _decomposition(paper):
    names = "choice k1 k2 residue_choice mu log_likelihood table estimate.lags estimate.values"
    direct = {name: _pick(fit, "values mu log_likelihood") for name, fit in paper.direct.items()}
    return _pick(paper, names) | {"kernel": _kernel(paper.kernel), "direct": direct}


def _events(events):
    return _pick(events, "unit origin resolution was_spread duration") | {
        "count": len(events),
        "zone": str(events.origin.tz) if events.dated else None,
        "sequences": [_pick(sequence, "label start end") for sequence in events.sequences],
        "times": events.times[::10],
        "marks": None if events.marks is None else events.marks[::10],
    }


def _fit(fit):
    totals = fit.idata["log_likelihood"]["events"].sum("stretch").values
    return _pick(fit, "name seed table log_evidence converged mu") | {
        "kernel": _kernel(fit.kernel),
        "priors": {name: _pick(p, "family arguments") for name, p in fit.priors.items()},
        "log_likelihood": totals[:, ::10],
        "score": bh.score(fit, fit.events.split(0.7)[1]),
    }


def _intensity(result):
    """The rate across each window and beyond it. For POISSON, that is the background."""
    events, rates = result.events, {}
    for index, sequence in enumerate(events.sequences):
        times = sequence.start + (sequence.end - sequence.start) * np.linspace(0.013, 1.2, 25)
        rates[index] = bh.intensity(result, times, sequence=index)["mean"]
    if events.dated:  # half an hour either side of each step of the profile, and an hour later
        hours = [f"{hour:02}:30" for hour in (0, 7, 8, 9, 17, 18, 19, 23)]
        for day in ("2024-03-30", "2024-04-01"):  # the clocks go forward in between
            dates = pd.DatetimeIndex([f"{day} {hour}" for hour in hours], tz=events.origin.tz)
            rates[day] = bh.intensity(result, dates)["mean"]
    return rates


def _network(network):
    names = "name seed table log_evidence converged"
    return _pick(network, "types seed edges drivers skipped converged") | {
        "events": _events(network.events) | {"types": network.events.types[::10]},
        "spectral_radius": network.spectral_radius[::10],
        "score": bh.score(network, network.events.split(0.7)[1]),
        "fits": {name: _pick(fit, names) for name, fit in network.fits.items()},
    }


def values(result):
    """What a loaded result holds, and what follows from it with no random numbers."""
    if hasattr(result, "residue_choice"):
        return plain(_decomposition(result))
    if hasattr(result, "edges"):
        return plain(_network(result))
    shared = {
        "events": _events(result.events),
        "intensity": _intensity(result),
        "background_probability": bh.background_probability(result).to_numpy()[::10],
    }
    if not hasattr(result, "fits"):
        return plain(shared | _fit(result))
    own = _pick(result, "choice seed table features indistinguishable paper_holdout steps")
    own["fits"] = {name: _fit(fit) for name, fit in result.fits.items()}
    return plain(shared | own | {"paper": _decomposition(result.paper)})


def future_counts(result):
    """The number of events on each path of a forecast, over a fifth of the record's length."""
    return bh.forecast(result, result.events.duration / 5, paths=200, seed=1).counts


def checked(result):
    """The name and the mean residual in the check of a result, or of a network's last type."""
    check = bh.check(result, seed=1)
    if hasattr(result, "edges"):
        check = check[result.types[-1]]
    assert check.table.p_value.between(0, 1).all()
    return {"kernel": check.name, "mean_residual": check.residuals.mean()}


def batch(out):
    """Search each side of `orders.csv`, which must be in the working folder."""
    options = {"candidates": ["POISSON", "EXP"], "grid": 10, "rivals": False, "max_refits": 0}
    return bh.search_many("orders.csv", group="side", out=out, jobs=1, **options, **FEW_DRAWS)
