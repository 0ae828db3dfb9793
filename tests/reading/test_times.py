import datetime as dt
import json
import re

import numpy as np
import pandas as pd
import pytest

from bayeshawkes.errors import InputError
from bayeshawkes.events import Events
from bayeshawkes.reading import read_events

SECONDS = np.sort(np.random.default_rng(1).integers(0, 300 * 86_400, 12))
TIMES = pd.Timestamp("2019-03-15") + pd.to_timedelta(SECONDS, unit="s")


def dates(events):
    return list(events.to_dates(events.times).tz_localize(None))


def table(header, style):
    """Write TIMES with strftime. "@" is a magnitude, and "#" an ID that is in order."""
    rows = [
        time.strftime(style).replace("@", f"{2 + n * 7 % 30 / 10}").replace("#", f"{1000 + n * n}")
        for n, time in enumerate(TIMES)
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("name", "time", "count", "first", "last"),
    [
        ("git_log_dates.txt", None, 8, "2019-04-17T10:49:55-03:00", "2019-04-22T05:30:27-03:00"),
        ("date_in_bare_columns.txt", None, 12, "2023-01-12T21:06:56", "2023-06-27T20:18:59"),
        ("two_digit_years.csv", None, 12, "1970-07-18", "1983-04-26"),
        ("seconds.geojson", None, 12, "2023-01-12T21:06:56Z", "2023-06-27T20:18:59Z"),
        ("zmap_hour_as_time.txt", None, 4, "2010-05-10T21:04:40.88", "2010-05-11T23:46:13.45"),
        ("hypodd_event.dat", None, 5, "1990-03-14T21:20:23.48", "1990-03-20T12:01:44.75"),
        ("hypodd_event.dat", "1,2", 5, "1990-03-14T21:20:23.48", "1990-03-20T12:01:44.75"),
        ("ticks_date_hhmmss.csv", None, 60, "2025-03-03T09:59:01", "2025-03-03T10:00:59"),
        ("crime_midnight_date_and_time.csv", None, 8, "2019-03-15T02:27", "2019-03-19T22:00"),
        ("isc_ragged.csv", None, 8, "2019-03-15T02:27:24.25", "2019-03-19T22:00:18.25"),
        ("bitmex_D.csv", None, 5, "2024-12-31T23:59:05.831356", "2024-12-31T23:59:16.613459"),
    ],
)
def test_public_layouts(inputs, name, time, count, first, last):
    events = read_events(inputs / name, time)
    ends = [date.isoformat() for date in events.to_dates(events.times[[0, -1]])]
    assert (len(events), ends) == (count, [pd.Timestamp(end).isoformat() for end in (first, last)])
    assert not any("instead" in note for note in events.notes)


@pytest.mark.parametrize(
    ("name", "second", "note"),
    [
        ("blank_second.csv", "1971-04-23T09:01", "blank in 1 row"),
        ("horus_overflow.csv", "2019-06-09T11:01:04.29", "carried over"),
        ("two_digit_years.csv", "1971-10-03", "1970 to 1983.*century"),
    ],
)
def test_repairs_are_noted(inputs, name, second, note):
    events = read_events(inputs / name)
    assert dates(events)[1] == pd.Timestamp(second)
    assert re.search(note, events.notes[0])


def test_repairs_apply_within_a_cell_too(read):
    events = read("t\n2019-06-09 10:60:64.25\n2019-06-09 12:01:\n2019-06-09 13:00:00")
    assert [f"{date:%T}" for date in dates(events)] == ["11:01:04", "12:01:00", "13:00:00"]
    assert len(events.notes) == 2


def test_a_clock_without_colons_or_a_date(inputs, read):
    events = read_events(inputs / "taq_hhmmss.txt", unit="ns")
    ends = pd.to_timedelta(["09:59:01.520060123", "10:00:59.068196123"]).asi8
    assert (len(events), [events.start, events.end]) == (60, list(ends))
    seconds = 34_200 + 7 * np.arange(60)
    clocks = [f"{s // 3600}{s // 60 % 60:02}{s % 60:02}" for s in seconds]
    assert list(read("\n".join(clocks), unit="s").times) == list(seconds)
    assert list(read("\n".join(map(str, seconds))).times) == list(seconds)


def test_a_unit_that_changes_is_named(inputs):
    events = read_events(inputs / "binance_ms_then_us.csv", 5, unit="s")
    assert (len(events), events.duration) == (60, pytest.approx(110.09, abs=0.005))
    assert re.search("milliseconds to microseconds .* row 29", events.notes[0])
    with pytest.raises(InputError, match="row 29 .* changes the unit"):
        read_events(inputs / "binance_ms_then_us.csv", 5, time_unit="ms")


@pytest.mark.parametrize("per_second", [1, 1000])
def test_geojson_from_before_1970(read, per_second):
    days = pd.to_datetime(["1966-07-01", "1969-01-02", "1972-03-04"])
    features = [
        {"geometry": None, "properties": {"time": int(day.timestamp()) * per_second}}
        for day in days
    ]
    text = json.dumps({"features": features})
    assert dates(read(text)) == list(days)
    assert dates(read(text, where="time > 1968-01-01")) == list(days[1:])


@pytest.mark.parametrize(
    "years", [(1965, 1972, 1983), (1950, 1955, 1960), (1995, 1999, 2004), (2001, 2029, 2038)]
)
def test_the_century_comes_from_the_column(read, years):
    events = read("\n".join(f"07/18/{year % 100:02}" for year in years))
    assert [date.year for date in dates(events)] == list(years)


def test_a_time_without_an_offset_needs_the_users_zone(read):
    times = ["2020-01-01T02:00+02:00", "2020-01-01T05:00", "2020-01-01T06:00Z"]
    with pytest.raises(InputError, match="--timezone"):
        Events(times)
    assert list(read("\n".join(times), timezone="+01:00", unit="h").times) == [0, 4, 6]


def test_the_hour_that_comes_twice(read):
    text = "time\n" + "\n".join(f"2021-10-31 {x}" for x in ("01:30", "02:30", "02:15", "03:00"))
    assert list(read(text, timezone="Europe/Paris", unit="min").times) == [0, 60, 105, 150]


def test_offsets_that_no_zone_explains_have_no_daily_hours(read):
    text = "2021-03-01T10:00+09:00\n2021-03-01T10:00-05:00\n2021-03-01T11:00+01:00"
    assert list(read(text, unit="h").times) == [0, 9, 14]
    with pytest.raises(InputError, match="--timezone"):
        read(text, hours="09:00-12:00")
    assert len(read(text, hours="09:00-12:00", timezone="Asia/Tokyo")) == 1


def test_zones_by_name(read):
    text = "date,time,tz\n2021-03-13,12:00,{}\n2021-03-14,12:00,{}"
    for zones in ("EST", "EDT"), ("America/New_York",) * 2, ("-5", "-4"), ("CST", "CDT"):
        assert read(text.format(*zones), unit="hour").duration == 23


@pytest.mark.parametrize(
    ("header", "style"),
    [
        ("", "%d/%b/%Y:%H:%M:%S +0000"),
        ("", "%Y%m%d-%H:%M:%S"),
        ("", "%Y:%j:%H:%M:%S"),
        ("", "%H:%M:%S %d.%m.%Y"),
        ("", "%Y-%m-%d %H.%M.%S"),
        ("", "%A, %B %d, %Y at %I:%M:%S %p"),
        ("", "%a %b %d %H:%M:%S +0000 %Y"),
        ("", "%a %b %d %H:%M:%S %Y @"),
        ("", "%b %d, %Y %H:%M:%S @"),
        ("", "%H%M%S %Y%m%d @"),
        ("Y,M,D,h,m,s,Ms", "%Y,%m,%d,%H,%M,%S,@"),
        ("rok,miesiac,dzien,godz,minuta,sek", "%Y,%m,%d,%H,%M,%S"),
        ("year,date,time", "%Y,%b %d,%H:%M:%S"),
        ("date,occurred_at", "%Y-%m-%d,%Y-%m-%dT%H:%M:%S"),
        ("date,time", "%Y-%m-%d,1899-12-30 %H:%M:%S"),
        ("BEGIN_YEARMONTH,BEGIN_DAY,BEGIN_TIME", "%Y%m,%d,%H%M%S"),
        ("Date Rptd,DATE OCC,TIME OCC", "12/31/2021,%m/%d/%Y 12:00:00 AM,%H%M%S"),
    ],
)
def test_more_layouts(read, header, style):
    assert dates(read(table(header, style))) == list(TIMES)


@pytest.mark.parametrize("span", [1, 20])
def test_elapsed_days_are_finer_than_the_date_beside_them(read, span):
    days = (np.linspace(0.1, 1, 10) ** 2 * span).round(5)
    events = read("\n".join(f"{day} 2003 7 {1 + int(day)}" for day in days))
    assert list(events.times) == list(days) and '"1"' in events.notes[0]


def test_spreadsheet_serials_are_not_dates_in_digits(read):
    events = read("date\n42301\n42302\n42310")
    assert events.duration == 9 and "spreadsheet" in events.notes[0]
    events = read("date,time\n42301,10:00\n42310,11:00")
    assert dates(events) == list(pd.to_datetime(["2015-10-24 10:00", "2015-11-02 11:00"]))


def test_a_magnitude_is_not_the_second(read):
    assert dates(read(table("", "%Y %m %d %H %M @"))) == list(TIMES.floor("min"))


@pytest.mark.parametrize(
    ("header", "style", "message"),
    [
        ("", "%b %d %H:%M:%S @", "no whole date"),
        ("", "%m %d %H:%M:%S @", "no whole date"),
        ("day,time", "%d,%H:%M:%S", "no whole date"),
        ("", "@ # @", "unclear.*--time"),
        ("hour,offense", "%H,theft", "unclear"),
        ("date,time", "%Y-%m-%d,#79", "--time date,time and the --time-unit"),
    ],
)
def test_a_part_is_never_taken_for_the_time(read, header, style, message):
    with pytest.raises(InputError, match=message):
        read(table(header, style))


def test_naming_the_parts(read):
    text = table("", "%a %b %d %H:%M:%S %Y")
    assert dates(read(text, "2,3,4,5")) == list(TIMES)
    text = table("a,b,c,d", "%S,%j,%H%M,%Y")
    assert dates(read(text, "year=d,yday=b,hhmm=c,second=a")) == list(TIMES)
    assert list(read("day,time\n0,12:00\n2,06:00", "day,time", unit="h").times) == [12, 54]
    assert dates(read(table("", "%y%m%d %H%M %S.00 @"), "yymmdd=1,2,3")) == list(TIMES)
    assert dates(read(table("", "x # %Y %m%d %H%M %S @"), "3,mmdd=4,5,6")) == list(TIMES)
    for time, message in ("eon=a", "not a part"), ("month=a,hour=b", "cannot make one time"):
        with pytest.raises(InputError, match=message):
            read(text, time)


def test_a_clock_that_passes_midnight_runs_on(read):
    clocks = ["23:10", "23:30", "23:55", "00:20", "00:45"]
    for rows in clocks, clocks[::-1]:
        events = read("\n".join(["time", *rows]), unit="min")
        assert list(events.times - events.start) == [0, 20, 45, 70, 95]
    text = "time,side\n01:00,a\n23:00,a\n02:00,b\n22:00,b"  # sorted by type, on one day
    assert list(read(text, type="side", unit="h").times) == [1, 2, 22, 23]


def test_clocks_in_no_order_are_not_folded_into_one_day(read):
    text = "time\n10:00\n15:00\n09:00\n14:00\n11:00"
    with pytest.raises(InputError, match='row 4 .* --time "elapsed=time"'):
        read(text)
    assert list(read(text, "elapsed=time", unit="h").times) == [9, 10, 11, 14, 15]


@pytest.mark.parametrize("time", [None, "date,time"])
def test_a_spreadsheets_day_and_its_fraction(read, time):
    events = read("date,time\n45000,0.75\n45001,0.25", time)
    assert dates(events) == list(pd.to_datetime(["2023-03-15 18:00", "2023-03-16 06:00"]))
    with pytest.raises(InputError, match="--time-unit"):
        read("date,time\n2023-03-15,0.75\n2023-03-16,0.25", time)


@pytest.mark.parametrize("day", ["1900-01-01", "1970-01-01", "9999-12-31", "0001-01-01"])
def test_a_placeholder_is_refused(read, day):
    text = f"date\n2021-03-01\n{day}\n2021-03-09\n2021-04-02"
    with pytest.raises(InputError, match=f'row 3 .* --where "date != {day}"'):
        read(text)
    assert len(read(text, where=f"date != {day}")) == 3


def test_a_record_may_begin_on_such_a_day(read):
    assert len(read("date\n1900-01-01\n1902-05-01\n1903-01-09\n1909-04-02")) == 4


@pytest.mark.parametrize("as_objects", [False, True])
def test_dates_before_1677(read, as_objects):
    days = [dt.datetime(1356, 10, 18, 22), dt.datetime(1556, 1, 23), dt.datetime(1755, 11, 1)]
    events = Events(days) if as_objects else read("\n".join(map(str, days)), end="1800-01-01")
    assert list(events.times) == pytest.approx([(x - days[0]) / dt.timedelta(1) for x in days])
    assert [date.to_pydatetime() for date in events.to_dates(events.times)] == days


def test_a_year_or_a_month_is_taken_whole(read):
    text = "time\n2021-12-31\n2022-01-01\n2022-06-30 12:00\n2023-12-31 23:00\n2024-01-01"
    for options, count in [
        ({"end": "2023"}, 4),
        ({"start": 2022, "end": 2022}, 2),
        ({"end": "2022-06"}, 3),
        ({"where": "time > 2022"}, 2),
        ({"where": "time >= 2022"}, 4),
        ({"where": "time <= 2022"}, 3),
        ({"where": "time == 2022"}, 2),
        ({"where": "time != 2022-06"}, 4),
    ]:
        assert len(read(text, **options)) == count, options


def test_waiting_times_run_on_through_a_filter(read):
    text = "gap,id,size\n,a,1\n2,a,0\n3,a,1\n1,b,1\n4,b,1"
    events = read(text, sequence="id", where="size > 0")
    assert [list(sequence.times) for sequence in events.sequences] == [[0, 5], [1, 5]]


def test_the_error_for_a_row_without_a_time_says_how_to_leave_it_out(inputs, read):
    with pytest.raises(InputError, match='--where "date_of_onset !="'):
        read_events(inputs / "missing_onset.csv")
    for text in [
        (inputs / "missing_onset.csv").read_text(),
        "<DATE>,<TIME>\n2020-01-01,10:00\n2020-01-02,\n2020-01-03,11:00",
        "t\n2020-02-01\n2020-02-30\n2020-03-01",
        "t,x\n1700000000,a\n0,b\n1700000100,c\n1700000300,d",
    ]:
        with pytest.raises(InputError, match="row 3") as refusal:
            read(text)
        condition = re.search('--where "(.*?)"', str(refusal.value))[1]
        assert len(read(text, where=condition)) == len(text.splitlines()) - 2
