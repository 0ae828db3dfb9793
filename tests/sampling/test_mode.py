import numpy as np
import pytest
from scipy import optimize, stats

from bayeshawkes.sampling.mode import find_mode


def test_the_optimizer_finds_a_poisson_regressions_mode_and_curvature():
    rng = np.random.default_rng(0)
    design = np.cumsum(rng.normal(size=(4000, 8)), axis=1) / 4
    counts = rng.poisson(np.exp(design @ rng.normal(0, 0.3, 8)))

    def target(points):
        logs = stats.poisson.logpmf(counts[:, None], np.exp(design @ points.T))
        return stats.norm.logpdf(points).sum(axis=1), logs.sum(axis=0), logs

    mode = find_mode(target, np.full(8, 0.3))
    best = optimize.minimize(lambda x: -np.add(*target(x[None])[:2])[0], np.zeros(8))
    hessian = (design.T * np.exp(design @ best.x)) @ design + np.eye(8)
    assert mode.log_density == pytest.approx(-best.fun, abs=0.2)
    laplace = -best.fun - np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2
    assert mode.log_evidence == pytest.approx(laplace, abs=0.5)


def test_the_optimizer_goes_along_a_limit_that_is_in_its_way():
    data = np.random.default_rng(0).normal([3, 2], 1, (500, 2))

    def target(points):
        logs = stats.norm.logpdf(data[:, None], points).sum(axis=2)
        return np.where(points[:, 0] < 1, 0, -np.inf), logs.sum(axis=0), logs

    mode = find_mode(target, np.array([0.9995, -1.0]))
    assert mode.point == pytest.approx([1, data[:, 1].mean()], abs=0.05)


@pytest.mark.parametrize("start", [0.0, 0.3])
def test_rounding_at_the_centre_is_not_taken_for_curvature(start):
    data = np.random.default_rng(0).standard_normal(10_000)
    data -= data.mean()

    def target(points):
        logs = stats.norm.logpdf(data[:, None], points[:, 0] / 50)
        # The second coordinate is curved only outside the observations' terms.
        total = logs.sum(axis=0) - 9 * points[:, 1] ** 2 / 2
        total[0] += 3e-4  # as a product in single precision rounds its first column
        return stats.norm.logpdf(points).sum(axis=1), total, logs

    mode = find_mode(target, np.array([start, 0.0]))
    np.testing.assert_allclose(np.diag(mode.precision), [1 + 10_000 / 50**2, 10], rtol=0.05)
