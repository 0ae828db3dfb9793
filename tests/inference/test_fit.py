import pickle

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayeshawkes as bh
from bayeshawkes.inference.density import Density
from bayeshawkes.inference.refit import exact_loo
from bayeshawkes.sampling.mixture import Mixture

GAMMA = {"mu": bh.Prior("Gamma", alpha=3, beta=2)}


@pytest.fixture(scope="module")
def fit(small_search):
    return small_search.fits["EXP+SQR"]


def test_a_mixtures_density_is_scipys():
    rng = np.random.default_rng(0)
    factors = np.tril(rng.normal(size=(2, 3, 3)), -1) + np.eye(3) * [[[0.5]], [[2.0]]]
    mixture = Mixture(np.array([0.3, 0.7]), rng.normal(size=(2, 3)), factors)
    points = mixture.sample(rng, 20_000)
    parts = [
        stats.multivariate_t(m, f @ f.T, df=6) for m, f in zip(mixture.means, factors, strict=True)
    ]
    expected = logsumexp([part.logpdf(points) for part in parts], b=[[0.3], [0.7]], axis=0)
    np.testing.assert_allclose(mixture.log_density(points), expected)
    # Importance weights average 1 only if the draws follow that density.
    assert np.exp(parts[0].logpdf(points) - expected).mean() == pytest.approx(1, abs=0.04)


def test_poisson_has_the_conjugate_posterior_evidence_and_loo(decay):
    fit, count = bh.fit(decay, "poisson", priors=GAMMA, seed=1), len(decay)

    def evidence(events, duration):
        return (
            stats.gamma(3, scale=1 / 2).logpdf(1) - duration - posterior(events, duration).logpdf(1)
        )

    def posterior(events, duration):
        return stats.gamma(3 + events, scale=1 / (2 + duration))

    assert stats.kstest(fit.draws["mu"][::4], posterior(count, 600).cdf).pvalue > 0.001
    assert fit.log_evidence == pytest.approx(evidence(count, 600), abs=4 * fit.log_evidence_se)
    first, second = fit.specification.cuts[[6, 7]]
    length = decay.times[second - 1] - decay.times[first - 1]
    exact = evidence(count, 600) - evidence(count - (second - first), 600 - length)
    assert exact_loo(Density(fit.specification), fit, 7) == pytest.approx(exact, abs=0.06)


def test_the_pointwise_terms_add_up_to_the_log_likelihood(fit):
    direct = bh.log_likelihood(fit.events, fit.kernel, fit.mu, method="direct")
    assert fit.idata.log_likelihood["events"].sum("stretch").max() == pytest.approx(
        direct, abs=0.01
    )


def test_arviz_takes_the_idata_unaided(fit, small_search):
    summary = az.summary(fit.idata, round_to="none")
    assert summary.loc["share[SQR]", "mean"] == pytest.approx(fit.table.loc["share[SQR]", "mean"])
    assert summary.r_hat.max() == pytest.approx(fit.r_hat)
    assert fit.converged and fit.r_hat <= 1.01 and summary.ess_bulk.min() >= 400
    plt.switch_backend("agg")
    az.plot_trace(fit.idata)
    plt.close("all")


def test_the_seed_fixes_the_fit_and_is_kept(decay, small_search):
    again, other = bh.fit(decay, "EXP", seed=1), bh.fit(decay, "EXP")
    np.testing.assert_array_equal(again.draws["mu"], small_search.fits["EXP"].draws["mu"])
    assert not np.array_equal(again.draws["mu"], other.draws["mu"])
    np.testing.assert_array_equal(
        bh.fit(decay, "EXP", seed=other.seed).draws["mu"], other.draws["mu"]
    )
    assert again.seed_kernel == bh.decompose(decay).levels[0][0].kernel


def test_nuts_agrees_with_the_default():
    events = bh.simulate(bh.EXP(1, 2), mu=0.5, end=150, seed=1)
    default = bh.fit(events, "EXP", seed=1)
    with pytest.warns(bh.ConvergenceWarning):  # 300 draws cannot have an ESS of 400
        nuts = bh.fit(events, "EXP", seed=1, sampler="nuts", draws=150, chains=2)
    a, b = default.table, nuts.table
    error = np.sqrt(a.sd**2 / a.ess_bulk + b.sd**2 / b.ess_bulk)
    assert (abs(a["mean"] - b["mean"]) < 4 * error).all()
    assert nuts.log_evidence == pytest.approx(default.log_evidence, abs=0.1)


def test_a_fit_that_did_not_converge_says_so_everywhere(decay):
    with pytest.warns(bh.ConvergenceWarning, match="did not converge"):
        fit = bh.fit(decay, "EXP", seed=1, draws=50, max_evaluations=1000)
    assert not fit.converged and not fit.table.converged.any()
    assert not fit.idata.posterior.attrs["converged"]
    assert not bh.average_kernel(fit).converged.any()
    for text in (repr(fit), fit._repr_html_(), fit.warnings[0]):
        assert "did not converge" in text


def test_a_fit_pickles_after_its_model_was_built(fit):
    assert fit.model["branching_ratio"] in fit.model.free_RVs
    assert pickle.loads(pickle.dumps(fit)).table.equals(fit.table)


def test_warnings_when_the_answer_rests_on_the_prior(small_search):
    events = bh.simulate(bh.PWL(0.09, 0.01, 1.0), mu=0.2, end=500, seed=1)
    text = " ".join(bh.fit(events, "PWL", seed=1).warnings)
    assert "presses against 1" in text and "within the record" in text
    assert small_search.best.warnings == []


def test_a_kernel_as_short_as_the_resolution_warns():
    times = np.floor(bh.simulate(bh.EXP(2.5, 5), mu=0.2, end=1000, seed=1).times * 2) / 2
    fit = bh.fit(bh.Events(times), "EXP", seed=1)
    assert len(fit.events) == len(times)
    assert fit.warnings[0].code == "near_resolution"


@pytest.mark.parametrize(
    "options, message",
    [
        ({"kernel": "GAUSS"}, "unknown kernel"),
        ({"seed": -1}, "seed must be"),
        ({"sampler": "gibbs"}, "sampler must be"),
        ({"initial": bh.SQR(1, 1)}, "does not have the structure EXP"),
        ({"background": 24}, "background must be"),
        ({"background": bh.Periodic(1e-9)}, "varies too quickly"),
    ],
)
def test_bad_arguments_are_named(decay, options, message):
    with pytest.raises(bh.InputError, match=message):
        bh.fit(decay, **{"kernel": "EXP"} | options)
