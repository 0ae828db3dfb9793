"""The pCN chains, on a curved target in many coordinates, whose moments and evidence are known."""

import numpy as np
import pytest
from scipy import stats

from bayeshawkes.inference.diagnostics import diagnose
from bayeshawkes.sampling.convergence import passes
from bayeshawkes.sampling.mixture import Mixture
from bayeshawkes.sampling.pcn import DelayedAcceptance, ParallelChains, run_pcn
from bayeshawkes.sampling.population import Population

SIZE = 20


def straight(x):
    """Standard normal under the target; the map keeps volumes."""
    return np.hstack([x[:, : SIZE // 2], x[:, SIZE // 2 :] - 0.3 * x[:, : SIZE // 2] ** 2])


def target(x):
    return np.zeros(len(x)), 7 + stats.norm.logpdf(straight(x)).sum(axis=1)


def sampled(first, delayed=None, budget=600_000):
    population = Population(first, SIZE, np.random.default_rng(1))
    population.add(Mixture(np.ones(1), np.full((1, SIZE), 0.5), 0.7 * np.eye(SIZE)[None]), 2000)
    return run_pcn(population, lambda x: diagnose({"x": x}), 4, 500, budget, delayed)


def assert_exact(run):
    points = straight(run.points.reshape(-1, SIZE))
    assert passes(run.diagnostics) and run.points.shape == (4, 500, SIZE)
    assert abs(points.mean(axis=0)).max() < 0.15 and abs(points.std(axis=0) - 1).max() < 0.1
    assert (
        run.log_evidence == pytest.approx(7, abs=4 * run.log_evidence_se)
        and run.log_evidence_se < 0.08
    )


def test_chains_find_the_moments_and_the_evidence():
    assert_exact(sampled(target))


@pytest.mark.parametrize("slope", [0.5, 3])
def test_a_biased_surrogate_leaves_them_exact(slope):
    def surrogate(x):
        return np.zeros(len(x)), target(x)[1] + 3 + slope * x[:, 0]

    def exact(x):
        return np.vstack([x[:, 0], x[:, 1]]), target(x)[1]

    run = sampled(surrogate, DelayedAcceptance(exact, lambda _: surrogate), 10**6)
    assert_exact(run)
    np.testing.assert_array_equal(run.terms, run.points[..., :2])


def test_chains_that_are_still_spreading_do_not_pass_for_stationary():
    def normal(x):
        return np.zeros(len(x)), stats.norm.logpdf(x).sum(axis=1)

    runs = []
    for budget in (9000, 10**6):
        population, narrow = (
            Population(normal, 12, np.random.default_rng(3)),
            np.r_[0.15, np.ones(11)],
        )
        population.add(Mixture(np.ones(1), np.eye(12)[:1], np.diag(narrow)[None]), 2000)
        runs.append(run_pcn(population, lambda x: diagnose({"x": x}), 4, 500, budget))
    assert not runs[0].stationary and runs[1].stationary
    assert (runs[1].points[..., 0].mean(), runs[1].points[..., 0].std()) == pytest.approx(
        (0, 1), abs=0.15
    )


def test_chains_that_hardly_move_do_not_pass():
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


def test_chains_share_themselves_between_the_modes_of_a_rough_coordinate():
    def modes(x):
        first = 0.85 * stats.norm.pdf(x[:, 0], 0, 0.01) + 0.15 * stats.norm.pdf(x[:, 0], 0.6, 0.02)
        return np.log(first + 1e-300), stats.norm.logpdf(x[:, 1:], x[:, :1]).sum(axis=1)

    population = Population(modes, 4, np.random.default_rng(2), rough=[0])
    population.add(Mixture(np.ones(1), np.full((1, 4), 0.3), np.diag([0.3, 1, 1, 1])[None]), 4000)
    run = run_pcn(population, lambda x: diagnose({"x": x}), 4, 500, 500_000)
    assert passes(run.diagnostics) and run.stationary
    assert np.mean(run.points[..., 0] > 0.3) == pytest.approx(0.15, abs=0.035)
    assert run.log_evidence == pytest.approx(0, abs=4 * run.log_evidence_se)


def test_rough_coordinates_that_jump_together_keep_their_distribution():
    def modes(x):
        rough = 0.8 * stats.norm.pdf(x[:, :6], 0, 0.02) + 0.2 * stats.norm.pdf(x[:, :6], 0.3, 0.05)
        smooth = stats.norm.logpdf(x[:, 6:], 3 * x[:, :2]).sum(axis=1)
        return np.log(rough + 1e-300).sum(axis=1), smooth

    population = Population(modes, 8, np.random.default_rng(2), rough=range(6))
    start = Mixture(np.ones(1), np.full((1, 8), 0.1), np.diag([0.15] * 6 + [1, 1])[None])
    population.add(start, 40_000)
    run = run_pcn(population, lambda x: diagnose({"x": x}), 4, 500, 500_000)
    far = run.points[..., :6].reshape(-1, 6) > 0.12
    assert passes(run.diagnostics) and run.stationary
    assert far.mean(axis=0) == pytest.approx(0.2, abs=0.04)
    assert far.sum(axis=1).var() == pytest.approx(6 * 0.2 * 0.8, rel=0.15)
    assert run.points[..., 6:].mean() == pytest.approx(3 * 0.2 * 0.3, abs=0.07)


def test_a_second_delayed_run_adds_to_the_first_and_stays_exact():
    def surrogate(x):
        return np.zeros(len(x)), stats.norm.logpdf(x, 0.25).sum(axis=1)

    def exact(x):
        return x.T, stats.norm.logpdf(x).sum(axis=1)

    population = Population(surrogate, 3, np.random.default_rng(0))
    population.add(Mixture(np.ones(1), np.zeros((1, 3)), np.eye(3)[None]), 2000)
    chains = ParallelChains.warmed_up(
        population, delayed := DelayedAcceptance(exact, lambda _: surrogate), 10**5
    )
    first, second = chains.run(8, delayed), chains.run(8, delayed)
    np.testing.assert_array_equal(second.points[:, :4], first.points[:, 1::2])
    np.testing.assert_array_equal(second.terms, second.points)
    assert abs(second.points.mean()) < 0.06 and second.log_evidence == pytest.approx(0, abs=0.05)
