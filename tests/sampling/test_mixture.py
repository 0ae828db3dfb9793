import numpy as np
import pytest
from scipy.stats import multivariate_t

from bayeshawkes.sampling.mixture import fit_mixture


def test_simple_coordinates_keep_their_place_and_their_correlations():
    rng = np.random.default_rng(1)
    points = rng.standard_normal((3000, 4)) * [1, 0.1, 5, 1] + [0, 7, -3, 0]
    points[:1500, 3] += 12
    points[:, 1] += 0.5 * points[:, 0]
    mixture = fit_mixture(points, np.ones(3000), 2, rng, near_normal=[1, 2])
    scales = mixture.factors @ mixture.factors.swapaxes(1, 2)
    assert mixture.weights @ mixture.means == pytest.approx(points.mean(axis=0), abs=0.3)
    assert scales[:, 0, 1] / scales[:, 0, 0] == pytest.approx([0.5, 0.5], abs=0.02)
    parts = zip(mixture.weights, mixture.means, scales, strict=True)
    density = sum(w * multivariate_t(m, s, mixture.freedom).pdf(points[:20]) for w, m, s in parts)
    assert mixture.log_density(points[:20]) == pytest.approx(np.log(density))
