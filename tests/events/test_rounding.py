import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bayeshawkes.events import Events, spread


def poisson(count=2000, seed=0):
    return np.cumsum(np.random.default_rng(seed).exponential(size=count))


@pytest.mark.parametrize("cell", [1e-5, 1 / 1440, 0.1, 0.25, 0.37, 1 / 3, 1, 7])
@pytest.mark.parametrize("offset", [0, 1234.56789])
def test_detects_the_cell(cell, offset):
    times = offset + cell * np.floor(poisson() / cell)
    assert Events(times).resolution == pytest.approx(cell, rel=1e-6)


def test_detects_a_cell_behind_few_digits_or_a_few_finer_times():
    days = np.floor(poisson()) / 24
    assert Events(days.round(4)).resolution == pytest.approx(1 / 24, rel=1e-3)
    assert Events(days.astype(np.float32)).resolution == pytest.approx(1 / 24, rel=1e-3)
    assert Events(np.append(np.floor(poisson()), [3.141, 59.265])).resolution == 1


@given(st.integers(3, 300), st.integers(0, 1000))
def test_continuous_times_have_no_cell(count, seed):
    assert Events(poisson(count, seed)).resolution == 0


def test_a_rhythm_is_not_a_grid():
    gaps = np.random.default_rng(0).uniform(0.97, 1.03, 500)
    assert Events(np.cumsum(gaps)).resolution == 0


def test_fine_data_are_left_alone():
    times = poisson().round(6)
    for events in [Events(times), Events([*times, *times[:50]]), Events(times // 1, resolution=0)]:
        assert spread(events, 1) is events


def test_spread_poisson_is_poisson_again():
    events = Events(np.floor(poisson() / 2) * 2, unit="minute")
    result = spread(events, 1)
    assert stats.kstest(result.gaps, "expon").pvalue > 0.01
    assert (result.ties, result.resolution, result.was_spread) == (0, 2, True)
    assert "rounded to 2 minutes" in result.notes[-1]
    assert result == spread(events, 1) != spread(events, 2)
    assert spread(result, 2) is result


@given(st.integers(0, 1000), st.floats(0, 20), st.booleans())
def test_each_event_stays_in_its_cell_and_on_its_side(seed, start, rounded_up):
    times = np.floor(poisson(80, seed))
    events = Events(times, start, marks=times).replace(rounded_up=rounded_up)
    (after,) = spread(events, seed).sequences
    offsets = after.times - after.marks + rounded_up
    assert ((offsets >= 0) & (offsets < 1) & (after.times != after.marks)).all()
    assert sorted(after.marks[after.history :]) == list(events.times)
    assert after.end == times[-1] + 1 - rounded_up


def test_no_pile_up_at_the_ends_or_at_a_split():
    events = Events(np.repeat(np.arange(4), 500))
    train, test = (spread(part, 1) for part in events.split(0.5))
    assert (train.start, train.end, test.start, test.end) == (0, 2, 2, 4)
    assert stats.kstest(test.sequences[0].times / 4, "uniform").pvalue > 0.01
