"""The export for pyCSEP. `make csep` runs the tests that need pyCSEP itself."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh


@pytest.fixture(scope="module")
def future(known, catalog):
    """Its first two, its last two and many other paths are empty."""
    made = bh.forecast(known(catalog, "POISSON", mu=1), 1.5, paths=60, seed=1, b_value=1)

    def padded(paths):
        return (np.zeros(0),) * 2 + paths[2:-2] + (np.zeros(0),) * 2

    return replace(made, times=padded(made.times), marks=padded(made.marks))


def test_every_path_is_listed_with_times_in_utc(future, tmp_path):
    future.to_csep(tmp_path / "paths.csv")
    table = pd.read_csv(tmp_path / "paths.csv")
    assert list(table.catalog_id.unique()) == list(range(60))
    assert table[["lon", "lat", "depth"]].isna().all().all()
    table, paths = table.dropna(subset="mag"), future.paths
    assert list(table.catalog_id) == list(paths.path) and list(table.mag) == list(paths["mark"])
    errors = pd.DatetimeIndex(table.time_string, tz="UTC") - pd.DatetimeIndex(paths.time)
    assert abs(errors).max() <= pd.Timedelta("1us")


def test_plain_numbers_need_an_origin(known, catalog, tmp_path):
    events = bh.Events(catalog.times, marks=catalog.marks, unit="day", resolution=0)
    future, file = bh.forecast(known(events, "POISSON", mu=20), 1, paths=2, seed=1), tmp_path / "x"
    with pytest.raises(bh.InputError, match="--origin"):
        future.to_csep(file)
    future.to_csep(file, origin="2020-01-01")
    assert pd.read_csv(file).time_string.str.startswith("2021-02-03T").all()


def test_what_the_file_cannot_say_is_warned_of(future, tmp_path):
    with pytest.warns(bh.ConvergenceWarning):
        replace(future, converged=False).to_csep(tmp_path / "x")
    with pytest.warns(UserWarning, match="60 of the catalogs end early"):
        replace(future, stops=future.stops - 1).to_csep(tmp_path / "x")


def test_bad_exports_are_refused(future, tmp_path):
    for cause, options in {
        "both longitude and latitude": {"longitude": 1},
        "latitude must be": {"longitude": 35, "latitude": -117},
        "dates of their own": {"origin": "2020-01-01"},
    }.items():
        with pytest.raises(bh.InputError, match=cause):
            future.to_csep(tmp_path / "x", **options)
    with pytest.raises(bh.InputError, match="cannot write"):
        future.to_csep(tmp_path / "missing" / "x")
    with pytest.raises(bh.InputError, match="no marks"):
        replace(future, marks=None).to_csep(tmp_path / "x")


@pytest.mark.csep
@pytest.mark.parametrize("located", [False, True])
def test_pycsep_loads_the_paths_and_runs_its_number_test(future, tmp_path, located):
    import csep
    from csep.core import catalog_evaluations, catalogs, regions

    file, place = str(tmp_path / "paths.csv"), {"longitude": -117.6, "latitude": 35.8, "depth": 8}
    future.to_csep(file, **place if located else {})
    region = regions.california_relm_region(magnitudes=regions.magnitude_bins(3, 8, 0.1))
    options = {"region": region, "filter_spatial": located, "apply_filters": located}
    loaded = list(csep.load_catalog_forecast(file, **options))
    assert [x.catalog_id for x in loaded] == list(range(60))
    assert [list(x.get_magnitudes()) for x in loaded] == [list(x) for x in future.marks]
    seconds = np.concatenate([x.get_epoch_times() for x in loaded]) / 1000
    np.testing.assert_allclose(seconds, [x.timestamp() for x in future.paths.time], 0, 0.002)
    observed = catalogs.CSEPCatalog(data=[(str(i), i, 35.8, -117.6, 8, 3.5) for i in range(2)])
    result = catalog_evaluations.number_test(csep.load_catalog_forecast(file, **options), observed)
    assert list(result.test_distribution) == list(future.counts)
    assert result.quantile == pytest.approx((future.at_least(2), 1 - future.at_least(3)))


@pytest.mark.csep
def test_pycsep_reads_a_forecast_of_nothing(known, catalog, tmp_path):
    import csep

    bh.forecast(known(catalog, "POISSON", mu=1e-12), 1, paths=3).to_csep(tmp_path / "none.csv")
    loaded = csep.load_catalog_forecast(str(tmp_path / "none.csv"))
    assert [x.event_count for x in loaded] == [0, 0, 0]


@pytest.mark.csep
def test_pycsep_finds_the_same_b_value(known, catalog):
    from csep.core import catalogs, regions

    theirs = catalogs.CSEPCatalog(data=[("", 0, 0, 0, 0, x) for x in catalog.marks])
    b, error = theirs.get_bvalue(regions.magnitude_bins(3, 8, 0.1))
    future = bh.forecast(known(catalog, "POISSON", mu=1), 1, seed=1, gutenberg_richter=True)
    assert future.gutenberg_richter.b.mean() == pytest.approx(b, abs=0.01)
    assert future.gutenberg_richter.b.std() == pytest.approx(abs(error), rel=0.15)


@pytest.mark.csep
def test_pycsep_runs_its_spatial_test_on_a_forecast_in_space(tmp_path):
    import csep
    from csep.core import catalog_evaluations, catalogs, regions

    path = Path(__file__).parents[2] / "examples" / "ridgecrest.csv"
    corners = [(-118.2, 35.2), (-117, 35.2), (-117, 36.4), (-118.2, 36.4)]
    events = bh.read_events(path, where="M >= 3.3", location="lon,lat", region=corners)
    future = bh.forecast(bh.fit_aftershocks(events, seed=1), "week", paths=200, seed=1)
    future.to_csep(file := str(tmp_path / "paths.csv"))
    region = regions.california_relm_region(magnitudes=regions.magnitude_bins(3.3, 9, 0.1))

    def share_of_paths_below(points):
        rows = [(str(i), i, north, east, 8, 3.5) for i, (east, north) in enumerate(points)]
        observed = catalogs.CSEPCatalog(data=rows, region=region)
        loaded = csep.load_catalog_forecast(file, region=region)
        return catalog_evaluations.spatial_test(loaded, observed).quantile[1]

    near, far = events.locations[-30:], future.paths.nsmallest(30, "longitude")
    assert share_of_paths_below(far[["longitude", "latitude"]].to_numpy()) < 0.05
    assert share_of_paths_below(near) > 0.05
