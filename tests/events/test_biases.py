"""Ties, windows and days that would bias a fit get the right treatment, or a note."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.errors import InputError
from bayeshawkes.events import Events, as_modelled, spread


def poisson(count, seed=0):
    return np.cumsum(np.random.default_rng(seed).exponential(size=count))


def repeated(times, share):
    return np.concatenate([times, times[:: round(1 / share)]])


@pytest.mark.parametrize("share", [0.08, 1])
def test_duplicates_of_exact_times_stay_simultaneous(share):
    events = Events(repeated(poisson(1000), share))
    (note,) = events.notes
    assert "duplicates" in note and "--ties merge" in note
    for part in events, events.split()[1], Events(events, 0), Events.from_dict(events.to_dict()):
        assert as_modelled(part) is part


@pytest.mark.parametrize("digits", [1, 3, 6])
def test_duplicates_of_rounded_times_go_to_the_batch_share(digits):
    fit = bh.fit(Events(repeated(poisson(1000).round(digits), 0.1)), "POISSON", seed=1)
    assert fit.draws["batch_share"].mean() == pytest.approx(1 / 11, abs=0.02)


@pytest.mark.parametrize("cell", [0.1, 1, 3])
@pytest.mark.parametrize("mu", [0.01, 1])
def test_ties_from_rounding_a_clustered_process_are_not_duplicates(cell, mu):
    times = bh.simulate(bh.EXP(0.5, 1), mu, 1000 / mu, seed=0).times
    events = Events(np.floor(times / cell) * cell)
    assert events.notes == () and spread(events, 1).was_spread


def test_the_rules_for_ties():
    merged = Events([[1, 1, 2], [2, 2]], 0, 3, marks=[[4, 6, 5], [1, 0]], ties="merge")
    assert (list(merged.times), list(merged.marks)) == ([1, 2, 2], [6, 5, 1])
    events = Events(repeated(poisson(500).round(3), 0.1))
    assert not any("duplicates" in note for note in Events(events, ties="merge").notes)
    assert spread(Events(events, ties="spread"), 1).ties == 0
    kept = Events(poisson(500) // 1, ties="keep")
    assert kept.notes == () and spread(kept, 1) is kept
    for rule, message in ("drop", "merge, keep or spread"), ("spread", "--resolution"):
        with pytest.raises(InputError, match=message):
            Events([0.3, 0.3], ties=rule)


def test_guessed_windows_are_noted_with_their_bias():
    rng = np.random.default_rng(0)
    sequences = [rng.uniform(0, 20, 2 + rng.poisson(8)) for _ in range(60)]
    guessed, known = Events(sequences), Events(sequences, 0, 20)
    (note,) = guessed.notes
    assert "window" in note and "--start" in note and "--end" in note
    stated = int(note.partition("about ")[2].partition("%")[0]) / 100
    assert stated == pytest.approx(guessed.rate / known.rate - 1, abs=0.05)
    assert Events([Events(times) for times in sequences]).notes == (note,)
    assert "--start" in Events(sequences, start=0).notes[0]
    assert known.notes == Events(guessed, 0, 20).notes == ()


def test_long_records_need_no_note():
    assert Events(poisson(100)).notes == Events([poisson(500, n) for n in range(3)]).notes == ()


def shop(days):
    """Two events on each of these days of January 2024, which began on a Monday."""
    return Events([pd.Timestamp(2024, 1, day, hour) for day in days for hour in (10, 14)])


def test_quiet_days_are_counted_or_kept():
    events = shop([1, 2, 6, 10])
    (note,) = events.by_day("09:00", "17:00").notes
    assert note.startswith("kept 6 days without events") and "--days all" in note
    kept = events.by_day("09:00", "17:00", days="all")
    assert (len(kept), kept.duration, kept.notes) == (8, pytest.approx(10 / 3), ())
    weekdays = events.by_day("09:00", "17:00", days="Mon-Fri")
    assert [int(s.label[-2:]) for s in weekdays.sequences] == [1, 2, 3, 4, 5, 8, 9, 10]
    assert "left out 2 events" in weekdays.notes[0]


def test_quiet_days_reach_the_ends_of_a_given_window():
    events = Events(shop([3]), "2024-01-01 12:00", "2024-01-06", unit="hour")
    assert events.by_day("09:00", "17:00", days="all").duration == 5 + 4 * 8
    assert Events([10, 82], unit="hour").by_day("9", "17", days="all").duration == 4 * 8


def test_weekends_without_events_are_closed():
    assert shop([4, 5, 8]).by_day("09:00", "17:00").notes == ()
    with_a_quiet_monday = shop([4, 5, 9]).by_day("09:00", "17:00")
    assert with_a_quiet_monday.schedule.weekdays == (0, 1, 2, 3, 4)
    assert with_a_quiet_monday.notes[0].values["count"] == 1


def test_days_without_hours_have_guessed_windows():
    assert "--start" in shop(range(1, 9)).by_day().notes[0]


@pytest.mark.parametrize(
    ("hours", "days", "message"), [(("9", "17"), "often", "mon-fri"), ((), "all", "--hours")]
)
def test_bad_days(hours, days, message):
    with pytest.raises(InputError, match=message):
        shop([1]).by_day(*hours, days=days)
