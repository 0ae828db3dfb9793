import pickle
from pathlib import Path

import arviz as az
import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes.storage import saving
from bayeshawkes.storage.migrations import upgraded

KEPT = Path(__file__).parent / "format1.nc"


def assert_same_fit(one, other):
    pd.testing.assert_frame_equal(one.table, other.table)
    np.testing.assert_allclose(one.pointwise, other.pointwise, rtol=1e-12)
    for (
        name
    ) in "events priors seed_kernel settings sampling versions log_evidence warnings".split():  # noqa: SIM905
        assert getattr(one, name) == getattr(other, name), name
    assert one.specification.background == other.specification.background


def test_a_search_comes_back_whole(small_search, tmp_path):
    bh.save(small_search, tmp_path / "search.nc")
    loaded = bh.load(tmp_path / "search.nc")
    pd.testing.assert_frame_equal(loaded.table, small_search.table)
    assert repr(loaded) == repr(small_search) and loaded.options == small_search.options
    assert loaded.paper.to_dict() == small_search.paper.to_dict()
    for name, fit in small_search.fits.items():
        assert_same_fit(loaded.fits[name], fit)
    with xr.open_dataset(tmp_path / "search.nc", group="fits/EXP", engine="h5netcdf") as plain:
        np.testing.assert_array_equal(plain["mu"], small_search.best.posterior["mu"])


def test_a_fit_keeps_dates_marks_backgrounds_and_priors(tmp_path):
    made = bh.simulate(bh.EXP(1, 4), 3, 40, seed=1, marks=[1, 2, 3])
    dates = pd.Timestamp("2024-03-01", tz="Asia/Tokyo") + pd.to_timedelta(made.times, "D")
    events = bh.Events(dates, marks=made.marks, sequence=np.arange(len(made)) % 2)
    background = [bh.Periodic("24h", 1), bh.Trend(np.int64(1)), bh.Profile(dates[[0, 50]], [1, 2])]
    priors = {"exp_beta": bh.Prior("Gamma", alpha=2, beta=0.5, upper=30)}
    fit = bh.fit(events, "EXP", background=background, priors=priors, reference=2, seed=1)
    bh.save(fit, tmp_path / "fit.nc")
    assert_same_fit(bh.load(tmp_path / "fit.nc"), fit)


def test_a_decomposition_comes_back(small_search, tmp_path):
    bh.save(small_search.paper, tmp_path / "paper.nc")
    assert bh.load(tmp_path / "paper.nc").to_dict() == small_search.paper.to_dict()


def test_the_kept_file_of_format_1_opens_and_works(tmp_path):
    result = bh.load(KEPT)
    fit = result.best
    assert fit.versions["pymc"].startswith("5") and result.seed == 1
    assert (result.choice, len(result.events), result.events.unit) == ("EXP", 829, "day")
    # The stored ELPD was computed when the file was written, and this one is computed now.
    loo = az.loo(fit.idata, pointwise=True)
    elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert elpd == pytest.approx(result.table.elpd["EXP"], abs=0.2)
    assert {rv.name for rv in fit.model.free_RVs} == set(fit.priors) >= {"periodic", "mark_effect"}
    assert len(bh.forecast(result, 1, paths=50, seed=1).counts) == 50
    bh.report(result, tmp_path / "report.html")
    assert "ridgecrest.csv" in (tmp_path / "report.html").read_text()


def test_bad_files_get_a_clear_error(tmp_path):
    whole = KEPT.read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "pickle.nc").write_bytes(pickle.dumps({}))
    (tmp_path / "newer.nc").write_bytes(whole)
    with h5netcdf.File(tmp_path / "newer.nc", "a") as file:
        file.attrs["format_version"] = 4
    xr.Dataset({"x": ("i", [1])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    for name, message in {
        "cut.nc": "truncated or damaged",
        "pickle.nc": "not a result saved by bayeshawkes",
        "foreign.nc": "not a result saved by bayeshawkes",
        "newer.nc": "has format 4.*upgrade",
        "absent.nc": "no such file",
    }.items():
        with pytest.raises(bh.InputError, match=message):
            bh.load(tmp_path / name)


def test_an_interrupted_save_leaves_the_old_file(small_search, tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    (tmp_path / "result.nc").write_text("old")
    monkeypatch.setattr(saving, "_write_search", interrupt)
    with pytest.raises(KeyboardInterrupt):
        bh.save(small_search, tmp_path / "result.nc", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_fit_of_format_2_learns_its_opening_hours_and_keeps_its_clock():
    events = {"unit": "day", "notes": [], "labels": ["2024-02-29", "2024-03-01"]}
    events["source"] = {"options": {"hours": "09:30-16:00"}}
    fits = {"EXP": {"effects": [{"kind": "Periodic", "period": 1.0, "local": None}]}}
    metadata = upgraded({"events": events, "fits": fits}, 2, None)
    assert metadata["events"]["schedule"] == [9.5 * 3600e9, 16 * 3600e9, [0, 1, 2, 3, 4]]
    assert metadata["fits"]["EXP"]["effects"][0]["local"] is False
