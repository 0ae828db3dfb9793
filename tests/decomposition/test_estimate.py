import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import bayeshawkes as bh
from bayeshawkes.decomposition import MAX_GRID, estimate_kernel
from bayeshawkes.decomposition.covariance import histogram_horizon
from bayeshawkes.decomposition.estimate import factorize
from bayeshawkes.errors import InputError
from bayeshawkes.events import Events, spread
from bayeshawkes.kernels import EXP, PWL, SNS, SQR
from bayeshawkes.workflow.simulating import simulate

SEEDS = st.integers(0, 2**32 - 1)
TIMES = np.sort(np.random.default_rng(0).uniform(0, 100, 300))


def dense_covariance(events, step, grid):
    rows = [
        np.histogram(s.times, s.start + step * np.arange((s.end - s.start) // step + 1))[0]
        for s in events.sequences
        if s.end - s.start >= step
    ]
    mean = np.concatenate(rows).mean()
    products = (
        np.concatenate(
            [(row[lag:] - mean) * (row[: max(len(row) - lag, 0)] - mean) for row in rows]
        )
        for lag in range(grid)
    )
    return np.array([values.mean() for values in products]) / step


@given(SEEDS, st.integers(4, 40), st.floats(0.1, 30))
def test_covariance_equals_the_dense_sum_over_pooled_sequences(seed, grid, horizon):
    rng = np.random.default_rng(seed)
    ends = [50.0, *rng.uniform(1, 40, 3)]
    times = [rng.uniform(-2, end, n) for end, n in zip(ends, [80, 0, 1, 30], strict=True)]
    events = Events(times, start=0, end=[end + 0.0123 for end in ends])
    estimate = estimate_kernel(events, grid, horizon=horizon)
    expected = dense_covariance(events, horizon / grid, grid)
    np.testing.assert_allclose(estimate.covariance, expected, atol=1e-10)


@pytest.mark.parametrize(("alpha", "beta"), [(0.3, 1.0), (1.4, 2.0)])
def test_factorization_recovers_exp_from_its_closed_form_covariance(alpha, beta):
    step, lags, decay = 0.02, 0.02 * np.arange(1000), beta - alpha
    height, x = alpha * (2 * beta - alpha) / (2 * decay), decay * 0.02
    # Hawkes's covariance density, height * exp(-decay * |t|), under each cell's triangle.
    covariance = height * step * np.exp(-decay * lags) * (2 * np.cosh(x) - 2) / x**2
    covariance[0] = 1 + 2 * height * step * (x + np.expm1(-x)) / x**2
    masses = factorize(covariance)
    np.testing.assert_allclose(masses[1:] / step, alpha * np.exp(-beta * lags[1:]), atol=2e-3)
    assert 2 * masses[0] / step == pytest.approx(alpha * (1 - beta * step / 3), rel=0.01)
    assert masses.sum() == pytest.approx(alpha / beta, abs=1e-4)


def test_a_covariance_with_a_negative_spectrum_gives_finite_masses():
    assert np.isfinite(factorize(np.array([1.0, 2.0, -3.0, 1.0]))).all()


@pytest.mark.parametrize("kernel", [EXP(0.5, 1.0), SQR(0.25, 2.0), SNS(0.25, 1.0)])
def test_estimate_approaches_the_simulated_kernel(kernel):
    estimate = estimate_kernel(simulate(kernel, mu=0.5, end=2e5, seed=1), 40, horizon=12)
    assert estimate.residue(kernel) < 0.06
    assert estimate.branching_ratio == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("kernel", [PWL(0.1, 0.003, 1.3), EXP(2, 3) * SQR(1, 1.1) + SNS(1, 2.5)])
def test_discretize_is_the_average_under_a_triangle(kernel):
    estimate = estimate_kernel(TIMES, 8, horizon=2)

    def average(lag):
        weighted = lambda t: kernel(t) * (1 - abs(t - lag) / 0.25)  # noqa: E731
        limits = max(lag - 0.25, 0), lag + 0.25
        area = integrate.quad(weighted, *limits, points=[lag, 1.1, np.pi / 2.5])[0]
        return area / (0.25 if lag else 0.125)

    expected = [average(lag) for lag in estimate.lags]
    np.testing.assert_allclose(estimate.discretize(kernel), expected, rtol=1e-3, atol=1e-12)


@given(SEEDS, st.sampled_from([0.5, 0.95, 1.0]))
def test_horizon_is_the_first_histogram_edge_past_the_quantile(seed, quantile):
    gaps = np.random.default_rng(seed).lognormal(size=157)
    counts, edges = np.histogram(gaps, 100, range=(0, gaps.max()))
    expected = edges[1 + np.argmax(np.cumsum(counts) >= quantile * len(gaps))]
    assert histogram_horizon(gaps, quantile) == pytest.approx(expected)


@given(SEEDS, st.floats(-9, 9))
def test_the_time_unit_changes_nothing(seed, decades):
    times, unit = np.random.default_rng(seed).exponential(size=200).cumsum(), 10**decades
    one, other = estimate_kernel(times), estimate_kernel(times * unit)
    np.testing.assert_allclose(other.values * unit, one.values, atol=1e-10)
    np.testing.assert_allclose(other.lags / unit, one.lags)


def test_a_record_of_a_trillion_steps_needs_only_its_occupied_cells():
    times = np.add.outer(1e10 * np.arange(100), [0.5, 3.5]).ravel()
    estimate = estimate_kernel(Events(times, 0, 1e12, resolution=0), 10, horizon=10)
    np.testing.assert_allclose(estimate.covariance * 1e10, [2, 0, 0, 1] + [0] * 6, atol=1e-6)


def test_counts_are_estimated_in_whole_cells():
    times = bh.simulate(bh.EXP(0.25, 0.5), 1, 20_000, seed=1).times
    estimate = estimate_kernel(Events(np.floor(times)))
    assert estimate.step == 1 and estimate.branching_ratio == pytest.approx(0.5, abs=0.05)


def test_rounded_times_are_spread_on_request_and_calls_repeat():
    events = Events(np.floor(TIMES), ties="spread")
    assert estimate_kernel(events) == estimate_kernel(spread(events, 0))
    assert estimate_kernel(events) != estimate_kernel(events, seed=1)


def test_horizon_may_be_text_and_the_estimate_pickles():
    estimate = estimate_kernel(Events(TIMES, unit="day"), 12, horizon="36h")
    assert (estimate.step, estimate.unit) == (0.125, "day")
    assert "12 lags up to 1.5 days" in repr(estimate)
    copy = pickle.loads(pickle.dumps(estimate))
    assert copy == estimate and not copy.values.flags.writeable


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (TIMES[:9], {}, "at least 10 events, not 9"),
        (Events(np.ones(20), 0, 2), {}, "different times"),
        (Events([[t] for t in TIMES[:12]], 0, 100), {}, "different times"),
        (TIMES, {"grid": MAX_GRID + 1}, "from 4 to 1,000"),
        (TIMES, {"grid": 20.5}, "whole number"),
        (TIMES, {"quantile": 95}, "at most 1"),
        (TIMES, {"quantile": 0}, "positive"),
        (TIMES, {"horizon": 0}, "positive"),
        (TIMES, {"horizon": 200}, "exceeds the longest window"),
        (TIMES, {"horizon": 1e-30}, "below the precision"),
        (Events(TIMES, -10_000, 100), {"grid": 4, "horizon": 8000}, "partial step"),
    ],
)
def test_bad_input_is_refused(events, options, message):
    with pytest.raises(InputError, match=message):
        estimate_kernel(events, **options)
