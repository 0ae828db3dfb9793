"""Our R-hat, ESS and PSIS-LOO are ArviZ's."""

import arviz as az
import numpy as np
import pytest
from scipy import signal

import bayeshawkes as bh
from bayeshawkes.inference.compat import inference_data, old_arviz
from bayeshawkes.inference.diagnostics import diagnose
from bayeshawkes.inference.psis import psis_loo

pytestmark = pytest.mark.filterwarnings("ignore")


def sticky(x, rng, stay):
    """Repeat draws, as a Metropolis chain does."""
    moves = np.where(rng.random(x.shape[:2]) < stay, 0, np.arange(x.shape[1]))
    return np.take_along_axis(x, np.maximum.accumulate(moves, axis=1)[..., None], axis=1)


def arviz_loo(data, efficiency):
    loo = az.loo(data, pointwise=True, reff=efficiency)
    pareto_k = np.nan_to_num(np.asarray(loo.pareto_k), nan=np.inf, posinf=np.inf)
    return np.asarray(loo.loo_i if old_arviz() else loo.elpd_i), pareto_k


@pytest.mark.parametrize("stay", [0, 0.7])
@pytest.mark.parametrize("shape", [(4, 500), (2, 101), (1, 50), (3, 14), (4, 9), (2, 4), (2, 3)])
def test_r_hat_and_ess(shape, stay):
    rng = np.random.default_rng(1)
    memories = [-0.9, -0.3, 0, 0.5, 0.95, 1]
    x = np.stack([signal.lfilter([1], [1, -a], rng.normal(size=shape)) for a in memories], axis=2)
    x, chain = sticky(x, rng, stay), np.arange(shape[0])[:, None]
    posterior = {
        "vector": x,
        "apart": x[..., 2] + chain,
        "wider": x[..., 2] * (1 + chain),
        "constant": np.ones(shape),
        "broken": np.where(np.arange(shape[1]) == 1, np.nan, x[..., 2]),
    }
    for name, (r_hat, ess) in diagnose(posterior).items():
        columns = np.moveaxis(np.atleast_3d(posterior[name]), 2, 0)
        theirs = np.array([[az.rhat(c), az.ess(c, method="bulk")] for c in columns], dtype=float)
        np.testing.assert_allclose(r_hat, np.where(np.isnan(theirs), np.inf, theirs)[:, 0], 1e-9)
        np.testing.assert_allclose(ess, np.nan_to_num(theirs[:, 1]), 1e-9)


@pytest.mark.parametrize("stay", [0, 0.6])
@pytest.mark.parametrize("draws, efficiency", [(500, 1), (500, 0.37), (500, 0.1), (53, 0.8)])
def test_psis_loo(draws, efficiency, stay):
    rng = np.random.default_rng(2)
    terms = -(rng.normal(size=(4, draws, 40)) ** 2) * np.geomspace(1e-3, 300, 40) - 5
    terms = sticky(terms, rng, stay)
    groups = {"posterior": {"mu": terms[..., 0]}, "log_likelihood": {"events": terms}}
    data = inference_data(groups, dims={"log_likelihood": {"events": ["stretch"]}})
    ours, theirs = np.array(psis_loo(terms, efficiency)), np.array(arviz_loo(data, efficiency))
    lost = np.isnan(theirs[0])  # ArviZ 1 has no number where a tail's weights are subnormal
    np.testing.assert_allclose(ours[:, ~lost], theirs[:, ~lost], 1e-8)
    assert lost.sum() <= 1 and np.isfinite(ours[0]).all() and np.isinf(ours[1, lost]).all()


def test_weights_with_no_tail_to_fit_stay_raw_and_are_doubted():
    for terms in (np.full((4, 100, 1), -2.0), -np.arange(8.0).reshape(2, 4, 1)):
        elpd, pareto_k = psis_loo(terms, 1)
        assert elpd[0] == pytest.approx(-np.log(np.exp(-terms).mean())) and pareto_k[0] == np.inf


def test_a_fit_agrees_with_arviz_on_its_idata(decay):
    fit = bh.fit(decay, "EXP", seed=1)
    r_hat, ess = az.rhat(fit.idata), az.ess(fit.idata)
    for name, ours in fit.diagnostics.items():
        np.testing.assert_allclose(np.ravel(ours), [float(r_hat[name]), float(ess[name])], 1e-9)
    np.testing.assert_allclose(psis_loo(fit.pointwise, 0.8), arviz_loo(fit.idata, 0.8), 1e-8, 1e-9)
