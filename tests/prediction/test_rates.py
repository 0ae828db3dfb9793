import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh

VALUES = {"mu": 0.5, "mark_effect": 0.7, "periodic": [0.5, 0], "exp_alpha": 0.2, "exp_beta": 1}
VALUES |= {"sqr_B": 0.01, "sqr_L": 3.3}


@pytest.fixture(scope="module")
def fit(known, burst):
    events = bh.Events(burst.times, 0, 100, marks=np.cos(burst.times) ** 2, resolution=0)
    return known(events, "EXP+SQR", bh.Periodic(24, 1), **VALUES)


def by_definition(events, times):
    lags = np.subtract.outer(times, events.times)
    kernel = (lags > 0) * (0.2 * np.exp(-np.abs(lags)) + 0.01 * (lags <= 3.3))
    weights = np.exp(0.7 * (events.marks - events.marks.min()))
    return 0.5 * np.exp(0.5 * np.cos(np.pi * np.asarray(times) / 12)), kernel @ weights


@given(st.lists(st.floats(-10, 130), min_size=1, max_size=8))
def test_the_intensity_is_the_direct_sum_at_any_times(fit, times):
    table = bh.intensity(fit, times)
    assert list(table.index) == times
    np.testing.assert_allclose(table["mean"], sum(by_definition(fit.events, times)), rtol=1e-3)


def test_background_probability_is_the_background_s_share(fit):
    background, excitation = by_definition(fit.events, fit.events.times)
    expected = background / (background + excitation)
    np.testing.assert_allclose(bh.background_probability(fit), expected, rtol=1e-3)


def test_the_band_holds_the_asked_share_of_draws(known, burst):
    fit = known(burst, "POISSON", mu=np.linspace(1, 2, 200).reshape(2, 100))
    np.testing.assert_allclose(
        bh.intensity(fit, 5, probability=0.5), [[1.5, 1.25, 1.75]], atol=0.01
    )


def test_dates_are_read_in_the_day_that_holds_them(known):
    hours = pd.date_range("2024-01-01 09:00", periods=8, freq="h")
    events = bh.Events(hours.append(hours + pd.Timedelta(days=1)), unit="hour").by_day()
    fit = known(events, "SQR", converged=False, mu=1, sqr_B=0.01, sqr_L=50)
    table = bh.intensity(fit, ["2024-01-02 10:30", "2024-01-01 12:30"])
    np.testing.assert_allclose(table["mean"], [1.02, 1.04], rtol=1e-5)
    assert table.index[0] == pd.Timestamp("2024-01-02 10:30") and not table.converged.any()
    assert bh.intensity(fit, "2024-01-02 10:30", sequence=0)["mean"].item() == pytest.approx(1.08)
