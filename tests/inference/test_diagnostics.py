import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.inference.diagnostics import diagnose, psis_loo

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_each_element_is_judged_and_one_that_cannot_be_fails():
    draws = np.random.default_rng(1).normal(size=(4, 500, 2))
    draws[0, :, 1] += 3
    broken = np.where(np.arange(500) == 1, np.nan, draws[..., 0])
    found = diagnose({"vector": draws, "broken": broken, "constant": np.ones((4, 500))})
    r_hat, ess = found["vector"]
    assert r_hat[0] < 1.01 < 1.3 < r_hat[1] and ess[1] < 100 < 1500 < ess[0]
    assert np.ravel(found["broken"]).tolist() == [np.inf, 0]
    assert found["constant"][0] == np.inf


def test_loo_of_a_normal_mean_equals_its_closed_form():
    rng = np.random.default_rng(2)
    values = rng.normal(size=30)
    means = rng.normal(values.mean(), 30**-0.5, (4, 2000, 1))
    psis = psis_loo(stats.norm.logpdf(values, means), 1)
    exact = stats.norm.logpdf(values, (values.sum() - values) / 29, np.sqrt(1 + 1 / 29))
    assert psis.elpd == pytest.approx(exact, abs=0.02)
    assert psis.pareto_k.max() < psis.good_k == 0.7


def test_fewer_draws_lower_the_limit_of_pareto_k():
    terms = np.random.default_rng(3).normal(size=(2, 50, 3))
    assert psis_loo(terms, 1).good_k == pytest.approx(1 - 1 / np.log10(100))


def test_weights_with_no_tail_to_fit_stay_raw_and_are_doubted():
    for terms in (np.full((4, 100, 1), -2.0), -np.arange(8.0).reshape(2, 4, 1)):
        elpd, pareto_k, good_k = psis_loo(terms, 1)
        assert elpd[0] == pytest.approx(-np.log(np.exp(-terms).mean()))
        assert pareto_k[0] == np.inf > good_k


def test_a_fit_agrees_with_arviz_on_its_idata(decay):
    fit = bh.fit(decay, "EXP", seed=1)
    r_hat, ess = az.rhat(fit.idata), az.ess(fit.idata)
    for name, ours in fit.diagnostics.items():
        np.testing.assert_allclose(np.ravel(ours), [float(r_hat[name]), float(ess[name])], 1e-9)
