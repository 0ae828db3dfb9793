"""Whether what changes the rate is found, in the right role, and nothing where there is nothing.

python benchmarks/rates.py [STUDY ...]

The studies are covariates, ratios, outbreaks, inhibition, direction, synapses and nothing.
"""

import argparse
from itertools import permutations

import numpy as np
import pandas as pd
from default_search import ALONE, Outcome, run
from recovery import scaled

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference import Settings
from bayeshawkes.parallel.runner import Runner
from bayeshawkes.selection.growth import Growth
from bayeshawkes.selection.space import ModelSpace, offered_covariates
from bayeshawkes.selection.trials import Trials

END, SERIAL_INTERVAL = 1000, (4.0, 2.0)
#: The branching ratio at each share of the record, given the share at which it changes.
RATIOS = {
    "a rise": lambda shares, at: np.where(shares < at, 0.2, 0.8),
    "a fall": lambda shares, at: np.where(shares < at, 0.75, 0.15),
    "a ramp": lambda shares, at: 0.1 + 0.7 * shares,
}


def decay(ratio: float) -> bh.EXP:
    return scaled(bh.EXP(1, 3), ratio)


def holds(draws: np.ndarray, truth: float) -> bool:
    return bool(np.quantile(draws, 0.05) < truth < np.quantile(draws, 0.95))


def added(events: bh.Events, seed: int, table: pd.DataFrame | None = None) -> set[str]:
    """The effects that the first stage of the search keeps. It alone decides them."""
    given = None if table is None else bh.Covariates(table)
    effects, offered = offered_covariates(given, events, Effects.bind(events))
    space = ModelSpace(events, effects, None, Settings(seed), offered=offered)
    return set(Growth(Trials(space, Runner()), None, 2).run().model.additions)


def columns(rng: np.random.Generator) -> pd.DataFrame:
    """A switch, a number and a category, each drawn afresh 200 times."""
    return pd.DataFrame(
        {
            "time": np.arange(200) * END / 200,
            "switch": rng.integers(2, size=200),
            "number": rng.uniform(-1, 1, 200).round(2),
            "category": rng.choice(list("abc"), 200),
        }
    )


def covariates(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """One of the three columns acts."""
    table, (column, _, _, role) = columns(rng), kind.split()
    truth = {"switch": 1.0, "number": -0.8}[column]
    given = {role: bh.Covariates(table, columns=column, coefficients=[truth])}
    events = bh.simulate(decay(0.25), 0.7, END, seed=rng, **given)
    fit = bh.fit(events, "EXP", seed=seed, **{role: bh.Covariates(table, columns=column)})
    name = "covariates" if role == "background" else "excitation_covariates"
    right = f'covariate "{column}"' + " on the excitation" * (role == "excitation")
    return {
        "holds the coefficient": holds(fit.draws[name], truth),
        "keeps just that, in its role": added(events, seed, table) == {right},
    }


def ratios(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """The interval is taken at ten random times."""
    shares, at = (np.arange(400) + 0.5) / 400, rng.uniform(0.3, 0.7)
    starts, right = np.arange(400) * END / 400, {"drift of the excitation"}
    if kind in RATIOS:
        levels = RATIOS[kind](shares, at)
        events = bh.simulate(decay(1), 0.7, END, seed=rng, excitation=bh.Profile(starts, levels))
        model = {"excitation": bh.Drift()}
    else:
        levels, right = np.full(400, 0.4), {"drift"}
        steps = bh.Profile(starts, np.where(shares < at, 1, 2.5))
        events = bh.simulate(decay(0.4), 0.5, END, seed=rng, background=steps)
        model = {"background": bh.Drift()}
    some = rng.integers(400, size=10)
    found = bh.branching_ratio(bh.fit(events, "EXP", seed=seed, **model), END * shares[some])
    return {
        "holds R(t), of 10 times each": (
            (found.low < levels[some]) & (levels[some] < found.high)
        ).sum(),
        "keeps just the right drift": added(events, seed) == right,
    }


def outbreaks(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """Sixty days of onsets, simulated in continuous time. The interval is taken on ten days."""
    days, cases = np.arange(60), np.zeros(60, int)
    while cases.sum() < 100:
        turn = rng.uniform(20, 35)
        levels = {
            "a smooth fall": 0.6 + 1.4 / (1 + np.exp((days - turn) / 5)),
            "a lockdown": np.where(days < turn, 1.8, 0.7),
            "a wave": 1.1 + 0.6 * np.sin(2 * np.pi * days / (2 * turn)),
        }[kind]
        onsets = rng.random(10)
        cases = np.zeros(60, int)
        while len(onsets):
            cases += np.bincount(onsets.astype(int), minlength=60)
            later = onsets.repeat(rng.poisson(levels.max(), len(onsets)))
            later += rng.gamma(4, 1, len(later))
            later = later[later < 60]
            onsets = later[rng.random(len(later)) < levels[later.astype(int)] / levels.max()]
    table = pd.DataFrame({"day": days, "cases": cases})
    fit = bh.fit_outbreak(bh.read_events(table, "day", count="cases"), SERIAL_INTERVAL, seed=seed)
    some = rng.integers(1, 60, size=10)
    found = bh.branching_ratio(fit, some)
    return {
        "holds R(t), of 10 days each": (
            (found.low < levels[some]) & (levels[some] < found.high)
        ).sum(),
        "converged": fit.converged,
    }


def inhibition(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """Three types, of which A may inhibit B, and C may excite B."""
    factor, lag = rng.uniform(0.05, 0.5), rng.uniform(0.3, 1.5)
    links = {("C", "B"): decay(0.4)} if "link" in kind else {}
    inhibits = {("A", "B"): (factor, lag)} if "inhibition" in kind else {}
    rates = {"A": 0.5, "B": 1.0, "C": 0.4}
    events = bh.simulate(links, rates, END, seed=rng, inhibition=inhibits)
    network = bh.search_network(events, seed=seed, **ALONE)
    found = network.inhibitions.set_index(["source", "target"])
    row = found.loc["A", "B"] if ("A", "B") in found.index else None
    return {
        "holds the factor": row is not None and row.low < factor < row.high,
        "just the true inhibitions": set(found.index) == set(inhibits),
        "just the true links": {*zip(network.links.source, network.links.target, strict=True)}
        == {*links},
    }


def direction(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """A triggers C. A type that is left out of the record triggers A and B."""
    slower = scaled(bh.EXP(1, 3 if kind == "equal lags" else 2), 0.8)
    links = {("hidden", "A"): decay(0.8), ("hidden", "B"): slower, ("A", "C"): decay(0.3)}
    events = bh.simulate(links, dict.fromkeys(["hidden", *"ABC"], 0.4), END, seed=rng)
    seen = events.types != "hidden"
    events = bh.Events(events.times[seen], types=events.types[seen], start=0, end=END)
    found = bh.search_network(events, seed=seed, auto=False, depth=1, **ALONE).links
    true = (found.source == "A") & (found.target == "C")
    false = ~true & (found.source != found.target)
    return {
        "true links": true.sum(),
        "of them directed": (found.directed[true] > 0.9).sum(),
        "false links": false.sum(),
        "of those directed": (found.directed[false] > 0.9).sum(),
    }


def synapses(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """Ten neurons for half an hour. A hidden input reaches each after a latency of its own."""
    names, ms = [*"ABCDEFGHIJ"], 0.001
    latencies = rng.uniform(50 * ms, 90 * ms, len(names))
    links = {
        ("hidden", x): bh.GAMMA(0.8, at, 15 * ms) for x, at in zip(names, latencies, strict=True)
    }
    pairs = [tuple(pair) for pair in rng.permutation([*permutations(names, 2)])[:12]]
    exciting, inhibiting = pairs[:6] * (kind != "none"), pairs[6:] * (kind != "none")
    links |= {x: bh.GAMMA(rng.uniform(0.01, 0.04), rng.uniform(2, 7) * ms, ms) for x in exciting}
    pauses = {x: (rng.uniform(0.1, 0.6), rng.uniform(3, 8) * ms) for x in inhibiting}
    mu = dict.fromkeys(names, 2.0) | {"hidden": 2.0}
    events = bh.simulate(links, mu, 1800, seed=rng, inhibition=pauses)
    seen = events.types != "hidden"
    events = bh.Events(events.times[seen], types=events.types[seen], start=0, end=1800)
    found = bh.connections(events, 10 * ms).set_index(["source", "target"])
    outcome = {}
    for column, true in {"excites": exciting, "inhibits": inhibiting}.items():
        is_found, is_true = found[column] > 0.5, found.index.isin(true)
        outcome[f"{column}: true"], outcome[f"{column}: found"] = len(true), sum(is_found & is_true)
        outcome[f"{column}: false"] = sum(is_found & ~is_true)
    return outcome


def nothing(kind: str, rng: np.random.Generator, seed: int) -> Outcome:
    """A constant process, with three useless columns."""
    ratio = rng.uniform(0.3, 0.7) * (kind != "POISSON")
    kernel = {"POISSON": None, "EXP": decay(ratio), "PWL": scaled(bh.PWL(1, 0.2, 2), ratio)}[kind]
    events = bh.simulate(kernel, 1.5 * (1 - ratio), END, seed=rng)
    return {"adds nothing": not added(events, seed, columns(rng))}


STUDIES = {
    covariates: [
        f"{x} on the {role}" for x in ("switch", "number") for role in ("background", "excitation")
    ],
    ratios: [*RATIOS, "a step of the background"],
    outbreaks: ["a smooth fall", "a lockdown", "a wave"],
    inhibition: ["an inhibition", "an inhibition and a link"],
    direction: ["equal lags", "lags of 2 to 3"],
    synapses: ["six of each sign", "none"],
    nothing: ["POISSON", "EXP", "PWL"],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help="by default, all")
    parser.add_argument("--records", type=int, default=100, help="for each study")
    options = parser.parse_args()
    for study, kinds in STUDIES.items():
        if study.__name__ in options.studies or not options.studies:
            run(study, kinds, options.records)
