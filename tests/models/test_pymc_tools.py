"""PyMC's own tools, used on our models."""

import shutil

import numpy as np
import pymc as pm
import pytensor
import pytest

import bayeshawkes as bh

PYTHON = {"mode": "FAST_COMPILE"}


@pytest.fixture(scope="module")
def events():
    return bh.simulate(bh.EXP(0.5, 2), 0.5, 60, seed=1, marks=[1, 2, 3], mark_effect=0.1)


@pytest.fixture(scope="module", params=["built", "own"])
def model(request, events):
    if request.param == "built":
        return bh.build_model(events, "EXP", background=bh.Periodic(10, 1), gap_effect=[0.1, 1])
    with pm.Model() as model:
        kernel = bh.EXP(pm.HalfNormal("exp_alpha"), 2)
        bh.Hawkes("events", kernel, pm.Exponential("mu", 1), observed=events)
    return model


def density(model):
    return model.compile_logp(model.observed_RVs, **PYTHON)


def test_a_model_is_drawn_with_its_count_of_events(model, events):
    drawing = pm.model_to_graphviz(model)
    assert "mu -> events" in drawing.source and f"cluster{len(events)}" in drawing.source
    if shutil.which("dot"):
        assert b"Hawkes" in drawing.pipe(format="svg")
    assert {"mu", "exp_alpha"} <= set(pm.model_to_networkx(model).predecessors("events"))
    assert "mu --> events" in pm.model_to_mermaid(model)


def test_a_model_is_written_out(model):
    assert "events ~ Hawkes(mu, exp_alpha" in model.str_repr()
    assert r"\operatorname{Hawkes}" in model._repr_latex_()


def test_pymc_draws_the_events_from_the_prior(model, events):
    drawn = pm.sample_prior_predictive(10, model, random_seed=1).prior_predictive["events"]
    assert drawn.shape == (1, 10, len(events)) and (np.diff(drawn) >= 0).all()
    assert events.start < drawn.min() < drawn.max() <= events.end


def test_drawn_events_have_the_models_law():
    """The k-th event of a Poisson process comes after k mean gaps, and its cells hold its mean."""
    times = bh.Events(np.linspace(0.1, 99, 20), 0, 100, resolution=0)
    counts = bh.Events(np.arange(100).repeat(2), ties="count", resolution=1)
    for observed, expected in ((times, np.arange(1, 21) / 3), (counts, np.full(100, 3))):
        with pm.Model():
            drawn = pm.draw(bh.Hawkes("events", None, 3.0, observed=observed), 200, 1, **PYTHON)
        assert (abs(drawn.mean(axis=0) - expected) < 4 * drawn.std(axis=0) / 200**0.5).all()


@pytest.mark.parametrize("change", [lambda t: t / 2, lambda t: t[:-3]], ids=["times", "count"])
def test_observing_other_events_is_refused(model, events, change):
    with pytest.raises(bh.InputError, match="build_model"):
        pm.observe(model, {"events": change(events.times)}).logp()


def test_the_same_events_pass_until_their_container_changes(model, events):
    point = {x.name: np.zeros(x.type.shape) + 0.1 for x in model.value_vars}
    expected = density(model)(point)
    assert density(pm.observe(model, {"events": events.times.copy()}))(point) == expected
    observed = pm.observe(model, {"events": pytensor.shared(events.times.copy())})
    logp = density(observed)
    assert logp(point) == expected
    for other in (events.times / 2, events.times[:-3]):
        observed.rvs_to_values[observed["events"]].set_value(other)
        with pytest.raises(bh.InputError, match="build_model"):
            logp(point)
