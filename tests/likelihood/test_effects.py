"""Delays, drifts, gap factors and a mark effect for each term, against slow sums and quadrature."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import bayeshawkes as bh
from bayeshawkes.effects import Effects, Parameters
from bayeshawkes.kernels import Structure
from bayeshawkes.likelihood import TableSolver

STEPS = {0.02: 0.3, 0.11: 2.5, 0.7: 0.8}
DELAYED = [
    bh.EXP(9, 2) * bh.LAG(1),
    bh.LAG(0.3) * bh.PWL(0.2, 0.01, 1.4),
    bh.SQR(0.5, 2.1) * bh.LAG(1.2),
    bh.SQR(5, 1.23) * bh.LAG(1.2) * bh.EXP(3, 1),
    bh.SNS(0.5, 1) * bh.LAG(2) + bh.EXP(0.3, 3),
]


@pytest.fixture(scope="module")
def several():
    rng = np.random.default_rng(0)
    times = [np.round(rng.uniform(0, 60, size), 2) for size in (90, 0, 1, 110)]
    marks = [2 + rng.exponential(0.6, len(t)) for t in times]
    return bh.Events(times, start=[20, 0, 0, 5], end=[65, 10, 69, 60], marks=marks)


def both(events, kernel, mu=0.4, **options):
    return [bh.log_likelihood(events, kernel, mu, method=m, **options) for m in ("fast", "direct")]


@pytest.mark.parametrize("kernel", DELAYED, ids=repr)
def test_a_delayed_kernel_integrates_as_quadrature_does(kernel):
    onset = kernel.terms[0].onset()
    assert kernel.terms[0](onset) == 0 < kernel.terms[0](onset + 1e-9)
    limits = sorted({0, onset, 1.23, 2.1, np.pi, 50, np.inf})
    parts = np.cumsum([quad(kernel, a, b)[0] for a, b in itertools.pairwise(limits)])
    np.testing.assert_allclose(kernel.integral(limits[1:]), parts, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("kernel", DELAYED, ids=repr)
def test_fast_equals_direct_with_a_delay(decay, kernel):
    fast, direct = both(decay, kernel)
    assert fast == pytest.approx(direct, abs=1e-3)


@given(st.floats(0.01, 30), st.floats(0.1, 60))
def test_a_decay_stays_exact_however_steep_at_its_onset(decay, delay, steepness):
    rate = steepness / delay
    kernel = bh.EXP(0.6 * rate * np.exp(steepness), rate) * bh.LAG(delay)
    fast, direct = both(bh.Events(decay.times[:250]), kernel)
    assert fast == pytest.approx(direct, abs=0.01)


def test_a_lag_is_only_ever_a_factor(decay):
    assert Structure.parse("lag * LAG*exp + PWL").name == "EXP*LAG+PWL"
    assert Structure.parse("EXP*LAG").variables == ["exp_alpha", "exp_beta", "lag_d"]
    for use in (lambda: bh.fit(decay, "EXP+LAG"), lambda: bh.log_likelihood(decay, bh.LAG(1), 1)):
        with pytest.raises(bh.InputError, match="only ever a factor"):
            use()
    with pytest.raises(bh.InputError, match="only ever a factor"):
        _ = bh.LAG(1).branching_ratio


def test_every_effect_together_against_quadrature_of_the_definition():
    times, marks = np.array([0.5, 1, 1.05, 1.05, 2.2, 2.21]), np.array([1, 0, 2, 0.5, 1, 0])
    events = bh.Events(times, start=0.8, end=4, marks=marks)

    def intensity(t):
        lags, sizes = t - times[times < t], marks[times < t]
        factor = next((x for edge, x in STEPS.items() if lags.min() <= edge), 1)
        fast = np.exp(0.9 * sizes - 3 * lags)
        slow = 0.2 * np.exp(-0.2 * sizes) * (lags > 0.4) * (lags <= 2)
        return factor * (0.4 * np.exp(0.5 if t <= 2.4 else -1) + fast.sum() + slow.sum())

    limits = np.unique(np.clip([2.4, 4, *np.add.outer(times, [0, 0.4, 2, *STEPS]).flat], 0.8, 4))
    expected = sum(np.log(intensity(t)) for t in times[1:])
    expected -= sum(quad(intensity, a, b)[0] for a, b in itertools.pairwise(limits))
    kernel = bh.EXP(1, 3) + bh.SQR(0.2, 2) * bh.LAG(0.4)
    options = {"background": bh.Drift(coefficients=[0.5, -1]), "mark_effect": [0.9, -0.2]}
    assert both(events, kernel, gap_effect=STEPS, **options) == pytest.approx(
        [expected] * 2, abs=1e-5
    )


@given(st.lists(st.integers(0, 400), min_size=1, max_size=25), st.sampled_from(DELAYED))
def test_fast_equals_direct_with_a_gap_factor_ties_and_history(ticks, kernel):
    events = bh.Events(np.array(ticks) / 8, start=10, end=60)
    fast, direct = both(events, kernel, gap_effect={0.2: 0.5, 1.3: 2})
    assert fast == pytest.approx(direct, abs=1e-3)


def random_batch(events, draws):
    rng = np.random.default_rng(1)
    effects = Effects.bind(events, [bh.Drift(4), bh.Periodic(7, 1)], None, "each", list(STEPS))
    x = rng.lognormal(0, 0.5, (6, draws))
    kernel = bh.EXP(0.1 * x[0], x[1]) * bh.LAG(0.303 * x[2]) + bh.PWL(0.02 * x[3], x[4], 1 + x[5])
    exponents, levels = tuple(rng.uniform(-1, 1.5, (2, draws))), rng.lognormal(0, 1, (3, draws))
    return effects, Parameters(
        np.ones(draws), kernel, exponents, rng.normal(0, 0.5, (6, draws)), levels
    )


def test_a_batch_with_every_effect_equals_the_direct_sum_block_by_block(several):
    effects, batch = random_batch(several, 150)
    likelihood = TableSolver(several, effects)
    terms = likelihood.terms(batch, np.array([3, 70]))
    np.testing.assert_allclose(terms.sum(axis=0), likelihood.terms(batch)[0], atol=1e-6)
    own = several.sequences[0]
    window = bh.Events(own.times, 20, several.times[2], marks=own.marks)
    for draw in (0, 149):
        one = batch.take(draw)
        drift = bh.Drift(coefficients=one.coefficients[:4], span=(0, 69))
        options = {
            "background": drift * bh.Periodic(7, coefficients=one.coefficients[4:]),
            "gap_effect": dict(zip(STEPS, one.levels, strict=True)),
            "mark_effect": one.mark_effect,
            "reference": effects.reference,
            "method": "direct",
        }
        whole, first = (bh.log_likelihood(x, one.kernel, 1, **options) for x in (several, window))
        assert (terms[:, draw].sum(), terms[0, draw]) == pytest.approx((whole, first), abs=0.01)


def test_the_jacobian_of_every_effect_matches_finite_differences(several):
    effects, batch = random_batch(several, 1)
    likelihood, cuts, values = TableSolver(several, effects), np.array([50]), batch.matrix()
    steps = 1e-6 * np.diag(values[:, 0])
    up, down = (likelihood.terms(batch.refill(list(values + s)), cuts) for s in (steps, -steps))
    smooth = np.arange(len(values)) != 3  # the delay is an edge, and has no gradient
    expected = ((up - down) / (2 * np.diag(steps)))[:, smooth]
    np.testing.assert_allclose(likelihood.jacobian(batch, cuts)[:, smooth], expected, 1e-4, 1e-4)


@pytest.mark.parametrize("first", ["2024-03-28", "2024-10-24"])
def test_profiles_and_cycles_can_follow_the_local_clock(first):
    dates = pd.date_range(first, periods=7 * 24 * 60, freq="min", tz="Europe/Berlin")
    minutes = dates + pd.Timedelta(seconds=30)
    hours = np.asarray(minutes.hour + (minutes.minute + 0.5) / 60)
    events = bh.Events(minutes[::97], dates[0], dates[-1] + pd.Timedelta(minutes=1), unit="minute")
    for background, rates in [
        (
            bh.Profile(["00:00", "02:30", "09:00"], [1, 3, 7], "day"),
            np.select([hours < 2.5, hours < 9], [1, 3], 7),
        ),
        (bh.Profile(dates[[0, 540]], [1, 7], "day"), np.where(hours < 9, 1, 7)),
        (bh.Periodic("day", coefficients=[1, 0]), np.exp(np.cos(hours * np.pi / 12))),
    ]:
        expected = np.log(0.01 * rates[::97]).sum() - 0.01 * rates.sum()
        assert both(events, None, 0.01, background=background) == pytest.approx(
            [expected] * 2, abs=1e-4
        )
    assert not bh.Periodic("day", local=False).bind(events).clock
    assert not bh.Periodic("25h").bind(events).clock


@pytest.mark.parametrize(
    "options, message",
    [
        ({"gap_effect": True}, "needs its values"),
        ({"gap_effect": {2: 1, 1: 1}}, "ends that increase"),
        ({"gap_effect": {1: -1}}, "zero or more"),
        ({"mark_effect": [1, 2]}, "one for each term"),
        ({"background": bh.Drift()}, "values in coefficients"),
    ],
)
def test_bad_effects_are_named(several, options, message):
    with pytest.raises(bh.InputError, match=message):
        bh.log_likelihood(several, bh.EXP(1, 2), 1, **options)
