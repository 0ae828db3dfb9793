import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh


def shop(counts, zone=None, first="2024-01-01", **options):
    """So many events on each day from a Monday on, between 09:00 and 17:00."""
    days = pd.date_range(first, periods=len(counts)).repeat(counts)
    hours = np.random.default_rng(0).uniform(9, 17, len(days))
    dates = (days + pd.to_timedelta(hours, "h")).tz_localize(zone)
    return bh.Events(dates, unit="hour", **options).by_day("09:00", "17:00")


def counts(mean, days, closed=(), dispersion=None):
    rng = np.random.default_rng(1)
    means = mean * (rng.gamma(dispersion, 1 / dispersion, days) if dispersion else np.ones(days))
    return rng.poisson(means) * ~np.isin(np.arange(days) % 7, closed)


@pytest.mark.parametrize("daily", [counts(0.8, 400), counts(3, 400, dispersion=0.7)])
def test_empty_days_that_chance_explains_were_open(daily):
    events = shop(daily)
    assert len(events.sequences) == np.ptp(np.flatnonzero(daily)) + 1
    assert [(note.code, note.values["open"]) for note in events.notes] == [("empty_days", True)]


def test_holidays_among_busy_days_were_closed():
    daily = counts(20, 100, closed=(5, 6))
    daily[[10, 31, 32]] = 0
    events = shop(daily)
    assert len(events.sequences) == np.count_nonzero(daily)
    assert events.notes[0].values == {"count": 3, "open": False}


def test_a_weekday_that_is_always_empty_was_closed_though_others_are_quiet():
    assert shop(counts(0.8, 400, closed=[2])).schedule.weekdays == (0, 1, 3, 4, 5, 6)


def test_unobserved_days_are_no_evidence_that_quiet_days_were_closed():
    daily = counts(1.2, 300)
    daily[100:220] = 0
    events = shop(daily, unobserved=[("2024-04-10", "2024-08-08")])
    assert events.notes[0].values["open"]
    assert 8 * events.rate == pytest.approx(daily.sum() / 180, rel=0.02)


def test_further_days_keep_the_level_of_their_own_shop():
    daily = {"quiet": counts(2, 30), "busy": counts(20, 30)}
    events = bh.Events({name: shop(own) for name, own in daily.items()})
    fit = bh.fit(events, "POISSON", background=bh.BySequence(), seed=1)
    by_day = 8 * fit.draws["mu"].mean() * fit.sequence_levels["mean"]
    for name in daily:
        own = by_day[by_day.index.str.startswith(name)]
        future = bh.forecast(fit, "10 days", sequence=own.index[-1], paths=300, seed=1)
        assert future.counts.mean() == pytest.approx(10 * own.mean(), rel=0.1)
    assert by_day.iloc[-20:].mean() > 5 * by_day.iloc[:20].mean()


def test_a_forecast_runs_in_the_open_hours_of_the_local_clock(tmp_path):
    events = shop(counts(20, 54, closed=(5, 6)), "Europe/Rome", first="2024-02-05")
    bh.save(bh.fit(events, "EXP", seed=1), tmp_path / "fit.nc")
    fit = bh.load(tmp_path / "fit.nc")
    assert bh.forecast(fit, "1 day", seed=1).counts.max() == 0  # the record ends on a Friday
    future = bh.forecast(fit, "6 days 23 hours", seed=1)  # in which the clocks go forward
    dates = pd.DatetimeIndex(future.paths.time)
    assert set(dates.hour) == set(range(9, 17)) and set(dates.day_of_week) == set(range(5))
    assert future.counts.mean() == pytest.approx(5 * 8 * events.rate, rel=0.03)
    capped = bh.forecast(fit, "1 week", seed=1, paths=20, max_events=30)
    assert capped.capped.all() and set(capped.counts) == {30}
    assert "3 days after the record ends" in bh.report(fit, tmp_path / "page.html").read_text()
