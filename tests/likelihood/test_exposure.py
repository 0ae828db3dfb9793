"""The background's integral by row, against adaptive quadrature of a profile written out here."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import bayeshawkes as bh
from bayeshawkes.effects import Background
from bayeshawkes.likelihood import exposure
from bayeshawkes.likelihood.record import Intervals

END, PERIODS = 60.0, {"day": 1, "week": 7}


def profile(t, names, values):
    logs = [
        x[min(int(4 * t / END), 3)]
        if name == "drift"
        else x[0] * math.cos(a := 2 * math.pi * t / PERIODS[name]) + x[1] * math.sin(a)
        for name, x in zip(names, values, strict=True)
    ]
    return math.exp(sum(logs))


@pytest.mark.parametrize("most", [2e7, 10])
@pytest.mark.parametrize("mix", ["drift", "day", "drift day", "day drift week"])
def test_rows_that_interleave_and_cross_a_drifts_steps(monkeypatch, mix, most):
    monkeypatch.setattr(exposure, "_MOST", most)
    monkeypatch.setattr(exposure, "_CHUNK", 7)
    rng, names = np.random.default_rng(0), mix.split()
    limits = np.r_[0, np.sort(rng.uniform(0, END, 299)), END]
    row, weight = rng.choice([0, 1, 3], 300), rng.uniform(0.5, 2, 300)  # row 2 stays empty
    components = [bh.Drift(4) if x == "drift" else bh.Periodic(PERIODS[x], 1) for x in names]
    background = Background.bind(components, bh.Events(limits[1:-1], 0, END))
    pieces = Intervals(limits[:-1], limits[1:], np.zeros(300, int), row, 4, weight)
    values = [rng.normal(0, 0.5, (x.size, 2)) for x in background.fitted]

    expected = np.zeros((4, 2))
    for draw in range(2):
        own = names, [x[:, draw] for x in values]
        for a, b, r, w in zip(limits[:-1], limits[1:], row, weight, strict=True):
            jumps = [x for x in (15, 30, 45) if a < x < b]
            expected[r, draw] += w * quad(profile, a, b, own, points=jumps or None)[0]

    integral = exposure.Exposure(background, pieces)
    assert integral.tensor.ndim == 1 + (most > 10) * len({*names} - {"drift"})
    np.testing.assert_allclose(integral(np.vstack(values)), expected, rtol=1e-7)
    features, rule = integral.rule()
    np.testing.assert_allclose(rule @ np.exp(features @ np.vstack(values)), expected, rtol=1e-7)
    parts = [exposure.Exposure(background, x)(np.vstack(values)) for x in pieces.split(70)]
    assert len(parts) == 5
    np.testing.assert_allclose(sum(parts), expected, rtol=1e-7)
