import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayeshawkes.errors import InputError
from bayeshawkes.events import spread
from bayeshawkes.reading import price_events, read_events


def two_days(first, second):
    days = [
        pd.Series(prices, pd.date_range(f"2024-01-0{day} 09:30", periods=len(prices), freq="min"))
        for day, prices in ((2, first), (3, second))
    ]
    return pd.concat(days)


def test_no_event_across_a_night_and_quiet_days_stay():
    events = price_events(two_days([100, 101, 101, 99], [200, 200, 200.2]), threshold=0.001)
    assert [(s.label, s.start, s.end, list(s.times)) for s in events.sequences] == [
        ("2024-01-02", 0, 3, [1, 3]),
        ("2024-01-03", 1440, 1442, []),
    ]
    assert (events.unit, events.resolution, events.marks) == ("minute", 1, None)


@given(st.integers(0, 1000), st.integers(1, 4))
def test_resampled_bars_match_slicing(seed, bar):
    walks = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.001, (2, 40)).cumsum(axis=1))
    prices = two_days(*walks).sample(frac=1, random_state=seed)
    events = price_events(prices.index, prices, 0.001, bar=f"{bar}min")
    for sequence, walk in zip(events.sequences, walks[:, ::bar], strict=True):
        moved = np.flatnonzero(np.abs(walk[1:] / walk[:-1] - 1) > 0.001) + 1
        assert list(sequence.times - sequence.start) == list(bar * moved)
    assert spread(events, 1).duration == events.duration == 2 * bar * (39 // bar)


def test_hours_leave_out_other_prices():
    prices = two_days([1, 2, 3, 4, 5], [1, 1, 1, 2, 9])
    events = price_events(prices, threshold=0.1, hours="09:31-09:33")
    assert (list(events.times), events.duration) == ([2, 3, 1443], 4)
    assert events.notes == ("left out 4 prices outside the daily hours",)


def test_daily_bars_and_plain_numbers_are_one_sequence():
    prices = [1, 2, 2, 2, 3]
    daily = price_events(pd.bdate_range("2024-01-02", periods=5), prices, 0.1)
    assert (list(daily.times), daily.unit, len(daily.sequences)) == ([1, 6], "day", 1)
    assert list(price_events(range(5), prices, 0.1).times) == [1, 4]


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        ([1, 0, 2], {}, "position 1"),
        ([1, np.nan, 2], {}, "position 1"),
        ([1, 2], {}, "2 prices for 3 times"),
        ([1, 2, 3], {"threshold": None}, "--threshold"),
        ([1, 2, 3], {"threshold": -1}, "zero or more"),
        ([1, 2, 3], {"bar": 0}, "shorter than the bars"),
        ([1, 2, 3], {"bar": 9}, "one whole bar"),
        ([1, 2, 3], {"hours": "morning"}, "--hours"),
    ],
)
def test_bad_prices(prices, options, message):
    with pytest.raises(InputError, match=message):
        price_events([0, 1, 2], prices, **{"threshold": 0.1} | options)


def test_real_bars_match_pandas(data):
    path = data / "highfrequency_one_minute.csv"
    prices = pd.read_csv(path, index_col="DT", parse_dates=True)["STOCK"].at_time
    prices = pd.concat(
        [prices(time.time()) for time in pd.date_range("9:30", "16:00", freq="2min")]
    )
    moved = prices.groupby(prices.index.date).pct_change().abs() > 0.001 + 1e-13
    events = read_events(path, price="stock", threshold=0.001, bar="2min")
    assert list(events.to_dates(events.times)) == sorted(prices.index[moved])
    assert (len(events.sequences), events.duration) == (22, 22 * 390)
