"""A long job shows its progress in a terminal or a notebook, and only there."""

from types import SimpleNamespace

import IPython.display
import pytest

import bayeshawkes as bh
from bayeshawkes import progress


@pytest.fixture
def cells(monkeypatch):
    """The texts that each display of a notebook has shown, if every job counted as long."""
    shown = []

    def display(*_, **__):
        shown.append(texts := [])
        return SimpleNamespace(update=lambda data, raw: texts.append(data["text/plain"]))

    monkeypatch.setattr(progress, "_QUIET", 0)
    monkeypatch.setattr(progress, "_PAUSE", 0)
    monkeypatch.setattr(progress, "Console", lambda stderr: SimpleNamespace(is_jupyter=True))
    monkeypatch.setattr(IPython.display, "display", display)
    return shown


def test_a_fit_and_a_forecast_count_their_work_and_leave_nothing(decay, cells):
    bh.forecast(bh.fit(decay, "EXP", seed=1), 10, seed=1, widen=False)
    fitting, forecasting = cells
    assert fitting[-2].startswith("Fitting") and fitting[-2].endswith("evaluations")
    assert "1,000 paths" in forecasting[-2]
    assert fitting[-1] == forecasting[-1] == ""


def test_only_the_outermost_job_shows(decay, cells):
    bh.backtest(decay, lambda past: bh.fit(past, "POISSON", seed=1), [400, 500], 10)
    (texts,) = cells
    assert texts[-2] == "Forecasting the past 2/2"
    bh.search(decay, candidates=["EXP"], seed=1, jobs=1, progress=False)
    assert len(cells) == 1


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_bar(decay, monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(progress, "_QUIET", 0)
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(is_terminal)))
    monkeypatch.setenv("TERM", "xterm")
    bh.fit(decay, "EXP", seed=1)
    assert ("Fitting" in capsys.readouterr().err) == is_terminal
