import runpy
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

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


@pytest.mark.parametrize("script", ["paper_earthquakes.py", "paper_prices.py"])
def test_the_papers_experiments(script, data, tmp_path):
    output = run(script, data.resolve(), "--limit=2", "--candidates=EXP,PWL", folder=tmp_path)
    assert "Converged: 2 of 2" in output


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path):
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells), "commit it with its outputs"
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": path.parent}}).execute()


def test_the_earthquake_benchmark_scores_as_its_reference_does(data):
    example = runpy.run_path(str(ROOT / "examples" / "earthquakenpp.py"))
    _, test = example["parts"](data, "SCEDC_30", validation=False)
    kernel = bh.PWL(0.0349127, 0.00195393, 0.981398) * bh.EXP(1, 1 / 4578.48)
    value = bh.log_likelihood(test, kernel, 0.102058, mark_effect=1.05706, reference=3)
    assert len(test) == 2065 and value / len(test) == pytest.approx(1.8420, abs=1e-4)
