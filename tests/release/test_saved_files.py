"""Files saved by each release open, give the numbers that it gave, and can be worked with."""

import shutil

import h5py
import observing
import pandas as pd
import pytest

import bayeshawkes as bh

RELEASED, SIMULATED = (
    {
        f"{path.parent.name}/{name}": values
        for path in sorted(observing.SAVED.glob("*/values.json"))
        for name, values in observing.recorded(path)[kind].items()
    }
    for kind in ("exact", "simulated")
)


def load(name):
    return bh.load(observing.SAVED / f"{name}.nc")


def differences(released, present, path=""):
    """Where `present` lacks a released value, or has another. It may have more keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            if key in present:
                yield from differences(value, present[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(released, list) and len(released) == len(present):
        for index, pair in enumerate(zip(released, present, strict=True)):
            yield from differences(*pair, f"{path}/{index}")
    else:
        if isinstance(released, float):
            # Mark weights are interpolated to 5e-5, and stacking weights come from an optimizer.
            released = pytest.approx(released, rel=5e-5, abs=1e-3 if "/weight" in path else 1e-9)
        if present != released:
            yield f"{path} was {released} and is {present}"


@pytest.mark.parametrize("name", RELEASED)
def test_a_file_gives_the_released_values(name):
    assert list(differences(RELEASED[name], observing.values(load(name)))) == []


@pytest.mark.parametrize("name", RELEASED)
def test_saving_again_loses_nothing(name, tmp_path):
    bh.save(load(name), tmp_path / "again.nc")
    again = bh.load(tmp_path / "again.nc")
    assert list(differences(RELEASED[name], observing.values(again))) == []


def test_a_users_priors_come_back():
    priors = load("format1/sequences_and_priors").priors
    assert priors["mu"] == bh.Prior("Gamma", alpha=3, beta=5)
    assert priors["pwl_p"] == bh.Prior("Normal", mu=1.5, sigma=0.5, lower=1.1, upper=3)


@pytest.mark.parametrize("name", SIMULATED)
def test_a_file_can_be_explained_checked_and_continued(name):
    result, released = load(name), SIMULATED[name]
    assert getattr(result, "types", [released["kernel"]])[-1] in bh.explain(result)

    checked = observing.checked(result)
    assert checked["kernel"] == released["kernel"]
    assert checked["mean_residual"] == pytest.approx(released["mean_residual"], rel=0.01)

    counts = observing.future_counts(result)
    mean, error = released["mean_count"], released["mean_count_error"]
    assert counts.mean() == pytest.approx(mean, abs=6 * error)  # the errors of both forecasts


@pytest.mark.filterwarnings("ignore::bayeshawkes.ConvergenceWarning")
def test_a_batch_runs_again_in_a_released_folder(tmp_path, monkeypatch):
    folder = shutil.copytree(observing.LATEST / "batch", tmp_path / "batch")
    released = pd.read_csv(folder / "results.csv")
    monkeypatch.chdir(observing.SAVED)
    table = observing.batch(folder)
    assert table[["name", "events", "file"]].values.tolist() == (
        released[["name", "events", "file"]].values.tolist()
    )
    for name in table.file:
        with h5py.File(folder / name) as file:
            assert file.attrs["written_by"] == bh.__version__
