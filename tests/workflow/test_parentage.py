"""Who triggered whom, against the direct formula, the solvers, and known family trees."""

import numpy as np
import pandas as pd
import pytest
import workflow
from matplotlib.figure import Figure

import bayeshawkes as bh

QUICK = {"seed": 1, "draws": 100}
MARKED = {"marks": [0, 0, 0, 1, 2], "mark_effect": 0.6}


def test_the_probabilities_are_each_parents_share_of_the_intensity():
    whole = bh.simulate(bh.EXP(0.6, 2), 0.5, 80, seed=1, **MARKED)
    events = bh.Events(whole.times, 10, 80, marks=whole.marks)
    fit = bh.fit(events, "EXP", priors={"exp_beta": 2, "mu": 0.5, "mark_effect": 0.6}, seed=1)
    lags = events.times[:, None] - whole.times
    unit_rates = np.where(lags > 0, np.exp(0.6 * whole.marks - 2 * abs(lags)), 0)
    rates = unit_rates[..., None] * fit.draws["exp_alpha"]
    expected = (rates / (0.5 + rates.sum(axis=1, keepdims=True))).mean(axis=2)
    table = bh.parents(fit)
    triggered = table[table.parent != -1]
    columns = whole.times.searchsorted(triggered.parent_time)
    assert triggered.probability.to_numpy() == pytest.approx(
        expected[triggered.event, columns], rel=0.05
    )
    assert len(triggered) == pytest.approx((expected > 1e-4).sum(), rel=0.02)
    assert ((triggered.parent == -2) == (triggered.parent_time < 10)).all()
    scored = triggered[triggered.parent >= 0]
    assert np.array_equal(events.times[scored.parent], scored.parent_time)


def rounded(events, **options):
    return bh.Events(np.floor(events.times), 0, events.end, types=events.types, **options)


def models():
    decay, step = bh.EXP(1, 2), bh.Profile([0, 100], [1, 0.3])
    simple = bh.simulate(decay, 0.5, 200, seed=1)
    yield "pulse", simple, "SQR", {"background": bh.Periodic(50, 1), "gap_effect": True}
    yield "excitation", simple, "EXP", {"excitation": bh.Trend(1), "background": step}
    yield "marks", bh.simulate(bh.EXP(0.5, 2), 0.5, 200, seed=1, **MARKED), "EXP+SNS", {}
    yield (
        "sequences",
        bh.Events([simple, simple.split(0.3)[0]]),
        "EXP",
        {"background": bh.BySequence()},
    )
    cascade = bh.simulate(decay, 0, 20, seed=1, shocks={0: 60})
    yield "cascade", cascade, "EXP", {"shocks": [0], "priors": {"mu": 0}}
    yield "counts", rounded(bh.simulate(bh.EXP(0.3, 0.5), 0.5, 200, seed=1)), "EXP", {}
    yield "occupancy", rounded(simple, ties="merge"), "EXP", {}
    square = [(0, 0), (9, 0), (9, 9), (0, 9)]
    located = bh.simulate(decay, 0.5, 150, seed=1, space=bh.EXP(1, 2), region=square)
    yield "space", located, "EXP", {"space": "EXP"}


@pytest.mark.filterwarnings("ignore::bayeshawkes.ConvergenceWarning")
@pytest.mark.parametrize("case", list(models()), ids=lambda case: case[0])
def test_they_add_up_and_agree_with_the_solver(case):
    name, events, kernel, options = case
    fit = bh.fit(events, kernel, **options, **QUICK, max_evaluations=20_000)
    table = bh.parents(fit, min_probability=1e-6)
    totals = table.groupby("event").probability.sum()
    assert len(totals) == len(fit.events) and totals.to_numpy() == pytest.approx(1, abs=0.01)
    assert not (table.parent_time > table.time).any()
    if name != "counts":  # there a repeat of a background event counts as one
        unprompted = table[table.parent == -1].set_index("event").probability
        expected = bh.background_probability(fit).to_numpy()
        assert abs(unprompted.reindex(totals.index, fill_value=0) - expected).mean() < 0.02
    assert bh.plot_parents(fit, ax=Figure().subplots()).lines


@pytest.mark.parametrize("kind", ["EXP", "counts"])
def test_the_probabilities_are_calibrated(kind):
    table = workflow.parents_and_truth(kind, np.random.default_rng(1), 1)
    groups = table.groupby(pd.cut(table.probability, [0, 0.05, 0.3, 0.6, 1]), observed=True)
    errors = groups.true.sum() - groups.probability.sum()
    assert (abs(errors) < 4 * np.sqrt(groups.probability.sum())).all()


def test_a_search_and_a_network_have_parents(small_search):
    table = bh.parents(small_search)
    assert table.groupby("event").probability.sum().to_numpy() == pytest.approx(1, abs=0.01)
    events = bh.simulate({("a", "b"): bh.EXP(4, 5)}, {"a": 0.5, "b": 0.1}, 400, seed=1)
    network = bh.search_network(events, auto=False, candidates=["EXP"], seed=1, jobs=1)
    table = bh.parents(network).query("parent >= 0")
    assert set(events.types[table.parent]) == {"a"} and set(events.types[table.event]) == {"b"}
    expected = network.matrix.loc["a", "b"] * np.sum(events.types == "a")
    assert table.probability.sum() == pytest.approx(expected, rel=0.05)


def test_dates_stay_dates(decay):
    dates = pd.Timestamp("2020-01-01", tz="Asia/Tokyo") + pd.to_timedelta(decay.times, "h")
    fit = bh.fit(bh.Events(dates), "EXP", seed=1)
    table = bh.parents(fit)
    assert table.parent_time.isna().equals(table.parent == -1)
    assert abs(table.time.iloc[-1] - dates[-1]) < pd.Timedelta("1ms")
    assert "Tokyo" in bh.plot_parents(fit, ax=Figure().subplots()).get_xlabel()


def test_no_parent_is_lost_where_the_decay_is_uncertain():
    fit = bh.fit(bh.simulate(bh.EXP(0.3, 1), 0.5, 150, seed=1), "EXP", seed=1)
    triggered = bh.parents(fit, min_probability=1e-5).query("parent >= 0").probability.sum()
    every = bh.parents(fit, min_probability=1e-300).query("parent >= 0").probability.sum()
    assert triggered == pytest.approx(every, rel=0.02)


def test_blanks_and_the_unseen_past_are_parents_too():
    cases = np.random.default_rng(1).poisson(15, 40).astype(float)
    cases[20:23] = np.nan
    events = bh.read_events(pd.DataFrame({"day": range(40), "cases": cases}), "day", count="cases")
    priors = {"gamma_mean": 3, "gamma_sd": 1.5, "branching_ratio": 0.8}
    table = bh.parents(bh.fit(events, "GAMMA", priors=priors, seed=1), min_probability=1e-7)
    assert table.groupby("event").probability.sum().to_numpy() == pytest.approx(1, abs=0.01)
    unseen = table[table.parent == -2].groupby("time").probability.mean()
    assert unseen[0] > 0.3 and unseen[23] > 0.3 and unseen.get(18, 0) < 0.01
