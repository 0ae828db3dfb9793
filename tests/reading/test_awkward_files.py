"""Files that are easy to misread give the right events, or a refusal whose advice works."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.cli import main


@pytest.fixture
def inspect(inputs, capsys):
    """Give what `bayeshawkes inspect` found, or the text of its refusal."""

    def inspect(name, flags=""):
        status = main(["inspect", str(inputs / name), *shlex.split(flags), "--json"])
        out, err = capsys.readouterr()
        return json.loads(out)["events"] if status == 0 else err

    return inspect


def holds(found, expected):
    """Dates are compared as far as they are given, and numbers to three digits."""
    for key, value in expected.items():
        if key.endswith("_date"):
            assert found[key].startswith(value), key
        else:
            assert found[key] == (pytest.approx(value, rel=1e-3) if key == "duration" else value)


def dated(count, start, end):
    return {"count": count, "start_date": start, "end_date": end}


READ = {
    "columns_before_epoch.csv": dated(60, "2020-09-15", "2021-01-16"),
    "hashtags.csv": {"count": 277},
    "last_row.csv": {"count": 277},
    "private_title.csv": {"count": 100},
    "comma_milliseconds.log": dated(40, "2021-06-09T20:10:40.911", "2021-06-09T20:11:08.581"),
    "over_midnight.csv": {"count": 533, "unit": "hour", "duration": 3.97},
    "bare_clocks.csv": {"unit": "hour", "start": 9.5, "end": 15.9},
    "blank_in_columns.txt": {"count": 20, "mark": "mag"},
    "two_lists.json": {"count": 12, "column": "time"},
    "year_month.csv": {"count": 135, "duration": 24 * 30.4375},
    "summer_offsets.csv --hours 09:30-16:00": {"count": 728},
    "daily_cases.csv": {"count": 716},
    "daily_cases.csv --no-count": {"count": 120},
    "gaps_named.csv": {"count": 730, "duration": 997},
    "repeated_ids.csv": {"count": 663},
    "placeholder_magnitudes.csv": {"count": 997, "mark": "mag"},
    "placeholder_magnitudes.csv --no-mark": {"count": 997, "mark": None},
    "observatory_list.txt": {"count": 60, "mark": "ML"},
    "angle_header.csv": dated(3, "2024-01-05T10:00:01", "2024-01-06T10:15:00"),
    "access.log": dated(40, "2021-06-09T20:10:40+00:00", "2021-06-09T20:11:08+00:00"),
    "dates_across.csv": {"count": 133, "sequences": 3, "duration": 3 * 14},
    "sequences.jsonl": {"count": 22, "sequences": 4, "types": {"0": 6, "1": 7, "2": 9}},
    "nested.json": dated(12, "2019-01-09T21:26:56+00:00", "2019-03-28T07:09:13+00:00"),
    "column.npy": {"count": 30},
}
#: The cause that a refusal names, the pattern of its advice, and the result of following that.
REFUSED = {
    "sheet_a_year.xlsx": ('"2022", "2023", "2024"', "--sheet all", {"count": 330}),
    "year_first.log": ("first or last", "--yearfirst", {"start_date": "2021-06-09"}),
    "epoch_typo.csv": ("row 102", '--where ".*?"', dated(199, "2023-11", "2023-12")),
    "placeholder_dates.csv": ("rows 42, 92", '--where ".*?"', dated(120, "2022-01", "2022-10")),
    "serial_and_clock.csv": ("opened", r"--time \S+", dated(15, "2023-03-15", "2023-04-13")),
    "running_totals.csv": ("running totals", "--cumulative", {"count": 401}),
    "gaps.txt": ("waiting times", "--gaps", {"count": 730, "duration": 997}),
    "row_per_sequence.txt": ("each row", "--wide", {"count": 22, "sequences": 4}),
    "padded_rows.txt": ("each row", "--wide", {"count": 820, "sequences": 40}),
}


@pytest.mark.parametrize("command", READ)
def test_a_file_is_read_rightly(command, inspect):
    holds(inspect(*command.split(" ", 1)), READ[command])


@pytest.mark.parametrize("name", REFUSED)
def test_the_advice_in_a_refusal_works(name, inspect):
    cause, advice, expected = REFUSED[name]
    assert cause in (refusal := inspect(name))
    holds(inspect(name, re.search(advice, refusal)[0]), expected)


def test_one_sheet_of_several(inspect):
    holds(inspect("sheet_a_year.xlsx", "--sheet 2023"), {"start_date": "2023", "end_date": "2023"})


def test_rows_without_an_offset(inspect):
    assert "--timezone" in inspect("mixed_offset.csv")
    found = inspect("mixed_offset.csv", "--timezone Asia/Tokyo")
    assert (found["gaps"]["min"], found["gaps"]["max"]) == pytest.approx([47 / 60] * 2)


def test_a_refusal_that_needs_an_edit_names_the_row(inspect, inputs, read):
    assert "row 52 " in inspect("stray_quote.csv")
    assert len(read((inputs / "stray_quote.csv").read_text().replace('"urgent', "urgent"))) == 277
    assert "row 2 " in inspect("fixed_width.txt")
    assert "row 2 " in inspect("fixed_width.txt", "--time year=1,month=2,day=3,hhmm=4,second=5")


def test_a_blank_magnitude_does_not_become_the_depth(inputs, read):
    text = (inputs / "blank_in_columns.txt").read_text()
    marks = read(text).marks
    assert np.isnan(marks).sum() == 2 and np.nanmax(marks) < 4
    with pytest.raises(bh.InputError, match="row 6 .* write NA"):
        read(re.sub(" +", " ", text))
    mended = re.sub(r"(?m)^( +\S+) {8}", r"\1 NA", text)
    np.testing.assert_array_equal(read(re.sub(" +", " ", mended)).marks, marks)


def test_cycles_follow_the_clock_of_the_offsets(inputs):
    events = bh.read_events(inputs / "summer_offsets.csv")
    own = pd.read_csv(inputs / "summer_offsets.csv").time.str.slice(11, 19)
    assert list(events.to_dates(events.times).strftime("%H:%M:%S")) == list(own)
    assert bh.Events.from_dict(events.to_dict()).origin.tz == events.origin.tz


def test_no_title_or_footer_reaches_a_report_or_a_saved_file(inputs, tmp_path):
    result = bh.search(bh.read_events(inputs / "private_title.csv"), candidates="POISSON", jobs=1)
    bh.save(result, tmp_path / "fit.nc")
    page = bh.report(result, tmp_path / "fit.html").read_text()
    saved = bh.load(tmp_path / "fit.nc")
    for text in page, repr((saved.events.to_dict()[0], saved.warnings, saved.paper.to_dict())):
        assert "skipped 1 row" in text.lower() and not re.search("8841207|55310|ward 7", text)


@pytest.mark.parametrize("rows", ["1.5\n2.5\n4", "1.5,3\n2.5,1\n4,2", "1.5 3\n2.5 1\n4 2"])
@pytest.mark.parametrize("title", ["Confidential: ward 7, record 8841207", "# Jane Roe 8841207"])
def test_a_title_is_not_kept_as_the_name_of_a_column(read, title, rows):
    events = read(f"{title}\n{rows}\n", 1)
    assert len(events) == 3 and not re.search("Conf|Jane|8841207", repr(events.to_dict()))
