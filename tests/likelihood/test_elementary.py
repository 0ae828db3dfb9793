"""The vectorized exp, log and sin against NumPy's."""

import numpy as np
import pytest

from bayeshawkes.likelihood import elementary
from bayeshawkes.likelihood.intensities import take_guiding_logs

EPSILON = np.finfo(float).eps


def spread(seed, least, most):
    return 10 ** np.random.default_rng(seed).uniform(least, most, 50_000)


def test_exp_errs_by_no_more_than_the_rounding_of_its_argument():
    x = np.outer([-1, 1], spread(0, -20, np.log10(707)))
    assert (abs(elementary.exp(x) / np.exp(x) - 1) <= EPSILON * (3 + abs(x))).all()


def test_log_is_exact_to_rounding_from_subnormal_numbers_up_and_near_one():
    x = np.r_[spread(1, -323, 308), 1 + spread(2, -16, 0), 1 - spread(3, -16, -0.1)]
    np.testing.assert_allclose(elementary.log(x), np.log(x), rtol=4 * EPSILON)


def test_a_guides_logs_are_near_numpys_and_stop_at_a_tenth_of_the_background():
    rng = np.random.default_rng(5)
    excitation = (spread(6, -3, 9) - 2).reshape(-1, 50)
    offsets = rng.normal(size=50)
    for floor in (rng.uniform(0.1, 3, (1, 50)), rng.uniform(0.1, 3, excitation.shape)):
        take_guiding_logs(logs := excitation.copy(), floor, offsets)
        expected = np.log(np.maximum(floor + excitation, 0.1 * floor)) + offsets
        np.testing.assert_allclose(logs, expected, rtol=0, atol=3e-8)


def test_sin_errs_by_no_more_than_the_rounding_of_its_argument():
    x = np.outer([-1, 1], spread(4, -300, 300) ** np.resize([1, 0.01], 50_000))
    assert (abs(elementary.sin(x) - np.sin(x)) <= 3 * EPSILON * abs(x)).all()
    assert abs(elementary.sin(x)).max() <= 1 + 2 * EPSILON


@pytest.mark.parametrize("name", ["exp", "log", "sin"])
def test_odd_arguments_give_what_numpy_gives(name):
    ours, theirs = getattr(elementary, name), getattr(np, name)
    odd = np.array([0, -0.0, -1, np.inf, -np.inf, np.nan, 800, -800])
    turned = np.arange(1.0, 25).reshape(4, 6).T[::2]
    with np.errstate(all="ignore"):
        for x in (odd, turned, turned + 1e-30j, np.array(2.0), 2.0, np.zeros((0, 3)), np.arange(3)):
            np.testing.assert_allclose(ours(x), theirs(x), rtol=1e-12, strict=True)
