import math
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import bayeshawkes as bh
from bayeshawkes.effects import Background, Effects, Parameters
from bayeshawkes.effects.marks import mark_quadrature
from bayeshawkes.kernels import BASES, Structure, depth_two
from bayeshawkes.likelihood import TableSolver
from bayeshawkes.likelihood.table import lag_table


def random_kernel(structure, rng, draws=None, spread=2.5):
    """Random shapes, with the terms scaled to a branching ratio of 0.6."""
    values = {
        name: 1.05 + rng.gamma(1, size=draws)
        if name.endswith("_p")
        else rng.lognormal(0, spread, draws)
        for name in structure.variables
    }
    for layout, term in zip(structure.layout, structure.kernel(values).terms, strict=True):
        values[layout[0].amplitude] *= 0.6 / len(structure.terms) / term.branching_ratio
    return structure.kernel(values)


def assert_paths_agree(events, kernel, tolerance=0.01, mu=0.4, **options):
    fast = bh.log_likelihood(events, kernel, mu, **options)
    direct = bh.log_likelihood(events, kernel, mu, method="direct", **options)
    assert fast == pytest.approx(direct, abs=tolerance), kernel


@pytest.fixture(scope="module")
def events():
    return bh.simulate(bh.PWL(0.06, 0.01, 1.3), mu=0.4, end=2000, seed=1)


@pytest.fixture(scope="module")
def several():
    """Marked sequences with history, ties and overlapping windows; one of them is empty."""
    rng = np.random.default_rng(0)
    times = [np.round(rng.uniform(0, 90, size), 2) for size in (150, 0, 1, 200)]
    marks = [2 + rng.exponential(0.6, len(t)) for t in times]
    return bh.Events(times, start=[20, 0, 0, 5], end=[95, 10, 99, 90], marks=marks)


def test_a_sum_worked_by_hand():
    events = bh.Events([1, 2, 2, 4], start=1.5, end=5)
    e = math.exp
    rates = [0.3 + 0.5 * e(-1)] * 2 + [0.3 + 0.5 * e(-3) + e(-2)]
    integral = 0.3 * 3.5 + 0.5 * (e(-0.5) - e(-4) + 2 * (1 - e(-3)) + 1 - e(-1))
    for method in ("fast", "direct"):
        value = bh.log_likelihood(events, bh.EXP(0.5, 1), mu=0.3, method=method)
        assert value == pytest.approx(np.log(rates).sum() - integral, abs=1e-5)


@pytest.mark.parametrize("structure", depth_two(), ids=str)
def test_fast_equals_direct_at_depth_two(events, structure):
    assert len(events) > 2000
    rng = np.random.default_rng(1)
    for _ in range(2):
        assert_paths_agree(events, random_kernel(structure, rng))


@pytest.mark.parametrize("seed", range(6))
def test_fast_equals_direct_for_deeper_structures(events, seed):
    rng = np.random.default_rng(seed)
    terms = [rng.choice(list(BASES), rng.integers(1, 4)).tolist() for _ in range(3)]
    assert_paths_agree(events, random_kernel(Structure.of(terms), rng))


@given(
    st.lists(st.integers(0, 400), min_size=1, max_size=40),
    st.sampled_from(depth_two()),
    st.integers(0, 1000),
)
def test_fast_equals_direct_with_ties_and_history(ticks, structure, seed):
    events = bh.Events(np.array(ticks) / 8, start=10, end=60)
    assert_paths_agree(events, random_kernel(structure, np.random.default_rng(seed)), 1e-3)


@pytest.mark.parametrize("length", [0.125, 1, 2, 3, 1e-9, 1e9])
def test_an_edge_that_falls_on_a_lag_includes_it(length):
    events = bh.Events(np.arange(60) / 8)
    assert_paths_agree(events, bh.SQR(0.1, length), 1e-6)


@pytest.mark.parametrize("name", ["PWL", "SQR", "EXP*SNS", "SQR+SNS", "PWL+SQR"])
@pytest.mark.parametrize("spread", [0.05, 2.5])
def test_a_batch_equals_its_draws_one_by_one(events, name, spread):
    kernels = random_kernel(Structure.parse(name), np.random.default_rng(2), 600, spread)
    batch = Parameters(np.full(600, 0.4), kernels)
    terms = TableSolver(events).terms(batch, np.arange(100, 2000, 100))
    assert terms.shape == (20, 600)
    for draw in (0, 123, 599):
        direct = bh.log_likelihood(events, batch.take(draw).kernel, 0.4, method="direct")
        assert terms[:, draw].sum() == pytest.approx(direct, abs=0.01)


def in_short_chunks(events, batch):
    """The totals and intensities, with the edges' windows carried from one block to the next."""
    rates = np.zeros((len(events), len(batch.mu)))
    with mock.patch.object(lag_table, "_CHUNK", 1):
        totals = TableSolver(events).terms(batch, intensities=rates)[0]
    return totals, rates


@pytest.mark.parametrize("name", ["SQR", "SNS", "PWL*SQR", "SQR+SNS", "EXP*LAG", "PWL*LAG"])
@pytest.mark.parametrize("record", ["events", "several"])
def test_cutoffs_that_lie_apart_equal_the_direct_sum(name, record, request):
    events, rng = request.getfixturevalue(record), np.random.default_rng(3)
    kernels = random_kernel(Structure.parse(name), rng, 40, 0.7 if "LAG" in name else 2.5)
    exponent = None if events.marks is None else rng.uniform(0.1, 1.2, 40)
    batch = Parameters(np.full(40, 0.4), kernels, exponent)
    totals, rates = in_short_chunks(events, batch)
    usual = np.zeros_like(rates)
    TableSolver(events).terms(batch, intensities=usual)
    assert rates == pytest.approx(usual, rel=1e-8)
    for draw in (0, 17, 39):
        one = batch.take(draw)
        direct = bh.log_likelihood(
            events, one.kernel, 0.4, mark_effect=one.mark_effect, method="direct"
        )
        assert totals[draw] == pytest.approx(direct, abs=0.01)


@given(
    st.lists(st.lists(st.integers(0, 400), max_size=90), min_size=1, max_size=3),
    st.lists(st.integers(1, 200), min_size=1, max_size=6),
)
def test_cutoffs_that_lie_apart_count_ties_and_lags_on_the_cutoff(sequences, lengths):
    times = [np.sort(ticks) / 8 for ticks in [*sequences, [0, 100]]]
    lengths = np.array(lengths) / 8
    batch = Parameters(np.ones(len(lengths)), bh.SQR(np.ones(len(lengths)), lengths))
    rates = in_short_chunks(bh.Events(times, start=0, end=60), batch)[1]
    lags = [np.subtract.outer(x, x)[..., None] for x in times]
    counts = np.vstack([((x > 0) & (x <= lengths)).sum(axis=1) for x in lags])
    assert rates == pytest.approx(1 + counts, abs=1e-6)


@pytest.mark.parametrize("name", ["PWL", "EXP+SNS"])
@pytest.mark.parametrize("spread", [0.02, 2.5], ids=["narrow", "wide"])
def test_a_large_marked_batch_equals_the_direct_sum(events, name, spread):
    rng = np.random.default_rng(4)
    marked = bh.Events(events.times, marks=rng.uniform(0, 3, len(events)))
    kernels = random_kernel(Structure.parse(name), rng, 600, spread) * 0.2
    batch = Parameters(np.full(600, 0.4), kernels, rng.uniform(0.1, 1.2, 600))
    totals = TableSolver(marked).terms(batch)[0]
    for draw in (0, 123, 599):
        one = batch.take(draw)
        options = {"mark_effect": one.mark_effect, "method": "direct"}
        direct = bh.log_likelihood(marked, one.kernel, 0.4, **options)
        assert totals[draw] == pytest.approx(direct, abs=0.01)


def test_a_stretch_is_the_likelihood_of_its_own_window(events):
    kernel = bh.EXP(0.2, 1) + bh.SNS(0.01, 0.1)
    terms = TableSolver(events).terms(Parameters(0.4, kernel), np.array([100, 250]))
    start, end = np.nextafter(events.times[99], np.inf), events.times[249]
    window = bh.Events(events.times, start=start, end=end)
    direct = bh.log_likelihood(window, kernel, 0.4, method="direct")
    assert terms[1, 0] == pytest.approx(direct, abs=1e-4)


@pytest.mark.parametrize("name", ["POISSON", "PWL", "EXP+SQR", "PWL*SNS"])
def test_sequences_marks_and_backgrounds_in_one_batch(several, name):
    rng = np.random.default_rng(3)
    steps = bh.Profile([0, 30, 60], [1, 3, 0.5])
    background = Background.bind([bh.Periodic(7, 1), bh.Trend(2), steps], several)
    kernels = random_kernel(Structure.parse(name), rng, 40) * 0.1
    batch = Parameters(np.ones(40), kernels, rng.uniform(-1, 1.5, 40), rng.normal(0, 0.5, (4, 40)))
    totals = (
        TableSolver(several, Effects.bind(several, background))
        .terms(batch, np.array([3, 100, 200]))
        .sum(axis=0)
    )
    for draw in range(0, 40, 8):
        one = batch.take(draw)
        cycle, trend = one.coefficients[:2], one.coefficients[2:]
        options = {
            "mark_effect": one.mark_effect,
            "background": [bh.Periodic(7, coefficients=cycle), bh.Trend(coefficients=trend), steps],
        }
        assert_paths_agree(several, one.kernel, 1e-3, **options)
        direct = bh.log_likelihood(several, one.kernel, 1, method="direct", **options)
        assert totals[draw] == pytest.approx(direct, abs=0.01)


@pytest.mark.parametrize("end", [3.3, 400.2])
def test_the_backgrounds_integral_matches_quadrature(end):
    background = bh.Periodic(1, coefficients=[1, -0.5, 0.3, 0.6]) * bh.Trend(coefficients=[1, -1])

    def rate(t):
        x, a = 2 * t / end - 1, 2 * math.pi * t
        cycle = math.cos(a) - 0.5 * math.sin(a) + 0.3 * math.cos(2 * a) + 0.6 * math.sin(2 * a)
        return math.exp(cycle + x - (3 * x**2 - 1) / 2)

    integral = sum(quad(rate, a, min(a + 1, end))[0] for a in range(int(end) + 1))
    value = bh.log_likelihood(bh.Events([2.2], start=0, end=end), None, 1, background=background)
    assert value == pytest.approx(math.log(rate(2.2)) - integral, rel=1e-8)


def test_mark_quadrature_averages_like_the_marks():
    marks = np.random.default_rng(0).exponential(0.5, 5000)
    nodes, weights = mark_quadrature(marks)
    for effect in (-1.5, 0.3, 4):
        assert weights @ np.exp(effect * nodes) == pytest.approx(np.exp(effect * marks).mean())


@pytest.mark.parametrize("name", ["EXP+PWL", "EXP*PWL", "PWL*SNS", "PWL*PWL"])
def test_the_jacobian_matches_finite_differences(several, name):
    kernel = random_kernel(Structure.parse(name), np.random.default_rng(4), spread=0.5)
    point = Parameters(0.8, kernel, 0.3, [0.2, -0.4])
    likelihood = TableSolver(several, Effects.bind(several, bh.Periodic(7, 1)))
    cuts, values = np.array([50, 200]), point.matrix()
    steps = 1e-6 * np.diag(values[:, 0])
    up, down = (likelihood.terms(point.refill(list(values + s)), cuts) for s in (steps, -steps))
    differences = (up - down) / (2 * np.diag(steps))
    np.testing.assert_allclose(likelihood.jacobian(point, cuts), differences, rtol=1e-4, atol=1e-4)


def test_a_nanosecond_gap_in_fifty_years_adds_few_panels():
    times = np.r_[0, 1e-9, np.random.default_rng(0).uniform(0, 1.6e9, 500)]
    events = bh.Events(times, unit="second")
    assert len(TableSolver(events).panel_bounds(bh.EXP(1, 1))) < 250
    assert_paths_agree(events, bh.PWL(0.01, 1e-8, 1.1), mu=3e-7)


@pytest.mark.parametrize("mu", [1e-3, 1e-6, 1e-9, 0])
@pytest.mark.parametrize(
    "kernel", [bh.EXP(5, 10), bh.EXP(5, 10) * bh.SNS(1, 0.3), bh.SNS(5, 1)], ids=repr
)
def test_a_peak_far_above_the_background_stays_accurate(decay, kernel, mu):
    assert_paths_agree(bh.Events(decay.times, start=decay.times[0] + 1e-6), kernel, mu=mu)


def test_very_bursty_events_get_finer_panels_unasked():
    events = bh.simulate(bh.PWL(0.3 * 1e-5**0.5, 1e-5, 1.5), mu=0.001, end=2e5, seed=2)
    kernel = bh.EXP(1e4, 2e4) + bh.SQR(10, 1e-3)
    direct = bh.log_likelihood(events, kernel, 0.001, method="direct")
    assert TableSolver(events).terms(Parameters(0.001, kernel)).item() == pytest.approx(
        direct, abs=0.01
    )


def test_a_daily_profile_counts_from_midnight():
    dates = pd.date_range("2024-03-06 09:10", periods=40, freq="7h", tz="Asia/Tokyo")
    events, rates = bh.Events(dates, unit="hour"), [0.1, 2, 0.5]
    absolute = bh.Profile(
        pd.to_datetime(["2024-03-01 00:00", "2024-03-01 08:00", "2024-03-01 18:00"]), rates, "day"
    )
    expected = bh.log_likelihood(events, None, 1, background=absolute)
    for times in ([0, 8, 18], ["00:00", "08:00", "18:00"], pd.to_timedelta([0, 8, 18], unit="h")):
        value = bh.log_likelihood(events, None, 1, background=bh.Profile(times, rates, "day"))
        assert value == pytest.approx(expected)


def test_reference_values(data):
    stamps = pd.to_datetime(pd.read_csv(data / "retweets_niwa.csv").time).drop_duplicates()
    retweets = bh.Events(stamps, unit="minute")
    tohoku = pd.read_csv(data / "ogata1988_tohoku.csv")
    tohoku = bh.Events(tohoku.Date, start=0, end=35062, marks=tohoku.magnitude)
    rows = np.loadtxt(data / "miyagi_2003JUL26main2aft.etas", skiprows=1)
    rows = rows[rows[:, 3] >= 2.5]
    miyagi = bh.Events(rows[:, 4], start=0.01, end=18.68, marks=rows[:, 3])
    for events, kernel, mu, options, published in [
        (retweets, bh.EXP(0.07596531, 0.07911346), 0.06328099, {}, -1114.3641),
        (tohoku, bh.PWL(0.04506, 0.01741, 1), 0.005306, {}, -2226.496),
        (tohoku, bh.PWL(0.017284, 0.01959, 1), 0.00536, {"mark_effect": 1.61385}, -2185.304),
        (
            miyagi,
            bh.PWL(69.845, 0.040761, 1.0024),
            0,
            {"mark_effect": 2.8263, "reference": 6.2},
            1806.1607,
        ),
    ]:
        for method in ("fast", "direct"):
            value = bh.log_likelihood(events, kernel, mu, method=method, **options)
            assert value == pytest.approx(published, abs=0.002)
