"""The Ops for one draw, against the batched solver and finite differences."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.kernels import depth_two
from bayeshawkes.likelihood import TableSolver
from bayeshawkes.models import Specification
from bayeshawkes.models.operations import BlockGradient, BlockTerms

DELAYED = ["EXP*LAG", "SQR*LAG", "PWL*LAG+EXP", "SNS*LAG", "EXP*PWL*SQR*LAG+PWL*PWL"]
EFFECTS = {
    "marks": {},
    "each": {"mark_effects": "each"},
    "cycle": {"background": bh.Periodic(24, 2)},
    "fast cycles": {"background": [bh.Periodic(0.1, 1), bh.Periodic(0.37, 1)]},
    "drift and cycle": {"background": [bh.Drift(), bh.Periodic(24, 1)]},
    "gaps": {"gap_effect": [0.05, 0.3, 1]},
    "all": {"background": bh.Trend(2), "gap_effect": [0.1, 1], "mark_effects": "each"},
}


@pytest.fixture(scope="module")
def marked():
    return bh.simulate(bh.EXP(0.5, 2), 0.5, 200, seed=1, marks=[3, 3, 3.5, 5], mark_effect=0.6)


@pytest.fixture(scope="module")
def plain(marked):
    return bh.Events(marked.times, start=0, end=200)


def check(specification, draws=6):
    """At draws from the prior, with amplitudes that make each term matter."""
    rng, structure = np.random.default_rng(0), specification.structure
    values = specification.draw(rng, draws)
    amplitudes = [term[0].amplitude for term in structure.layout]
    unit = specification.parameters(values | dict.fromkeys(amplitudes, np.ones(draws)))
    for name, term, exponent in zip(amplitudes, unit.kernel.terms, unit.mark_effects, strict=True):
        heaviest = 1 if exponent is None else np.exp(2 * np.maximum(exponent, 0))
        values[name] = 0.3 / heaviest / np.maximum(term.mass(), 1e-6)
    batch, cuts = specification.parameters(values), specification.cuts
    likelihood = specification.solver()
    op = BlockTerms(likelihood, batch, cuts)
    slopes, cotangent = BlockGradient(likelihood, batch, cuts), rng.uniform(0.5, 1.5, len(cuts) + 1)
    assert bool(op.compiled) == (not batch.effect_for_each_term)
    for point, expected in zip(
        batch.matrix().T.copy(), likelihood.terms(batch, cuts).T, strict=True
    ):
        np.testing.assert_allclose(op.at(point), expected, 1e-5, 1e-5)
        if np.isinf(expected).any():
            continue
        sizes = abs(point) + 1e-3 * (np.arange(len(point)) > len(batch.kernel.parameters))
        gradient = slopes.at(point, cotangent) * sizes
        for i in set(range(len(point))) - set(op.jumps):
            step = 1e-6 * sizes * (np.arange(len(point)) == i)
            slope = cotangent @ (op.at(point + step) - op.at(point - step)) / 2e-6
            assert gradient[i] == pytest.approx(slope, rel=1e-4, abs=1e-3), i


@pytest.mark.parametrize("name", [*map(str, depth_two()), *DELAYED])
def test_every_structure(plain, name):
    check(Specification.make(plain, name))


@pytest.mark.parametrize("name", ["POISSON", "PWL+SNS", "EXP*SQR*LAG"])
@pytest.mark.parametrize("effect", EFFECTS)
def test_every_effect(plain, marked, name, effect):
    options = {"mark_effects": "shared"} | EFFECTS[effect]
    events = marked if effect in ("marks", "each", "all") else plain
    check(Specification.make(events, name, Effects.bind(events, **options)), 3)


@pytest.mark.parametrize("index", range(4))
@pytest.mark.parametrize("value", [np.nan, -1e3, np.inf])
def test_a_point_out_of_range_is_lost(plain, index, value):
    effects = Effects.bind(plain)
    parameters = given_parameters(effects, 0.4, bh.EXP(0.5, 2) * bh.LAG(0.1), None, None)
    arguments = TableSolver(plain, effects), parameters, np.array([50])
    point = np.where(np.arange(4) == index, value, parameters.matrix()[:, 0])
    assert BlockTerms(*arguments).at(point).sum() == -np.inf
    assert BlockGradient(*arguments).at(point, np.ones(2)).shape == (4,)


def test_a_shape_that_the_loops_do_not_know_goes_as_a_batch_of_one(plain):
    class Other(bh.EXP):
        pass

    point, found = np.array([0.4, 0.5, 2]), []
    for shape in (bh.EXP, Other):
        parameters = given_parameters(Effects.bind(plain), 0.4, shape(0.5, 2), None, None)
        arguments = TableSolver(plain), parameters, np.array([50])
        op, slopes = BlockTerms(*arguments), BlockGradient(*arguments)
        assert bool(op.compiled) == (shape is bh.EXP)
        found.append([*op.at(point), *slopes.at(point, np.array([1.0, 2.0]))])
    np.testing.assert_allclose(*found, rtol=1e-9)
