import numpy as np
import pytest

import bayeshawkes as bh


def test_a_drift_is_drawn_at_each_steps_own_level_however_high_it_goes_elsewhere():
    drift = bh.Drift(coefficients=[0, 1, 700], span=(0, 300))
    times = bh.simulate(None, 50, 200, background=drift, seed=1).times
    counts = np.histogram(times, [0, 100, 200])[0]
    assert counts == pytest.approx([5000, 5000 * np.e], rel=0.05)
