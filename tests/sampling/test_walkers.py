"""Walkers, on a curved target in many coordinates whose moments and evidence are known."""

import numpy as np
import pytest
from scipy import stats

from bayeshawkes.inference.diagnostics import diagnose
from bayeshawkes.sampling.convergence import passes
from bayeshawkes.sampling.mixture import Mixture
from bayeshawkes.sampling.population import Population
from bayeshawkes.sampling.walkers import Guidance, run_walkers

SIZE = 20


def straight(x):
    """Standard normal under the target; the map keeps volumes."""
    return np.hstack([x[:, : SIZE // 2], x[:, SIZE // 2 :] - 0.3 * x[:, : SIZE // 2] ** 2])


def target(x):
    return np.zeros(len(x)), 7 + stats.norm.logpdf(straight(x)).sum(axis=1)


def sampled(first, guidance=None, budget=600_000):
    population = Population(first, SIZE, np.random.default_rng(1))
    population.add(Mixture(np.ones(1), np.full((1, SIZE), 0.5), 0.7 * np.eye(SIZE)[None]), 2000)
    return run_walkers(population, lambda x: diagnose({"x": x}), 4, 500, budget, guidance)


def assert_exact(run):
    points = straight(run.points.reshape(-1, SIZE))
    assert passes(run.diagnostics) and run.points.shape == (4, 500, SIZE)
    assert abs(points.mean(axis=0)).max() < 0.15 and abs(points.std(axis=0) - 1).max() < 0.1
    assert (
        run.log_evidence == pytest.approx(7, abs=4 * run.log_evidence_se)
        and run.log_evidence_se < 0.08
    )


def test_walkers_find_the_moments_and_the_evidence():
    assert_exact(sampled(target))


@pytest.mark.parametrize("slope", [0.5, 3])
def test_a_biased_guide_leaves_them_exact(slope):
    def guide(x):
        return np.zeros(len(x)), target(x)[1] + 3 + slope * x[:, 0]

    def exact(x):
        return np.vstack([x[:, 0], x[:, 1]]), target(x)[1]

    run = sampled(guide, Guidance(exact, lambda _: guide), 10**6)
    assert_exact(run)
    np.testing.assert_array_equal(run.terms, run.points[..., :2])


def test_walkers_that_hardly_move_do_not_pass():
    assert not passes(sampled(target, budget=3000).diagnostics)


def test_a_perturbation_keeps_the_mixture():
    rng = np.random.default_rng(0)
    mixture = Mixture(
        np.array([0.3, 0.7]),
        np.array([[0.0, 0], [2, 1]]),
        np.array([[[1, 0], [0.8, 0.3]], [[0.4, 0], [0, 2]]]),
    )
    points = mixture.sample(rng, 20_000)
    for _ in range(10):
        points = mixture.perturb(rng, points, np.full(len(points), 0.6))
    fresh = mixture.sample(rng, 20_000)
    for ours, theirs in zip(
        [*points.T, mixture.log_density(points)],
        [*fresh.T, mixture.log_density(fresh)],
        strict=True,
    ):
        assert stats.ks_2samp(ours, theirs).pvalue > 0.001
