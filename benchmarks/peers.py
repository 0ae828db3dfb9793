"""Time bayeshawkes beside its peers, in one run. Needs the `bench` extra."""

from __future__ import annotations

import sys
from typing import Any

import arviz as az
import Hawkes
import hawkesbook
import jax
import numpy as np
import pymc as pm
from common import fastest, record, show, timed
from hawkes import univariate as hawkes_rs
from intensify.core.inference.bayesian import BayesianInference
from intensify.core.kernels.exponential import ExponentialKernel
from intensify.core.processes.hawkes import UnivariateHawkes
from threadpoolctl import threadpool_limits

import bayeshawkes as bh
from bayeshawkes.kernels import depth_two
from bayeshawkes.likelihood import TableSolver

EXP, PWL, MU = bh.EXP(1.0, 2.0), bh.PWL(0.08, 0.1, 1.5), 0.5


def rust(events: bh.Events) -> float:
    parameters = hawkes_rs.Parameters(MU, EXP.branching_ratio, EXP.beta)
    return -hawkes_rs.negative_log_likelihood(parameters, events.times, events.end)


def power_estimator() -> Any:
    return Hawkes.estimator().set_kernel("pow").set_baseline("const")


def matrix_model(events: bh.Events) -> pm.Model:
    """The power law as one would first write it in PyMC, with every lag in an n x n matrix."""
    lags = events.times[:, None] - events.times
    with pm.Model() as model:
        mu, k, c, p = (pm.Flat(name) for name in ("mu", "k", "c", "p"))
        rates = mu + ((lags > 0) * k * (c + np.abs(lags)) ** -p).sum(axis=1)
        mass = k * (c ** (1 - p) - (c + events.end - events.times) ** (1 - p)) / (p - 1)
        pm.Potential("events", pm.math.log(rates).sum() - mu * events.end - mass.sum())
    return model


def agreement() -> None:
    events = record(PWL, 2000, 1)
    times, end = np.array(events.times), events.end
    estimator = power_estimator()
    estimator.set_data({"T": times}, [0, end])
    estimator.baseline.prep_fit()
    point = {"mu": MU, "k": PWL.K, "c": PWL.c, "p": PWL.p}
    matrix = matrix_model(events).compile_logp()
    theirs = {
        "hawkes-rs": (EXP, lambda: rust(events)),
        "intensify": (EXP, lambda: exponential_process().log_likelihood(times, end)),
        "hawkesbook": (
            PWL,
            lambda: hawkesbook.power_log_likelihood(times, end, np.array([*point.values()])),
        ),
        "Hawkes": (PWL, lambda: estimator.LG(point)[0]),
        "PyMC, n x n matrix": (PWL, lambda: matrix(point)),
    }
    rows = []
    for name, (kernel, function) in theirs.items():
        difference = abs(float(function()) - bh.log_likelihood(events, kernel, MU))
        assert difference < 0.01, f"{name} computes another number, by {difference}"
        ours = per_draw(events, type(kernel).__name__)
        rows.append([name, type(kernel).__name__, difference, fastest(function) / ours])
    show(["peer", "kernel", "difference, nats", "its evaluation / our draw"], rows)


def exponential_process() -> Any:
    return UnivariateHawkes(MU, ExponentialKernel(alpha=EXP.branching_ratio, beta=EXP.beta))


def per_draw(events: bh.Events, name: str) -> float:
    """Seconds for each draw in a batch of 2,000 from the structure's own posterior."""
    batch, likelihood = bh.fit(events, name, seed=1).parameters, TableSolver(events)
    with threadpool_limits(1):
        return fastest(likelihood.terms, batch) / 2000


def likelihoods() -> None:
    events = record(PWL, 10_000, 1)
    peer, rows = fastest(rust, events, repeats=300), []
    for edged in (False, True):
        names = [s.name for s in depth_two()[1:] if ("SQR" in s.name or "SNS" in s.name) == edged]
        ratios = {name: per_draw(events, name) / peer for name in names}
        ends = [
            f"{ratios[n]:.2f} ({n})"
            for n in (min(ratios, key=ratios.__getitem__), max(ratios, key=ratios.__getitem__))
        ]
        rows.append(["with an edge" if edged else "smooth", *ends, 2 if edged else 0.5])
    print(f"One hawkes-rs likelihood of 10,000 events: {peer * 1e3:.3f} ms\n")
    show(["kernels", "best draw / hawkes-rs", "worst", "target"], rows)


def fits() -> None:
    rows = []
    for seed in (1, 2, 3):
        events = record(PWL, 2000, seed)
        times, end = np.array(events.times), events.end
        if seed == 1:  # warm both sides up
            hawkesbook.power_mle(times[:50], times[50])
            bh.search(events, auto=False, seed=0, progress=False)
        ours, fit = timed(bh.fit, events, "PWL", seed=1)
        assert fit.converged
        point = timed(power_estimator().fit, times, [0, end])[0]
        search = timed(bh.search, events, seed=1, progress=False)[0]
        mle = timed(hawkesbook.power_mle, times, end)[0]
        rows.append([seed, ours, point, ours / point, search, mle, search / mle])
    show(["record", "PWL fit, s", "Hawkes, s", "ratio", "search, s", "power_mle, s", "ratio"], rows)


def effective_draws() -> None:
    jax.config.update("jax_enable_x64", True)
    events, rows = record(EXP, 2000, 1), []
    for _ in range(2):  # the second round is warm
        sampler = BayesianInference(num_warmup=500, num_samples=500, num_chains=4)
        seconds, result = timed(
            sampler.fit, exponential_process(), np.array(events.times), events.end
        )
        theirs = min(az.ess(x.reshape(4, -1)) for x in result.posterior_samples_.values()) / seconds
    for draws in (500, 5000):
        seconds, fit = timed(bh.fit, events, "EXP", seed=1, draws=draws)
        rows.append(
            [f"4 x {draws}", fit.ess_bulk / seconds, theirs, fit.ess_bulk / seconds / theirs]
        )
    show(["our draws", "effective draws a second", "intensify's", "ratio"], rows)


if __name__ == "__main__":
    for part in (agreement, likelihoods, fits, effective_draws):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
