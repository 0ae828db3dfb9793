"""Direct connections, from cross-correlograms."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.selection.correlograms import correlograms


@pytest.fixture(scope="module")
def spikes():
    """A hidden input reaches all three neurons. A excites B, and B inhibits C."""
    latencies = {"A": 0.05, "B": 0.07, "=C": 0.09}
    links = {("hidden", name): bh.GAMMA(0.8, lag, 0.015) for name, lag in latencies.items()}
    links["A", "B"] = bh.GAMMA(0.05, 0.004, 0.001)
    mu = dict.fromkeys(["hidden", *latencies], 2.0)
    events = bh.simulate(links, mu, 1800, seed=1, inhibition={("B", "=C"): (0.3, 0.006)})
    seen = events.types != "hidden"
    return pd.DataFrame({"time": events.times[seen], "neuron": events.types[seen]})


@given(st.lists(st.tuples(st.integers(0, 40), st.sampled_from("ab")), min_size=2, unique=True))
def test_the_counts_are_those_of_all_pairs(rows):
    cells, types = map(np.array, zip(*sorted([*rows, (50, "a"), (51, "b")]), strict=True))
    events = bh.Events(cells / 10, types=types, start=0, end=6, resolution=0)
    lags, expected = cells - cells[:, None], np.zeros((2, 2, 4))
    for earlier, later in np.argwhere((lags > 0) & (lags <= 12)):
        codes = events.type_code(types[earlier]), events.type_code(types[later])
        expected[*codes, (lags[earlier, later] - 1) // 3] += 1
    assert np.array_equal(correlograms(events, 0.3, 4), expected)


@pytest.mark.parametrize("decimals", [12, 3])
def test_connections_stand_out_from_a_shared_input(spikes, decimals):
    events = bh.read_events(spikes.round(decimals), type="neuron", unit="second")
    table = bh.connections(events, "10ms").set_index(["source", "target"])
    assert set(table.dropna().index) == {("A", "B"), ("B", "=C")}
    assert table.excites["A", "B"] > 0.99 and table.inhibits["B", "=C"] > 0.99
    assert table.transmission["A", "B"] == pytest.approx(0.05, rel=0.3)
    assert table.lag["A", "B"] == pytest.approx(0.004, abs=0.001)
    assert table.transmission["B", "=C"] < 0


def test_what_cannot_be_answered_is_refused(spikes):
    with pytest.raises(bh.InputError, match="five times their resolution"):
        bh.connections(bh.read_events(spikes.round(2), type="neuron"), 0.01)
    with pytest.raises(bh.InputError, match="2 to 500 types"):
        bh.connections(bh.read_events(spikes.assign(neuron="A"), type="neuron"), 0.01)
    many = bh.Events(np.arange(50_000) ** 0.5, types=np.arange(50_000) % 2)
    with pytest.raises(bh.InputError, match="shorten within"):
        bh.connections(many, 100)


def test_the_command_gives_the_same_table(spikes, tmp_path, capsys):
    spikes.to_csv(file := tmp_path / "spikes.csv", index=False)
    flags = ["connections", str(file), "--type", "neuron", "--unit", "second", "--within", "10ms"]
    assert main([*flags, "--out", str(tmp_path / "pairs.csv")]) == 0
    assert "2 of the 6 pairs" in capsys.readouterr().out
    assert "'=C" in set(pd.read_csv(tmp_path / "pairs.csv").source)
    assert main([*flags, "--json"]) == 0
    printed = pd.DataFrame(json.loads(capsys.readouterr().out)["connections"])
    expected = bh.connections(bh.read_events(file, type="neuron"), 0.01)
    assert printed.excites.to_numpy() == pytest.approx(expected.excites.to_numpy())


@pytest.mark.parametrize("delay, spread", [(3, 1), (4, 1.5), (2.75, 0.1), (6, 0.5)])
def test_a_strong_synapse_keeps_its_sign_and_makes_no_other(delay, spread):
    rng = np.random.default_rng(0)
    first = rng.uniform(0, 2000, 20_000)
    second = np.r_[
        rng.uniform(0, 2000, 20_000), first[:2000] + rng.normal(delay, spread, 2000) / 1000
    ]
    events = bh.Events(np.r_[first, second], types=["a"] * 20_000 + ["b"] * 22_000)
    forward, backward = bh.connections(events, 0.01).itertuples()
    assert forward.excites > 0.99 and backward.excites + backward.inhibits < 0.5
    assert forward.transmission == pytest.approx(0.1, rel=0.2)
    assert 1000 * forward.lag == pytest.approx(delay, abs=0.7)


@pytest.mark.parametrize("rate, decimals, within", [(30, 4, 0.5), (1500, 4, 0.01), (3000, 6, 0.01)])
def test_a_clock_that_is_written_to_few_decimals_makes_no_connection(rate, decimals, within):
    rng, count = np.random.default_rng(0), round(1000 / within**0.85)
    times = (np.floor(rng.uniform(0, 3600, 3 * count) * rate) / rate).round(decimals)
    events = bh.Events(times, types=rng.choice(list("abc"), len(times)))
    assert bh.connections(events, within).dropna().empty
