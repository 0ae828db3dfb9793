"""Forecasts of the past."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.prediction.backtesting import crps


@pytest.fixture(scope="module")
def events():
    return bh.simulate(None, 2, 300, seed=1)


def test_the_rows_of_a_known_poisson_process(known, events):
    seen = []

    def fitter(past):
        seen.append((past.end, past.times.max()))
        return known(past, "POISSON", mu=2)

    table = bh.backtest(events, {"$true$": fitter}, [200, 100], 10, paths=4000, widen=False)
    assert [end for end, _ in seen] == [100, 200] and all(last <= end for end, last in seen)
    observed = [np.sum((events.times > x) & (events.times <= x + 10)) for x in (100, 200)]
    assert table.observed.tolist() == observed and table.held.all()
    assert table.score.tolist() == pytest.approx(np.log(2) * np.array(observed) - 20)
    counts, law = np.arange(100), stats.poisson(20)
    exact = [np.sum((law.cdf(counts) - (counts >= x)) ** 2) for x in observed]
    assert table.crps.tolist() == pytest.approx(exact, abs=0.15)
    assert table[["low", "high"]].to_numpy() == pytest.approx(
        np.tile(law.ppf([0.05, 0.95]), (2, 1)), abs=1
    )
    ax = bh.plot_backtest(table, ax=Figure().subplots())
    assert " $true$: held 2 of 2" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_crps_is_that_of_all_pairs():
    draws = np.random.default_rng(0).poisson(5, 200)
    expected = abs(draws - 7).mean() - abs(np.subtract.outer(draws, draws)).mean() / 2
    assert crps(draws, 7) == pytest.approx(expected)


def test_counts_are_cut_between_their_cells():
    cases = np.random.default_rng(0).poisson(20, 40)
    table = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=40), "cases": cases})
    rows = bh.backtest(
        bh.read_events(table), lambda past: bh.fit(past, "POISSON", seed=1), ["2024-01-31"], "week"
    )
    assert rows.observed.tolist() == [cases[30:37].sum()] and rows.held.all()


@pytest.mark.parametrize(
    "origins, message",
    [([295], "whole horizon"), ([], "empty"), ([1], "POISSON, up to 1: too few"), ([45], "unobs")],
)
def test_origins_that_cannot_be_tested(events, origins, message):
    events = bh.Events(events, unobserved=[(50, 52)])
    with pytest.raises(bh.InputError, match=message):
        bh.backtest(events, {"POISSON": lambda past: bh.fit(past, "POISSON")}, origins, 10)
