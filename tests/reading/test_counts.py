import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.errors import InputError
from bayeshawkes.events import spread
from bayeshawkes.reading import read_events

COUNTS = [0, 3, 0, 0, 40, 1, 2, 0]


def in_bins(events):
    """Count the events in each bin, after they have been placed at random inside it."""
    edges = np.arange(events.start, events.end + events.resolution / 2, events.resolution)
    return list(np.histogram(spread(events, 1).times, edges)[0])


def test_daily_counts(inputs):
    path = inputs / "daily_counts.csv"
    events = read_events(path, count="Cases")
    assert (len(events), events.duration, events.resolution) == (237, 54, 1)
    assert read_events(path) == events and len(read_events(path, count=False)) == 44


@pytest.mark.parametrize(
    ("step", "days"),
    [("D", 1), ("W", 7), ("28D", 28), ("MS", 30.4375), ("YE", 365.25), ("h", 1 / 24)],
)
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_each_count_stays_in_its_bin_and_empty_bins_are_observed(step, days, zone):
    frame = pd.DataFrame({"date": pd.date_range("2021-03-25", periods=8, freq=step, tz=zone)})
    frame["n"] = COUNTS
    for table in frame, frame.drop([2, 3])[::-1]:
        events = read_events(table, count="n", unit="day")
        assert (events.resolution, events.duration) == pytest.approx((days, 8 * days))
        assert in_bins(events) == COUNTS
    assert in_bins(read_events(frame)) == COUNTS


def test_weeks_and_months_in_parts(read):
    events = read("year,week,cases\n2020,52,1\n2020,53,0\n2021,1,4", count="cases")
    assert (events.origin, in_bins(events)) == (pd.Timestamp("2020-12-21"), [1, 0, 4])
    events = read("year,month,cases\n2020,12,1\n2021,1,0\n2021,2,4", count="cases")
    assert (events.origin, in_bins(events)) == (pd.Timestamp("2020-12-01"), [1, 0, 4])


@pytest.mark.parametrize("time", [None, "year,quarter"])
@pytest.mark.parametrize("prefix", ["", "Q"])
def test_quarters_are_bins_of_three_months(read, prefix, time):
    rows = [f"2020,{prefix}4,1", f"2021,{prefix}1,2", f"2021,{prefix}2,4"]
    events = read("year,quarter,cases\n" + "\n".join(rows), time=time)
    assert (events.origin, in_bins(events)) == (pd.Timestamp("2020-10-01"), [1, 2, 4])


def test_counts_are_never_guessed_to_be_the_day_of_a_date(read):
    text = "year,ward,cases\n2020,1,5\n2020,2,7\n2021,1,4\n2021,2,9\n2022,1,3\n2022,2,3"
    with pytest.raises(InputError, match="pass --count cases"):
        read(text)
    assert in_bins(read(text, count="cases")) == [12, 13, 6]


def test_a_late_report_does_not_make_weeks_into_days(read):
    days = [0, 7, 14, 22, 28, 35, 42, 49, 56, 63, 70, 77]
    events = read("t,n\n" + "".join(f"{day},2\n" for day in days), count="n")
    assert (events.resolution, in_bins(events)) == (7, [2] * 12)


def test_counts_with_other_options(read):
    text = "t,n,town,size\n0,0,a,\n1,2,a,5\n2,1,a,6\n1,4,b,7\n2,0,b,"
    assert in_bins(read(text, count="n")) == [0, 6, 1]
    towns = read(text, count="n", sequence="town", mark="size")
    assert [(s.start, s.end, list(s.marks)) for s in towns.sequences] == [
        (0, 3, [5, 5, 6]),
        (1, 3, [7] * 4),
    ]
    later = read(text, count="n", start=2, end=5)
    assert (len(later), later.duration, later.sequences[0].history) == (1, 3, 6)
    assert in_bins(read(text, count="n", resolution=2)) == [6, 1]


def test_running_totals_are_never_taken_for_counts(read):
    text = "t,n\n" + "".join(f"{day},{day**2}\n" for day in range(12))
    with pytest.raises(InputError, match="--cumulative.*--no-cumulative"):
        read(text)
    assert in_bins(read(text, cumulative=True)) == [0, *range(1, 22, 2)]
    assert len(read(text, cumulative=False)) == 506


def test_a_first_total_from_before_the_record_is_no_burst(read):
    events = read("t,total\n3,9000\n1,8990\n2,8996\n", count="total", cumulative=True)
    assert in_bins(events) == [0, 6, 4] and "8,990" in events.notes[0]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("0,1\n1,5\n2,4", {}, "row 4 .* less than the running total"),
        ("0,1\n1,5\n1,6", {}, "row 4 .* second total"),
        ("0,1\n1,5\n2,6", {"where": "t > 0"}, "--start"),
    ],
)
def test_bad_running_totals(read, rows, options, message):
    with pytest.raises(InputError, match=message):
        read("t,n\n" + rows, count="n", cumulative=True, **options)


def daily(**columns):
    dates = pd.date_range("2024-01-01", periods=16)
    return pd.DataFrame({"date": dates, **{name: COUNTS * 2 for name in columns}})


@pytest.mark.parametrize("name", ["retweet_count", "volume", "likeCount", "user_id"])
def test_what_describes_an_event_is_never_its_count(name):
    assert len(read_events(daily(**{name: 1}))) == 16


def test_a_count_beside_exact_times_is_not_used(read):
    assert len(read("time,count\n0.31,4\n1.77,2\n2.05,9\n4.5,1")) == 4


@pytest.mark.parametrize("table", [daily(cases=1, deaths=1), daily(robberies=1)])
def test_an_unclear_count_is_refused(table):
    with pytest.raises(InputError, match=f"--count {table.columns[1]} .* --no-count"):
        read_events(table)
    assert len(read_events(table, count=table.columns[1])) == 92
    assert len(read_events(table, count=False)) == 16


def test_weeks_in_one_number(read):
    assert in_bins(read("week,cases\n202052,1\n202053,0\n202101,4\n202102,2")) == [1, 0, 4, 2]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("0,1\n1,-2\n2,1", {}, 'row 3 .* not a count.*--where "n != -2"'),
        ("0,1\n1,2.5\n2,1", {}, "row 3"),
        ("0,1\n1,many\n2,1", {}, "row 3"),
        ("0,1\n1,1e30", {}, "limit"),
        ("0,5", {}, "--resolution"),
        ("0,1\n1.37,1\n3.14159,1", {}, "regular grid"),
        ("0,1\n1,1", {"ties": "merge"}, "--ties does not apply"),
    ],
)
def test_bad_counts(read, rows, options, message):
    with pytest.raises(InputError, match=message):
        read("t,n\n" + rows, count="n", **options)


def test_tokyo_measles(data):
    path = data / "counts" / "tokyo_measles_weekly.csv"
    events = read_events(path)
    assert (len(events), events.duration) == (264, 393 * 7)
    low, high = np.quantile(bh.fit(events, "EXP", seed=1).draws["branching_ratio"], [0.05, 0.95])
    assert low < 0.725 < high
