import datetime as dt
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from bayeshawkes.errors import InputError
from bayeshawkes.events import MAX_EVENTS, Events, Sequence, describe

NOON = pd.Timestamp("2021-03-13 12:00")
HOURS = pd.to_timedelta([0, 6, 72], unit="h")


def test_sorts_with_marks_and_keeps_history():
    events = Events([5, 1, 9, 3, 2], start=2, end=6, marks=[50, 10, 90, 30, 20])
    (sequence,) = events.sequences
    assert (list(sequence.times), sequence.history) == ([1, 2, 3, 5], 1)
    assert (list(events.times), list(events.marks)) == ([2, 3, 5], [20, 30, 50])
    assert (len(events), events.duration, events.rate, list(events.gaps)) == (3, 4, 0.75, [1, 2])
    assert events.notes == ("left out 1 event after the end of the window",)


def test_is_immutable_and_owns_its_times():
    given_times = np.array([1.0, 2.0, 4.0])
    events = Events(given_times)
    given_times[0] = 0
    for copy in events, pickle.loads(pickle.dumps(events)):
        assert copy == Events([1, 2, 4]) != Events([1, 2, 4], end=5)
        assert not copy.times.flags.writeable and not copy.sequences[0].times.flags.writeable
    with pytest.raises(AttributeError):
        events.unit = "day"


@pytest.mark.parametrize(
    "times",
    [
        NOON + HOURS,
        list(NOON + HOURS),
        (NOON + HOURS).to_pydatetime(),
        (NOON + HOURS).to_numpy("datetime64[s]"),
        pd.Series(NOON + HOURS, index=[7, 7, 1]),
        (NOON + HOURS).tz_localize("UTC").tz_convert("America/New_York"),
        ["2021-03-13 12:00", "2021-03-13T18:00:00.000", "March 16, 2021 12:00 PM"],
        ["2021-03-13 12:00Z", "2021-03-13 19:00+01:00", "2021-03-16 07:00-05:00"],
        HOURS,
        list(HOURS.to_pytimedelta()),
    ],
)
def test_dates_and_timedeltas(times):
    assert (list(Events(times).times), Events(times).unit) == ([0, 0.25, 3], "day")
    assert list(Events(times, unit="Hrs").times) == [0, 6, 72]


def test_dates_go_to_the_axis_and_back_in_their_zone():
    dates = pd.to_datetime(["2001-01-01 10:00:00.123", "2020-06-01 00:00:07.001"])
    dates = dates.tz_localize("Asia/Tokyo")
    events = Events(dates, start="2001-01-01")
    assert list(events.to_dates(events.times)) == list(dates)
    assert list(events.to_axis(["2001-01-02", "2001-01-03"])) == [1, 2]
    assert list(events.to_axis("2001-01-01 15:00Z")) == [1]


def test_a_record_longer_than_nanoseconds_can_count():
    dates = np.array(["1700-01-01", "2200-01-01"], "datetime64[ns]")
    assert Events(dates).end == (dt.date(2200, 1, 1) - dt.date(1700, 1, 1)).days


@pytest.mark.parametrize("offset", [1_700_000_000_000_000_001, 10**30])
def test_huge_integers_lose_nothing(offset):
    times = [offset, offset + 1, offset + 4]
    events = Events(times, end=offset + 7)
    assert (list(events.times), events.end) == ([0, 1, 4], 7)
    assert list(events.to_dates(events.times)) == times


def test_every_way_to_give_several_sequences():
    expected = (Sequence([1, 2], 0, 3, [5, 6], "1"), Sequence([4], 0, 9, [7], "2"))
    for events in [
        Events([[2, 1], [4]], 0, [3, 9], marks=[[6, 5], [7]]),
        Events({1: [1, 2], 2: [4]}, 0, {2: 9, 1: 3}, marks={2: [7], 1: [5, 6]}),
        Events([1, 4, 2], 0, [3, 9], marks=[5, 7, 6], sequence=[1, 2, 1]),
        Events([Events([1, 2], 0, 3, marks=[5, 6]), Events([4], 0, 9, marks=[7])]),
    ]:
        assert events.sequences == expected
        assert (events.duration, list(events.gaps), events.end) == (12, [1], 9)


def test_joined_events_share_one_axis():
    later = Events(NOON + HOURS + pd.Timedelta(days=1), unit="hour")
    joined = Events([later, Events(NOON + HOURS)])
    assert (list(joined.times), joined.origin) == ([24, 30, 96, 0, 6, 72], NOON)


def test_no_events_in_a_window():
    events = Events([], 0, 5)
    assert (len(events), events.rate, describe(events)["gaps"]["min"]) == (0, 0, None)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([], {}, "no events"),
        ([[1, 2], []], {}, 'no events of sequence "2"'),
        ([1, np.nan], {}, "position 1 is NaN"),
        ([1, None, 3], {}, "position 1 is NaN"),
        ([1, np.inf], {}, "not a finite number"),
        ([NOON, pd.NaT], {}, "position 1"),
        (["2020-01-01", "now"], {}, '"now" at position 1'),
        (["01/02/2020", "01/03/2020"], {}, "could be swapped"),
        ([True, False], {}, "all numbers"),
        ([1, NOON], {}, "all numbers"),
        ([[1], [NOON]], {}, "mix"),
        (np.ones((9, 2)), {}, "column of times"),
        ([NOON], {"end": 1e300}, "too far"),
        ("times.csv", {}, "read_events"),
        ([-1e308, 1e308], {}, "span more"),
        ([1, 2], {"marks": [1, np.inf]}, "mark at position 1"),
        ([1, 2], {"marks": [1]}, "1 marks for 2"),
        ([1, 2], {"sequence": ["a", None]}, "label at position 1"),
        ([1, 2], {"start": 3}, "start at 3.0 and end at 2.0"),
        ([1, 2], {"start": "2020-01-01"}, "plain numbers"),
        ([1, 2], {"end": [3, 4]}, "one for each"),
        ([1, 2], {"resolution": -1}, "not a length of time"),
        ([NOON], {"unit": "fortnight"}, "not a unit of time"),
        (np.broadcast_to(0.0, MAX_EVENTS + 1), {}, "limit is 10,000,000"),
    ],
)
def test_bad_input(times, options, message):
    with pytest.raises(InputError, match=message):
        Events(times, **options)


@pytest.mark.parametrize(
    ("value", "days"),
    [(2, 2), ("30", 30), ("24h", 1), ("1 day", 1), ("week", 7), ("1d 720min", 1.5), ("1y", 365.25)]
    + [(dt.timedelta(hours=6), 0.25), (np.timedelta64(12, "h"), 0.5)],
)
def test_spans(value, days):
    assert Events([0, 1], unit="days").to_span(value) == days


@pytest.mark.parametrize(
    ("unit", "value", "message"),
    [(None, "1h", "--unit"), ("day", "3 parsecs", "not a unit"), ("day", "nan", "not a length")],
)
def test_bad_spans(unit, value, message):
    with pytest.raises(InputError, match=message):
        Events([0, 1], unit=unit).to_span(value)


@given(
    st.lists(st.lists(st.integers(0, 30), min_size=1, max_size=20), min_size=1, max_size=3),
    st.floats(0.2, 0.8),
)
def test_split_scores_each_event_once(times, fraction):
    events = Events(times, 3, 31)
    assume(len(set(events.times)) > 2)
    train, test = events.split(fraction)
    assert [*train.times, *test.times] == list(events.times)
    assert train.duration + test.duration == pytest.approx(events.duration)
    assert train.sequences[-1].end == train.times[-1]
    assert test.sequences[0].history == train.sequences[-1].times.size
    assert train.ties + test.ties == events.ties
    assert events.ties or len(train) == round(fraction * len(events))


@pytest.mark.parametrize(("times", "fraction"), [([1, 2, 3], 1), ([1, 2], 0.1), ([1, 1, 1], 0.5)])
def test_split_needs_two_sides(times, fraction):
    with pytest.raises(InputError, match="fraction"):
        Events(times).split(fraction)


def test_days_follow_the_local_clock_across_daylight_saving():
    local = ["03-12 10:00", "03-12 16:00", "03-12 20:00", "03-15 09:30", "03-15 11:00"]
    dates = pd.to_datetime([f"2021-{time}" for time in local]).tz_localize("America/New_York")
    days = Events(dates, unit="hour").by_day("09:30", "16:00")
    assert [(s.label, s.start, s.end, s.times.size) for s in days.sequences] == [
        ("2021-03-12", -0.5, 6, 2),
        ("2021-03-15", 70.5, 77, 2),
    ]
    assert days.notes == ("left out 1 event outside the daily hours",)


def test_days_of_plain_numbers():
    events = Events([1, 5, 23, 24, 25, 30], unit="hour")
    assert [list(s.times) for s in events.by_day().sequences] == [[1, 5, 23], [24, 25, 30]]
    nights = events.by_day("22:00", "02:00").sequences
    assert [(s.start, s.end, s.times.size) for s in nights] == [(-2, 2, 1), (22, 26, 3)]
    late_start = Events([10, 13, 14], start=12, unit="hour").by_day("9:00", "16:00")
    assert (late_start.start, late_start.end, len(late_start)) == (12, 16, 2)
    with pytest.raises(InputError, match="not a time of day"):
        events.by_day("25:00")


@pytest.mark.parametrize(
    "zone",
    [None, "UTC", "Europe/Paris", "dateutil/Europe/Paris", dt.timezone(-dt.timedelta(hours=3.5))],
)
def test_dict_round_trip(zone):
    dates = (NOON + pd.Timedelta(1, "ns") + HOURS).tz_localize(zone)
    events = Events({"a": dates, "b": dates[:1]}, marks=[[1, 2, 3], [4]], end=200)
    events = events.replace(notes=["a note"], source={"file": "f.csv"}, was_spread=True)
    metadata, arrays = events.to_dict()
    copy = Events.from_dict(json.loads(json.dumps(metadata)), arrays)
    assert (copy, copy.notes, copy.source) == (events, ("a note",), {"file": "f.csv"})
    assert copy.origin.nanosecond == 1
    assert copy.to_dates(150)[0].isoformat() == events.to_dates(150)[0].isoformat()
    with pytest.raises(InputError, match="damaged"):
        Events.from_dict(metadata, arrays | {"sizes": np.array([1, 1])})


def test_describe():
    summary = json.loads(json.dumps(describe(Events([0, 2, 2, 3, 8], start=1, unit="s"))))
    assert summary["gaps"] == {"min": 0, "median": 1, "mean": 2, "max": 5}
    expected = {"count": 4, "history": 1, "ties": 1, "duration": 7, "unit": "second"}
    assert summary.items() >= (expected | {"resolution": 1, "start": 1, "end": 8}).items()
