"""One draw's compiled path, against the direct sum, the batched path and finite differences."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.kernels import Structure, depth_two
from bayeshawkes.likelihood import Likelihood
from bayeshawkes.likelihood.record import stretch_cuts
from bayeshawkes.likelihood.single import SingleDraw
from bayeshawkes.models import Specification
from bayeshawkes.models.operations import StretchTerms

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
    for name, term, exponent in zip(amplitudes, unit.kernel.terms, unit.exponents, strict=True):
        heaviest = 1 if exponent is None else np.exp(2 * np.maximum(exponent, 0))
        values[name] = 0.3 / heaviest / np.maximum(term.mass(), 1e-6)
    batch, cuts = specification.parameters(values), specification.cuts
    likelihood = specification.likelihood()
    op = StretchTerms(likelihood, batch, cuts)
    single, cotangent = op.single, rng.uniform(0.5, 1.5, len(cuts) + 1)
    assert single.compiled == (batch.exponent is None)
    for point, expected in zip(
        batch.matrix().T.copy(), likelihood.terms(batch, cuts).T, strict=True
    ):
        np.testing.assert_allclose(single.terms(point), expected, 1e-5, 1e-5)
        if np.isinf(expected).any():
            continue
        sizes = abs(point) + 1e-3 * (np.arange(len(point)) > len(batch.kernel.parameters))
        gradient = single.gradient(point, cotangent) * sizes
        for i in set(range(len(point))) - set(op.jumps):
            step = 1e-6 * sizes * (np.arange(len(point)) == i)
            slope = cotangent @ (single.terms(point + step) - single.terms(point - step)) / 2e-6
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


@pytest.mark.parametrize(
    "kernel",
    [
        bh.PWL(0.08, 0.1, 1.5),
        bh.EXP(3e5, 1e6) + bh.SQR(1e5, 1e-6),  # over before the shortest gap
        bh.SQR(1e-3, 1e4) + bh.EXP(0.5, 1) * bh.LAG(1e-7),
        bh.SQR(0.3, 1.0) + bh.SQR(0.1, 2.0) * bh.LAG(0.5),  # on the panels' bounds
        bh.SQR(3, 1.11) * bh.LAG(1.1) + bh.SQR(1, 1) * bh.LAG(2),
        bh.SNS(0.3, 2) * bh.PWL(1, 0.5, 0.7) + bh.EXP(0, 1),
    ],
    ids=lambda kernel: Structure.parse(kernel).name,
)
def test_the_direct_sum_with_history_sequences_and_ties(plain, kernel):
    times = [np.round(plain.times, 2), plain.times[:40] + 3]
    events = bh.Events(times, start=0, end=201).split(0.2)[1]
    effects = Effects.bind(events, gap_effect={0.1: 0.5})
    parameters = effects.given(0.4, kernel, None, {0.1: 0.5})
    single = SingleDraw(Likelihood(events, effects), parameters, stretch_cuts(events, 7))
    direct = bh.log_likelihood(events, kernel, 0.4, gap_effect={0.1: 0.5}, method="direct")
    assert single.terms(parameters.matrix()[:, 0]).sum() == pytest.approx(direct, abs=1e-4)


@pytest.mark.parametrize("index", range(4))
@pytest.mark.parametrize("value", [np.nan, -1e3, np.inf])
def test_a_point_out_of_range_is_lost(plain, index, value):
    effects = Effects.bind(plain)
    parameters = effects.given(0.4, bh.EXP(0.5, 2) * bh.LAG(0.1), None, None)
    single = SingleDraw(Likelihood(plain, effects), parameters, np.array([50]))
    point = np.where(np.arange(4) == index, value, parameters.matrix()[:, 0])
    assert single.terms(point).sum() == -np.inf
    assert single.gradient(point, np.ones(2)).shape == (4,)


def test_a_shape_that_the_loops_do_not_know_goes_as_a_batch_of_one(plain):
    class Other(bh.EXP):
        pass

    point, found = np.array([0.4, 0.5, 2]), []
    for shape in (bh.EXP, Other):
        parameters = Effects.bind(plain).given(0.4, shape(0.5, 2), None, None)
        single = SingleDraw(Likelihood(plain), parameters, np.array([50]))
        assert single.compiled == (shape is bh.EXP)
        found.append([*single.terms(point), *single.gradient(point, np.array([1.0, 2.0]))])
    np.testing.assert_allclose(*found, rtol=1e-9)
