import numpy as np
import pytest

import bayeshawkes as bh

EXP = {"mu": 0.5, "exp_alpha": 1.2, "exp_beta": 2.0}


@pytest.fixture(scope="module")
def events():
    return bh.simulate(bh.EXP(1.2, 2), 0.5, 600, seed=1)


def test_a_true_model_passes(events):
    checked = bh.check(bh.fit(events, "EXP", seed=1))
    assert checked.passed and "passes" in checked.verdict and len(checked.table) == 5


def test_residuals_are_the_compensator_between_events(known, events):
    lags = np.maximum(events.times[:, None] - events.times, 0)
    compensator = 0.5 * events.times - 0.6 * np.expm1(-2 * lags).sum(axis=1)
    checked = bh.check(known(events, "EXP", **EXP))
    np.testing.assert_allclose(checked.residuals, np.diff(compensator), atol=1e-4)


def test_clustered_events_fail_as_poisson(known, events):
    checked = bh.check(known(events, "POISSON", mu=events.rate))
    assert not checked.table.passed.any() and "counts vary more" in checked.verdict
    row = checked.table.loc["dispersion, short bins"]
    assert row.low < 1 < row.high
    gaps = checked.gaps.loc[0.1:0.9]
    np.testing.assert_allclose(gaps.simulated, -np.log1p(-gaps.index) / events.rate, rtol=0.04)
    np.testing.assert_allclose(gaps.observed, np.quantile(events.gaps, gaps.index))


def test_the_grasshopper_fails_as_too_regular(data):
    spikes = bh.read_events(data / "grasshopper_spike_times1.txt")
    checked = bh.check(bh.fit(spikes, "EXP", seed=1))
    assert not checked.passed and "more regular" in checked.verdict


def test_no_gap_spans_two_sequences(known):
    parts = [bh.simulate(None, 1, 1000 * k + 60, start=1000 * k, seed=k) for k in range(4)]
    checked = bh.check(known(bh.Events(parts), "POISSON", mu=1))
    assert checked.passed and checked.gaps.observed.max() < 10


def test_a_long_record_is_checked_at_its_end_and_says_so(known):
    events = bh.simulate(None, 1, 8000, seed=1)
    checked = bh.check(known(events, "POISSON", converged=False, mu=1))
    assert "the predictive tests cover the last 5,000 events only" in checked.warnings
    assert checked.passed and "did not converge" in checked.verdict


def test_events_are_not_a_fit(events):
    with pytest.raises(bh.InputError, match="bh.fit"):
        bh.check(events)
