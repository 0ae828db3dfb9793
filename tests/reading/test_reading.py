import gzip
import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayeshawkes.errors import InputError
from bayeshawkes.events import Events
from bayeshawkes.reading import read_events, read_groups

DATES = pd.to_datetime(["2020-01-13 00:30", "2020-01-14 12:00", "2020-02-01 15:45"])
MAGS = [3.5, 2.25, 4.0]
FRAME = pd.DataFrame({"place": ["Zürich", "a, b", "c"], "time": DATES, "mag": MAGS})
CLEAN = FRAME.to_csv(index=False)
HEADER, *ROWS = CLEAN.splitlines(keepends=True)


def read(content, *args, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_events(io.BytesIO(content), *args, **options)


def written(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("events.csv", CLEAN)


def styled(header, style):
    rows = [f"{date.strftime(style)},{mag}" for date, mag in zip(DATES, MAGS, strict=True)]
    return "\n".join([f"{header},mag", *rows])


def epoch(scale):
    seconds = [int(date.timestamp()) for date in DATES]
    return FRAME.assign(time=[second * scale for second in seconds])


FEATURES = [{"geometry": None, "properties": row} for row in epoch(1000).to_dict("records")]
FILES = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "mac line ends": CLEAN.replace("\n", "\r"),
    "control characters": CLEAN.replace("2020", "\u200b20\x0020") + "\x1a",
    "upper case": CLEAN.upper(),
    "semicolons": FRAME.to_csv(sep=";", decimal=","),
    "tabs": FRAME.to_csv(sep="\t"),
    "fdsn": "#" + FRAME.to_csv(sep="|", index=False).replace("|", " | "),
    "aligned": FRAME[["time", "mag"]].to_string(index=False),
    "title": "Quakes, 2020\nExported,2024-01-31\n\n" + CLEAN,
    "comments": "# one\n" + HEADER + "# two\n\n,,\n" + "".join(ROWS),
    "footer": CLEAN + "Total,,9.75\nSource: our own records\n(3 rows)\n",
    "total that fits": FRAME[["place", "mag", "time"]].to_csv(index=False) + "Total,9.75,\n",
    "fence": f"```csv\n{CLEAN}```",
    "units": HEADER + ",UTC,Mw\n" + "".join(ROWS),
    "joined": HEADER + ROWS[2] + HEADER + ROWS[0] + ROWS[1],
    "long cell": CLEAN.replace("a, b", "a\n# b"),
    "hash ids": HEADER + "".join(f"#{n},{DATES[n]},{MAGS[n]}\n" for n in range(3)),
    "r row numbers": FRAME.set_axis([1, 2, 3]).to_csv(index_label=False),
    "day first": styled("when", "%d.%m.%Y %H:%M"),
    "american": styled("time", "%m/%d/%y %I:%M %p"),
    "month names": styled("time", '"%b %d, %Y %H:%M"'),
    "compact": styled("time", "%Y%m%d%H%M%S"),
    "date and time": styled("Time,Date", "%I:%M:%S %p,%Y-%m-%d"),
    "compact date and time": styled("date,time", "%Y%m%d,%H:%M"),
    "date and zoned time": styled("date,time", "%Y-%m-%d,%H:%M:%SZ"),
    "parts": styled("day,month,year,hour,min,sec", "%d,%m,%Y,%H,%M,0.0"),
    **{f"epoch {scale}": epoch(scale).to_csv() for scale in (1.0, 1, 10**3, 10**6, 10**9)},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zip": written(zipped),
    "xlsx": written(FRAME.to_excel, startrow=2, startcol=1),
    "parquet": written(FRAME.set_index("time").to_parquet),
    "json lines": FRAME.to_json(orient="records", lines=True, date_format="iso"),
    "json columns": json.dumps(epoch(1).to_dict("list")),
    "geojson": json.dumps({"bbox": [0] * 6, "features": FEATURES}),
}


@pytest.mark.parametrize("form", FILES)
def test_every_form_gives_the_same_events(form):
    events = read(FILES[form], mark="mag")
    assert list(events.to_dates(events.times).tz_localize(None)) == list(DATES)
    assert list(events.marks) == MAGS


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title", "2 rows above"),
        ("footer", "3 rows below"),
        ("comments", "1 comment line"),
        ("units", "row of units"),
        ("joined", "1 repeat"),
        ("cp1252", "--encoding"),
        ("epoch 1000", "milliseconds since 1970"),
    ],
)
def test_guesses_and_skipped_rows_are_noted(form, note):
    (only,) = read(FILES[form]).notes
    assert note in only


def test_every_kind_of_source(tmp_path, monkeypatch):
    (path := tmp_path / "quakes.csv").write_bytes(CLEAN.encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    for source in path, str(path), "-", io.StringIO(CLEAN), FRAME, FRAME.set_index("time"):
        assert read_events(source) == Events(DATES, marks=MAGS)
    assert read_events(path, mark=3, where="mag > 3", dayfirst=False).source == {
        "file": "quakes.csv",
        "column": "time",
        "mark": "mag",
        "rows": 3,
        "options": {"mark": 3, "where": "mag > 3", "dayfirst": False},
    }
    for source, message in (tmp_path, "is a directory"), (tmp_path / "x", "no file"), (3, "a path"):
        with pytest.raises(InputError, match=message):
            read_events(source)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n2\n1200.25",
        "time\n0,5\n2\n1200,25",
        'time\n0.5\n2\n"1,200.25"',
        "t;n\n0,5;1\n2;1\n1.200,25;1",
        "0,5 7,1\n2,0 3,2\n1200,25 4,4",
        "# t n\n0.5 1\n2 2\n1200.25 3",
        "Title\n1 9.1 0.5\n2 3.3 2\n3 4.7 1200.25",
        "[0.5, 2, 1200.25]",
        pd.Series([0.5, 2, 1200.25]).to_csv(),
    ],
)
def test_plain_numbers(text):
    assert list(read(text).times) == [0.5, 2, 1200.25]


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30))
def test_floats_are_read_exactly(times):
    assert list(read("\n".join(map(repr, times))).times) == sorted(times)


@given(st.text('0123456789,;:-/. \t\n"#tTe|{}[]\x1b', max_size=60) | st.binary(max_size=40))
def test_any_content_gives_events_or_a_printable_error(content):
    try:
        assert len(read(content)) > 0
    except InputError as error:
        assert str(error).isprintable()


def test_epoch_nanoseconds_keep_their_digits():
    events = read("t\n1700000000000000001\n1700000000000000004", unit="ns", end=1700000000000000009)
    assert (list(events.times), events.end) == ([0, 3], 8)


def test_time_unit_converts():
    events = read("t\n60000\n90000", time_unit="ms", unit="minute")
    assert (list(events.times), events.dated) == ([1, 1.5], False)


def test_clock_oddities():
    text = "2016-12-31 12:00 AM\n2016-12-31 12:00 PM\n2016-12-31 23:59:60\n2017-01-01 24:00"
    assert list(read(text, unit="hour").times) == [0, 12, 24, 48]


def test_day_order_applies_to_the_window_too():
    text = "time\n01/02/2020\n01/03/2020"
    assert read(text, dayfirst=True, end="01/04/2020").end == 60
    assert read(text, dayfirst=False, end="01/04/2020", unit="day").end == 2


@pytest.mark.parametrize(
    ("where", "marks"),
    [
        ("MAG>=3.5", [3.5, 4]),
        ("mag = 4", [4]),
        (["mag < 4", "place != zürich"], [2.25]),
        ("place == 'a, b'", [2.25]),
        ("time > 2020-01-14", [2.25, 4]),
    ],
)
def test_filters(where, marks):
    assert list(read(CLEAN, where=where, mark="mag").marks) == marks


def test_missing_values_in_filters():
    text = "t,m\n1,5\n2,\n3,6"
    assert read(text, where="m > 0").notes == ('left out 1 row with no value in "m"',)
    assert list(read(text, where="m !=", mark="m").times) == [1, 3]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("time\n", {}, "no rows"),
        (bytes(range(256)), {}, "binary"),
        pytest.param(FILES["gzip"][:30], {}, "damaged", id="truncated gzip"),
        ("<html><p>404</p></html>", {}, "HTML"),
        ('{"time": 1', {}, "not valid JSON"),
        (CLEAN, {"encoding": "klingon"}, "--encoding"),
        (CLEAN, {"time": "\x1b[2J"}, r'no column "\?\[2J" for --time; its columns are "place"'),
        (CLEAN, {"time": "place"}, 'row 2 .* "Zürich"'),
        (CLEAN, {"where": "mag > 9"}, "no row .* meets"),
        (CLEAN, {"where": "mag > big"}, '"big" is not one'),
        (CLEAN, {"where": "mag > 3 and mag < 5"}, "COLUMN OP VALUE"),
        (CLEAN, {"where": "__import__('os')"}, "COLUMN OP VALUE"),
        (CLEAN, {"threshold": 0.1}, "--price"),
        (CLEAN, {"time_unit": "ms"}, "--time-unit is for numbers"),
        (CLEAN, {"unit": "fortnight"}, "not a unit"),
        (CLEAN + "\nd,n/a,3\n", {}, 'row 6 of the input: "n/a" in column "time" is not a date'),
        (CLEAN + "d,2020-02-3", {"mark": "mag"}, "row 5 .* is cut off"),
        (CLEAN + "d,2020-02-30,1", {}, "row 5"),
        (CLEAN + 'd,"2020-02-03,1', {}, "line 5 has an unclosed quote"),
        (CLEAN + "d,e,2020-02-03,1", {}, "row 5 .* more cells"),
        ("t\n#DIV/0!\n1\n2\n3", {}, "row 2"),
        ("t\n1\n2\nabc", {}, "row 4"),
        ("t\n01/02/2020\n01/03/2020", {}, "--dayfirst or --monthfirst"),
        ("t\n13/02/2020\n01/13/2020", {}, "one way"),
        ("opened,closed\n2020-01-01,2020-01-02", {}, "unclear.*--time"),
        ("a,b\n1,2\n3,4", {}, "unclear.*--time"),
        ("t,t\n1,2\n3,4", {"time": "t"}, "several columns"),
        ("0.1,0.5,0.9", {}, "its own line"),
        ("1,5\n2,25", {}, "decimal commas"),
        ('t\n"1,234"\n"2,345"', {}, "thousands separator"),
    ],
)
def test_bad_files(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_last_row_is_a_total_only_if_it_adds_up():
    rows = "name,time\na,1.5\nb,2.25\nc,4\n"
    assert [len(read(f"{rows}Total,{last}\n")) for last in (7.75, 3, 5.5)] == [3, 3, 4]


def test_sequences_and_hours():
    text = "time,who\n2020-01-01 10:00,a\n2020-01-01 11:00,b\n2020-01-02 12:00,a"
    assert [s.label for s in read(text, sequence="who").sequences] == ["a", "b"]
    assert read(text, hours="09:30-16:00", unit="hour").duration == 13


def test_a_bad_group_does_not_lose_the_others():
    text = "g,time\na,01/02/2020\nb,soon\nc,13/02/2020\na,02/02/2020\nb,03/02/2020"
    groups = read_groups(io.StringIO(text), "g")
    assert list(groups) == ["a", "b", "c"]
    assert (list(groups["a"].times), groups["a"].unit, groups["c"].unit) == ([0, 1], "day", "day")
    assert isinstance(groups["b"], InputError) and "row 3" in str(groups["b"])


def test_the_example_catalog():
    events = read_events(
        Path(__file__).parents[2] / "examples" / "ridgecrest.csv", start="2019-07-06T03:22"
    )
    assert (len(events), events.unit, events.notes) == (829, "day", ())
    assert events.duration == pytest.approx(6.98, abs=0.005)


@pytest.mark.parametrize(
    ("name", "count", "column", "resolution", "ties"),
    [
        ("ncss_1966-1983_m2.5.csv", 16_942, "time", "10ms", 0),
        ("comcat_global_usgs.csv", 4118, "time", "1ms", 0),
        ("ogata1988_tohoku.csv", 483, "year,month,day,hour,minute", "1min", 0),
        ("miyagi_2003JUL26main2aft.etas", 2305, "5", 1e-5, 0),
        ("retweets_niwa.csv", 4890, "time", "1s", 118),
        ("mtgox_2013-04-20_trades.csv", 5000, "t", "1s", 2697),
        ("highfrequency_one_minute.csv", 22 * 391, "DT", "1min", 0),
        ("lean_minute/20131004_spy_minute_trade.csv", 711, "1", "1min", 0),
        ("houston_2010_robbery.csv", 6298, "date,hour", "1h", 2753),
        ("grasshopper_spike_times1.txt", 929, "1", 100, 0),
    ],
)
def test_real_files_need_no_options(data, name, count, column, resolution, ties):
    events = read_events(data / name)
    assert (len(events), events.source["column"], events.ties) == (count, column, ties)
    assert events.resolution == pytest.approx(events.to_span(resolution))
    assert any("--price" in note for note in events.notes) == ("minute" in name)


def test_real_files_with_options(data):
    assert len(read_events(data / "ncss_1999-2003_m2.5.csv", where="mag >= 3")) == 1843
    tohoku = read_events(data / "ogata1988_tohoku.csv", "Date", start=0, end=35062)
    assert (tohoku.duration, tohoku.resolution) == (35062, pytest.approx(1 / 1440))
    miyagi = read_events(data / "miyagi_2003JUL26main2aft.etas", 5, mark=4, start=0.01)
    assert (miyagi.sequences[0].marks[0], miyagi.sequences[0].times[1]) == (6.2, 0.00206)
