"""Decide whether the days without events were closed, or open and quiet."""

import numpy as np
from scipy import optimize, stats

from ..notices import Notice
from .messages import counted

#: Chance does not explain an emptiness that is less probable than this.
_LEVEL = 0.02


def open_weekdays(counts: np.ndarray, weekdays: np.ndarray) -> list[int]:
    """Return the days of the week, from 0 for Monday, that were open as a rule.

    A weekend without a single event was closed. So was any other day of the week that was empty
    more often in a row than the rest make likely.
    """
    active = np.unique(weekdays[counts > 0])
    empty_share = np.mean(counts[np.isin(weekdays, active)] == 0) if len(active) else 1.0
    usual = range(7) if (active >= 5).any() else range(5)
    return [
        day for day in usual if day in active or empty_share ** np.sum(weekdays == day) > _LEVEL
    ]


def chance_explains_the_empty_days(counts: np.ndarray) -> bool:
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


def decision(count: int, were_open: bool) -> list[Notice]:
    """Return the note that says what was decided of so many empty days."""
    days = f"{counted(count, 'day')} without events"
    text = (
        f"kept {days} as open and quiet, since chance explains them"
        if were_open
        else f"left out {days} as closed, since chance does not explain them"
    )
    text += "; --days (days= in Python) names the open days, as in --days all or --days mon-fri"
    return [Notice("empty_days", text, count=count, open=were_open)] if count else []
