import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh


@pytest.mark.parametrize(
    "kernel",
    [
        bh.EXP(1.2, 2),
        bh.PWL(0.05, 0.01, 1.0),
        bh.SQR(0.3, 2),
        bh.SNS(0.3, 1),
        bh.EXP(2, 10) + bh.PWL(0.3, 0.2, 0.5) * bh.SNS(1, 2),
    ],
    ids=repr,
)
def test_rescaled_gaps_are_unit_exponentials(kernel):
    times = bh.simulate(kernel, mu=0.5, end=1000, seed=0).times
    rescaled = [0.5 * t + kernel.integral(t - times[times < t][-40:]).sum() for t in times]
    older = [kernel.branching_ratio * max(i - 40, 0) for i in range(len(times))]
    if not np.isfinite(kernel.branching_ratio):
        older = [kernel.integral(t - times[times < t][:-40]).sum() for t in times]
    assert stats.kstest(np.diff(np.add(rescaled, older)), "expon").pvalue > 0.001


def test_the_mean_count_is_the_stationary_one_with_marks_and_a_cycle():
    marks = [0, 0, 0, 1]
    ratio = 0.3 * np.exp(1.2 * np.array(marks)).mean()
    cycle = bh.Periodic(10, coefficients=[1, 0])
    events = bh.simulate(
        bh.EXP(3, 10), 1, 50_000, seed=0, marks=marks, mark_effect=1.2, background=cycle
    )
    assert len(events) == pytest.approx(50_000 * np.i0(1) / (1 - ratio), rel=0.03)


def test_the_seed_fixes_the_path():
    first, again, other = (bh.simulate(bh.EXP(1, 2), 1, 50, seed=s) for s in (1, 1, 2))
    assert first == again != other


def test_an_explosion_is_an_error():
    with pytest.raises(bh.InputError, match="passed 10,000 events"):
        bh.simulate(bh.EXP(3, 1), 1, 1000, seed=0, max_events=10_000)
