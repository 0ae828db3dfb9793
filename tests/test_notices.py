import copy
import json
import pickle
import re
from pathlib import Path

import pytest

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.notices import SEVERITIES, Notice, gravest_first
from bayeshawkes.storage.migrations import upgraded

TESTS = Path(__file__).parent


def test_a_notice_is_a_string_that_keeps_its_code():
    notice = Notice("pareto_k", "some words", kernels=["EXP"])
    saved = Notice.of(json.loads(json.dumps(notice.to_dict())))
    for again in pickle.loads(pickle.dumps(notice)), copy.deepcopy(notice), saved:
        assert (again, again.code, again.severity) == ("some words", "pareto_k", "doubt")
        assert again.values == {"kernels": ["EXP"]}


def test_the_gravest_come_first_and_none_twice():
    codes = ["skipped", "pareto_k", "not_converged", "capped", "skipped"]
    ordered = gravest_first(Notice(code, code) for code in codes)
    assert ordered == ["not_converged", "pareto_k", "capped", "skipped"]


def test_the_manual_lists_every_code_with_its_severity():
    manual = (TESTS.parent / "docs" / "results.md").read_text()
    rows = re.findall(r"(?m)^\| (`.*?`) \| (wrong|doubt|note) \|", manual)
    assert {code: kind for codes, kind in rows for code in re.findall(r"\w+", codes)} == SEVERITIES


@pytest.mark.filterwarnings("ignore::bayeshawkes.ConvergenceWarning")
def test_codes_pass_through_workers_and_saved_files(tmp_path):
    events = bh.read_events(TESTS / "reading" / "inputs" / "private_title.csv")
    options = {"draws": 50, "max_evaluations": 1000, "seed": 1, "jobs": 2}
    result = bh.search(events, auto=False, candidates="POISSON,EXP", **options)
    bh.save(result, tmp_path / "result.nc")
    for found in result, bh.load(tmp_path / "result.nc"):
        first, last = found.warnings[0], found.warnings[-1]
        assert (first.code, first.severity) == ("not_converged", "wrong")
        assert first.values["ess_bulk"] == found.fits[first.values["kernel"]].ess_bulk
        assert last.severity == "note" and found.events.notes[0].code == "skipped"
        assert found.table.note["EXP"].code == "not_converged"
        assert "skipped" in [notice.code for notice in found.paper.warnings]
    for later in bh.forecast(result, 1000, paths=20, seed=1), bh.check(result, seed=1):
        assert later.warnings[0].code == "not_converged"


@pytest.mark.parametrize("path", sorted(TESTS.rglob("saved/**/*.nc")), ids=lambda path: path.stem)
def test_the_warnings_of_released_files_get_their_codes(path):
    assert "other" not in [notice.code for notice in bh.load(path).warnings]


def test_an_old_file_loses_the_title_that_it_quoted():
    note = 'skipped 2 rows above the table: "Ward 7, "record" 8841207"'
    metadata = {"events": {"notes": [note], "source": {"options": {}}}, "warnings": [note]}
    found = upgraded(metadata, 2, None)
    expected = [{"code": "skipped", "text": "skipped 2 rows above the table", "values": {}}]
    assert found["events"]["notes"] == found["warnings"] == expected
    assert found["events"]["source"]["options"] == {"mark": False, "count": False}


def test_the_command_gives_the_codes(capsys):
    main(["inspect", str(TESTS / "reading" / "inputs" / "repeated_ids.csv"), "--json"])
    (notice,) = json.loads(capsys.readouterr().out)["notices"]
    assert (notice["code"], notice["severity"]) == ("left_out", "note")
    assert notice["values"]["count"] == 332
