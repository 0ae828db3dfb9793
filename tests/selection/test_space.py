"""The search in space, and everything that takes its result."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.reporting.reproduction import reproduction

RIDGECREST = str(Path(__file__).parents[2] / "examples" / "ridgecrest.csv")
CORNERS = [(0, 0), (100, 0), (100, 80), (0, 100)]
MAP = bh.Map([(20, 30, 200, 1), (70, 60, 400, 2)])
TRUTH = {"space": bh.SNS(1, np.pi / 30), "background": MAP}
KERNEL = bh.EXP(0.3, 0.5)


@pytest.fixture(scope="module")
def parts():
    return bh.simulate(KERNEL, 0.3, 1200, seed=1, region=CORNERS, **TRUTH).split(0.7)


@pytest.fixture(scope="module")
def result(parts):
    return bh.search(parts[0], candidates=["EXP", "PWL"], seed=1, jobs=1, holdout=None)


def test_the_search_finds_the_ring_and_the_map(result):
    assert result.space.index[0] == "SNS" and result.space.sum() == pytest.approx(1)
    assert [step.effect for step in result.tried if step.kept] == ["map"]
    table = result.best.table
    found = table.loc[["branching_ratio", f"space_area[{result.choice}]"]]
    assert (abs(found["mean"] - [0.6, 15]) < 3 * found.sd).all() and result.best.converged
    assert result.best.sampling["error_in_nats"] < 0.1 and "a ring" in bh.explain(result)
    assert bh.check(result).passed and bh.background_probability(result).mean() < 0.6


def test_an_even_background_fails_the_check_of_places(parts):
    fit = bh.fit(parts[0], "POISSON", seed=1)
    assert not bh.check(fit).table.passed[["places", "distances"]].any()
    score = bh.score(fit, parts[1], parts=True)
    assert score["space"] == pytest.approx(-len(parts[1]) * np.log(9000))
    with pytest.raises(bh.InputError, match="places"):
        bh.compare([fit, bh.fit(parts[0], "POISSON", space=False, seed=1)])


def test_the_score_is_near_the_truths_and_has_two_parts(parts, result):
    later = parts[1]
    found, truth = (
        bh.score(result, later, parts=True),
        bh.log_likelihood(later, KERNEL, 0.3, **TRUTH),
    )
    assert sum(found.values()) == pytest.approx(bh.score(result, later))
    assert -0.15 < (sum(found.values()) - truth) / len(later) < 0.03
    assert found["time"] == pytest.approx(bh.log_likelihood(later, KERNEL * 0.98, 0.3), abs=5)


def test_a_forecast_falls_where_the_past_and_the_map_put_it(result):
    fit = result.best
    burst = bh.Events(
        np.linspace(9.9, 10, 60),
        0,
        10,
        locations=np.random.default_rng(0).normal((50, 10), 0.01, (60, 2)),
        region=fit.events.region,
    )
    soon = bh.forecast(fit, 0.01, events=burst, paths=3000, seed=1).paths
    areas = np.pi * ((soon.x - 50) ** 2 + (soon.y - 10) ** 2)
    assert len(soon) > 300 and np.median(areas) == pytest.approx(
        fit.draws["space_area"].mean(), rel=0.15
    )
    later = bh.forecast(result, 500, paths=50, seed=1)
    assert stats.ks_2samp(later.paths.x, fit.events.locations[:, 0]).statistic < 0.1
    assert (
        "events per unit of area"
        in bh.plot_map(later, ax=Figure().subplots()).figure.axes[1].get_ylabel()
    )


def test_it_is_saved_reported_and_reproduced(result, tmp_path):
    bh.save(result, tmp_path / "search.nc")
    loaded = bh.load(tmp_path / "search.nc")
    assert loaded.events == result.events and loaded.space.equals(result.space)
    assert loaded.best.pointwise == pytest.approx(result.best.pointwise, abs=1e-6)
    assert "The background by place" in bh.report(loaded, tmp_path / "page.html").read_text()
    exec(reproduction(loaded.best)[1], names := {"events": result.events})
    assert names["result"].log_evidence == pytest.approx(result.best.log_evidence, abs=0.3)


def test_repeated_locations_do_not_shrink_the_kernel():
    events = bh.simulate(KERNEL, 0.3, 1000, seed=2, region=CORNERS, space=bh.EXP(1, np.log(2) / 60))
    rounded = bh.Events(
        events.times, 0, 1000, locations=4 * (events.locations // 4 + 0.5), region=CORNERS
    )
    fit = bh.fit(rounded, "EXP", space="PWL", seed=1)
    assert 40 < fit.draws["space_area"].mean() < 90


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda x: bh.fit(x, "EXP", gap_effect=True), "cannot have"),
        (lambda x: bh.fit(x, "EXP", excitation=bh.Drift()), "cannot have"),
        (lambda x: bh.fit(x, "EXP", space="disc"), "one of EXP"),
        (lambda x: bh.fit(bh.Events(x.times), "EXP", background=bh.Map()), "needs locations"),
        (lambda x: bh.fit(bh.Events(x.times), "EXP", space="EXP"), "needs locations"),
        (
            lambda x: bh.search_network(
                bh.Events(x.times, locations=x.locations, types=x.times > 300)
            ),
            "no kernels in space",
        ),
    ],
)
def test_what_is_refused(parts, call, message):
    with pytest.raises(bh.InputError, match=message):
        call(parts[0])


def test_from_a_catalog_to_catalogs_with_locations(tmp_path, capsys):
    saved, written = str(tmp_path / "fit.nc"), tmp_path / "catalogs.csv"
    where = ["--location", "lon,lat", "--region=-118.2,35.2;-117,35.2;-117,36.4;-118.2,36.4"]
    command = ["aftershocks", RIDGECREST, "--where", "M >= 3.3", *where, "--seed", "1", "--json"]
    assert not main(
        [*command, "--horizon", "week", "--paths", "100", "--out", saved, "--csep", str(written)]
    )
    assert json.loads(capsys.readouterr().out)["events"]["area"] == pytest.approx(14_440, rel=0.01)
    rows, observed = pd.read_csv(written).dropna(subset="mag"), bh.load(saved).events.locations
    assert rows.lon.between(-118.201, -116.999).all() and rows.lon.nunique() == len(rows)
    assert rows[["lon", "lat"]].median().to_numpy() == pytest.approx(
        np.median(observed, axis=0), abs=0.1
    )


def test_the_search_finds_a_disc_over_an_even_background():
    events = bh.simulate(KERNEL, 0.3, 700, seed=1, region=CORNERS, space=bh.SQR(1, 30))
    result = bh.search(events, candidates=["EXP"], seed=1, jobs=1, holdout=None)
    assert result.space.index[0] == "SQR"
    assert result.best.draws["space_area"].mean() == pytest.approx(15, rel=0.05)
    wider = bh.Events(
        events.times, 0, 700, locations=events.locations, region=2 * np.array(CORNERS)
    )
    with pytest.raises(bh.InputError, match="another region"):
        bh.compare({"here": result, "wider": bh.fit(wider, "POISSON", seed=1)})


def test_aftershocks_by_date_begin_after_the_mainshocks_day_and_have_a_report(tmp_path):
    table = pd.read_csv(RIDGECREST).query("M >= 3.5")
    table["time_string"] = table.time_string.str[:10]
    events = bh.read_events(table, "time_string", location="lon,lat", count=False)
    fit = bh.fit_aftershocks(events, seed=1)
    assert len(fit.events) == (table.time_string > "2019-07-06").sum()
    bh.report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "The forecast by place" in page and "The background by place" not in page
    with pytest.raises(bh.InputError, match="no background"):
        bh.plot_map(fit)
