import bz2
import datetime as dt
import gzip
import io
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from bayeshawkes.errors import InputError
from bayeshawkes.events import Events
from bayeshawkes.reading import read_events, read_groups

QUAKEML = """<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"
  xmlns:x="urn:other"><eventParameters publicID="smi:a/all">
<event publicID="smi:a/1">
  <description><text>Here &amp; there</text><type>region name</type></description>
  <pick><time><value>1999-01-01T00:00:00Z</value></time></pick>
  <origin publicID="smi:a/o1"><time><value>2020-01-01T00:00:09Z</value></time></origin>
  <origin publicID="smi:a/o2"><time><value>2020-01-01T00:00:00Z</value></time>
    <depth><value>8000</value></depth><type>hypocenter</type></origin>
  <magnitude publicID="smi:a/m1"><mag><value>3.1</value></mag></magnitude>
  <magnitude publicID="smi:a/m2"><mag><value>3.5</value>
    <uncertainty>1</uncertainty></mag></magnitude>
  <preferredOriginID> smi:a/o2 </preferredOriginID>
  <preferredMagnitudeID>smi:a/m2</preferredMagnitudeID>
  <type>earthquake</type><x:type>not existing</x:type></event>
<event publicID="smi:a/2"><type>quarry blast</type>
  <origin publicID="smi:a/o3"><time><value>2020-01-03T12:00:00</value></time>
    <depth><value>0</value></depth></origin>
  <magnitude publicID="smi:a/m3"><mag><value>2</value></mag></magnitude></event>
<event publicID="smi:a/3"><type>not existing</type></event>
</eventParameters></q:quakeml>"""


def workbook(sheets, hidden=(), style=None):
    book = openpyxl.Workbook()
    for title, values in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row, value in enumerate(["time", *values], 1):
            sheet.cell(row, 1, value).number_format = style or "General"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_ragged_rows_of_the_isc(inputs, read):
    text = (inputs / "isc_ragged.csv").read_text()
    many = text.replace(", 4.4\n", ", 4.4" + ",IDC      ,mb    , 4.9" * 20 + "\n")
    for content in text, many:
        assert list(read(content, mark="MAG").marks) == [5.3, 4.3, 4.8, 5.4, 5.1, 4.9, 5.4, 5.7]
    with pytest.raises(InputError, match="row 3 .* more cells"):
        read("time,net,mag\n1.5,ci,3\n2.5,ci,3,2\n4,ci,5")


def test_fdsn_text_with_an_empty_last_column(inputs):
    events = read_events(inputs / "fdsn_blank_last_column.txt", mark="Magnitude")
    assert (len(events), events.marks.min(), events.marks.max()) == (12, 2, 4)


@pytest.mark.parametrize(
    "title", [None, "5", "Zone 1", "1900 Beijing area", "Origin time of 5 events"]
)
def test_a_title_with_a_number(inputs, read, title):
    own, _, rows = (inputs / "title_as_header.txt").read_text().partition("\n")
    events = read(f"{title or own}\n{rows}", 1)
    assert (len(events), events.start, events.end) == (5, 1400.079, 1520.15)


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_at_any_level(read, level):
    assert list(read(bz2.compress(b"t\n1\n2.5", level)).times) == [1, 2.5]


def test_a_hidden_sheet_is_not_the_data(read):
    content = workbook({"lists": range(50), "events": [1.5, 4]}, hidden=["lists"])
    assert list(read(content).times) == [1.5, 4]


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss"])
def test_durations_over_a_day(read, style):
    hours = [1.5, 23, 26.25, 1500]
    content = workbook({"events": [hour / 24 for hour in hours]}, style=style)
    assert list(read(content, unit="hour").times) == hours


def test_durations_as_pandas_writes_them(read):
    text = pd.DataFrame({"t": [dt.timedelta(hours=hour) for hour in (1, 50)]}).to_csv(index=False)
    assert list(read(text, unit="hour").times) == [1, 50]


@pytest.mark.parametrize(
    "content",
    [QUAKEML, gzip.compress(QUAKEML.encode()), QUAKEML.replace("UTF-8", "UTF-16").encode("utf-16")],
    ids=["plain", "gzip", "utf-16"],
)
def test_quakeml(read, content):
    events = read(content, mark="mag")
    assert (list(events.times), list(events.marks)) == ([0, 2.5], [3.5, 2])
    assert events.origin == pd.Timestamp("2020-01-01T00:00Z")
    assert events.notes == ('left out 1 event marked "not existing" or "rejected"',)
    assert len(read(content, where=["type == earthquake", "depth == 8"])) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (QUAKEML.replace("<q:q", '<!DOCTYPE q [<!ENTITY e "2">]><q:q'), "DOCTYPE"),
        (QUAKEML.replace("&amp;", "&e;"), "not valid XML"),
        (QUAKEML[:-40], "not valid XML"),
        (QUAKEML.replace("<type>not existing", "<type>other event"), 'row 3.*--where "time !="'),
    ],
    ids=["entity", "undeclared entity", "truncated", "no origin"],
)
def test_bad_quakeml(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_catalog_objects_are_known_by_their_attributes():
    def event(days, mag):
        origins = [SimpleNamespace(time=f"2020-01-0{d}T00:00:00Z", resource_id=d) for d in days]
        magnitudes = [SimpleNamespace(mag=mag)]
        return SimpleNamespace(origins=origins, magnitudes=magnitudes, preferred_origin_id=days[-1])

    obspy = SimpleNamespace(events=[event([9, 1], 3.5), event([4], 2.0)])
    fields = [("id", "S9"), ("origin_time", "i8"), ("magnitude", "f8")]
    rows = [(b"a", 1_577_836_800_000, 3.5), (b"b", 1_578_096_000_000, 2.0)]
    for catalog in obspy, SimpleNamespace(catalog=np.array(rows, fields)):
        events = read_events(catalog, mark="magnitude")
        assert (list(events.times), list(events.marks)) == ([0, 3], [3.5, 2])
        assert events.origin == pd.Timestamp("2020-01-01T00:00Z")


def test_too_many_rows_are_refused_before_they_are_parsed(read, monkeypatch):
    monkeypatch.setattr("bayeshawkes.events.assembly.MAX_EVENTS", 300)
    frame = pd.DataFrame({"time": np.arange(500) / 7, "side": ["a", "b"] * 250})
    text = frame.to_csv(index=False)
    assert len(read(text, where="side == a")) == 250
    assert len(read_groups(io.StringIO(text), "side")["b"]) == 250
    assert len(read("t,note\n" + '1,"2\n3"\n\n# 4\n5,a\n' * 149)) == 298
    for parser in "read_text", "read_json", "pd.read_parquet":
        monkeypatch.setattr(f"bayeshawkes.reading.sources.{parser}", None)
    monkeypatch.setattr("bayeshawkes.reading.rows.read_stamps", None)
    for content in text, frame.to_json(orient="records", lines=True), frame.to_parquet():
        with pytest.raises(InputError, match="limit is 300 events"):
            read(content)
    with pytest.raises(InputError, match="limit is 300 events"):
        read_events(frame)


def test_a_rejected_origin_is_never_used(read):
    rejected = "<evaluationStatus>rejected</evaluationStatus>"
    first = QUAKEML.replace("<preferredOriginID> smi:a/o2 </preferredOriginID>", "")
    first = first.replace('<origin publicID="smi:a/o1">', f'<origin publicID="smi:a/o1">{rejected}')
    assert read(first).origin == pd.Timestamp("2020-01-01T00:00Z")
    only = QUAKEML.replace(
        '<origin publicID="smi:a/o3">', f'<origin publicID="smi:a/o3">{rejected}'
    )
    assert len(read(only)) == 1 and "left out 2 events" in read(only).notes[0]


def test_a_sheet_of_notes_is_not_a_rival(read):
    content = workbook({"notes": ["ask the network", "checked in May"], "events": [1.5, 4]})
    assert list(read(content).times) == [1.5, 4]
    with pytest.raises(InputError, match='no sheet "data" .* "events"'):
        read(content, sheet="data")


def test_the_name_of_a_file_does_not_decide_its_compression(tmp_path):
    (tmp_path / "plain.gz").write_text("t\n1\n2.5")
    (tmp_path / "packed.csv").write_bytes(gzip.compress(b"t\n1\n2.5"))
    assert [list(read_events(x).times) for x in tmp_path.iterdir()] == [[1, 2.5]] * 2


DATES = pd.to_datetime(["2021-03-27 12:00", "2021-03-28 12:00", "2021-03-30 18:30"])
PARIS = pd.DataFrame({"time": DATES.tz_localize("Europe/Paris"), "mag": np.float32([3.1, 2.9, 4])})


@pytest.mark.parametrize("form", ["pandas", "arrow types", "arrow", "polars"])
def test_frames_of_every_library(form):
    frame = {
        "pandas": lambda: PARIS,
        "arrow types": lambda: pa.table(PARIS).to_pandas(types_mapper=pd.ArrowDtype),
        "arrow": lambda: pa.table(PARIS),
        "polars": lambda: pytest.importorskip("polars").from_pandas(PARIS),
    }[form]()
    events = read_events(frame, where="mag >= 3.1")
    assert list(events.to_dates(events.times)) == list(PARIS.time[[0, 2]])
    assert (str(events.origin.tz), list(events.marks)) == ("Europe/Paris", [3.1, 4])
    assert Events(frame["time"]) == Events(PARIS.time)


@pytest.mark.parametrize("orient", ["columns", "records", "split", "index", "table"])
@pytest.mark.filterwarnings("ignore:.*epoch")
def test_every_layout_of_to_json(read, orient):
    events = read(pd.DataFrame({"time": DATES, "mag": [3.1, 2.9, 4]}).to_json(orient=orient))
    assert list(events.to_dates(events.times).tz_localize(None)) == list(DATES)
    assert list(events.marks) == [3.1, 2.9, 4]


def test_several_lists_of_events_in_json(read):
    text = '{"train": [{"t": 1}, {"t": 2.5}], "test": [{"t": 4}]}'
    with pytest.raises(InputError, match='"train", "test" with --sheet'):
        read(text)
    assert list(read(text, sheet="all").times) == [1, 2.5, 4]


def test_a_second_header_in_another_order(read):
    events = read("time,mag\n1.5,3\n2.5,4\nmag,time\n5,3.5\n6,4.5\ntime,mag\n7.5,2\n")
    assert (list(events.times), list(events.marks)) == ([1.5, 2.5, 3.5, 4.5, 7.5], [3, 4, 5, 6, 2])


def test_only_an_id_shows_that_two_rows_are_one_event(read):
    rows = "a,1.5\nb,2\nb,2\nc,4\n"
    assert len(read("event_id,time\n" + rows)) == 3
    assert len(read("side,time\n" + rows)) == 4
    assert len(read("user_id,time\n" + rows + "a,5\n")) == 5


def test_running_out_of_memory_is_not_called_damage(read, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr("bayeshawkes.reading.sources.xopen", exhaust)
    with pytest.raises(InputError, match="not enough memory"):
        read("t\n1\n2")
