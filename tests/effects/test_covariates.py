"""Covariates: reading their table, fitting them, and carrying them into a forecast."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.reporting.reproduction import reproduction

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "time": np.arange(0, 500, 5),
        "kelvin": RNG.normal(290, 8, 100).round(1),
        "shift": RNG.choice(["day", "late", "night"], 100),
        "staff": RNG.integers(0, 4, 100),
    }
)
TRUTH = [0.05, 0.5, -0.7]


@pytest.fixture(scope="module")
def events():
    given = bh.Covariates(TABLE, exposure="staff", coefficients=TRUTH)
    return bh.simulate(None, 2 * np.exp(-0.05 * 290), 500, seed=1, background=given)


@pytest.fixture(scope="module")
def fit(events):
    return bh.fit(events, "POISSON", background=bh.Covariates(TABLE, exposure="staff"), seed=1)


def test_a_fit_is_a_poisson_regression_in_the_users_units(events, fit):
    counts = np.bincount((events.times // 5).astype(int), minlength=100)
    design = np.column_stack(
        [np.ones(100), TABLE.kelvin - 290, TABLE["shift"] == "late", TABLE["shift"] == "night"]
    )
    best = optimize.root(
        lambda x: design.T @ (counts - 5 * TABLE.staff * np.exp(design @ x)), np.zeros(4)
    ).x
    draws = fit.idata.posterior["covariates"]
    assert list(draws.covariate) == ["kelvin", "shift=late", "shift=night"]
    assert (
        abs(draws.mean(["chain", "draw"]) - best[1:]) < 0.2 * draws.std(["chain", "draw"])
    ).all()
    assert fit.rate_ratios["mean"].to_numpy() == pytest.approx(np.exp(best[1:]), rel=0.01)
    assert '"night" against "day"' in bh.explain(fit) and bh.check(fit).passed


def test_a_forecast_takes_their_future_values_or_says_what_it_assumed(fit, tmp_path):
    bh.save(fit, tmp_path / "fit.nc")
    loaded = bh.load(tmp_path / "fit.nc")
    assert "held_covariates" in [x.code for x in bh.forecast(loaded, 10, seed=1).warnings]
    later = pd.DataFrame({"time": [500, 505], "kelvin": 300, "shift": "late", "staff": [0, 5]})
    future = bh.forecast(loaded, 10, seed=1, covariates=later, widen=False)
    assert not future.warnings and future.paths.time.min() > 505
    assert future.counts.mean() == pytest.approx(2 * 5 * 5 * np.exp(0.5 + 0.5), rel=0.1)
    with pytest.raises(bh.InputError, match='no category "dawn"'):
        bh.forecast(loaded, 10, covariates=later.assign(shift="dawn"))


def test_later_events_are_scored_under_later_values(events):
    early, late = bh.Events(events.times, 0, 400), bh.Events(events.times, 400, 500)
    whole, part = (
        bh.fit(early, "POISSON", background=bh.Covariates(x, exposure="staff"), seed=1)
        for x in (TABLE, TABLE[:80])
    )
    assert bh.score(part, late, covariates=TABLE[80:]) == pytest.approx(bh.score(whole, late))
    with pytest.raises(bh.InputError, match="does not cover"):
        bh.score(part, late)


def test_by_sequence_alone_and_on_other_sequences():
    doses = pd.DataFrame({"patient": range(30), "dose": np.arange(30) % 3})
    times = {str(i): RNG.uniform(0, 10, RNG.poisson(10 * 2**x)) for i, x in doses.dose.items()}
    table, names = bh.Covariates(doses, sequence="patient"), list(times)
    fit = bh.fit(
        bh.Events({x: times[x] for x in names[:20]}, 0, 10), "POISSON", background=table, seed=1
    )
    assert fit.rate_ratios.low.item() < 2 < fit.rate_ratios.high.item()
    others = bh.Events({x: times[x] for x in names[:19:-1]}, 0, 10)
    rates = 2.0 ** doses.dose[:19:-1]
    at_the_truth = np.sum([len(times[x]) for x in names[:19:-1]] * np.log(rates) - 10 * rates)
    assert bh.score(fit, others) == pytest.approx(at_the_truth, abs=3)


def test_dates_follow_the_events_zone_and_order_of_day_and_month():
    text = "time\n" + "".join(f"0{day}/02/2024 12:00\n" for day in [1, 2, 2, 3, 4])
    events = bh.read_events(io.StringIO(text), dayfirst=True, timezone="Asia/Tokyo", resolution=0)
    table = io.StringIO("date;flow\n01/02/2024;1,5\n03/02/2024;0,5\n")
    found = bh.log_likelihood(events, None, 1, background=bh.Covariates(table, exposure="flow"))
    assert found == pytest.approx(3 * np.log(1.5) + 2 * np.log(0.5) - 1.5 * 1.5 - 0.5 * 1.5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE[1:], "does not cover the window"),
        (TABLE[:98], "does not cover the window"),
        (TABLE.assign(kelvin=TABLE.kelvin.mask(TABLE.index == 3)), "row 4 .*not a value"),
        (TABLE.assign(kelvin=[*TABLE.kelvin[:-1], "29O"]), "row 100 .*not a number"),
        (pd.concat([TABLE, TABLE[7:8]]), "row 101 .*repeats"),
        (TABLE.assign(shift=["day", "night"] * 49 + ["Day", "night"]), '"day" .*look alike'),
        (TABLE.assign(site=1), '"site" .*is constant'),
        (TABLE.assign(staff=-TABLE.staff), "negative exposure"),
        (TABLE.assign(note=[f"n{x}" for x in range(100)]), "100 categories"),
        (TABLE.assign(time=pd.date_range("2024-01-01", periods=100)), "write both alike"),
        (TABLE.assign(staff=TABLE.staff * (TABLE.time > 100)), "nothing can cause"),
    ],
)
def test_bad_tables(events, table, message):
    with pytest.raises(bh.InputError, match=message):
        bh.fit(events, "POISSON", background=bh.Covariates(table, exposure="staff"))


def test_the_search_gives_each_column_its_role(tmp_path, capsys):
    table = pd.DataFrame({"time": np.arange(0, 1000, 5)})
    table[["a", "b", "c"]] = np.random.default_rng(1).integers(2, size=(200, 3))
    on = {x: bh.Covariates(table, columns=x, coefficients=[1.1]) for x in "ab"}
    events = bh.simulate(bh.EXP(0.6, 3), 0.6, 1000, seed=1, background=on["a"], excitation=on["b"])
    table.to_csv(tmp_path / "table.csv", index=False)
    pd.DataFrame({"time": events.times}).to_csv(tmp_path / "events.csv", index=False)
    flags = ["--start", "0", "--end", "1000", "--candidates", "EXP", "--holdout", "0"]
    flags += ["--seed", "1", "--jobs", "1"]
    files = {"--covariates": "table.csv", "--out": "result.nc", "--report": "report.html"}
    flags += [x for flag, name in files.items() for x in (flag, str(tmp_path / name))]
    assert not main(["search", str(tmp_path / "events.csv"), *flags])
    result = bh.load(tmp_path / "result.nc")
    kept = set(result.steps.effect[result.steps.kept])
    assert kept == {'covariate "a"', 'covariate "b" on the excitation'}
    assert result.best.rate_ratios["mean"].to_numpy() == pytest.approx(np.exp(1.1), rel=0.25)
    assert "Rate ratios" in capsys.readouterr().out
    assert "covariates=bh.Covariates('table.csv'" in reproduction(result)[1]


def test_a_stimulus_that_types_share_makes_no_link():
    table = pd.DataFrame({"time": np.arange(0, 600, 2), "on": RNG.integers(2, size=300)})
    given = bh.Covariates(table, coefficients=[2.0])
    events = bh.simulate({}, {"a": 0.2, "b": 0.2}, 600, seed=1, background=given)
    network = bh.search_network(events, covariates=table, seed=1, jobs=1)
    assert network.links.empty and all(len(fit.rate_ratios) for fit in network.fits.values())
    assert len(bh.forecast(network, 2, seed=1, covariates=table[:1].assign(time=600)).by_type) == 2


def test_the_subthalamic_neuron(data):
    file, table = (data / "covariates" / f"stn_{x}.csv" for x in ("spikes", "covariates"))
    spikes = bh.read_events(file, "time_s", sequence="trial", start=0, end=2)
    fit = bh.fit(spikes, "POISSON", background=bh.Covariates(table), seed=1)
    assert fit.draws["covariates"].mean(axis=0) == pytest.approx([0.344, -0.509], abs=0.02)
