"""A fit from the user's own PyMC model."""

import numpy as np
import pymc as pm
import pytest

import bayeshawkes as bh
from bayeshawkes.inference.compat import inference_data


def sampled(model, **centres):
    """Draws around given values, which stand in for those of pm.sample."""
    rng = np.random.default_rng(1)
    draws = {k: x * rng.lognormal(0, 0.02, (2, 300, *np.shape(x))) for k, x in centres.items()}
    return inference_data({"posterior": draws}, dims={"posterior": {"waves": ["wave"]}}), model


@pytest.fixture(scope="module")
def own(decay):
    with pm.Model() as model:
        ratio, beta = pm.Beta("ratio", 1, 1), pm.LogNormal("beta", 0, 2)
        bh.Hawkes("events", bh.EXP(ratio * beta, beta), pm.LogNormal("mu", -1, 1.5), observed=decay)
        idata = pm.sample(500, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
    return idata, bh.from_pymc(idata, model)


def test_it_agrees_with_the_librarys_own_fit(own, small_search, decay):
    (idata, fit), ours = own, small_search.fits["EXP"]
    assert fit.posterior["branching_ratio"] == pytest.approx(idata.posterior["ratio"].to_numpy())
    later = bh.simulate(bh.EXP(1, 2), 0.5, 200, seed=2)
    assert bh.score(fit, later) == pytest.approx(bh.score(ours, later), abs=0.5)
    means = [bh.forecast(x, 50, seed=1).counts.mean() for x in (fit, ours)]
    assert means[0] == pytest.approx(means[1], rel=0.06) and bh.check(fit).passed
    table = bh.compare({"mine": fit, "POISSON": small_search.fits["POISSON"]})
    assert table.chosen["mine"] and table.probability.isna().all()


def test_it_is_saved_explained_and_reported(own, tmp_path):
    fit = own[1]
    bh.save(fit, tmp_path / "own.nc")
    loaded = bh.load(tmp_path / "own.nc")
    assert bh.explain(loaded) == bh.explain(fit) and loaded.priors == fit.priors
    page = bh.report(loaded, tmp_path / "own.html").read_text()
    assert "as in your own model" in page and "from_pymc" in page
    assert "log_prior" not in fit.idata
    with pytest.raises(bh.InputError, match="your own PyMC model"):
        _ = fit.model


def test_effects_constants_and_terms_in_any_order():
    events = bh.simulate(bh.EXP(0.5, 2), 0.5, 200, seed=1, marks=[1, 2, 3], mark_effect=0.3)

    def model_of(size, effect, waves, first):
        kernel = bh.SQR(size, 3.0) * bh.PWL(2.0, 1.0, 2.0) + bh.EXP(size, 2.0)
        cycle = bh.Periodic(20, coefficients=[waves[0], waves[1]])
        options = {"mark_effect": [effect, 0.1], "gap_effect": {0.1: first, 0.5: 1.2}}
        return {"kernel": kernel, "mu": 0.5, "background": cycle, **options}

    with pm.Model() as model:
        free = {name: pm.HalfNormal(name) for name in ("size", "effect", "first")}
        bh.Hawkes("events", observed=events, **model_of(**free, waves=pm.Normal("waves", shape=2)))
    idata, _ = sampled(model, size=0.1, effect=0.3, first=0.8, waves=np.array([0.2, -0.1]))
    fit = bh.from_pymc(idata, model)
    first = model_of(**{name: x.to_numpy()[0, 0] for name, x in idata.posterior.items()})
    assert fit.pointwise[0, 0].sum() == pytest.approx(bh.log_likelihood(events, **first), abs=0.01)
    weights = np.exp(np.outer(first["mark_effect"], events.marks - 1)).mean(axis=1)
    ratio = weights @ [term.branching_ratio for term in first["kernel"].terms]
    assert fit.draws["branching_ratio"][0] == pytest.approx(ratio)
    assert fit.name == "EXP+PWL*SQR" and fit.converged and str(fit.priors["mu"]) == "fixed at 0.5"
    assert len(bh.forecast(fit, 5, seed=1).counts) == 1000


def test_a_ratio_above_one_is_kept_and_one_of_several_is_named(decay):
    with pm.Model() as model:
        size = pm.HalfNormal("size")
        bh.Hawkes("first", bh.EXP(size, 2), 0.5, observed=decay)
        bh.Hawkes("second", bh.PWL(size, 1, 0.9), 0.5, observed=decay)
    idata, _ = sampled(model, size=3.0)
    assert bh.branching_ratio(bh.from_pymc(idata, model, "first"))["mean"] == pytest.approx(
        1.5, 0.01
    )
    assert np.isfinite(bh.branching_ratio(bh.from_pymc(idata, model, "second"))).all()
    with pytest.raises(bh.InputError, match="name one of"):
        bh.from_pymc(idata, model)
    with pytest.raises(bh.InputError, match="the posterior lacks"):
        bh.from_pymc(sampled(model, other=1.0)[0], model, "first")


def test_a_drift_is_refused(decay):
    with pm.Model() as model:
        waves = pm.Normal("waves", shape=2)
        drift = bh.Drift(2, coefficients=[waves[0], waves[1]])
        bh.Hawkes("events", None, 1.0, observed=decay, background=drift)
    with pytest.raises(bh.InputError, match="cannot carry a Drift"):
        bh.from_pymc(*sampled(model, waves=np.ones(2)))


def test_without_a_background_the_first_events_are_given():
    threads = [bh.simulate(bh.EXP(0.2, 0.3), 0, 48, shocks={0: 0.7}, seed=x) for x in range(40)]
    events = bh.Events([x.times for x in threads], 0, 48)
    with pm.Model() as model:
        bh.Hawkes("events", bh.EXP(pm.HalfNormal("size"), 0.3), 0, observed=events)
    fit = bh.from_pymc(*sampled(model, size=0.2))
    assert len(fit.events) == len(events) - 40 and np.isfinite(fit.pointwise).all()
