"""The sampler's density against the PyMC model that it is derived from."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes.inference.coordinates import Whitening
from bayeshawkes.inference.density import Density
from bayeshawkes.inference.plan import make_plan
from bayeshawkes.kernels import depth_two
from bayeshawkes.models import Specification

STRUCTURES = [
    *map(str, depth_two()),
    "EXP*LAG",
    "PWL*LAG+SQR",
    "EXP*PWL*SNS+PWL*PWL",
    "GAMMA",
    "EXP+LOGNORMAL",
]
BACKGROUNDS = {
    "constant": None,
    "cycle": bh.Periodic(24, 1),
    "trend": bh.Trend(2),
    "drift": bh.Drift(4),
    "profile and drift": [bh.Profile([0, 40], [1, 2]), bh.Drift(3)],
    "covariates": bh.Covariates({"time": [0, 30, 50], "x": [900, 2000, 50], "y": list("aba")}),
}
MARKS = [None, "shared", "each"]
GAPS = [False, [0.5, 1.5], "type", "weekday"]


def record(marked, typed, counted):
    rng = np.random.default_rng(0)
    times = bh.simulate(bh.EXP(1, 2), 0.5, 80, seed=1).times
    marks = rng.uniform(3, 5, len(times)) if marked else None
    types = rng.choice(["a", "b"], len(times)) if typed else None
    if counted:
        return bh.Events(times // 0.5 / 2, 0, 80, marks=marks, types=types, ties="count")
    return bh.Events(times, 0, 80, marks=marks, types=types)


def assert_is_the_models(
    name, background, marks, gap, target, straightened, seed=0, counted=False, **more
):
    target = "a" if target or gap == "type" else None
    events, rng = record(marks, target, counted), np.random.default_rng(seed)
    kernel = {"a": "EXP", "b": name} if target else name
    effects = {"background": BACKGROUNDS[background], "mark_effects": marks or "shared"} | more
    effects |= {"modulator": bh.ByWeekday()} if gap == "weekday" else {"gap_effect": gap}
    specification = Specification.from_arguments(events, kernel, target, effects, None, 0)
    straightened = (
        straightened and bool(specification.structure.terms) and not specification.effects.growth
    )
    density = Density(specification, replace(make_plan(specification), straightened=straightened))
    for steps, old in density.coordinates.whitening.items():  # as if learned from the data
        axes = np.linalg.qr(rng.normal(size=old.axes.shape))[0]
        density.coordinates.whitening[steps] = Whitening(axes, *rng.uniform(0, 5, (2, len(axes))))
    points = density.points(specification.draw(rng, 60))
    prior, terms = density(points)
    chosen = np.flatnonzero(np.isfinite(prior + terms[0]))[:2]
    values, log_jacobian = density.coordinates.values(points)

    model = bh.build_model(events, kernel, target=target, **effects)
    model = pm.model.transform.conditioning.remove_value_transforms(model)
    logp = model.compile_logp(mode="FAST_COMPILE")
    assert len(chosen) == 2
    for index in chosen:
        expected = logp({key: x[index] for key, x in values.items()})
        found = prior[index] - log_jacobian[index] + terms[0, index]
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-4)
        assert log_jacobian[index] == pytest.approx(log_volume(density, points[index]), abs=1e-3)


def log_volume(density, point):
    """The log determinant of central differences. The last share follows from the others."""
    steps = 1e-6 * np.eye(len(point))
    values = density.coordinates.values(np.vstack([point + steps, point - steps]))[0]
    free = np.column_stack(
        [x[:, :-1] if name in ("share", "weekday") else x for name, x in values.items()]
    )
    return np.linalg.slogdet((free[: len(point)] - free[len(point) :]) / 2e-6)[1]


@pytest.mark.parametrize("index", range(len(STRUCTURES)), ids=STRUCTURES)
def test_every_structure(index):
    assert_is_the_models(STRUCTURES[index], "constant", None, False, index % 3 == 0, index % 2)


@pytest.mark.parametrize("target", [False, True], ids=["one type", "a target"])
@pytest.mark.parametrize("index", range(len(BACKGROUNDS)), ids=BACKGROUNDS)
def test_every_effect(index, target):
    background, marks, gap = list(BACKGROUNDS)[index], MARKS[index % 3], GAPS[index % (2 + target)]
    assert_is_the_models("EXP+SQR", background, marks, gap, target, target)


@settings(max_examples=15)
@given(
    st.sampled_from(STRUCTURES),
    st.sampled_from(list(BACKGROUNDS)),
    st.sampled_from(MARKS),
    st.sampled_from(GAPS),
    st.booleans(),
    st.booleans(),
    st.integers(0, 1000),
    st.booleans(),
)
def test_any_combination(name, background, marks, gap, target, straightened, seed, counted):
    assert_is_the_models(name, background, marks, gap, target, straightened, seed, counted)


@pytest.mark.parametrize("index", range(len(GAPS)))
def test_counts_with_each_modulator(index):
    background, marks = list(BACKGROUNDS)[index], MARKS[index % 3]
    assert_is_the_models("PWL+SQR", background, marks, GAPS[index], False, index % 2, counted=True)


@pytest.mark.parametrize("stationary", [True, False])
@pytest.mark.parametrize("name", ["cycle", "profile and drift", "covariates"])
def test_each_component_on_the_excitation(name, stationary):
    more = {"excitation": BACKGROUNDS[name], "stationary": stationary}
    assert_is_the_models(
        "PWL+GAMMA", name, "shared", False, False, True, counted=stationary, **more
    )


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("marks", MARKS)
def test_a_shock(marks, counted):
    shocks = record(marks, False, counted).times[[3, 40]]
    assert_is_the_models(
        "PWL+SQR", "cycle", marks, False, False, True, counted=counted, shocks=shocks
    )


@pytest.mark.parametrize("decay_rate", [1e-3, 1, 1e3])
@pytest.mark.parametrize("mu", [1e-7, 1e-3, 0.5])
def test_a_targets_coordinates_reach_any_background(mu, decay_rate):
    events = bh.simulate({("A", "B"): bh.EXP(4, 2)}, {"A": 0.5, "B": 0.01}, 300, seed=1)
    coordinates = Density(
        Specification.from_arguments(events, {"A": "EXP"}, "B", {}, None, 0)
    ).coordinates
    values = {"mu": mu, "branching_ratio": 0.9, "exp_beta_from_A": decay_rate}
    point = coordinates.points(values)
    back, jacobian = coordinates.values(point + 1e-9 * np.eye(4, 3, -1))
    matrix = np.array([*back.values()])
    assert matrix[:, 0] == pytest.approx([*values.values()], rel=1e-6)
    volume = np.linalg.slogdet((matrix[:, 1:] - matrix[:, :1]) / 1e-9)[1]
    assert jacobian[0] == pytest.approx(volume, abs=0.01)


def test_a_fit_inside_a_users_model_adds_nothing_to_it(decay):
    with pm.Model() as model:
        assert "exp_beta" in bh.fit(decay, "EXP", seed=1).draws
    assert not model.named_vars


def test_the_model_behind_a_density_is_freed_with_it(decay):
    solver = weakref.ref(Density(Specification.make(decay, "EXP+PWL")).solver)
    gc.collect()
    assert solver() is None
