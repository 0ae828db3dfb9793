"""The likelihood in space, against quadrature and against the sum over all pairs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.effects.space import Guide, Space
from bayeshawkes.likelihood.space.solver import SpaceSolver

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]
SHAPES = [bh.EXP(3, 0.2), bh.PWL(2, 1.5, 1.7), bh.SQR(1, 9), bh.SNS(1, 0.3)]
MAP = bh.Map([(2, 3, 8, 1), (9, 9, 20, 2)])
KERNEL, MARKED = bh.PWL(0.1, 0.3, 1.6), {"mark_effect": 0.7, "reference": 0}


def simulated(shape, end, seed=1):
    model = {"space": shape, "space_growth": 0.5, "background": MAP} | MARKED
    return bh.simulate(KERNEL, 1, end, seed=seed, marks=[0, 0.5, 2], region=SQUARE, **model), model


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_against_quadrature_over_the_region(shape):
    events, model = simulated(shape, 40)
    times, marks, places = events.times, events.marks, events.locations @ [1, 1j]
    side = (np.arange(400) + 0.5) / 40
    grid = np.add.outer(side, 1j * side).ravel()

    def spread(x, parent):
        scale = np.exp(0.5 * marks[parent])
        return shape(np.pi * abs(x - places[parent]) ** 2 / scale) / scale / shape.branching_ratio

    def bumps(x):
        return sum(w * a / (a + np.pi * abs(x - e - 1j * n) ** 2) ** 2 for e, n, a, w in MAP.bumps)

    weights, every = np.exp(0.7 * marks), np.arange(len(times))
    rates = bumps(places) / (100 * bumps(grid).mean())
    for i in every:
        rates[i] += weights[:i] @ (KERNEL(times[i] - times[:i]) * spread(places[i], every[:i]))
    inside = np.array([100 * spread(grid, parent).mean() for parent in every])
    expected = np.log(rates).sum() - 40 - (weights * inside) @ KERNEL.integral(40 - times)
    assert inside.min() < 0.6
    assert bh.log_likelihood(events, KERNEL, 1, **model) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_few_parents_stand_for_all(shape):
    events, _ = simulated(shape, 1000)
    events = bh.Events(events, start=100, unobserved=[(400, 450)])
    space, spread = Space.given(shape, 0.5)
    space = replace(space, guide=Guide(0.2, spread.area, 0.7, 0.5))
    effects = Effects.bind(events, MAP, 0, space=space)
    solver, cuts = SpaceSolver(events, effects), np.array([300, 700])
    points = [
        given_parameters(effects, 1, KERNEL * x, 0.7, spread=spread).take([0]) for x in (1, 1.1)
    ]
    errors = [solver.terms(point, cuts).sum() - solver.exact(point) for point in points]
    assert np.diff(solver._pairs.offsets).max() < 60 < len(events) / 20
    assert abs(errors[0]) < 3 and abs(errors[0] - errors[1]) < 0.1


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_it_is_simulated_as_it_is_scored(shape):
    """The rescaled gaps are exponential, and the truth beats a wider and a narrower kernel."""
    events, model = simulated(shape, 1000, seed=2)
    space, spread = Space.given(shape, 0.5)
    effects = Effects.bind(
        events, MAP, 0, space=replace(space, guide=Guide(0.2, spread.area, 0.7, 0.5))
    )
    solver = SpaceSolver(events, effects)
    point = given_parameters(effects, 1, KERNEL, 0.7, spread=spread)
    gaps = solver.compensator(point, np.arange(1, len(events)))
    assert stats.kstest(gaps, "expon").pvalue > 0.001
    scores = [
        solver.terms(
            given_parameters(effects, 1, KERNEL, 0.7, spread=spread._replace(area=x * spread.area))
        ).item()
        for x in (0.7, 1, 1.4)
    ]
    assert np.argmax(scores) == 1
    grid = (np.arange(20_000) + 0.5) / 20
    rates = solver.intensities(point.take([0]), grid, 0, np.ones((1, 1)))
    assert rates.sum() / 20 == pytest.approx(gaps.sum(), rel=2e-3)
