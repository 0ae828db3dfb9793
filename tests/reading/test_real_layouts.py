"""Layouts from the exports and logs of many fields."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from bayeshawkes.errors import InputError
from bayeshawkes.reading import read_events

TIMES = pd.to_datetime(["2023-03-14 07:05:03", "2023-03-14 15:53:13", "2023-03-15 13:36:11"])


def written(header, style):
    """Write TIMES with strftime. "@" is the row's number, and "$" its seconds since 1970."""
    rows = [
        time.strftime(style).replace("@", str(number)).replace("$", str(int(time.timestamp())))
        for number, time in enumerate(TIMES, 1)
    ]
    return "\n".join([*filter(None, [header]), *rows, ""])


def dates(events):
    return list(events.to_dates(events.times).tz_localize(None))


@pytest.mark.parametrize(
    ("header", "style"),
    [
        ("Data;Ora", "%d/%m/%Y;%H.%M.%S"),
        ('"time" "mag"', '"@" %Y-%m-%d %H:%M:%S 2.@'),
        ("#separator \\x09\n#fields\tts\tuid\n#types\ttime\tstring", "$\tC@"),
        ("", "290000000@,24000.1,$000,True"),
        ("", '10.0.0.@ - - [%d/%b/%Y:%H:%M:%S +0000] "GET / HTTP/1.1" 200 "Mozilla (X11; Linux)"'),
        ("", "%Y/%m/%d %H:%M:%S [error] open failed, client: a, server: x"),
        ("Price,Close\nTicker,AAPL\nDate,", "%Y-%m-%d %H:%M:%S,10@"),
    ],
)
def test_the_times_are_found(read, header, style):
    assert dates(read(written(header, style))) == list(TIMES)


@pytest.mark.parametrize(
    ("header", "style"),
    [("TradingDay,UpdateTime", "%Y-%m-%d,%H:%M:%S"), ("Tarih,Saat", "%d/%m/%Y,%H%M%S")],
)
def test_a_clock_under_an_unknown_name_is_not_dropped(read, header, style):
    with pytest.raises(InputError, match=f"--time {header}"):
        read(written(header, style))
    assert dates(read(written(header, style), header)) == list(TIMES)


def test_decimals_of_a_second_in_a_column_of_their_own(read):
    later = list(TIMES + pd.Timedelta(950, "ms"))
    assert dates(read(written("date,time,Millisec", "%Y-%m-%d,%H:%M:%S,950"))) == later
    for time in None, "timestamp,nanos":
        assert dates(read(written("timestamp,nanos", "$,950000000"), time)) == later
    with pytest.raises(InputError, match="cannot make one time"):
        read(written("date,time,x", "%Y-%m-%d,%H:%M:%S,950"), "date,time,x")


def test_other_ways_to_write_an_hour(read):
    assert dates(read(written("Date;Time", "%d.%m.%Y;%H.%M"))) == list(TIMES.floor("min"))
    assert list(read("date,hour\n2023-03-14,7.5\n2023-03-15,1.25", unit="h").times) == [0, 17.75]


def test_a_matrix_as_matlab_saves_it(read):
    np.savetxt(file := io.StringIO(), [time.timetuple()[:6] for time in TIMES], "%.7e")
    assert dates(read(file.getvalue(), "1,2,3,4,5,6")) == list(TIMES)


@pytest.mark.parametrize("footer", ["\nLast updated,2023-06-01", "3 rows in set (0.01 sec)"])
def test_footers_with_values(read, footer):
    assert dates(read(written("id,time", "@,%Y-%m-%d %H:%M:%S") + footer + "\n")) == list(TIMES)


@pytest.mark.parametrize("text", ["≥65", "→", "−1", "é"])
def test_one_rare_sign_does_not_change_the_encoding(read, text):
    assert read(f"time,k\n1,{text}\n2,{text}", type="k").type_names == (text,)


def counts(header, values, separator=","):
    days = pd.date_range("2021-01-13", periods=len(values)).strftime("%Y-%m-%d")
    return "\n".join([header, *map(separator.join, zip(days, map(str, values), strict=True))])


def test_counts_with_thousands_and_suppressed_cells(read):
    assert len(read(counts("Datum;cases", [900, "1.000", 950, "1.210"], ";"))) == 4060
    text = counts("date,cases", ["<5", 12, "<5", "<5", 9, 7])
    with pytest.raises(InputError, match="row 2 .* not a count") as refusal:
        read(text)
    assert len(read(text, where=re.search('--where "(.*)"', str(refusal.value))[1])) == 28


def test_totals_with_a_correction_or_of_several_places(read):
    with pytest.raises(InputError, match="running totals"):
        read(counts("date,cases", [10, 14, 19, 18, 25, 31, 38, 44, 52, 60]))
    totals = np.array([2, 3, 6, 12, 18, 19, 22, 28])
    days = pd.date_range("2021-01-01", periods=8)
    table = pd.concat(pd.DataFrame({"date": days, "state": k, "cases": k * totals}) for k in (1, 3))
    for options, advice in ({}, "--cumulative"), ({"cumulative": True}, "--sequence"):
        with pytest.raises(InputError, match=advice):
            read_events(table, count="cases", **options)
    assert len(read_events(table, sequence="state", cumulative=True)) == 112


def test_weeks_are_not_months(read):
    events = read("year_week,cases\n2021-11,2\n2021-12,5\n2021-13,4\n2021-14,1")
    assert (events.origin, events.duration) == (pd.Timestamp("2021-03-15"), 28)
    periods = pd.period_range("2021-03-15", periods=4, freq="W")
    assert read_events(pd.DataFrame({"cases": [2, 5, 4, 1]}, periods)) == events


@pytest.mark.parametrize("name", ["time_between_failures", "Inter-failure time", "ISI (ms)"])
def test_names_of_waiting_times(read, name):
    assert list(read(f"{name}\n5\n1\n12\n3").times) == [5, 6, 18, 21]


@pytest.mark.parametrize("options", [{}, {"sequence": "trial"}])
def test_the_labels_of_wide_rows_are_no_times(read, options):
    events = read("trial,t1,t2,t3\n7,1.1,1.5,1.9\n8,2.2,2.3,\n9,3.4,3.6,3.9", wide=True, **options)
    assert [(s.label, len(s.times)) for s in events.sequences] == [("7", 3), ("8", 2), ("9", 3)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("trial,reaction_time,spike\n1,0.43,1.1\n2,0.31,2.7\n3,0.52,4.2", {}, "unclear"),
        ("Year,Jan,Feb,Mar\n2019,2,0,4\n2020,0,9,9", {}, "unclear"),
        (written("", "%b %d %H:%M:%S host sshd: failed"), {}, "no year"),
        ("time,sym,close\n1,A,100\n1,B,50\n2,A,101", {"price": 3, "threshold": 0.1}, "--sequence"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("title", "style"),
    [("# SECRET Smith", "%Y-%m-%dT%H:%M:%S 2.@"), ("SECRET times of Mrs Smith", "$")],
)
def test_a_title_is_no_header(read, title, style):
    assert "SECRET" not in repr(read(written(title, style)).to_dict())
