"""Posteriors with effects, against integrals that need no sampler."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.inference.density import Density
from bayeshawkes.inference.refit import held_out
from bayeshawkes.models import Specification


@pytest.mark.parametrize("levels", [[0, 0, 0, 0], [0.5, 0.2, -0.6, 0]])
def test_a_drifts_evidence_and_scale_match_plain_monte_carlo(levels):
    events = bh.simulate(None, 1, 120, seed=1, background=bh.Drift(coefficients=levels))
    priors = {"mu": bh.Prior("Gamma", alpha=2, beta=2)}
    fit = bh.fit(events, "POISSON", background=bh.Drift(4), priors=priors, seed=1)
    rng, counts = np.random.default_rng(0), np.histogram(events.times, 4, (0, 120))[0]
    scale = rng.exponential(size=(1_000_000, 1))
    walk = np.cumsum(rng.normal(size=(len(scale), 4)), axis=1) * scale / 2
    walk -= walk.mean(axis=1, keepdims=True)
    # The prior of mu is conjugate, so mu integrates out.
    exposure = 30 * np.exp(walk).sum(axis=1)
    logs = walk @ counts + stats.gamma(2, scale=1 / 2).logpdf(1) - exposure
    logs -= stats.gamma(2 + len(events), scale=1 / (2 + exposure)).logpdf(1)
    assert fit.converged
    assert fit.log_evidence == pytest.approx(logsumexp(logs) - np.log(len(logs)), abs=0.06)
    mean = np.exp(logs - logsumexp(logs)) @ scale[:, 0]
    assert fit.draws["drift_scale"].mean() == pytest.approx(mean, rel=0.1)


def test_a_drift_shrinks_away_when_nothing_drifts(decay, small_search):
    fit = bh.fit(decay, "EXP", background=bh.Drift(), seed=1)
    assert fit.converged and np.median(fit.draws["drift_scale"]) < 0.3
    assert -3 < fit.log_evidence - small_search.fits["EXP"].log_evidence < 0


def test_a_hold_out_learns_nothing_of_a_drift_from_the_part_held_out():
    events = bh.simulate(None, 1, 400, seed=1, background=bh.Drift(coefficients=[0] * 7 + [1]))
    fit = bh.fit(events, "POISSON", background=bh.Drift(8), seed=1)
    cuts = fit.specification.cuts
    first = int(np.flatnonzero(events.times[cuts - 1] <= 350)[-1]) + 1
    train, test = events.split(cuts[first - 1] / len(events))
    alone = bh.fit(
        train, "POISSON", background=bh.Drift(8, span=(0, 400)), priors=fit.priors, seed=2
    )
    held = held_out(Density(fit.specification), fit, first)
    assert held.log_evidence == pytest.approx(alone.log_evidence, abs=0.2)
    assert held.score < bh.score(fit, test) - 20


def test_a_gap_factors_evidence_is_the_closed_form():
    events = bh.simulate(None, 1, 300, seed=1, gap_effect={0.5: 0.3})
    priors = {"mu": bh.Prior("Uniform", lower=1, upper=1 + 1e-9)}
    fit = bh.fit(events, "POISSON", gap_effect=[0.5], priors=priors, seed=1)
    count, exposure = (
        (events.gaps <= 0.5).sum(),
        np.minimum(np.diff(events.times, append=300), 0.5).sum(),
    )
    law = stats.gamma(count + 1, scale=1 / exposure)
    assert fit.log_evidence == pytest.approx(-300 + law.logcdf(1) - law.logpdf(1), abs=0.05)
    assert fit.draws["gap_first"].mean() == pytest.approx(law.mean(), abs=0.01)


def test_a_dead_time_hides_a_branching_ratio_that_the_gap_factor_recovers():
    events = bh.simulate(bh.EXP(1.2, 2), 0.5, 3000, seed=1, gap_effect={0.1: 0})
    plain, fit = (bh.fit(events, "EXP", seed=1, gap_effect=gap) for gap in (False, True))
    assert plain.table.high["branching_ratio"] < 0.55
    assert abs(fit.table["mean"]["branching_ratio"] - 0.6) < 3 * fit.table.sd["branching_ratio"]
    assert "dead time" in bh.explain(fit) and bh.check(fit).passed and not bh.check(plain).passed


def test_each_term_recovers_its_own_mark_effect():
    marks = np.random.default_rng(0).exponential(0.5, 500).clip(max=2.5)
    kernel = bh.EXP(3, 30) + bh.EXP(0.1, 0.4)
    events = bh.simulate(kernel, 0.3, 3500, seed=1, marks=marks, mark_effect=[1.4, 0], reference=0)
    fit = bh.fit(events, "EXP+EXP", mark_effects="each", seed=1)
    draws = fit.draws
    assert fit.converged
    assert (
        abs(draws["mark_effect"].mean(axis=0) - [1.4, 0]) < 3 * draws["mark_effect"].std(axis=0)
    ).all()
    boosts = np.exp(draws["mark_effect"][..., None] * (events.marks - events.marks.min())).mean(2)
    masses = np.column_stack([draws[f"{x}_alpha"] / draws[f"{x}_beta"] for x in ("exp", "exp2")])
    np.testing.assert_allclose((boosts * masses).sum(axis=1), draws["branching_ratio"], 1e-6)
    lags = np.r_[0, np.geomspace(1e-4, 200, 2000)]
    mass = np.trapezoid(bh.average_kernel(fit, lags)["mean"], lags)
    assert mass == pytest.approx(draws["branching_ratio"].mean(), rel=0.01)
    assert "large events dominate EXP, while EXP (2)" in bh.explain(fit)


def test_the_batched_density_with_every_effect_is_the_models_own():
    events = bh.simulate(bh.EXP(0.5, 2), 0.5, 100, seed=1, marks=[3, 3.5, 5], mark_effect=0.4)
    options = {"background": bh.Drift(3), "mark_effects": "each", "gap_effect": True}
    model = bh.build_model(events, "EXP*LAG+PWL", **options)
    effects = Effects.bind(events, **options)
    specification = Specification.make(events, "EXP*LAG+PWL", effects)
    density = Density(specification)
    draws = specification.draw(np.random.default_rng(0), 2) | {"lag_d": np.array([0.01, 0.2])}
    values, jacobian = density.coordinates.values(points := density.points(draws))
    prior, terms = density(points)
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    logp = plain.compile_logp(mode="FAST_COMPILE")
    expected = [logp({key: x[i] for key, x in values.items()}) for i in range(2)]
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(prior - jacobian + terms[0], expected, rtol=1e-6)


def test_laquila_agrees_with_the_reference_or_names_stationarity(data):
    table = pd.read_csv(data / "quakes" / "aquila2009.csv")
    events = bh.Events(table.time_days, 0, table.time_days.max() + 0.2, marks=table.magnitude)
    kernel = bh.PWL(0.1010 * 0.0677**1.157, 0.0677, 1.157)
    value = bh.log_likelihood(events, kernel, 0.3020, mark_effect=2.528, reference=2.5)
    assert value == pytest.approx(2117.517, abs=0.01)
    fit = bh.fit(events, "PWL", reference=2.5, seed=1)
    assert fit.converged and any("stationarity prior" in warning for warning in fit.warnings)


def test_a_hold_out_falls_back_on_importance_samples_if_its_chains_do_not_converge(
    decay, monkeypatch
):
    fit = bh.fit(decay, "EXP", seed=1)
    density = Density(fit.specification)
    usual = held_out(density, fit, 100).score
    monkeypatch.setattr("bayeshawkes.sampling.population.Population.inefficient", True)
    monkeypatch.setattr("bayeshawkes.inference.refit._BUDGET", 0)
    assert held_out(density, fit, 100).score == pytest.approx(usual, abs=0.3)
