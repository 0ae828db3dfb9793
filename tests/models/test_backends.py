"""The likelihood under Numba's backend, and the step that an edge gets."""

import subprocess
import sys
import warnings

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from pymc.sampling.mcmc import assign_step_methods

import bayeshawkes as bh
from bayeshawkes.models.cutoff_step import CutoffSlice

PYTHON = {"mode": "FAST_COMPILE"}


def own_model(events, **options):
    with pm.Model() as model:
        kernel = bh.PWL(0.08, pm.Flat("c"), 1.5) + bh.SQR(0.1, 2)
        bh.Hawkes("events", kernel, 0.4, observed=events, **options)
    return model


@pytest.mark.parametrize("mark_effect", [None, 0.3])
def test_numba_gives_the_direct_sum_in_object_mode_only_with_marks(mark_effect):
    marks = {} if mark_effect is None else {"marks": [1, 2, 3], "mark_effect": mark_effect}
    events = bh.simulate(bh.EXP(0.5, 2), 0.5, 100, seed=1, **marks)
    model = own_model(events, mark_effect=mark_effect)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value, slope = model.compile_fn([model.logp(), model.dlogp()], mode="NUMBA")({"c": 0.1})
    assert any("object mode" in str(x.message) for x in caught) == bool(marks)

    def direct(c):
        kernel = bh.PWL(0.08, c, 1.5) + bh.SQR(0.1, 2)
        return bh.log_likelihood(events, kernel, 0.4, mark_effect=mark_effect, method="direct")

    assert value == pytest.approx(direct(0.1), abs=1e-3)
    assert slope[0] == pytest.approx((direct(0.1 + 1e-6) - direct(0.1 - 1e-6)) / 2e-6, rel=1e-4)


def test_a_function_sent_to_a_fresh_process_needs_no_object_mode(decay):
    model = own_model(decay)
    function = model.compile_fn(model.logp(), mode="NUMBA")
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)({'c': 0.1}))"
    done = subprocess.run(
        [sys.executable, "-c", code], input=cloudpickle.dumps(function), capture_output=True
    )
    assert b"object mode" not in done.stderr
    assert float(done.stdout) == pytest.approx(function({"c": 0.1}))


def steps(model):
    chosen = assign_step_methods(model)[1]
    return {model.values_to_rvs[x].name: step for step, values in chosen.items() for x in values}


def test_edges_alone_get_the_step_that_jumps(decay):
    found = steps(bh.build_model(decay, "EXP*LAG+SQR+SNS"))
    assert {name for name, step in found.items() if step is not pm.NUTS} == {"lag_d", "sqr_L"}
    assert found["lag_d"] is found["sqr_L"] is CutoffSlice
    with pm.Model() as model:
        length = pm.LogNormal("length", pm.Normal("centre")) + pm.Poisson("days", 1)
        bh.Hawkes("events", bh.SQR(0.1, length), 0.5, observed=decay)
    assert steps(model) == {"centre": pm.NUTS, "length": CutoffSlice, "days": pm.Metropolis}


def test_the_step_weighs_peaks_that_a_deep_valley_parts():
    with pm.Model():
        x = pm.Flat("x")
        peaks = pm.math.exp(-((x / 0.01) ** 2)) + 3 * pm.math.exp(-(((x - 0.1) / 0.01) ** 2))
        pm.Potential("peaks", pm.math.log(peaks))
        step = CutoffSlice([x], rng=1, compile_kwargs=PYTHON)
    point, draws = {"x": np.array(0.0)}, []
    for _ in range(1500):
        point = step.step(point)[0]
        draws.append(point["x"] > 0.05)
    assert np.mean(draws) == pytest.approx(0.75, abs=0.1)
    assert np.diff(draws).sum() > 50
