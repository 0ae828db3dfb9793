"""A fit of counts is forecast, scored, checked, compared, saved and reported on its counts."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.events.cells import binned
from bayeshawkes.prediction.counts import count_residuals
from bayeshawkes.reporting.reproduction import reproduction
from bayeshawkes.simulation import counting

PAST = np.array([1, 0, 0, 2, 1, 0, 1, 3, 0, 1, 1, 0, 2, 1, 0, 1, 1, 2])
DECAY = {"mu": 0.3, "exp_alpha": 0.4, "exp_beta": 0.8}
WEEK = np.array([3, 1, 1, 2, 0.5, 0.2, 0.3]) / 8
CASES = {
    "plain": ("count", {}, {}),
    "one event a cell": ("merge", {}, {}),
    "a gap factor": ("count", {"gap_effect": [1.5]}, {"gap_first": 0.4}),
    "weekdays": ("count", {"modulator": bh.ByWeekday()}, {"weekday": WEEK}),
}


def counted(counts, start=0, rule="count"):
    times = np.repeat(np.arange(len(counts)), counts)
    return binned(bh.Events(times, start, len(counts), resolution=1, ties=rule))


def assert_forecast_has_the_scores_probabilities(known, case):
    rule, effects, values = CASES[case]
    values = DECAY | values | ({"batch_share": 0.15} if rule == "count" else {})
    fit, paths = known(counted(PAST, rule=rule), "EXP", effects=effects, **values), 20_000
    future = bh.forecast(fit, 2, paths=paths, seed=1, widen=False, max_events=500)
    counts = np.array([np.bincount((x - len(PAST)).astype(int), minlength=2) for x in future.times])
    for pattern in [(0, 0), (1, 0), (0, 1), (1, 1), *[(2, 0), (3, 2)] * (rule == "count")]:
        chance = np.exp(bh.score(fit, counted(np.r_[PAST, pattern], len(PAST), rule)))
        seen = int((counts == pattern).all(axis=1).sum())
        assert stats.binomtest(seen, paths, chance).pvalue > 1e-3, pattern


@pytest.mark.parametrize("case", CASES)
def test_events_are_simulated_as_they_are_scored(known, case):
    assert_forecast_has_the_scores_probabilities(known, case)


@pytest.mark.parametrize("case", ["plain", "weekdays"])
def test_whole_counts_are_simulated_as_they_are_scored(known, case, monkeypatch):
    monkeypatch.setattr(counting, "_CROWDED", 0)
    assert_forecast_has_the_scores_probabilities(known, case)


def test_the_residuals_of_true_counts_are_unit_exponentials(known):
    times = bh.simulate(bh.EXP(0.4, 0.8), 0.3, 8000, seed=1).times
    events = counted(np.bincount(times.astype(int), minlength=8000))
    for share, is_true in (0, True), (0.3, False):
        fit = known(events, "EXP", batch_share=share, **DECAY)
        residuals = count_residuals(fit, 5000, np.random.default_rng(1))
        assert (stats.kstest(residuals.gaps, "expon").pvalue > 0.001) == is_true
        assert (stats.kstest(residuals.counts, "uniform").pvalue > 0.001) == is_true


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Daily cases from EXP with a ratio of 0.6, and a blank week."""
    times = bh.simulate(bh.EXP(0.2, 1 / 3), 1.5, 300, seed=1).times
    cases = pd.Series(np.bincount(times.astype(int), minlength=300), dtype="Int64")
    cases[100:107] = None
    path = tmp_path_factory.mktemp("counts") / "cases.csv"
    dates = pd.date_range("2023-01-02", periods=300)
    pd.DataFrame({"date": dates, "cases": cases}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def fit(table):
    return bh.fit(bh.read_events(table), "EXP", modulator=bh.ByWeekday(), seed=1)


def test_the_fit_passes_its_check_and_is_reported_in_whole_cells(fit, tmp_path):
    assert fit.table.low["branching_ratio"] < 0.6 < fit.table.high["branching_ratio"]
    assert bh.check(fit).passed
    assert bh.plot_kernel(fit).lines[0].get_xdata().min() == 1 and "in cells of 1 day" in str(fit)
    bh.report(fit, tmp_path / "report.html")
    assert "in cells of 1 day" in (tmp_path / "report.html").read_text()
    future = bh.forecast(fit, 6.5, seed=1)
    assert future.horizon == 7 and "whole_cells" in [notice.code for notice in future.warnings]
    assert future.paths.time.dt.normalize().equals(future.paths.time)


def test_it_is_saved_whole(fit, tmp_path):
    bh.save(fit, tmp_path / "fit.nc")
    loaded = bh.load(tmp_path / "fit.nc")
    assert loaded.events == fit.events and loaded.pointwise == pytest.approx(fit.pointwise)
    assert np.array_equal(*(bh.forecast(x, 7, seed=1).counts for x in (fit, loaded)))


def test_the_reports_command_gives_the_fit_again(table, tmp_path, monkeypatch):
    options = {"modulator": bh.ByWeekday(), "priors": {"batch_share": 0}, "seed": 2}
    fit = bh.fit(bh.read_events(table, absent="zero"), "EXP", **options)
    assert not fit.draws["batch_share"].any()
    monkeypatch.chdir(table.parent)
    assert not main([*shlex.split(reproduction(fit)[1])[1:], "--out", str(tmp_path / "again.nc")])
    assert bh.load(tmp_path / "again.nc").log_evidence == pytest.approx(fit.log_evidence, abs=0.1)


def test_counts_are_not_compared_with_times(fit, table):
    spread = bh.fit(bh.read_events(table, ties="spread"), "EXP", seed=1)
    assert spread.events.was_spread and len(bh.forecast(spread, 6.5, seed=1).counts) == 1000
    with pytest.raises(bh.InputError, match="counts"):
        bh.compare({"counts": fit, "times": spread})


def test_nuts_samples_the_same_posterior(table):
    events = bh.read_events(table).split(0.3)[0]
    batched = bh.fit(events, "POISSON", seed=1)
    nuts = bh.fit(events, "POISSON", seed=1, sampler="nuts", chains=2, draws=1000)
    assert (abs(nuts.table["mean"] - batched.table["mean"]) < 0.25 * batched.table.sd).all()


def test_fifty_million_cases_are_fitted_and_forecast():
    counts = np.random.default_rng(1).negative_binomial(500, 500 / 50_500, 1000)
    events = bh.read_events(pd.DataFrame({"day": np.arange(1000), "n": counts}), "day", count="n")
    fit = bh.fit(events, "POISSON", seed=1)
    # The variance of a generalized Poisson count is its mean over (1 - share) ** 2.
    share = 1 - np.sqrt(counts.mean() / counts.var())
    assert fit.draws["batch_share"].mean() == pytest.approx(share, abs=0.003)
    future = bh.forecast(fit, 1, seed=1, widen=False).counts
    assert [future.mean(), future.std()] == pytest.approx([counts.mean(), counts.std()], rel=0.08)
