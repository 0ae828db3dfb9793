import re

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.phrases import duration
from bayeshawkes.prediction.time_scales import arrival_lags
from bayeshawkes.reporting.words import describe_term


def as_draws(kernel):
    return kernel.with_parameters(np.full(3, x) for x in kernel.parameters)


@pytest.mark.parametrize(
    "span, unit, text",
    [
        (1 / 1440, "day", "1 minute"),
        (0.25, "day", "6 hours"),
        (7200, "second", "2 hours"),
        (0.002, "second", "2 milliseconds"),
        (1234, "tick", "1,200 ticks"),
        (0.5, None, "0.5 time units"),
    ],
)
def test_times_come_in_natural_units(span, unit, text):
    assert duration(span, unit) == text


@pytest.mark.parametrize(
    "kernel, pattern",
    [
        (bh.EXP(1, np.log(2) / 3), r"starts at once and falls to half .* 3(\.1)? days$"),
        (bh.SQR(1, 5), "holds for about 5 days and then stops"),
        (bh.SNS(1, np.pi / 8), "rises for about 4 days and is over by about 8 days"),
        (bh.PWL(1, 0.01, 1.3), "at once .* power law with an exponent of 1.30,.* the record"),
        (bh.PWL(1, 20, 19), "at once and falls to half"),
        (bh.PWL(1, 1 / 1440, 2) * bh.SNS(1, 0.03), "about 1 minute .* power law .* weeks$"),
    ],
)
def test_the_shape_is_read_from_the_values(kernel, pattern):
    assert re.search(pattern, describe_term(as_draws(kernel).terms[0], 5000, "day", 0))


def test_arrival_lags_match_the_exponential_s_quantiles():
    lags = arrival_lags(as_draws(bh.EXP(1, 4)), 1000, [0.5, 0.9])[:, 0]
    np.testing.assert_allclose(lags, np.log([2, 10]) / 4, rtol=0.005)


def test_a_sum_is_explained_part_by_part(summed):
    text = bh.explain(summed)
    assert float(re.search(r"triggers ([\d.]+) others", text)[1]) == pytest.approx(0.65, abs=0.1)
    assert int(re.search(r"rises for about (\d+) minutes", text)[1]) == pytest.approx(63, abs=8)
    assert "2 parts" in text and "chooses EXP+SNS" in text and "greedy rule" in text


def test_doubt_comes_first(stuck):
    assert bh.explain(stuck).startswith("The fit did not converge")


def test_marks_and_cycles_are_explained(awkward):
    text = bh.explain(awkward[0])
    low, high = re.search(r'1 in "<b>size" .*? \(([\d.]+) to ([\d.]+)\)', text).groups()
    assert float(low) < float(high) and "a cycle of 24" in text
    assert float(high) == pytest.approx(np.exp(awkward[0].table.high["mark_effect"]), rel=0.05)
