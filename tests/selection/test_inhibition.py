"""One type of event holding another down."""

import numpy as np
import pytest

import bayeshawkes as bh

RATES, INHIBITS = {"a": 0.5, "b": 1.5, "c": 0.4}, {("a", "b"): (0.1, 1.0)}


@pytest.fixture(scope="module")
def events():
    return bh.simulate({("c", "b"): bh.EXP(2, 4)}, RATES, 1200, seed=1, inhibition=INHIBITS)


@pytest.fixture(scope="module")
def network(events):
    return bh.search_network(events, seed=1, jobs=1)


def test_the_simulated_rate_is_cut_for_the_lag(events):
    acting = 1 - np.exp(-0.5)
    expected = 1200 * (1.5 + 0.4 * 0.5) * (1 - 0.9 * acting)
    assert len(events.of_type("b")) == pytest.approx(expected, rel=0.08)


def test_it_is_found_beside_a_link(network):
    edges = network.edges.set_index(["source", "target"])
    assert list(edges.index[edges.inhibition_probability > 0.5]) == [("a", "b")]
    assert list(edges.index[edges.probability > 0.5]) == [("c", "b")]
    found = edges.loc[("a", "b"), ["inhibition_factor", "inhibition_lag"]]
    assert found.tolist() == pytest.approx([0.1, 1], abs=0.03)
    assert bh.check(network).passed and 'cuts the rate of "b"' in bh.explain(network)


def test_it_is_saved_scored_forecast_and_drawn(network, events, tmp_path):
    bh.save(network, tmp_path / "network.nc")
    loaded = bh.load(tmp_path / "network.nc")
    assert loaded.edges.equals(network.edges)
    later = bh.simulate({("c", "b"): bh.EXP(2, 4)}, RATES, 300, seed=2, inhibition=INHIBITS)
    truth = bh.log_likelihood(later, {("c", "b"): bh.EXP(2, 4)}, RATES, inhibition=INHIBITS)
    assert bh.score(loaded, later) == pytest.approx(truth, abs=8)
    means = bh.forecast(loaded, 100, paths=100, seed=1).by_type["mean"]
    assert means["b"] == pytest.approx(100 * events.of_type("b").rate, rel=0.08)
    assert "inhibits" in bh.plot_network(loaded).get_legend_handles_labels()[1]
    assert "a ⊣ b" in bh.report(loaded, tmp_path / "report.html").read_text()


def test_it_can_be_turned_off_or_forbidden(events):
    quick = {"seed": 1, "jobs": 1, "auto": False, "candidates": ["EXP"]}
    assert bh.search_network(events, **quick).edges.inhibition_probability.isna().all()
    assert bh.search_network(
        events, inhibition=True, forbid=[("a", "b")], **quick
    ).inhibitions.empty


def test_it_is_found_in_counts(events):
    counts = bh.Events(events.times // 0.25 / 4, 0, 1200, types=events.types)
    found = bh.search_network(
        counts, seed=1, jobs=1, auto=False, inhibition=True, candidates=["EXP"]
    )
    assert found.inhibitions[["source", "target"]].to_numpy().tolist() == [["a", "b"]]
