"""The likelihood of several types of event."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import bayeshawkes as bh
from bayeshawkes.effects import Effects, Parameters
from bayeshawkes.events import TargetType
from bayeshawkes.likelihood import DirectSolver, TableSolver

SHAPES = [
    bh.EXP(0.5, 2),
    bh.PWL(0.03, 0.05, 1.3),
    bh.SQR(0.3, 0.7),
    bh.SNS(0.3, 2.5),
    bh.EXP(0.9, 2) * bh.LAG(0.3),
    bh.EXP(4, 40) + bh.PWL(0.05, 0.1, 0.8) * bh.SQR(1, 1.5),
]


def scattered(rng, count=240, sequences=3):
    """Three types with marks, history, ties across types, and a type that one sequence lacks."""
    times, labels = np.round(rng.uniform(0, 60, count), 2), rng.integers(sequences, size=count)
    types = np.where(labels == 0, rng.choice(["a", "b"], count), rng.choice(["a", "b", "c"], count))
    options = {"marks": rng.exponential(0.5, count), "types": types, "sequence": labels}
    return bh.Events(times, 5, 61, ties="keep", **options)


def test_the_direct_sum_is_the_definition():
    times, types = np.array([0.5, 1.0, 1.0, 2.2, 3.1]), np.array(["x", "y", "x", "y", "y"])
    kernels, mu = (
        {("x", "y"): SHAPES[1], ("y", "x"): SHAPES[2], ("y", "y"): SHAPES[0]},
        {"x": 0.3, "y": 0.7},
    )

    def rate(time, target):
        earlier = [(t, s) for t, s in zip(times, types, strict=True) if t < time]
        return mu[target] + sum(
            kernels[s, target](time - t) for t, s in earlier if (s, target) in kernels
        )

    breaks = [*times[1:], *(times + 0.7)]
    expected = sum(np.log(rate(t, s)) for t, s in zip(times[1:], types[1:], strict=True))
    expected -= sum(quad(rate, 0.8, 4, (s,), points=breaks, limit=200)[0] for s in "xy")
    events = bh.Events(times, 0.8, 4, types=types, ties="keep")
    assert bh.log_likelihood(events, kernels, mu, method="direct") == pytest.approx(
        expected, abs=1e-7
    )


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.booleans())
def test_the_fast_path_agrees_with_the_direct_sum(seed, marked, cycle, gap):
    rng = np.random.default_rng(seed)
    events = scattered(rng)
    kernels = {(s, t): SHAPES[rng.integers(6)] for s in "abc" for t in "abc" if rng.random() < 0.6}
    options = {
        "mark_effect": {"a": 0.8, "c": -0.3} if marked else None,
        "background": {"b": bh.Periodic(12, coefficients=[0.5, -0.2])} if cycle else None,
        "gap_effect": {0.105: 0.4, 0.505: 1.7} if gap else None,
    }
    fast, direct = (
        bh.log_likelihood(events, kernels, {"a": 0.4, "b": 0.2, "c": 0.1}, method=method, **options)
        for method in ("fast", "direct")
    )
    assert fast == pytest.approx(direct, abs=2e-3)


def test_a_batch_under_a_gap_factor_by_type_agrees_by_stretch_and_in_all():
    rng = np.random.default_rng(1)
    events = scattered(rng, 900)
    own, sources = events.of_type("b"), ("a", "b", "c")
    effects = Effects.bind(own, gap_effect="type", target_type=TargetType(events, "b"))
    assert effects.steps.size > 6
    one, wide = np.ones(12), rng.uniform(0.5, 2, (3, 12))
    kernel = (
        bh.SQR(0.2 * one, wide[0])
        + bh.EXP(one, 2 * one) * bh.LAG(0.3 * wide[1])
        + bh.SNS(0.2 * one, wide[2])
    )
    levels = list(rng.uniform(0.3, 2, (effects.steps.size, 12)))
    batch = Parameters(0.5 * one, kernel, tuple(rng.uniform(-1, 2, (3, 12))), (), levels, sources)
    likelihood = TableSolver(own, effects, TargetType(events, "b"))
    direct = DirectSolver(own, effects, events).terms(batch.take([0, 5, 11]))[0]
    assert likelihood.terms(batch)[0, [0, 5, 11]] == pytest.approx(direct, abs=0.01)
    assert likelihood.terms(batch, np.array([40, 200])).sum(axis=0) == pytest.approx(
        likelihood.terms(batch)[0]
    )


def test_one_type_is_the_special_case():
    plain = bh.simulate(SHAPES[1], 0.5, 400, seed=1)
    typed = bh.Events(plain.times, 0, 400, types=[7] * len(plain))
    expected = bh.log_likelihood(plain, SHAPES[1], 0.5)
    assert bh.log_likelihood(typed, {(7, 7): SHAPES[1]}, {7: 0.5}) == pytest.approx(expected)


def test_a_window_may_start_one_rounding_after_an_event_at_zero():
    events = bh.Events([0, 0.4, 1.5, 1.7], np.nextafter(0, 1), 3)
    direct = bh.log_likelihood(events, SHAPES[0], 0.5, method="direct")
    assert bh.log_likelihood(events, SHAPES[0], 0.5) == pytest.approx(direct, abs=1e-5)


@pytest.mark.parametrize(
    ("kernels", "mu", "message"),
    [
        (SHAPES[0], 1.0, "a kernel for each pair"),
        ({("a", "z"): SHAPES[0]}, 1.0, 'no type "z"'),
        ({"a": SHAPES[0]}, 1.0, "pairs of"),
        ({}, {"a": 1, "b": 1}, 'no rate for the type "c"'),
        ({("a", "b"): "EXP"}, 1.0, "expected a kernel"),
    ],
)
def test_bad_networks_are_refused(kernels, mu, message):
    with pytest.raises(bh.InputError, match=message):
        bh.log_likelihood(scattered(np.random.default_rng(0)), kernels, mu)
