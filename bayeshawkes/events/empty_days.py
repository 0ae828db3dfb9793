"""Decide whether the days without events were closed, or open and quiet."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

from ..notices import Notice
from .day_numbers import WEEKDAYS
from .messages import counted

#: Chance does not explain an emptiness that is less probable than this.
_LEVEL = 0.02
_REMEDY = "; --days (days= in Python) names the open days, as in --days all or --days mon-fri"


def open_weekdays(days: pd.DataFrame, notes: list[Notice]) -> list[int]:
    """Return the days of the week, from 0 for Monday, that were open as a rule.

    `days` has the count of ``events`` and the ``weekday`` of each day. A weekend without a single
    event was closed. So was any other day of the week that was empty more often in a row than the
    rest make likely, and than a holiday or two would explain.
    """
    active = set(days.weekday[days.events > 0])
    empty_share = np.mean(days.events[days.weekday.isin(active)] == 0) if active else 1.0
    usual = range(7) if active & {5, 6} else range(5)
    seen = np.bincount(days.weekday, minlength=7)
    closed = [
        x for x in usual if x not in active and seen[x] > 2 and empty_share ** seen[x] < _LEVEL
    ]
    if closed:
        names = ", ".join(WEEKDAYS[day].capitalize() for day in closed)
        text = f"no event falls on a {names}, which was left out as closed{_REMEDY}"
        notes.append(Notice("empty_days", text, weekdays=closed, open=False))
    return [day for day in usual if day not in closed]


def empty_days_were_open(counts: np.ndarray, notes: list[Notice]) -> bool:
    """Decide from the counts of events by day, and say in `notes` what was decided."""
    were_open, count = _chance_explains_the_zeros(counts), int(np.count_nonzero(counts == 0))
    days = f"{counted(count, 'day')} without events"
    text = (
        f"kept {days} as open and quiet, since chance explains them"
        if were_open
        else f"left out {days} as closed, since chance does not explain them"
    )
    if count:
        notes.append(Notice("empty_days", text + _REMEDY, count=count, open=were_open))
    return were_open


def _chance_explains_the_zeros(counts: np.ndarray) -> bool:
    """Test a negative binomial law of the daily counts against one with extra zeros."""
    busy, empty = counts[counts > 0], np.count_nonzero(counts == 0)
    if not empty or not len(busy):
        return True
    values, days = np.unique(busy, return_counts=True)

    def best_log_likelihood(extra_zeros: bool) -> float:
        def loss(logs: np.ndarray) -> float:
            mean, size = np.exp(logs)
            logs = stats.nbinom.logpmf(np.r_[0, values], size, size / (size + mean))
            by_chance = np.exp(logs[0])
            zero = max(by_chance, empty / len(counts)) if extra_zeros else by_chance
            nonzero = days @ logs[1:] + len(busy) * np.log((1 - zero) / (1 - by_chance))
            return -nonzero - empty * (np.log(zero) if extra_zeros else logs[0])

        start, bounds = [np.log(busy.mean()), 1.0], [(-10, 20), (-5, 15)]
        return -optimize.minimize(loss, start, method="Nelder-Mead", bounds=bounds).fun

    deviance = 2 * (best_log_likelihood(True) - best_log_likelihood(False))
    return bool(stats.chi2.sf(deviance, 1) / 2 > _LEVEL)  # the test is one-sided
