"""How well the search recovers simulated networks, and how long it takes.

Usage: networks.py [recovery] [weak] [cycle] [chain] [peers] [time] [large]. `peers` needs the
`bench` extra.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import each, show, timed, whole_process
from simulated_networks import random_network

import bayeshawkes as bh


def against(edges: pd.DataFrame, kernels: dict[tuple[str, str], Any]) -> pd.DataFrame:
    """The edges, with the true ratio and shape of each."""
    truths = [kernels.get(pair) for pair in zip(edges.source, edges.target, strict=True)]
    ratios = [x.branching_ratio if x else 0.0 for x in truths]
    return edges.assign(
        truth=ratios, shape=["*".join(x.terms[0].kinds) if x else "" for x in truths]
    )


def f1(found: Any, real: Any) -> float:
    return 2 * np.sum(found & real) / (np.sum(found) + np.sum(real))


def accuracy(edges: pd.DataFrame) -> list[Any]:
    links, found = edges[edges.truth > 0], edges.probability >= 0.5
    covered = (links.low <= links.truth) & (links.truth <= links.high)
    errors = int(np.sum(found & (edges.truth == 0))), int(np.sum(links.probability < 0.5))
    return [
        len(links),
        *errors,
        f1(found, edges.truth > 0),
        np.mean(links.kernel == links["shape"]),
        covered.mean(),
    ]


ACCURACY = ["links", "false", "missed", "F1", "right shape", "90% intervals hold"]


def searched(types: int, count: int, seed: int) -> pd.DataFrame:
    events, kernels = random_network(types, count, seed)
    network = bh.search_network(events, auto=False, seed=seed, jobs=1)
    return against(network.edges, kernels).assign(converged=network.converged)


def recovery(records: int) -> None:
    edges = pd.concat(each(searched, [(10, 50_000, 100 + seed) for seed in range(records)]))
    show(
        ["networks", *ACCURACY, "converged"], [[records, *accuracy(edges), edges.converged.mean()]]
    )


def weighed(seed: int) -> pd.DataFrame:
    """The probabilities are settled before the final fits, so those are cut short."""
    events, kernels = random_network(10, 5000, seed, (0.03, 0.4))
    with warnings.catch_warnings(action="ignore", category=bh.ConvergenceWarning):
        network = bh.search_network(
            events, auto=False, seed=seed, draws=50, max_evaluations=1000, jobs=1
        )
    return against(network.edges, kernels)


def weak(records: int) -> None:
    """Small records, in which many links are at the edge of what can be seen."""
    edges = pd.concat(each(weighed, [(200 + seed,) for seed in range(12 * records)]))
    groups = edges.groupby(
        pd.cut(edges.probability, [0, 0.1, 0.5, 0.9, 1], include_lowest=True), observed=True
    )
    rows = [[name, len(x), x.probability.mean(), np.mean(x.truth > 0)] for name, x in groups]
    show(["probability", "pairs", "its mean", "share that are real"], rows)


def shared_cycle(seed: int, auto: bool) -> int:
    cycle, mu = bh.Periodic(24, coefficients=[0.8, 0.3]), dict.fromkeys("ABCDEF", 1.0)
    events = bh.simulate(None, mu, 24 * 70, background=cycle, unit="hour", seed=seed)
    return len(bh.search_network(events, auto=auto, seed=seed, jobs=1).links)


def cycle(records: int) -> None:
    rows = []
    for auto, count in ((True, records), (False, 2)):
        false = sum(each(shared_cycle, [(300 + seed, auto) for seed in range(count)]))
        rows.append([auto, 36 * count, false, false / 36 / count])
    show(["auto", "pairs", "false links", "share"], rows)


def chained(seed: int) -> list[float]:
    kernels = {("A", "B"): bh.EXP(3.2, 4), ("B", "C"): bh.EXP(3.2, 4)}
    events = bh.simulate(kernels, {"A": 1.0, "B": 0.2, "C": 0.2}, 3000, seed=seed)
    chances = (
        bh.search_network(events, auto=False, seed=seed, jobs=1)
        .edges.set_index(["source", "target"])
        .probability
    )
    return [chances["A", "B"], chances["B", "C"], chances["A", "C"]]


def chain(records: int) -> None:
    found = np.array(each(chained, [(400 + seed,) for seed in range(records)]))
    rows = [
        [name, np.sum(x >= 0.5), np.median(x), x.max()]
        for name, x in zip(["A to B", "B to C", "A to C"], found.T, strict=True)
    ]
    show(["pair", f"linked, of {records}", "median probability", "largest"], rows)


def peer_fits(train: bh.Events) -> Any:
    """Yield each peer's name, rates, and branching ratios and decays by source, target and part."""
    from intensify.core.kernels.exponential import ExponentialKernel
    from intensify.core.processes.hawkes import MultivariateHawkes
    from tick.hawkes import HawkesADM4, HawkesSumExpKern

    times, size = (
        [np.array(train.of_type(x).times) for x in train.type_names],
        len(train.type_names),
    )
    process = MultivariateHawkes(
        size, 0.5, [[ExponentialKernel(0.05, 3.0) for _ in times] for _ in times]
    )
    process.fit(times, train.end)
    ratios, decays = (
        np.array([[getattr(k, name) for k in row] for row in process.kernel_matrix], float).T[
            ..., None
        ]
        for name in ("alpha", "beta")
    )
    yield "intensify, a decay for each pair", process.mu, ratios, decays
    for decay in (1.0, 3.0, 10.0):
        learner = HawkesADM4(decay, max_iter=200).fit([times], end_times=np.array([train.end]))
        yield (
            "tick, ADM4, the best of 3 decays",
            learner.baseline,
            learner.adjacency.T[..., None],
            decay,
        )
    decays = np.array([0.3, 1, 3, 10, 30])
    learner = HawkesSumExpKern(decays, max_iter=2000, tol=1e-9)
    learner.fit(times)
    yield "tick, a sum of 5 decays", learner.baseline, learner.adjacency.transpose(1, 0, 2), decays


def peers(records: int) -> None:
    """Each peer gets its best threshold and its best setting, chosen with the answers in view."""
    rows = []
    for seed in range(500, 500 + min(records, 2)):
        events, kernels = random_network(10, 62_500, seed)
        (train, test), names = events.split(0.8), events.type_names
        real = np.array([[(a, b) in kernels for b in names] for a in names])
        seconds, network = timed(bh.search_network, train, auto=False, seed=seed, jobs=1)
        found = network.edges.probability.to_numpy() >= 0.5
        rows.append(
            [
                seed,
                "bayeshawkes",
                bh.score(network, test) / len(test),
                f1(found, real.ravel()),
                seconds,
            ]
        )
        fits = peer_fits(train)
        while (step := timed(next, fits, None))[1]:
            seconds, (name, mu, ratios, decays) = step
            ratios, decays = np.broadcast_arrays(np.maximum(ratios, 0), decays)
            theirs = {
                (a, b): sum(
                    (bh.EXP(x * y, y) for x, y in zip(ratios[i, j], decays[i, j], strict=True)),
                    bh.EXP(0, 1),
                )
                for i, a in enumerate(names)
                for j, b in enumerate(names)
            }
            score = bh.log_likelihood(
                test, theirs, dict(zip(names, np.maximum(mu, 1e-6), strict=True))
            ) / len(test)
            weights = ratios.sum(axis=2)
            rows.append(
                [seed, name, score, max(f1(weights >= x, real) for x in weights.ravel()), seconds]
            )
    table = pd.DataFrame(
        rows, columns=["seed", "method", "held out, nats an event", "F1", "seconds, one core"]
    )
    print(table.groupby(["seed", "method"]).max().round(4).to_string())
    print(table.groupby(["seed", "method"]).max().groupby("method").mean().round(4).to_string())
    agreement()


def agreement() -> None:
    from tick.hawkes import ModelHawkesExpKernLogLik

    ratios, mu = np.array([[0.3, 0.2, 0], [0, 0.1, 0.5], [0.2, 0, 0]]), np.array([0.5, 0.2, 0.3])
    kernels = {(i, j): bh.EXP(2 * x, 2) for (i, j), x in np.ndenumerate(ratios)}
    events = bh.simulate(kernels, dict(enumerate(mu)), 5000, seed=1)
    model = ModelHawkesExpKernLogLik(2.0).fit(
        [np.array(events.of_type(i).times) for i in range(3)], events.end
    )
    # Its loss is per event, and relative to a Poisson process of rate 1 for each type.
    theirs = -model.loss(np.r_[mu, ratios.T.ravel()]) * len(events) - 3 * events.end
    ours = bh.log_likelihood(events, kernels, dict(enumerate(mu)))
    show(["events", "ours", "ours - tick's"], [[len(events), f"{ours:.4f}", ours - theirs]])


def whole(types: int, count: int) -> None:
    events, kernels = random_network(types, count, 600)
    with tempfile.TemporaryDirectory() as folder:
        path, saved = Path(folder, "events.csv"), Path(folder, "network.nc")
        pd.DataFrame({"time": events.times, "type": events.types}).to_csv(path, index=False)
        command = [
            "network",
            str(path),
            "--type",
            "type",
            "--no-auto",
            "--seed",
            "1",
            "--out",
            str(saved),
        ]
        seconds, gigabytes, _ = whole_process([sys.executable, "-m", "bayeshawkes", *command])
        network = bh.load(saved)
    row = [
        types,
        len(events),
        round(seconds),
        gigabytes,
        network.converged,
        *accuracy(against(network.edges, kernels)),
    ]
    show(["types", "events", "seconds", "GB, all processes", "converged", *ACCURACY], [row])


STUDIES = {part.__name__: part for part in (recovery, weak, cycle, chain, peers)}
STUDIES |= {"time": lambda _: whole(10, 50_000), "large": lambda _: whole(100, 500_000)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--records", type=int, default=5)
    options = parser.parse_args()
    for name in options.studies:
        STUDIES[name](options.records)
