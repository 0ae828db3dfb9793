"""An aftershock forecast, from a catalog to the table, the report and the file for pyCSEP."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.reporting import page, rendering
from bayeshawkes.reporting.reproduction import reproduction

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
    assert "incomplete" not in errors


def test_the_report_gives_the_table_and_the_cut(saved, tmp_path):
    fit, file = bh.load(saved), tmp_path / "page.html"
    assert "maximum of 7.4" in saved.with_suffix(".html").read_text()
    text = bh.report(fit, file).read_text()
    row = bh.forecast(fit, "year", seed=1, gutenberg_richter=True).aftershock_table(5).iloc[-1]
    assert f"<td>{row.probability:.0%} ({row.low:.0f} to {row.high:.0f})</td>" in text
    text = bh.report(fit, file, aftershocks=False).read_text()
    assert "Aftershock forecast" not in text and "are missed after large ones" in text
    with pytest.raises(bh.InputError, match="gutenberg_richter=True"):
        bh.report(fit, file, aftershocks=bh.forecast(fit, 1, paths=5, gutenberg_richter=False))


def test_other_marks_get_no_table(saved, tmp_path):
    fit = bh.load(saved)
    renamed = fit.detached(fit.events.replace(source=fit.events.source | {"mark": "size"}))
    text = bh.report(renamed, tmp_path / "page.html").read_text()
    assert "Aftershock forecast" not in text


def test_flags_that_would_do_nothing_or_harm_are_refused(saved, tmp_path, capsys):
    forecast = ["forecast", str(saved), "--horizon", "1"]
    for cause, command in {
        "add --report": [*FIT, "--max-magnitude", "8"],
        "largest observed": [*FIT, "--max-magnitude", "5", "--report", str(tmp_path / "x")],
        "add --csep": [*forecast, "--depth", "8"],
        "would overwrite": [*forecast, "--csep", str(saved)],
        "--gutenberg-richter": [*forecast, "--magnitudes", "5", "--no-gutenberg-richter"],
    }.items():
        assert main(command) == 2 and cause in capsys.readouterr().err


def test_from_a_catalog_to_the_table_and_its_picture(tmp_path, capsys):
    files = {"--out": "fit.nc", "--plot": "chances.png", "--report": "page.html"}
    flags = [x for flag, name in files.items() for x in (flag, str(tmp_path / name))]
    command = ["aftershocks", FIT[1], "--end", "2019-07-07T03:20", "--horizon", "week"]
    assert not main([*command, "--paths", "300", "--seed", "1", "--json", *flags])
    printed = json.loads(capsys.readouterr().out)
    assert printed["mainshock"] == {"time": "2019-07-06T03:19:53", "magnitude": 7.1}
    row = next(x for x in printed["aftershocks"] if (x["window"], x["magnitude"]) == ("1 week", 3))
    assert row["low"] < 180 < row["high"]  # 180 came in the next six days
    page = (tmp_path / "page.html").read_text()
    assert page.index("The mainshock is the M 7.1") < page.index("Aftershock forecast")
    assert page.index("The chances by magnitude") < page.index("The estimates by cut-off")
    assert (tmp_path / "chances.png").read_bytes().startswith(b"\x89PNG")
    fit = bh.load(tmp_path / "fit.nc")
    again = shlex.split(reproduction(fit)[1].replace("ridgecrest.csv", shlex.quote(FIT[1])))
    assert not main([*again[1:], "--horizon", "day", "--out", str(tmp_path / "again.nc")])
    assert bh.load(tmp_path / "again.nc").log_evidence == pytest.approx(fit.log_evidence)


def test_a_backtest_gives_rows_and_a_picture(tmp_path, capsys):
    files = ["--out", str(tmp_path / "rows.csv"), "--plot", str(tmp_path / "rows.svg")]
    command = ["backtest", FIT[1], "--where", "M >= 3.2", "--horizon", "day", "--paths", "200"]
    assert not main([*command, "--models", "aftershocks,POISSON", "--json", *files])
    models, rows = json.loads(capsys.readouterr().out)["models"], pd.read_csv(files[1])
    assert len(rows) == 6 and "<svg" in (tmp_path / "rows.svg").read_text()
    assert models["aftershocks"]["crps"] < models["POISSON"]["crps"] / 3
    assert main([*command, "--plot", "rows.doc"]) == 2 and ".png" in capsys.readouterr().err
