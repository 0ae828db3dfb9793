import numpy as np
import pytest
from matplotlib.figure import Figure

import bayeshawkes as bh


@pytest.mark.parametrize("kind", ["search", "decomposition", "estimate"])
def test_log_axes_count_the_points_that_they_lose(summed, kind):
    estimate = summed.paper.estimate
    result = {"search": summed, "decomposition": summed.paper, "estimate": estimate}[kind]
    ax = bh.plot_kernel(result, log=True, ax=Figure().subplots())
    (dots,) = (line for line in ax.lines if line.get_label() == "discretized estimate")
    ax.figure.draw_without_rendering()
    seen = sum(ax.bbox.contains(*xy) for xy in ax.transData.transform(dots.get_xydata()))
    total, negative = len(estimate.lags), np.sum(estimate.values <= 0)
    assert [text.get_text() for text in ax.texts] == [
        f"{total - seen} of {total} points of the estimate not shown ({negative} not positive)"
    ]
    assert not bh.plot_kernel(result, log=False, ax=Figure().subplots()).texts
