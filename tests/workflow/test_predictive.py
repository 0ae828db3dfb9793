"""Simulations of a whole record, and the log prior, as ArviZ takes them."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib import pyplot

import bayeshawkes as bh
from bayeshawkes.inference.compat import old_arviz


@pytest.fixture(scope="module")
def fit(decay):
    return bh.fit(decay, "EXP", seed=1)


def test_posterior_counts_have_the_stationary_mean(fit, decay):
    data = bh.posterior_predictive(fit, seed=1, bins=20)
    counts, draws = data.posterior_predictive["counts"], data.posterior
    assert counts.shape == (1, 400, 20)
    assert np.array_equal(data.observed_data["counts"], np.histogram(decay.times, 20, (0, 600))[0])
    expected = 600 * draws["mu"] / (1 - draws["branching_ratio"])
    errors = (counts.sum("bin") - expected).to_numpy().ravel()
    assert abs(errors.mean()) < 4 * errors.std() / 20
    again = bh.posterior_predictive(fit, seed=1, bins=20)
    assert counts.equals(again.posterior_predictive["counts"])


@pytest.mark.filterwarnings("ignore:.*simulated records were stopped")
def test_arviz_plots_both(small_search, decay):
    prior = bh.prior_predictive(decay, "PWL", seed=1, draws=50)
    posterior = bh.posterior_predictive(small_search, seed=1, draws=50)
    assert "pwl_K" in prior.prior and "branching_ratio" in posterior.posterior
    if old_arviz():
        az.plot_ppc(prior, group="prior"), az.plot_ppc(posterior)
    else:
        az.plot_ppc_dist(prior, kind="ecdf", group="prior_predictive")
        az.plot_ppc_rootogram(posterior)
    assert len(pyplot.get_fignums()) >= 2
    pyplot.close("all")


def test_prior_counts_follow_the_priors_and_skip_unobserved_time(decay):
    events = bh.Events(decay, unobserved=[(100, 400)])
    priors = {"mu": bh.Prior("Gamma", alpha=40, beta=20)}
    steps = bh.Profile([0, 400], [1, 3])
    data = bh.prior_predictive(events, "POISSON", priors=priors, background=steps, seed=1, bins=3)
    assert data.constant_data["start"].to_numpy() == pytest.approx([0, 400, 500])
    means = data.prior_predictive["counts"].mean(["chain", "draw"]).to_numpy()
    assert means == pytest.approx([200, 600, 600], rel=0.04)


def test_a_record_that_runs_away_is_stopped_and_says_so(decay):
    with pytest.warns(UserWarning, match="5 of 5 simulated records were stopped"):
        data = bh.prior_predictive(
            decay, "EXP", priors={"mu": 500, "branching_ratio": 0.01}, draws=5
        )
    assert data.prior_predictive["counts"].mean() == pytest.approx(505 * 12, rel=0.05)


def cases():
    decay = bh.EXP(1, 2)
    cascade = bh.simulate(decay, 0, 20, seed=1, shocks={0: 150})
    yield "cascade", cascade, {"shocks": [0], "priors": {"mu": 0}}
    yield "shock", bh.simulate(decay, 1, 100, seed=1, shocks={50: 150}), {"shocks": [50]}
    busy = [bh.simulate(decay, mu, 50, seed=1) for mu in (0.3, 1, 3)]
    yield "levels", bh.Events(busy), {"background": bh.BySequence()}
    yield "marks", bh.simulate(bh.EXP(0.5, 2), 1, 200, seed=1, marks=[0, 1], mark_effect=1), {}
    for name, mu in (("sparse counts", 0.5), ("crowded counts", 40)):
        days = np.floor(bh.simulate(bh.EXP(0.3, 0.5), mu, 300, seed=1).times)
        yield name, bh.Events(days[days >= 50], ties="count"), {}
    square = [(0, 0), (9, 0), (9, 9), (0, 9)]
    yield "space", bh.simulate(decay, 1, 100, seed=1, space=bh.EXP(1, 2), region=square), {}


@pytest.mark.filterwarnings("ignore::bayeshawkes.ConvergenceWarning")
@pytest.mark.parametrize("case", list(cases()), ids=lambda case: case[0])
def test_every_model_gives_records_like_its_own(case):
    _, events, options = case
    fit = bh.fit(events, "EXP", **options, seed=1, draws=100, max_evaluations=30_000)
    data = bh.posterior_predictive(fit, seed=1, draws=100, bins=5)
    observed, counts = data.observed_data["counts"], data.posterior_predictive["counts"]
    assert observed.sum() == len(fit.events)
    assert 0.1 < np.mean(counts.sum("bin") > observed.sum()) < 0.9
    low, high = np.quantile(counts, [0, 1], axis=(0, 1))
    assert ((low <= observed) & (observed <= high)).all()
    again = bh.simulate(fit, seed=1)
    assert (again.start, again.end) == (fit.events.start, fit.events.end)
    assert (again.marks is None) == (events.marks is None) and again.region == events.region
    assert np.isfinite(bh.score(fit, again)) and again != fit.events


def test_a_fit_is_simulated_in_a_new_window(fit):
    longer = bh.simulate(fit, end=20_000, seed=1)
    assert longer.end == 20_000 and longer.rate == pytest.approx(fit.events.rate, rel=0.25)
    ratios = bh.fit(longer, "EXP", seed=1).draws["branching_ratio"]
    assert fit.draws["branching_ratio"].min() < ratios.mean() < fit.draws["branching_ratio"].max()
    with pytest.raises(bh.InputError, match="its own parameters"):
        bh.simulate(fit, 0.5, 100)
    with pytest.raises(bh.InputError, match="background rate and a window"):
        bh.simulate(bh.EXP(1, 2))


def test_given_parameters_have_an_intensity(decay):
    times = np.array([300.0, 7.5, 100.0])
    lags = times[:, None] - decay.times
    expected = 0.5 + np.where(lags > 0, np.exp(-2 * abs(lags)), 0).sum(axis=1)
    rates = bh.intensity(decay, times, kernel=bh.EXP(1, 2), mu=0.5)
    assert rates.to_numpy() == pytest.approx(expected, rel=1e-5)
    typed = bh.Events(decay.times, 0, 600, types=["a"] * (len(decay) - 1) + ["b"])
    table = bh.intensity(typed, times, kernel={("a", "b"): bh.EXP(1, 2)}, mu={"a": 1, "b": 0.5})
    pd.testing.assert_series_equal(table.b, rates, check_names=False, rtol=1e-5)
    assert (table.a == 1).all()


def test_the_log_prior_is_pymcs_with_log_normals_on_their_own_scale(decay):
    with pytest.warns(bh.ConvergenceWarning):
        fit = bh.fit(
            decay, "EXP+EXP+PWL", background=bh.Periodic(50, 1), draws=50, max_evaluations=1000
        )
    model = fit.model
    for variable in model.free_RVs:
        logs = pm.logp(variable, variable)
        for draw in range(3):
            values = {x: fit.posterior[x.name][0, draw] for x in model.free_RVs}
            expected = logs.eval(values, on_unused_input="ignore", mode="FAST_COMPILE")
            expected += (
                np.log(values[variable]) if fit.priors[variable.name].family == "LogNormal" else 0
            )
            assert fit.idata.log_prior[variable.name][0, draw].to_numpy() == pytest.approx(
                expected, abs=1e-5
            )


@pytest.mark.skipif(old_arviz(), reason="power scaling came with ArviZ 1")
def test_power_scaling_flags_a_prior_that_conflicts_and_no_other(fit, decay):
    def sensitivity(fit):
        found = az.psense(fit.idata, group="prior")
        return float(found["exp_beta"])

    wrong = bh.fit(
        decay, "EXP", priors={"exp_beta": bh.Prior("LogNormal", mu=2, sigma=0.2)}, seed=1
    )
    assert sensitivity(fit) < 0.05 < sensitivity(wrong)


@pytest.mark.filterwarnings("ignore:.*simulated records were stopped")
@pytest.mark.parametrize("kernel", ["SQR*LAG", "EXP*LAG"])
def test_a_delayed_kernel_begins_before_it_ends(decay, kernel):
    data = bh.prior_predictive(decay, kernel, seed=1, draws=60)
    assert all(np.isfinite(x).all() for x in data.prior.data_vars.values())
    assert kernel != "SQR*LAG" or (data.prior["lag_d"] < data.prior["sqr_L"]).all()
    drawn = pm.draw(bh.build_model(decay, kernel)["events"], 30, 1, mode="FAST_COMPILE")
    assert np.isfinite(drawn).any()
    with pytest.raises(bh.InputError, match="takes no chains="):
        bh.prior_predictive(decay, kernel, chains=2)


def test_very_large_counts_are_simulated_as_counts():
    cases = np.random.default_rng(1).poisson(1e6, 30)
    events = bh.read_events(pd.DataFrame({"day": range(30), "cases": cases}), "day", count="cases")
    fit = bh.fit(events, "POISSON", priors={"batch_share": 0}, seed=1)
    assert len(bh.simulate(fit, end=60, seed=1)) == pytest.approx(6e7, rel=0.001)
