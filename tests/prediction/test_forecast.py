import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects, Parameters
from bayeshawkes.events import Sequence
from bayeshawkes.simulation.history import History, LateOffspring
from bayeshawkes.simulation.origins import Offspring

EXP = {"mu": 0.5, "exp_alpha": 0.6, "exp_beta": 1.0}


def agrees(sample, mean):
    return abs(np.mean(sample) - mean) < 4 * np.std(sample) / np.sqrt(len(sample))


def exp_mean(excess, mu, alpha, beta, horizon):
    """The mean intensity relaxes from mu + excess to its stationary level at rate beta - alpha."""
    level, rate = mu * beta / (beta - alpha), beta - alpha
    return level * horizon + (mu + excess - level) * -np.expm1(-rate * horizon) / rate


@pytest.fixture(scope="module")
def fit(known, burst):
    return known(burst, "EXP", **EXP)


@pytest.fixture(scope="module")
def outlook(fit):
    return bh.forecast(fit, 5, paths=4000, seed=1)


def test_the_mean_follows_the_closed_form(outlook, burst):
    excess = 0.6 * np.exp(burst.times - 100).sum()
    assert agrees(outlook.counts, exp_mean(excess, 0.5, 0.6, 1, 5))
    expected = exp_mean(excess, 0.5, 0.6, 1, np.arange(1, 6))
    np.testing.assert_allclose(outlook.over_time(5)["mean"], expected, rtol=0.03)


def test_the_wait_follows_the_compensator(outlook, burst):
    def law(wait):
        return -np.expm1(-0.5 * wait + 0.6 * np.exp(burst.times - 100).sum() * np.expm1(-wait))

    assert stats.kstest(outlook.waits, law).pvalue > 0.001
    assert law(outlook.next_event.wait[0.5]) == pytest.approx(0.5, abs=0.03)


def test_parameter_uncertainty_widens_the_counts(known, burst):
    fit = known(burst, "POISSON", mu=[[1], [3]])
    counts = bh.forecast(fit, 10, paths=2000, seed=1)
    assert counts.counts.var() == pytest.approx(20 + 100, rel=0.1)
    assert counts.at_least(25) == pytest.approx(stats.poisson.sf(24, [10, 30]).mean(), abs=0.03)


def test_a_marked_sum_with_cutoffs_matches_ogatas_thinning(known, burst):
    marks = np.linspace(2, 4, len(burst))
    events = bh.Events(burst.times, 0, 100, marks=marks, resolution=0)
    values = {"pwl_K": 0.05, "pwl_c": 0.1, "pwl_p": 1.2, "sns_omega": 1, "sqr_B": 0.03, "sqr_L": 4}
    fit = known(events, "PWL*SNS+SQR", mu=0.3, mark_effect=0.8, **values)
    kernel = bh.PWL(0.05, 0.1, 1.2) * bh.SNS(1, 1) + bh.SQR(0.03, 4)
    rng = np.random.default_rng(1)

    def by_ogatas_thinning():
        times, sizes, now = list(burst.times), list(marks), 100.0
        while True:
            weights = np.exp(0.8 * (np.array(sizes) - 2))
            # No later value of this kernel, which ends at a lag of 4, is above 0.1.
            ceiling = 0.3 + 0.1 * weights[now - np.array(times) < 4].sum()
            if (now := now + rng.exponential(1 / ceiling)) > 108:
                return np.array(times[len(burst) :]), np.array(sizes[len(burst) :])
            if rng.random() * ceiling < 0.3 + weights @ kernel(now - np.array(times)):
                times, sizes = [*times, now], [*sizes, rng.choice(marks)]

    assert kernel(np.linspace(0, 5, 5000)).max() < 0.1
    plain = [by_ogatas_thinning() for _ in range(1000)]
    outlook = bh.forecast(fit, 8, paths=1000, seed=2)
    assert stats.ttest_ind(outlook.counts, [len(t) for t, _ in plain]).pvalue > 0.001
    assert stats.ks_2samp([t[-1] for t in outlook.times], [t[-1] for t, _ in plain]).pvalue > 0.001
    assert outlook.above(3.9) == pytest.approx(
        np.mean([(m > 3.9).any() for _, m in plain]), abs=0.07
    )
    assert set(outlook.paths["mark"]) == set(marks)
    with pytest.raises(bh.InputError, match="largest is 4"):
        outlook.above(5)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(-1, 2), st.sampled_from([0.01, 1, 100]))
def test_grouping_the_history_keeps_every_parent_exact(seed, effect, scale):
    rng = np.random.default_rng(seed)
    times, marks = np.sort(-rng.exponential(5, 500)), rng.uniform(0, 2, 500)
    history = History(Sequence(times, times[0], 0, marks), 0, Effects(), 0.0, None)
    shapes = bh.EXP(1, 1 / scale), bh.PWL(1, scale, 1.5), bh.SQR(1, scale + 1), bh.SNS(1, 0.5)
    for shape in shapes:
        mass = np.exp(effect * marks) @ (shape.integral(3 - times) - shape.integral(-times))
        (term,), one = Parameters(1.0, shape * (5000 / mass)).take([0]).kernel.terms, np.ones(1)
        late = LateOffspring(Offspring(0, 0, term, effect * one, one, 3), history, 3, one)
        assert abs(len(late.draw(3 * one, rng)[1]) - 5000) < 4.5 * 5000**0.5


def test_a_cycle_continues_in_phase(known, burst):
    fit = known(burst, "POISSON", bh.Periodic(24, 1), mu=2, periodic=[0.9, -0.5])
    mean = integrate.quad(
        lambda t: 2 * np.exp(0.9 * np.cos(t * np.pi / 12) - 0.5 * np.sin(t * np.pi / 12)), 100, 106
    )[0]
    assert agrees(bh.forecast(fit, "6h", seed=1).counts, mean)


def test_a_capped_path_is_the_exact_beginning_of_a_whole_one(known, burst):
    fit = known(burst, "EXP", mu=0.5, exp_alpha=0.9999, exp_beta=1)
    capped = bh.forecast(fit, 1e12, paths=300, seed=1, max_events=100)
    assert (capped.counts == 100).all() and capped.capped.all()
    assert "lower bounds" in capped.warnings[0] and "at least" in repr(capped)
    whole = bh.forecast(fit, 40, paths=300, seed=2)
    hundredth = [times[99] if len(times) > 99 else 140 for times in whole.times]
    assert stats.ks_2samp(np.minimum(capped.stops, 140), hundredth).pvalue > 0.001
    assert not whole.capped.any()


def test_dates_come_back_as_dates(known):
    dates = pd.date_range("2024-03-01", periods=30, freq="7h", tz="Asia/Tokyo")
    fit = known(bh.Events(dates, unit="day"), "POISSON", mu=3)
    outlook = bh.forecast(fit, pd.Timedelta(hours=12), paths=200, seed=1)
    end = dates[-1] + pd.Timedelta(hours=12)
    assert outlook.paths.time.between(dates[-1], end).all()
    assert outlook.over_time().index[-1] == end
    summary = json.loads(json.dumps(outlook.to_dict(at_least=[2]), allow_nan=False))
    assert summary["end"] == end.isoformat()
    assert summary["at_least"] == [{"count": 2, "probability": np.mean(outlook.counts >= 2)}]
    assert summary["next_event"][-1] == {"probability": 0.95, "wait": None, "time": None}


def test_a_sequence_is_continued_from_its_own_history(known, burst):
    events = bh.Events({"busy": burst.times, "calm": burst.times[:20]}, start=0, end=100)
    fit = known(events, "EXP", **EXP)
    calm = bh.forecast(fit, 5, seed=1)
    assert agrees(calm.counts, exp_mean(0, 0.5, 0.6, 1, 5))
    assert bh.forecast(fit, 5, paths=100, seed=1, sequence="busy").counts.mean() > 12
    with pytest.raises(bh.InputError, match='"busy", "calm"'):
        bh.forecast(fit, 5, sequence="other")


def test_the_kept_seed_repeats_a_forecast(fit):
    first = bh.forecast(fit, 5, paths=20)
    assert first.paths.equals(bh.forecast(fit, 5, paths=20, seed=first.seed).paths)


def test_non_convergence_is_carried(known, burst):
    outlook = bh.forecast(known(burst, "EXP", converged=False, **EXP), 1, paths=10)
    assert "did not converge" in repr(outlook) and not outlook.to_dict()["converged"]


@pytest.mark.parametrize(
    "name, value", [("horizon", 0), ("paths", 0), ("seed", -1), ("max_events", 0), ("weights", "")]
)
def test_bad_arguments_are_named(fit, name, value):
    with pytest.raises(bh.InputError, match=name):
        bh.forecast(fit, **{"horizon": 1, name: value})
