import json

import numpy as np
import pandas as pd
import pytest

from bayeshawkes.cli import main
from bayeshawkes.errors import InputError
from bayeshawkes.events import Events, describe, spread
from bayeshawkes.reading import read_events, read_groups

QUAKES = """time,type,region,mag,net
2020-01-01 10:00,eq,01,3.1,a
2020-01-01 11:00,blast,2,2.0,a
2020-01-01 12:30,eq,NA,3.5,b
2020-01-02 09:10,eq, 1 ,4.0,a
2020-01-02 23:00,eq,10,3.0,b
"""


def test_labels_keep_their_spelling_beside_other_options(read):
    events = read(QUAKES, type="Region", where="type == eq", mark="mag", sequence="net")
    assert events.type_names == ("01", "1", "10", "NA")
    assert (list(events.types), list(events.marks)) == (["01", "1", "NA", "10"], [3.1, 4, 3.5, 3])
    assert events.source["type"] == "region"
    assert list(read(QUAKES, type=3, hours="09:00-12:00").types) == ["01", "2", "1"]
    assert read(QUAKES).type_names == ()


@pytest.mark.parametrize(
    ("first", "second", "count", "noted"),
    [
        ("buy", "BUY", 2, True),
        ("1", "1.0", 2, True),
        ("A+", "A-", 2, False),
        ("caf\u00e9", "cafe\u0301", 1, False),
    ],
)
def test_one_type_spelled_in_two_ways(read, first, second, count, noted):
    events = read(f"time,side\n1,{first}\n2,{second}\n", type="side")
    assert len(events.type_names) == count
    assert any("look alike" in note for note in events.notes) == noted


def test_each_group_has_its_own_types(tmp_path):
    (path := tmp_path / "quakes.csv").write_text(QUAKES)
    groups = read_groups(path, "net", type="type")
    assert [events.type_names for events in groups.values()] == [("blast", "eq"), ("eq",)]


def test_the_type_is_not_taken_for_the_time(read):
    events = read("1 0.5\n1 0.7\n2 1.5\n3 4.25\n", type=1)
    assert (list(events.times), list(events.types)) == ([0.5, 0.7, 1.5, 4.25], list("1123"))
    assert list(read("t,time\n1,5\n2,7\n", type="t").times) == [5, 7]


@pytest.mark.parametrize(
    ("labels", "types"),
    [
        ([2.0, 1.0], ["2", "1"]),
        (pd.Categorical([2.0, 1.0]), ["2", "1"]),
        (pd.Categorical(["b ", "a"]), ["b", "a"]),
        ([True, False], ["True", "False"]),
        ([2.0, " x"], ["2", "x"]),
    ],
)
def test_columns_of_a_frame(labels, types):
    assert list(read_events(pd.DataFrame({"time": [1, 2], "k": labels}), type="k").types) == types


@pytest.mark.parametrize("labels", [[1, np.nan], ["a", None], [1, " "], pd.Categorical(["a", ""])])
def test_a_missing_label_names_its_row(labels):
    frame = pd.DataFrame({"time": [1, 2], "k": labels})
    with pytest.raises(InputError, match='row 2 .* not a type.*--where "k !="'):
        read_events(frame, type="k")
    assert len(read_events(frame, type="k", where="k !=")) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"type": "eq"}, '--where "type == eq"'),
        ({"type": "type == eq"}, '--where "type == eq"'),
        ({"type": "zone"}, 'no column "zone" for --type; its columns'),
        ({"type": "time", "time": "time"}, "same column"),
        ({"type": "net", "price": "mag", "threshold": 0.1}, "--type does not apply with --price"),
    ],
)
def test_mistaken_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(QUAKES, **options)


def test_counts_by_bin_and_type(read):
    text = "t,kind,n,size\n0,a,2,5\n0,b,1,6\n0,c,0,\n2,b,2,7\n1,a,1,8\n"
    events = read(text, type="kind", count="n", mark="size")
    assert (list(events.times), list(events.marks)) == ([0, 0, 0, 1, 2, 2], [5, 5, 6, 8, 7, 7])
    assert (list(events.types), events.type_names, events.end) == (list("aababb"), tuple("abc"), 3)
    assert describe(read(text, type="kind", count="n", start=1))["types"] == dict(a=1, b=2, c=0)


def test_running_totals_are_noticed_in_each_type(read):
    text = "t,kind,n\n" + "".join(f"{t},a,{t}\n{t},b,{50 + t}\n" for t in range(12))
    with pytest.raises(InputError, match="running totals"):
        read(text, type="kind", count="n")
    assert describe(read(text, type="kind", cumulative=True))["types"] == {"a": 11, "b": 11}


def test_inspect_shows_the_types(tmp_path, capsys):
    (path := tmp_path / "quakes.csv").write_text(QUAKES)
    main(["inspect", str(path), "--type", "type"])
    assert 'types      2: "blast" 1, "eq" 4' in capsys.readouterr().out
    main(["inspect", str(path), "--type", "type", "--json"])
    assert json.loads(capsys.readouterr().out)["events"]["types"] == {"blast": 1, "eq": 4}


def test_the_order_book_stays_simultaneous(data):
    path = data / "types/lobster_amzn.csv.gz"
    events = read_events(path, type="type")
    assert (len(events.type_names), events.resolution, events.ties) == (6, 0, 4232)
    merged = Events(events, ties="merge")
    assert len(merged) == len(pd.read_csv(path).drop_duplicates(["time", "type"]))


def test_the_alarms_are_only_rounded(data):
    events = read_events(data / "types/alarms_24v.csv.gz", type="type", sequence="sequence")
    assert events.type_names == tuple(map(str, range(24)))
    assert (events.resolution, spread(events, 1).ties) == (1, 0)
