import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Parameters
from bayeshawkes.prediction.time_scales import arrival_lags


@pytest.mark.parametrize(
    ("kernel", "half", "error"),
    [
        (bh.EXP(1, 0.01), 100 * np.log(2), 0.1),
        (bh.SQR(0.06, 608.6) * bh.LAG(604), 606.3, 0.1),
        (bh.SQR(1, 30.2) * bh.LAG(30) + bh.SQR(1, 0.1), 30.05, 0.01),
    ],
)
def test_half_of_the_triggered_events_come_by_the_typical_lag(kernel, half, error):
    draws = Parameters(1.0, kernel).take([0]).kernel
    assert arrival_lags(draws, 5e5, [0.5]).item() == pytest.approx(half, abs=error)
