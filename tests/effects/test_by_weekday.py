"""A level for each weekday, on exact times."""

import numpy as np
import pytest
from scipy import integrate

import bayeshawkes as bh

LEVELS, KERNEL = np.array([2, 1, 1.5, 1, 1, 0.3, 0.2]), bh.EXP(0.8, 2)


def test_the_likelihood_against_quadrature():
    events = bh.simulate(KERNEL, 0.7, 20, seed=1, modulator=bh.ByWeekday(LEVELS))

    def intensity(time):
        return LEVELS[int(time) % 7] * (
            0.7 + KERNEL(time - events.times[events.times < time]).sum()
        )

    limits = np.sort(np.r_[np.arange(21), events.times])
    compensator = sum(map(lambda a, b: integrate.quad(intensity, a, b)[0], limits, limits[1:]))
    expected = np.log([*map(intensity, events.times)]).sum() - compensator
    for method in ("fast", "direct"):
        found = bh.log_likelihood(
            events, KERNEL, 0.7, modulator=bh.ByWeekday(LEVELS), method=method
        )
        assert found == pytest.approx(expected, abs=1e-4)


def test_simulated_levels_are_recovered():
    events = bh.simulate(KERNEL, 2, 700, seed=1, modulator=bh.ByWeekday(LEVELS))
    fit = bh.fit(events, "EXP", modulator=bh.ByWeekday(), seed=1)
    levels = 7 * fit.draws["weekday"]
    assert (abs(levels.mean(axis=0) - LEVELS) < 3.5 * levels.std(axis=0)).all()
    assert bh.check(fit).passed


def test_what_it_cannot_go_with_is_refused(decay):
    with pytest.raises(bh.InputError, match="not both"):
        bh.fit(decay, "EXP", modulator=bh.ByWeekday(), gap_effect=True)
    weekly = bh.Events(decay.times // 7 * 7, unit="day", ties="count")
    with pytest.raises(bh.InputError, match="counts by the day"):
        bh.fit(weekly, "EXP", modulator=bh.ByWeekday())
