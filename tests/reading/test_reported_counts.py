"""Counts as they are really reported: with blanks, missing rows, backlogs and uneven bins."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes.events.cells import occupied_cells

QUICK = {"seed": 1, "jobs": 1, "holdout": None, "candidates": ["POISSON", "EXP", "PWL"]}


def lowest_ratio(events):
    return bh.branching_ratio(bh.fit(events, "EXP", seed=1)).low


def test_a_kernel_far_quicker_than_its_cells_is_not_stretched(inputs):
    fit = bh.fit(bh.read_events(inputs / "coarse.csv"), "EXP", seed=1)
    assert fit.table.low["exp_beta"] < 1 < fit.table.high["exp_beta"]
    assert "the resolution of the record" in bh.explain(fit)


def test_repeated_rows_without_their_ids_are_no_kernel(inputs):
    table = pd.read_csv(inputs / "repeated_rounded.csv").drop(columns="event_id")
    assert lowest_ratio(bh.read_events(table)) < 0.03


def test_noisy_days_leave_the_ratio_open(inputs):
    assert lowest_ratio(bh.read_events(inputs / "overdispersed_counts.csv")) < 0.1


def test_a_weekends_backlog_is_no_excitation(inputs):
    result = bh.search(bh.read_events(inputs / "monday_backlog.csv"), **QUICK)
    levels = 7 * result.best.draws["weekday"].mean(axis=0)
    assert result.choice == "POISSON" and "on Monday" in bh.explain(result)
    assert levels == pytest.approx([3, 1, 1, 1, 1, 0, 0], abs=0.25)


def test_absent_rows_and_blank_counts_are_unobserved(inputs):
    absent, blank = (bh.read_events(inputs / f"{x}.csv") for x in ("absent_days", "blank_counts"))
    assert absent.sequences == blank.sequences and (len(blank), blank.duration) == (1527, 244)
    assert "unreported" in [note.code for note in absent.notes]
    assert bh.search(absent, **QUICK).choice == "POISSON"
    assert bh.read_events(inputs / "absent_days.csv", absent="zero").duration == 280


@pytest.mark.parametrize("mean", [0.2, 1, 3])
def test_zeros_that_were_left_out_are_observed(mean):
    records = [np.random.default_rng(seed).poisson(mean, 300) for seed in range(20)]
    tables = [pd.DataFrame({"t": np.flatnonzero(x), "n": x[x > 0]}) for x in records]
    spans = [bh.read_events(table, "t", count="n").sequences[0].unobserved for table in tables]
    assert sum(map(bool, spans)) <= 2


def test_absent_says_what_a_missing_row_means(read):
    text = "t,n\n0,1\n1,2\n4,1\n5,1"
    assert read(text, count="n", absent="unobserved").sequences[0].unobserved == ((2, 4),)
    assert read(text, count="n", absent="zero").duration == 6
    with pytest.raises(bh.InputError, match="zero or unobserved"):
        read(text, count="n", absent="missing")


def test_the_rise_of_a_running_total_covers_the_blanks_before_it(read):
    events = read("t,n\n0,1\n1,3\n2,\n3,\n4,12\n5,14", count="n", cumulative=True)
    bins = occupied_cells(events.replace(binned=True))
    assert (bins.counts.tolist(), bins.widths.tolist()) == ([1, 2, 9, 2], [1, 1, 3, 1])


def test_uneven_bins_need_their_ends(inputs):
    with pytest.raises(bh.InputError, match="--until"):
        bh.read_events(inputs / "uneven_bins.csv", "from")
    events = bh.read_events(inputs / "uneven_bins.csv", "from", until="to")
    assert events.rate == pytest.approx(4, abs=0.2) and lowest_ratio(events) < 0.03


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 50)), min_size=3, max_size=12))
def test_each_count_keeps_its_own_bin(rows):
    widths, counts = np.transpose(rows)
    table = pd.DataFrame({"a": widths.cumsum() - widths, "b": widths.cumsum(), "n": counts})
    events = bh.read_events(table[::-1], "a", until="b", count="n")
    bins = occupied_cells(events.replace(binned=True))
    assert bins.counts.tolist() == counts.tolist()
    assert bins.widths == pytest.approx(widths) and bins.starts == pytest.approx(table.a)


def test_a_week_may_include_its_last_day(read):
    rows = "2024-01-01,2024-01-07,3\n2024-01-08,2024-01-14,5\n2024-01-15,2024-01-21,2"
    events = read("from,to,cases\n" + rows, "from", until="to", unit="day")
    assert (events.duration, events.resolution) == (21, 7)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("0,2,1\n1,3,1\n3,4,1", "overlap"), ("0,1,1\n1,1,1\n2,4,1", "does not end after")],
)
def test_bad_bins(read, rows, message):
    with pytest.raises(bh.InputError, match=message):
        read("a,b,n\n" + rows, "a", until="b", count="n")
