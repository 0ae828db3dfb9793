import runpy
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from scipy import special

import bayeshawkes as bh

pytestmark = pytest.mark.examples
ROOT = Path(__file__).parents[1]


def run(script, *arguments, folder):
    command = [sys.executable, ROOT / "examples" / script, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "script, word", [("aftershocks.py", "M5"), ("hierarchical.py", "ratio[2]")]
)
def test_short_scripts(script, word, tmp_path):
    assert word in run(script, folder=tmp_path)


@pytest.mark.parametrize(
    "command",
    [
        "paper_earthquakes.py --candidates=EXP,PWL",
        "paper_earthquakes.py --candidates=EXP,PWL+PWL --validation",
        "paper_prices.py --candidates=EXP,PWL",
    ],
)
def test_the_papers_experiments(command, data, tmp_path):
    output = run(*command.split(), data.resolve(), "--limit=2", folder=tmp_path)
    assert "Converged: 2 of 2" in output


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path):
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells), "commit it with its outputs"
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": path.parent}}).execute()


def test_the_earthquake_benchmarks_score_is_the_plain_sum_over_its_test_part(data):
    example = runpy.run_path(str(ROOT / "examples" / "earthquakenpp.py"))
    _, test = example["parts"](data, "SCEDC_30", validation=False)
    mu, size, c, p, tau, effect = 0.102058, 0.0349127, 0.00195393, 0.981398, 4578.48, 1.05706
    table = pd.read_csv(data / "quakes" / "SCEDC_30.csv.gz")
    times, weights = (
        table.time_days.to_numpy(),
        size * np.exp(effect * (table.magnitude - 3)).to_numpy(),
    )

    def rate(now):
        lags = now - times[times < now]
        return mu + weights[times < now] @ (np.exp(-lags / tau) / (lags + c) ** p)

    def triggered(now):
        shares = special.gammainc(1 - p, (np.maximum(now - times, 0) + c) / tau)
        return np.exp(c / tau) * tau ** (1 - p) * special.gamma(1 - p) * weights @ shares

    expected = sum(np.log(rate(now)) for now in times[times >= 12053]) - mu * (times[-1] - 12053)
    expected -= triggered(times[-1]) - triggered(12053)
    kernel = bh.PWL(size, c, p) * bh.EXP(1, 1 / tau)
    value = bh.log_likelihood(test, kernel, mu, mark_effect=effect, reference=3)
    assert len(test) == 2065 and value == pytest.approx(expected, abs=0.01)
