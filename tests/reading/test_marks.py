import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import all_marks
from bayeshawkes.errors import InputError

TIMES, MARKS = [1.5, 2.25, 4.0], [3.1, 2.4, 5.0]


@pytest.mark.parametrize("name", ["mag", "Magnitude", "M", "Mw", "ML", "mb", "mag_ML", "Mag (Mw)"])
def test_a_magnitude_is_the_mark(name):
    table = pd.DataFrame({"time": TIMES, name: MARKS, "magError": [0.1, 0.2, 0.3]})
    assert list(bh.read_events(table).marks) == MARKS
    assert bh.read_events(table, mark=False).marks is None


@pytest.mark.parametrize(
    ("name", "values"), [("size", MARKS), ("ml", MARKS), ("M", [30, 2, 500]), ("mag", [3, 3, 3])]
)
def test_other_columns_are_not(name, values):
    assert bh.read_events(pd.DataFrame({"time": TIMES, name: values})).marks is None


def test_two_magnitudes_are_refused():
    table = pd.DataFrame({"time": TIMES, "ML": MARKS, "Mw": MARKS[::-1]})
    with pytest.raises(InputError, match="--mark ML, or pass --no-mark"):
        bh.read_events(table)
    assert list(bh.read_events(table, mark="ML").marks) == MARKS


@pytest.mark.parametrize("cell", ["-9.9", "-99", "9.99", "999", "", "NA"])
def test_a_missing_magnitude_leaves_its_event(read, cell):
    events = read(f"id,time,mag\na,1,3.1\nb,2,2.4\nc,3,{cell}\n")
    np.testing.assert_array_equal(events.marks, [3.1, 2.4, np.nan])
    assert "missing for 1 event" in events.notes[0]


def test_small_magnitudes_and_other_marks_are_kept(read):
    small = [-1, 0, *np.arange(-0.9, 2, 0.1).round(1)]
    assert list(bh.read_events(pd.DataFrame({"t": range(len(small)), "mag": small})).marks) == small
    assert list(read("t,size\n1,2\n2,99\n3,5", mark="size").marks) == [2, 99, 5]
    with pytest.raises(InputError, match="row 3 .* not a number"):
        read("t,mag\n1,2\n2,x3\n3,5\n4,3")


def test_a_masked_mark_is_missing():
    events = bh.Events(TIMES, marks=np.ma.masked_equal([3.1, -1, 5.0], -1))
    assert events == bh.Events(TIMES, marks=[3.1, np.nan, 5.0])
    with pytest.raises(InputError, match="position 1 is NaN or missing"):
        bh.Events(np.ma.masked_equal(TIMES, 2.25))


@pytest.mark.parametrize("method", ["direct", "fast"])
def test_a_missing_mark_triggers_as_the_mean_one_does(inputs, method):
    events = bh.read_events(inputs / "placeholder_magnitudes.csv")
    filled = bh.Events(
        events.times, marks=np.nan_to_num(events.marks, nan=all_marks(events).mean())
    )
    found, expected = (
        bh.log_likelihood(x, bh.EXP(0.5, 2), 0.6, mark_effect=1.1, method=method)
        for x in (events, filled)
    )
    assert found == pytest.approx(expected, abs=1e-8)


def test_everything_works_with_missing_marks(inputs, tmp_path):
    events = bh.read_events(inputs / "placeholder_magnitudes.csv", unit="day")
    train, test = events.split(0.8)
    bh.save(bh.fit(train, "EXP", seed=1), tmp_path / "fit.nc")
    fit = bh.load(tmp_path / "fit.nc")
    assert fit.events == train and fit.specification.effects.reference == 2.0
    assert np.isfinite(bh.score(fit, test)) and bh.check(fit, seed=1).table.p_value.notna().all()
    assert bh.intensity(fit).notna().all(axis=None)
    for law in False, True:
        future = bh.forecast(fit, 20, seed=1, gutenberg_richter=law)
        assert future.paths.mark.min() >= 1.99 and future.paths.mark.notna().all()
    assert "nan" not in bh.explain(fit).split()
    assert ">nan<" not in bh.report(fit, tmp_path / "fit.html").read_text().lower()


def test_a_network_with_missing_marks():
    rng = np.random.default_rng(1)
    links = {("a", "b"): bh.EXP(1.5, 3)}
    given = bh.simulate(links, {"a": 0.5, "b": 0.3}, 300, seed=1)
    marks = np.where(rng.random(len(given)) < 0.2, np.nan, 2 + rng.exponential(0.4, len(given)))
    events = bh.Events(given.times, marks=marks, types=given.types)
    network = bh.search_network(events, candidates=["EXP"], seed=1, jobs=1)
    assert list(zip(network.links.source, network.links.target, strict=True)) == [("a", "b")]
    assert bh.forecast(network, 20, paths=50, seed=1).paths.mark.notna().all()
