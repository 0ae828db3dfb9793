"""Simulation-based calibration, brute-force integration on a grid, and a wrong seed."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from common import each, record, show
from scipy import stats
from scipy.special import logsumexp

import bayeshawkes as bh

#: Fixed priors, each with a sampler of its own, so that the truth owes nothing to the library.
LAWS: dict[str, tuple[bh.Prior, Any]] = {
    "mu": (bh.Prior("LogNormal", mu=-0.7, sigma=0.3), stats.lognorm(0.3, scale=np.exp(-0.7))),
    "branching_ratio": (bh.Prior("Beta", alpha=3, beta=3), stats.beta(3, 3)),
    "share": (bh.Prior("Dirichlet", a=[2, 2]), stats.beta(2, 2)),
    "exp_beta": (bh.Prior("LogNormal", mu=1, sigma=1), stats.lognorm(1, scale=np.e)),
    "pwl_c": (bh.Prior("LogNormal", mu=-2, sigma=1), stats.lognorm(1, scale=np.exp(-2))),
    "pwl_p": (bh.Prior("Uniform", lower=1.1, upper=2.5), stats.uniform(1.1, 1.4)),
    "sqr_L": (bh.Prior("LogNormal", mu=0, sigma=0.7), stats.lognorm(0.7)),
    "sns_omega": (bh.Prior("LogNormal", mu=1, sigma=0.7), stats.lognorm(0.7, scale=np.e)),
}
STRUCTURES = {
    "EXP": ["exp_beta"],
    "PWL": ["pwl_c", "pwl_p"],
    "SQR": ["sqr_L"],
    "SNS": ["sns_omega"],
    "EXP+SQR": ["share", "exp_beta", "sqr_L"],
    "EXP*PWL": ["exp_beta", "pwl_c", "pwl_p"],
}


def priors(name: str) -> dict[str, bh.Prior]:
    return {key: LAWS[key][0] for key in ["mu", "branching_ratio", *STRUCTURES[name]]}


def true_kernel(name: str, x: dict[str, float]) -> Any:
    exp, pwl = bh.EXP(1, x["exp_beta"]), bh.PWL(1, x["pwl_c"], x["pwl_p"])
    sqr, sns = bh.SQR(1, x["sqr_L"]), bh.SNS(1, x["sns_omega"])
    mixed = exp * (x["share"] / exp.branching_ratio) + sqr * ((1 - x["share"]) / x["sqr_L"])
    shape = dict(zip(STRUCTURES, [exp, pwl, sqr, sns, mixed, exp * pwl], strict=True))[name]
    return shape * (x["branching_ratio"] / shape.branching_ratio)


def quantiles(name: str, replicate: int) -> dict[str, float]:
    """Draw a truth from the priors, simulate, fit, and place the truth in the posterior."""
    rng = np.random.default_rng([list(STRUCTURES).index(name), replicate])
    truth = {key: law.rvs(random_state=rng) for key, (_, law) in LAWS.items()}
    events = bh.simulate(true_kernel(name, truth), truth["mu"], 300, seed=rng)
    fit = bh.fit(events, name, priors=priors(name), seed=replicate)
    first = {key: fit.draws[key].reshape(len(fit.draws["mu"]), -1)[:, 0] for key in priors(name)}
    return {key: np.mean(draws < truth[key]) for key, draws in first.items()}


def calibration(replicates: int) -> None:
    rows = []
    for name in STRUCTURES:
        found = each(quantiles, [(name, replicate) for replicate in range(replicates)])
        ranks = np.array([list(row.values()) for row in found]).T
        cover = np.mean((ranks >= 0.05) & (ranks <= 0.95), axis=1)
        uniform = [stats.kstest(column, "uniform").pvalue for column in ranks]
        rows.append([name, len(ranks), f"{cover.min():.1%} to {cover.max():.1%}", min(uniform)])
        print(rows[-1], file=sys.stderr)
    show(["structure", "parameters", "coverage of 90% intervals", "least KS p-value"], rows)


def on_a_grid(events: bh.Events, name: str) -> tuple[float, dict[str, tuple[float, float]]]:
    """The log evidence, and each variable's mean and sd, by plain sums over all pairs."""
    lags = events.times[:, None] - events.times
    left, (key,) = events.end - events.times, STRUCTURES[name]
    # Equal cells of prior probability make the integral a mean of the likelihood.
    mu, ratio = (LAWS[k][1].ppf((np.arange(48) + 0.5) / 48) for k in ("mu", "branching_ratio"))
    count = 200 if name == "EXP" else 3000
    scales = LAWS[key][1].ppf((np.arange(count) + 0.5) / count)
    logs = np.empty((count, len(mu), len(ratio)))
    for index, x in enumerate(scales):
        if name == "EXP":
            rates, mass = (lags > 0) * x * np.exp(-x * abs(lags)), 1 - np.exp(-x * left)
        else:
            rates, mass = ((lags > 0) & (lags <= x)) / x, np.minimum(left / x, 1)
        levels, counts = np.unique(rates.sum(axis=1), return_counts=True)
        logs[index] = np.log(mu[:, None, None] + ratio[:, None] * levels) @ counts
        logs[index] -= mu[:, None] * events.duration + ratio * mass.sum()
    weights, moments = np.exp(logs - logsumexp(logs)), {}
    axes = {key: scales[:, None, None], "mu": mu[:, None], "branching_ratio": ratio}
    for variable, values in axes.items():
        mean = (weights * values).sum()
        moments[variable] = mean, np.sqrt((weights * (values - mean) ** 2).sum())
    return logsumexp(logs) - np.log(logs.size), moments


def against_the_grid(name: str, count: int = 200) -> tuple[float, float, float, float]:
    """The evidence's error and its stated SE; the worst error of a mean (in sd) and of an sd."""
    events = record({"EXP": bh.EXP(1.25, 2.5), "SQR": bh.SQR(0.5, 1)}[name], count, 1)
    evidence, moments = on_a_grid(events, name)
    fit = bh.fit(events, name, priors=priors(name), seed=1, draws=2000)
    means = [abs(fit.draws[key].mean() - mean) / sd for key, (mean, sd) in moments.items()]
    spreads = [abs(fit.draws[key].std() / sd - 1) for key, (_, sd) in moments.items()]
    return fit.log_evidence - evidence, fit.log_evidence_se, max(means), max(spreads)


def wrong_seed(count: int = 2000) -> tuple[float, float]:
    """Seed EXP+SQR with its parts' time scales swapped: the shift of evidence and of means."""
    events = record(bh.EXP(6, 20) + bh.SQR(0.15, 2), count, 1)
    usual = bh.fit(events, "EXP+SQR", seed=1)
    wrong = bh.fit(events, "EXP+SQR", seed=2, initial=bh.SQR(50, 0.01) + bh.EXP(1e-4, 0.01))
    shifts = abs(usual.table["mean"] - wrong.table["mean"]) / usual.table.sd
    return wrong.log_evidence - usual.log_evidence, shifts.max()


if __name__ == "__main__":
    header = [
        "structure",
        "log evidence - grid",
        "its SE",
        "worst mean, in sd",
        "worst sd, relative",
    ]
    show(header, [[name, *against_the_grid(name)] for name in ("EXP", "SQR")])
    show(["wrong seed: shift of log evidence", "worst shift of a mean, in sd"], [wrong_seed()])
    calibration(int(sys.argv[1]) if sys.argv[1:] else 300)
