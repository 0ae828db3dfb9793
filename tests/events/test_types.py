import json
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayeshawkes.errors import InputError
from bayeshawkes.events import (
    MAX_TYPES,
    Events,
    Sequence,
    as_events,
    as_modelled,
    as_typed,
    describe,
    spread,
)

ROWS = st.lists(
    st.tuples(
        st.sampled_from("xy"), st.integers(0, 12), st.sampled_from("abc"), st.integers(-3, 3)
    ),
    min_size=1,
    max_size=30,
)
seeded = settings(derandomize=True, max_examples=40, deadline=None)


def from_rows(rows, **options):
    sequence, times, types, marks = zip(*rows, strict=True)
    return Events(times, 3, 13, types=types, marks=marks, sequence=sequence, **options)


def rows_of(events):
    return Counter(
        (s.label, time, events.type_names[code], mark)
        for s in events.sequences
        for time, code, mark in zip(s.times, s.types, s.marks, strict=True)
    )


@pytest.mark.parametrize(
    ("labels", "types", "names"),
    [
        ([10, 2, -1], ["10", "2", "-1"], ("-1", "2", "10")),
        (np.array([1.0, 2.0, 1.0]), ["1", "2", "1"], ("1", "2")),
        (np.float32([0.1, 0.25, 0.1]), ["0.1", "0.25", "0.1"], ("0.1", "0.25")),
        (["n10", "N3", "n2"], ["n10", "N3", "n2"], ("n2", "N3", "n10")),
        (["1", "NA", "01"], ["1", "NA", "01"], ("01", "1", "NA")),
        ([True, False, True], ["True", "False", "True"], ("False", "True")),
        ([True, 1, 1.0], ["True", "1", "1"], ("1", "True")),
        (pd.Categorical(list("bab"), list("zba")), list("bab"), ("a", "b")),
        (pd.Series([3, 1, 3], [9, 8, 7], dtype="Int64"), ["3", "1", "3"], ("1", "3")),
        (np.array([b"x", b"y", b"x"]), list("xyx"), ("x", "y")),
    ],
)
def test_any_labels_become_names_in_natural_order(labels, types, names):
    events = Events([1, 2, 3], types=labels)
    assert (list(events.types), events.type_names) == (types, names)
    assert [names[events.type_code(label)] for label in labels] == types
    assert Events([3, 2, 1], types=labels[::-1]) == events


def test_layouts_agree():
    flat = Events([1, 5, 2, 3], types=["b", "c", "a", "b"], sequence=[1, 2, 1, 2])
    assert (list(flat.types), flat.type_names) == (list("babc"), tuple("abc"))
    assert Events([[1, 2], [5, 3]], types=[["b", "a"], ["c", "b"]]) == flat
    assert Events({1: [1, 2], 2: [5, 3]}, types={2: ["c", "b"], 1: ["b", "a"]}) == flat
    untyped = Events({1: [1, 2], 2: [5, 3]})
    assert (untyped.types, untyped.type_names) == (None, ())
    assert untyped == flat.pooled() != flat


@pytest.mark.parametrize(
    ("times", "types", "message"),
    [
        ([1, 2], ["a", None], "position 1 is missing"),
        ([1, 2], np.array([np.nan, 1]), "position 0 is missing"),
        ([1, 2], ["a", " "], "position 1 is missing"),
        ([1, 2], np.ma.array([1, 2], mask=[0, 1]), "position 1 is missing"),
        ([[1], [2]], [["a"], [pd.NA]], 'position 0 of sequence "2" is missing'),
        ([1, 2], [1, "1"], 'both be named "1"'),
        ([[1], [2]], [[1], ["1"]], 'both be named "1"'),
        ([1, 2], ["a"], "1 types for 2 times"),
        ([1, 2], "ab", "name of a column"),
        ([1, 2], {"a", "b"}, "not a set"),
        ([1, 2], [["a"], ["b"]], "one label"),
        ([[1], [2]], [["a"], None], "some sequences have no types"),
        (range(MAX_TYPES + 1), range(MAX_TYPES + 1), "wrong column"),
        (Events([1, 2]), ["a", "b"], "pass only the Events"),
        ([Events([1, 2]), Events([1, 2], types=[1, 1])], None, "all or none have types"),
    ],
)
def test_bad_types_are_refused(times, types, message):
    with pytest.raises(InputError, match=message):
        Events(times, types=types)


def test_the_limit_holds_for_joined_events_too():
    full = Events(range(MAX_TYPES), types=range(MAX_TYPES))
    with pytest.raises(InputError, match="1,001 types"):
        Events([full, Events([1], types=["new"])])


@pytest.mark.parametrize("codes", [[0], [0.5, 1], [-1, 0], ["a", "b"]])
def test_a_sequence_takes_one_code_an_event(codes):
    with pytest.raises(InputError, match="types"):
        Sequence([1, 2], 0, 3, types=codes)


@seeded
@given(ROWS)
def test_each_event_keeps_its_type(rows):
    events = from_rows(rows, resolution=1, ties="spread")
    assert rows_of(events) == Counter(rows)
    metadata, arrays = events.to_dict()
    assert arrays["types"].dtype == np.int64
    assert Events.from_dict(json.loads(json.dumps(metadata)), arrays) == events
    copy = pickle.loads(pickle.dumps(events))
    assert copy == events and not copy.sequences[0].types.flags.writeable
    moved = rows_of(spread(events, 1)).elements()
    assert Counter((s, int(time), name, mark) for s, time, name, mark in moved) == Counter(rows)


@seeded
@given(ROWS)
def test_merging_keeps_one_event_of_each_time_and_type(rows):
    largest = {row[:3]: row for row in sorted(rows)}
    assert rows_of(from_rows(rows, ties="merge")) == Counter(largest.values())


@seeded
@given(ROWS, ROWS)
def test_joining_merges_the_names(first, second):
    first = [("x", *row[1:]) for row in first]
    second = [("y", time, {"a": "A0"}.get(name, name), mark) for _, time, name, mark in second]
    assert Events([from_rows(first), from_rows(second)]).sequences == (
        from_rows(first + second).sequences
    )
    assert rows_of(Events([from_rows(first), from_rows(second)])) == Counter(first + second)


def test_one_type_keeps_all_else():
    options = {"start": 2, "end": 6, "unit": "day", "resolution": 0.5}
    events = Events(
        [[1, 3, 4, 9], [5]], types=[[3, 7, 3, 8], [7]], marks=[[1, 2, 3, 4], [5]], **options
    )
    assert events.of_type(3) == Events([[1, 4], []], marks=[[1, 3], []], **options)
    assert events.of_type("3").notes == events.notes != ()
    assert len(events.of_type(8.0)) == 0
    assert describe(events)["types"] == {"3": 1, "7": 2, "8": 0}
    assert describe(events.pooled())["types"] is None
    assert '3 events of 3 types ("3", "7", "8")' in repr(events)
    with pytest.raises(InputError, match='no type "4"; the types are "3", "7", "8"'):
        events.of_type(4)


def test_parts_keep_every_name():
    events = Events([1, 2, 25, 26], types=list("abcc"), unit="hour")
    train, test = events.split(0.5)
    assert (list(train.types), list(test.types)) == (["a", "b"], ["c", "c"])
    assert train.type_names == test.type_names == tuple("abc")
    assert list(test.sequences[0].types) == [0, 1, 2, 2]
    assert [list(s.types) for s in events.by_day("01:30", "12:00").sequences] == [[1], [2]]


@pytest.mark.parametrize("names", [[], ["a"]])
def test_saved_codes_need_their_names(names):
    metadata, arrays = Events([1, 2], types=["a", "b"]).to_dict()
    with pytest.raises(InputError, match="damaged"):
        Events.from_dict(metadata | {"type_names": names}, arrays)


def test_functions_say_which_events_they_take():
    several, untyped = Events([1, 2], types=["a", "b"]), Events([1, 2])
    assert as_events(Events([1, 2], types=["a", "a"])) == untyped
    assert as_events(untyped) is untyped and as_typed(several) is several
    with pytest.raises(InputError, match="one type.*search_network.*of_type.*pooled"):
        as_events(several)
    with pytest.raises(InputError, match=r"types=.*--type.*bh\.search"):
        as_typed(untyped)


def test_rounded_types_are_counted_apart():
    times = np.random.default_rng(1).choice(10**6, 300, replace=False)
    events = Events(np.r_[times, times[:100], times[:20]], types=["a"] * 300 + ["b"] * 120)
    counted = as_modelled(events)
    assert counted.binned and len(counted) == 420
    assert [counted.of_type(name).counts.max() for name in "ab"] == [1, 2]
