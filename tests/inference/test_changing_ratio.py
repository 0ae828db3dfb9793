"""A branching ratio that changes, fixed parameters, and processes that are not stationary."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.effects import Effects
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.likelihood import TableSolver
from bayeshawkes.reporting.reproduction import reproduction

RISE = bh.Profile([0, 400], [0.2, 0.8])


@pytest.fixture(scope="module")
def rising():
    events = bh.simulate(bh.EXP(3, 3), 0.6, 800, seed=1, excitation=RISE)
    return bh.search(events, candidates=["EXP"], seed=1, jobs=1, holdout=None)


@pytest.mark.parametrize("gaps", [None, {0.05: 0.3}], ids=["branching", "thinning"])
def test_it_is_simulated_as_it_is_scored(gaps):
    kernel, factor = bh.PWL(0.05, 0.2, 2), [RISE, bh.Periodic(7, coefficients=[0.9, 0.5])]
    events = bh.simulate(kernel * 2, 2, 800, seed=1, excitation=factor, gap_effect=gaps)
    effects = Effects.bind(events, gap_effect=gaps, excitation=factor)
    for scale, is_true in (2, True), (1, False):
        point = given_parameters(effects, 2, kernel * scale, None, gaps)
        residuals = TableSolver(events, effects).compensator(point, np.arange(1, len(events)))
        assert (stats.kstest(residuals, "expon").pvalue > 0.001) == is_true


def test_the_search_puts_the_change_in_the_excitation(rising, tmp_path):
    assert list(rising.steps.effect[rising.steps.kept]) == ["drift of the excitation"]
    table = bh.branching_ratio(rising, [100, 300, 500, 700])
    assert table["mean"].to_numpy() == pytest.approx([0.2, 0.2, 0.8, 0.8], abs=0.15)
    assert "largest shift comes at about 400" in bh.explain(rising)
    bh.save(rising, tmp_path / "result.nc")
    assert bh.branching_ratio(bh.load(tmp_path / "result.nc"), table.index).equals(table)
    assert len(bh.plot_branching_ratio(rising).collections) == 2


def test_the_ratio_is_the_mean_over_the_events_and_every_level_is_below_one(rising):
    fit = rising.best
    by_event = fit.branching_ratios(fit.events.times, 0, slice(None))
    assert by_event.mean(axis=0) == pytest.approx(fit.draws["branching_ratio"])
    assert by_event.max() < 1
    kernel = fit.parameters.kernel
    levels = np.exp(fit.parameters.excitation)
    assert by_event[0] == pytest.approx(kernel.branching_ratio * levels[0])


def test_a_forecast_goes_on_from_the_last_level_and_stays_stationary(rising):
    last = bh.branching_ratio(rising, [800])["mean"].item()
    counts = bh.forecast(rising, 30, seed=1, widen=False).counts
    assert np.median(counts) == pytest.approx(30 * rising.best.mu / (1 - last), rel=0.35)
    effects, parameters = rising.best.onward(slice(50), (800, 8000), np.random.default_rng(1))
    levels = effects.excitation.levels(np.linspace(800, 8000, 200), 0)(parameters)
    assert (levels * parameters.kernel.branching_ratio).max() == pytest.approx(1)


def test_each_sequence_may_have_its_own_excitation():
    ratios = [0.1, 0.4, 0.7]
    events = bh.Events({str(x): bh.simulate(bh.EXP(3 * x, 3), 1, 400, seed=1) for x in ratios})
    fit = bh.fit(events, "EXP", excitation=bh.BySequence(), seed=1)
    found = [bh.branching_ratio(fit, [9], sequence=str(x))["mean"].item() for x in ratios]
    assert found == pytest.approx(ratios, abs=0.1)


@pytest.mark.parametrize("sampler", ["batched", "nuts"])
def test_a_number_fixes_a_parameter(decay, sampler):
    priors = {"exp_beta": 2, "mu": 0.5, "branching_ratio": bh.Prior("Uniform", lower=0, upper=1)}
    fit = bh.fit(decay, "EXP", priors=priors, seed=1, sampler=sampler, chains=2)
    grid = (np.arange(200) + 0.5) / 200
    weights = np.exp([bh.log_likelihood(decay, bh.EXP(2 * x, 2), 0.5) + 500 for x in grid])
    assert fit.log_evidence == pytest.approx(np.log(weights.mean()) - 500, abs=0.03)
    assert fit.draws["branching_ratio"].mean() == pytest.approx(
        grid @ weights / weights.sum(), abs=0.005
    )
    assert set(fit.draws["exp_beta"]) == {2} and "exp_beta" not in fit.idata.posterior


@pytest.mark.parametrize(
    ("kernel", "priors", "message"),
    [
        ("EXP", {"branching_ratio": 1.2}, "cannot be fixed"),
        ("EXP+EXP", {"share": 0.5}, "several values"),
        ("POISSON", {"mu": 1}, "every parameter"),
        ("GAMMA", {"gamma_mean": 1, "gamma_sd": 3}, "LOGNORMAL"),
    ],
)
def test_what_cannot_be_fixed(decay, kernel, priors, message):
    with pytest.raises(bh.InputError, match=message):
        bh.fit(decay, kernel, priors=priors)


@pytest.mark.parametrize("shape", [bh.GAMMA, bh.LOGNORMAL])
def test_a_density_is_recovered(shape):
    name = shape.__name__
    fit = bh.fit(bh.simulate(shape(0.6, 2, 0.7), 0.2, 2000, seed=1), name, seed=1)
    found = fit.table.loc[["branching_ratio", f"{name.lower()}_mean", f"{name.lower()}_sd"]]
    assert fit.converged and (abs(found["mean"] - [0.6, 2, 0.7]) < 3 * found.sd).all()


def test_a_power_law_may_be_too_slow_to_be_stationary():
    kernel = bh.PWL(0.05, 0.001, 0.8)  # six decades of lags tell the exponent
    fit = bh.fit(bh.simulate(kernel, 0.5, 1000, seed=1), "PWL", stationary=False, seed=1)
    exponent = fit.table.loc["pwl_p"]
    assert abs(exponent["mean"] - 0.8) < 3 * exponent.sd and exponent.high < 1
    assert fit.parameters.kernel.integral(1000) == pytest.approx(fit.draws["branching_ratio"])
    assert "triggers" in bh.explain(fit) and bh.forecast(fit, 5, seed=1).counts.mean() > 2


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """R is 1.8 until day 30, and 0.6 from then on."""
    ratios = bh.Profile([0, 30], [1.8, 0.6])
    onsets = bh.simulate(bh.GAMMA(1, 4, 2), 0.3, 50, seed=2, excitation=ratios).times
    path = tmp_path_factory.mktemp("outbreak") / "line_list.csv"
    dates = pd.Timestamp("2024-03-01") + pd.to_timedelta(onsets // 1, "D")
    pd.DataFrame({"onset": dates}).to_csv(path, index=False)
    return path


def test_growth_refutes_stationarity_and_one_wave_cannot_tell_the_kernel(cases):
    fit = bh.fit(bh.read_events(cases, end="2024-03-30"), "GAMMA", seed=1)
    assert fit.warnings[0].code == "refutes_stationarity"
    assert "single_wave" in [notice.code for notice in fit.warnings]
    assert all(text.startswith("The data refute") for text in (str(fit), bh.explain(fit)))


def test_from_a_line_list_to_r_and_a_forecast(cases, tmp_path, capsys):
    files = {"--out": "fit.nc", "--ratios": "r.csv", "--report": "report.html"}
    flags = [x for flag, name in files.items() for x in (flag, str(tmp_path / name))]
    assert not main(
        ["outbreak", str(cases), "--serial-interval", "4,2", "--seed", "1", "--json", *flags]
    )
    printed, table = (
        json.loads(capsys.readouterr().out),
        pd.read_csv(tmp_path / "r.csv", index_col=0),
    )
    assert table["mean"][["2024-03-22", "2024-04-10"]].tolist() == pytest.approx(
        [1.8, 0.6], rel=0.25
    )
    assert table.above_one["2024-03-22"] > 0.99 and table.above_one["2024-04-10"] < 0.01
    assert printed["forecast"]["horizon"] == 14 and len(printed["ratios"]) == len(table)
    fit = bh.load(tmp_path / "fit.nc")
    assert not fit.warnings and bh.check(fit).passed
    text = reproduction(fit)[1].replace("line_list.csv", str(cases))
    exec(text, names := {})
    assert names["result"].log_evidence == pytest.approx(fit.log_evidence)


WAVE = [1, 0, 2, 2, 3, 5, 4, 9, 11, 10, 16, 14, 19, 13, 12, 9, 10, 6, 4, 5, 2]


def counts(cases, step="D", **columns):
    dates = pd.date_range("2024-03-04", periods=len(cases), freq=step)
    return pd.DataFrame({"date": dates, "cases": cases, **columns})


def test_after_an_outbreak_has_died_out_r_is_said_to_be_unknown():
    fit = bh.fit_outbreak(counts(WAVE + [0] * 100), (2.6, 1.5), seed=1)
    last = bh.branching_ratio(fit, ["2024-07-02"]).iloc[0]
    assert last.low < last["median"] < 1 < last.high
    assert f"R, is {last['median']:.2f}" in (text := bh.explain(fit)) and "too few" in text
    assert text.startswith("At the end of the record")


def test_weekly_counts_of_a_quick_disease_do_not_run_away():
    table = counts([2, 5, 11, 25, 48, 110, 230], "7D")
    fit = bh.fit_outbreak(bh.read_events(table, cumulative=False), (2.6, 1.5), seed=1)
    week = bh.forecast(fit, "7 days", seed=1).over_time(1).iloc[0]
    assert week.low < 2.2 * 230 < week.high < 2000 and week["mean"] < 1.5 * week["median"]


def test_r_grows_uncertain_after_the_record_and_regions_share_it():
    table = pd.concat([counts(WAVE, region="a"), counts([0] * 20 + [2], region="b")])
    fit = bh.fit_outbreak(bh.read_events(table, sequence="region"), (2.6, 1.5), seed=1)
    now, later = (x for _, x in bh.branching_ratio(fit, ["2024-03-24", "2024-04-24"]).iterrows())
    assert later.high / later.low > 2 * now.high / now.low
    assert "All 2 sequences share that drift." in bh.explain(fit)


@pytest.mark.parametrize("cases", [[0, 0, 0, 0, 15], [15, 0, 0, 1, 0]])
def test_the_first_cases_do_not_count_towards_the_fewest(cases):
    with pytest.raises(bh.InputError, match="taken as imported"):
        bh.fit_outbreak(counts(cases), (2.6, 1.5))
