"""An aftershock forecast, from a catalog to the table, the report and the file for pyCSEP."""

import json
from pathlib import Path

import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.reporting import page, rendering

CATALOG = str(Path(__file__).parents[2] / "examples" / "ridgecrest.csv")
FIT = ["fit", CATALOG, "--mark", "M", "--kernel", "POISSON", "--seed", "1"]


@pytest.fixture(autouse=True, scope="module")
def no_pictures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "draw", lambda title, *_: rendering.Picture(title, None))
        yield


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Ridgecrest as a Poisson process over a long window, so that a year holds few events."""
    file = tmp_path_factory.mktemp("quakes") / "fit.nc"
    outputs = ["--out", str(file), "--report", str(file.with_suffix(".html"))]
    assert main([*FIT, "--start", "2010-01-01", *outputs, "--max-magnitude", "7.4"]) == 0
    return file


def test_the_command_gives_the_table_and_the_catalogs(saved, tmp_path, capsys):
    command = ["forecast", str(saved), "--horizon", "year", "--paths", "50", "--seed", "1"]
    command += ["--b-value", "1,0.1", "--magnitudes", "4,6", "--windows", "12h,year"]
    export = ["--csep", str(tmp_path / "x.csv"), "--longitude", "-117.6", "--latitude", "35.8"]
    assert main([*command, *export, "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    future = bh.forecast(bh.load(saved), "year", paths=50, seed=1, b_value=(1, 0.1))
    table = future.aftershock_table([4, 6], ["12h", "year"])
    assert data["aftershocks"] == table.reset_index().to_dict("records")
    written = pd.read_csv(tmp_path / "x.csv")
    assert len(written) == future.counts.sum() and set(written.lon) == {-117.6}
    assert main(command) == 0
    out, errors = capsys.readouterr()
    assert "M 6 or more" in out and "12h" in out and "M 5 or more" not in out
    assert '--where "M >= 3.' in errors


def test_the_report_gives_the_table_and_the_cut(saved, tmp_path):
    fit, file = bh.load(saved), tmp_path / "page.html"
    assert "maximum of 7.4" in saved.with_suffix(".html").read_text()
    text = bh.report(fit, file).read_text()
    row = bh.forecast(fit, "year", seed=1, gutenberg_richter=True).aftershock_table(5).iloc[-1]
    assert f"<td>{row.probability:.0%} ({row.low:.0f} to {row.high:.0f})</td>" in text
    text = bh.report(fit, file, aftershocks=False).read_text()
    assert "Aftershock forecast" not in text and "looks incomplete below" in text
    with pytest.raises(bh.InputError, match="gutenberg_richter=True"):
        bh.report(fit, file, aftershocks=bh.forecast(fit, 1, paths=5))


def test_other_marks_get_no_table(saved, tmp_path):
    fit = bh.load(saved)
    renamed = fit.detached(fit.events.replace(source=fit.events.source | {"mark": "size"}))
    text = bh.report(renamed, tmp_path / "page.html").read_text()
    assert "Aftershock forecast" not in text and "incomplete" not in text


def test_flags_that_would_do_nothing_or_harm_are_refused(saved, tmp_path, capsys):
    forecast = ["forecast", str(saved), "--horizon", "1"]
    for cause, command in {
        "add --report": [*FIT, "--max-magnitude", "8"],
        "largest observed": [*FIT, "--max-magnitude", "5", "--report", str(tmp_path / "x")],
        "add --csep": [*forecast, "--depth", "8"],
        "would overwrite": [*forecast, "--csep", str(saved)],
        "--gutenberg-richter": [*forecast, "--magnitudes", "5"],
    }.items():
        assert main(command) == 2 and cause in capsys.readouterr().err
