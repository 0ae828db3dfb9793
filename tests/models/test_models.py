import weakref
from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.inference.density import Density
from bayeshawkes.kernels import Structure, depth_two
from bayeshawkes.models import Specification

PYTHON = {"mode": "FAST_COMPILE"}


@pytest.fixture(scope="module")
def marked():
    return bh.simulate(bh.EXP(0.5, 2), 0.5, 200, seed=1, marks=[3, 3, 3.5, 5], mark_effect=0.6)


@pytest.mark.parametrize("structure", [*depth_two()[1:], "EXP*PWL*SNS+PWL*PWL"], ids=str)
def test_every_prior_draw_has_the_branching_ratio_that_it_names(decay, structure):
    specification = Specification.make(decay, structure)
    density = Density(specification)
    draws = specification.draw(np.random.default_rng(0), 200)
    values = density.values(density.coordinates.points(draws))
    ratio = specification.structure.kernel(values).branching_ratio
    np.testing.assert_allclose(ratio, draws["branching_ratio"], rtol=1e-6)
    assert ratio.max() < 1


def test_the_order_of_saved_priors_does_not_matter(decay):
    usual = Specification.make(decay, "EXP")
    density = Density(replace(usual, priors=dict(sorted(usual.priors.items()))))
    values = density.values(density.points({"mu": 1.0, "branching_ratio": 0.25, "exp_beta": 3.0}))
    assert values["exp_alpha"] == pytest.approx([0.75])


@pytest.mark.parametrize("name", ["EXP+PWL", "PWL*SNS"])
def test_gradients_match_finite_differences(marked, name):
    model = bh.build_model(marked, name)
    logp, dlogp = model.compile_logp(**PYTHON), model.compile_dlogp(**PYTHON)
    point = {v.name: np.full(v.type.shape, 0.2) for v in model.continuous_value_vars}
    differences = [
        (logp(point | {key: x + 1e-6}) - logp(point | {key: x - 1e-6})) / 2e-6
        for key, x in point.items()
    ]
    np.testing.assert_allclose(dlogp(point), differences, rtol=1e-4, atol=1e-4)


def test_the_events_are_the_observed_variable(decay):
    model = bh.build_model(decay, "pwl * exp")
    assert [rv.name for rv in model.observed_RVs] == ["events"]
    np.testing.assert_array_equal(model.rvs_to_values[model["events"]].eval(), decay.times)


def test_with_marks_the_branching_ratio_is_the_average_over_them(marked):
    draws = bh.fit(marked, "EXP", seed=1, reference=4).draws
    boost = np.exp(np.outer(draws["mark_effect"], marked.marks - 4)).mean(axis=1)
    ratio = draws["exp_alpha"] / draws["exp_beta"] * boost
    np.testing.assert_allclose(ratio, draws["branching_ratio"])


def test_like_terms_are_ordered_shortest_first(decay):
    draws = Specification.make(decay, "EXP+EXP+SQR+SQR").draw(np.random.default_rng(0), 500)
    assert np.all(draws["exp_beta"] > draws["exp2_beta"])
    assert np.all(draws["sqr_L"] < draws["sqr2_L"])


def test_like_terms_with_their_own_priors_are_not_ordered(decay):
    # With no excitation to speak of, the evidence is POISSON's if the priors are normalized.
    priors = {"branching_ratio": bh.Prior("Uniform", lower=0, upper=1e-9)}
    priors["exp2_beta"] = bh.Prior("Uniform", lower=20, upper=50)
    evidence = bh.fit(decay, "EXP+EXP", priors=priors, seed=1).log_evidence
    assert evidence == pytest.approx(bh.fit(decay, "POISSON", seed=1).log_evidence, abs=0.1)


def test_a_reference_that_would_overflow_or_has_no_marks_is_refused(decay, marked):
    with pytest.raises(bh.InputError, match="so far from the marks"):
        bh.build_model(marked, "EXP", reference=-1000)
    with pytest.raises(bh.InputError, match="needs marks"):
        bh.build_model(decay, "EXP", reference=3)


def test_priors_follow_the_time_unit(decay):
    faster = bh.Events(decay.times * 1e4, start=0, end=decay.end * 1e4)
    one, other = (
        Specification.make(events, "EXP+PWL*SNS").draw(np.random.default_rng(0), 5)
        for events in (decay, faster)
    )
    for name, power in {"mu": -1, "exp_beta": -1, "pwl_c": 1, "pwl_p": 0, "sns_omega": -1}.items():
        np.testing.assert_allclose(other[name], one[name] * 1e4**power)


@pytest.mark.parametrize("name, least", [("PWL", 1), ("PWL*PWL", 0.5), ("EXP*PWL", 0)])
def test_the_exponents_prior_is_a_cauchy_law_cut_to_its_limits(decay, name, least):
    def density(p):
        area = 0.15 * (np.arctan(8.9 / 0.15) - np.arctan((least - 1.1) / 0.15))
        return 1 / (1 + ((p - 1.1) / 0.15) ** 2) / area

    exponents = np.array([least + 0.01, 1.3, 4, 9.9])
    logp = pm.logp(bh.build_model(decay, name)["pwl_p"], np.r_[exponents, least - 0.01, 10.1])
    found = np.exp(logp.eval(**PYTHON))
    np.testing.assert_allclose(found, [*density(exponents), 0, 0], rtol=1e-6)
    prior = Specification.make(decay, name).priors["pwl_p"]
    grid = np.linspace(least, prior.median(), 2001)
    assert np.trapezoid(density(grid), grid) == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize(
    "priors",
    [
        {},
        {"mu": bh.Prior("Cauchy", alpha=0, beta=1)},
        {"pwl_p": bh.Prior("Cauchy", alpha=1, beta=1, upper=5)},
        {"pwl_p": bh.Prior("Exponential", lam=1)},
    ],
)
def test_pymc_starts_inside_a_prior_whose_centre_is_its_limit(decay, priors):
    start = bh.build_model(decay, "PWL", priors=priors).initial_point()
    assert np.isfinite([*start.values()]).all()


def test_a_given_prior_may_let_the_exponent_pass_the_defaults_limit(decay):
    steep = bh.Prior("Uniform", lower=12, upper=20)
    assert bh.fit(decay, "PWL", priors={"pwl_p": steep}, seed=1).draws["pwl_p"].min() > 12


def test_the_data_can_take_the_exponent_far_from_one():
    events = bh.simulate(bh.PWL(1.2, 1, 3), 0.05, 40_000, seed=1)
    low, high = np.quantile(bh.fit(events, "PWL", seed=1).draws["pwl_p"], [0.005, 0.995])
    assert 2 < low < 3 < high


def test_an_overridden_prior_is_used_and_kept_within_its_domain(decay):
    priors = {"branching_ratio": bh.Prior("Normal", mu=0.9, sigma=0.5)}
    ratio = pm.draw(
        bh.build_model(decay, "EXP", priors=priors)["branching_ratio"], 500, 1, **PYTHON
    )
    assert stats.kstest(ratio, stats.truncnorm(-1.8, 0.2, 0.9, 0.5).cdf).pvalue > 0.001
    shown = Specification.make(decay, "EXP", priors=priors).priors["branching_ratio"]
    assert repr(shown) == "Normal(mu=0.9, sigma=0.5, lower=0, upper=1)"


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: {"exp_beta": bh.Prior("HalfNormal", sigma=1)}, "no prior is named 'exp_beta'"),
        (lambda: {"pwl_p": bh.Prior("Uniform", lower=0, upper=1)}, "lies outside"),
        (lambda: {"pwl_p": "1.2"}, "must be a number, or a Prior"),
        (lambda: {"mu": bh.Prior("Weibull")}, "unknown prior family"),
        (lambda: {"mu": bh.Prior("Gamma", alpha=-1, beta=1)}, "valid numbers for alpha, beta"),
        (lambda: {"mu": bh.Prior("LogNormal", sd=1)}, "valid numbers for mu, sigma"),
    ],
)
def test_bad_priors_are_named(decay, make, message):
    with pytest.raises(bh.InputError, match=message):
        bh.build_model(decay, "PWL", priors=make())


def test_plain_pm_sample_handles_an_edge_and_feeds_loo():
    events = bh.simulate(bh.SQR(0.5, 1), mu=0.5, end=120, seed=1)
    with bh.build_model(events, "SQR"):
        idata = pm.sample(400, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
    fit = bh.fit(events, "SQR", seed=1)
    assert float(az.rhat(idata.posterior["sqr_L"].values)) < 1.05
    for name in ("mu", "branching_ratio", "sqr_L"):
        shift = float(idata.posterior[name].mean()) - fit.draws[name].mean()
        assert abs(shift) < 0.3 * fit.draws[name].std()
    ours, theirs = (az.loo(x, pointwise=True) for x in (fit.idata, idata))
    key = "elpd" if hasattr(ours, "elpd") else "elpd_loo"
    assert getattr(theirs, key) == pytest.approx(getattr(ours, key), abs=1)


def test_the_distribution_takes_a_users_own_variables(marked):
    with pm.Model() as model:
        beta, effect = pm.Flat("beta"), pm.Flat("effect")
        kernel = bh.EXP(0.3 * beta, beta) + bh.SQR(0.05, 2)
        bh.Hawkes("quakes", kernel, mu=0.4, observed=marked, mark_effect=effect)
    logp = model.compile_logp(**PYTHON)
    fixed = bh.EXP(0.6, 2) + bh.SQR(0.05, 2)
    direct = bh.log_likelihood(marked, fixed, 0.4, mark_effect=0.5, method="direct")
    assert logp({"beta": 2.0, "effect": 0.5}) == pytest.approx(direct, abs=0.01)
    assert logp({"beta": -2.0, "effect": 0.5}) == -np.inf


def test_a_fit_to_other_events_frees_the_last_lag_table(decay, marked):
    fit = bh.fit(decay, "EXP", seed=1)
    table = weakref.ref(
        (made := fit.specification.solver()).table(*made.term_groups(fit.parameters))
    )
    del made
    bh.fit(marked, "POISSON", seed=1)
    assert table() is None


def test_too_few_events_are_refused():
    with pytest.raises(bh.InputError, match="too few events: a fit needs 10, and there are 3"):
        Specification.make(bh.Events([1, 2, 3]), Structure.parse("EXP"))
