"""The sampler by itself, on targets whose moments and evidence are known."""

import arviz as az
import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import logsumexp

from bayeshawkes.sampling.convergence import passes
from bayeshawkes.sampling.independence import run_independence, temper_from
from bayeshawkes.sampling.population import Population


def diagnose(points):
    columns = np.moveaxis(points, 2, 0)
    return {"x": tuple(np.array([float(f(x)) for x in columns]) for f in (az.rhat, az.ess))}


def sample(target, prior_draws):
    population = Population(target, prior_draws.shape[1], np.random.default_rng(1))
    temper_from(population, prior_draws, prior_draws[:1])
    run = run_independence(population, diagnose, 4, 1000, 500_000)
    assert passes(run.diagnostics)
    return run.points.reshape(-1, prior_draws.shape[1]), run


def wide_normal(size):
    prior = stats.multivariate_normal(np.zeros(size), 100)
    return prior, prior.rvs(1000, random_state=0)


def test_a_correlated_gaussian():
    prior, draws = wide_normal(6)
    scales, centre = np.geomspace(0.01, 1, 6), np.arange(6.0)
    covariance = 0.95 ** abs(np.subtract.outer(centre, centre)) * np.outer(scales, scales)
    likelihood = stats.multivariate_normal(centre, covariance)
    points, run = sample(lambda x: (prior.logpdf(x), likelihood.logpdf(x)), draws)
    exact = np.linalg.inv(np.linalg.inv(covariance) + np.eye(6) / 100)
    white = (points - exact @ np.linalg.solve(covariance, centre)) @ np.linalg.cholesky(
        np.linalg.inv(exact)
    )
    np.testing.assert_allclose(white.mean(axis=0), 0, atol=0.1)
    np.testing.assert_allclose(np.cov(white.T), np.eye(6), atol=0.12)
    evidence = stats.multivariate_normal(centre, covariance + 100 * np.eye(6)).logpdf(np.zeros(6))
    assert run.log_evidence == pytest.approx(evidence, abs=4 * run.log_evidence_se)


def test_two_modes_get_their_shares():
    prior, draws = wide_normal(3)
    modes = [(0.25, np.full(3, -6.0), 0.05), (0.75, np.full(3, 5.0), 0.5)]

    def mixture(x, extra=0):
        return [np.log(w) + stats.multivariate_normal(m, v + extra).logpdf(x) for w, m, v in modes]

    points, run = sample(lambda x: (prior.logpdf(x), logsumexp(mixture(x), axis=0)), draws)
    masses = np.exp(mixture(np.zeros(3), 100))
    assert np.mean(points[:, 0] < 0) == pytest.approx(masses[0] / masses.sum(), abs=0.03)
    assert run.log_evidence == pytest.approx(np.log(masses.sum()), abs=4 * run.log_evidence_se)


def test_a_funnel():
    rng, seen = np.random.default_rng(0), np.array([0.3, -0.5, 1.5, 0.1])
    scale = rng.normal(0, 1.5, (1000, 1))

    def target(x):
        inner = stats.norm.logpdf(x[:, 1:], 0, np.exp(x[:, :1])).sum(axis=1)
        return stats.norm.logpdf(x[:, 0], 0, 1.5) + inner, stats.norm.logpdf(seen, x[:, 1:]).sum(1)

    def moment(power):
        def marginal(v):
            spread = np.hypot(1, np.exp(v))
            return v**power * stats.norm.pdf(v, 0, 1.5) * stats.norm.pdf(seen, 0, spread).prod()

        return integrate.quad(marginal, -12, 12)[0]

    points, run = sample(target, np.hstack([scale, np.exp(scale) * rng.normal(size=(1000, 4))]))
    mean = moment(1) / moment(0)
    assert points[:, 0].mean() == pytest.approx(mean, abs=0.12)
    assert points[:, 0].var() == pytest.approx(moment(2) / moment(0) - mean**2, rel=0.2)
    assert run.log_evidence == pytest.approx(np.log(moment(0)), abs=4 * run.log_evidence_se)
