"""Each solver, and the surrogate, against the direct sum."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects, Parameters
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.likelihood import CompiledSolver, DirectSolver, Surrogate, TableSolver
from bayeshawkes.likelihood.record import block_cuts

SOLVERS = {
    "table": TableSolver,
    "compiled": lambda events, effects: CompiledSolver(TableSolver(events, effects)),
}
KERNELS = [
    bh.PWL(0.08, 0.1, 1.5),
    bh.EXP(3e5, 1e6) + bh.SQR(1e5, 1e-6),  # over before the shortest gap
    bh.SQR(1e-3, 1e4) + bh.EXP(0.5, 1) * bh.LAG(1e-7),
    bh.SQR(0.3, 1.0) + bh.SQR(0.1, 2.0) * bh.LAG(0.5),  # on the panels' bounds
    bh.SQR(3, 1.11) * bh.LAG(1.1) + bh.SQR(1, 1) * bh.LAG(2),
    bh.SNS(0.3, 2) * bh.PWL(1, 0.5, 0.7) + bh.EXP(0, 1),
]


@pytest.fixture(scope="module")
def events():
    """With history, two sequences and ties."""
    times = bh.simulate(bh.EXP(1, 2), 0.5, 200, seed=1).times
    return bh.Events([np.round(times, 2), times[:40] + 3], start=0, end=201).split(0.2)[1]


def test_the_direct_sum_is_the_definition_block_by_block():
    events, kernel = bh.Events([[1.0, 2.0], [0.5]], start=0, end=3), bh.SQR(0.25, 1.5)
    terms = DirectSolver(events, Effects()).terms(Parameters(2.0, kernel), np.array([1, 2]))
    expected = [np.log(2) - 2, np.log(2.25) - 2.25, np.log(2) - 2 * 4 - 0.25 * (0.5 + 1 + 1.5)]
    assert terms[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_each_solver_gives_the_direct_sum(events, solver, kernel):
    gap_effect = {0.1: 0.5}
    effects = Effects.bind(events, bh.Periodic(24, coefficients=[0.3, -0.2]), gap_effect=gap_effect)
    draws, cuts = (
        given_parameters(effects, np.array([0.4, 0.7]), kernel, None, gap_effect),
        block_cuts(events, 7),
    )
    direct = DirectSolver(events, effects).terms(draws, cuts)
    found = SOLVERS[solver](events, effects).terms(draws, cuts)
    assert found.shape == (7, 2) and abs(found - direct).sum(axis=0).max() < 1e-4


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_the_compiled_loops_give_the_direct_sum_for_any_mark_effect(events, kernel):
    times = [sequence.times for sequence in events.sequences]
    marks = [np.random.default_rng(1).uniform(2, 4, len(own)) for own in times]
    marked = bh.Events(times, start=20, end=201, marks=marks)
    effects, cuts = Effects.bind(marked), block_cuts(marked, 7)
    draws = Parameters(0.5, kernel * 0.1, np.array([-2.1, 0, 0.7, 2.2, 30]))
    direct = DirectSolver(marked, effects).terms(draws, cuts)
    found = SOLVERS["compiled"](marked, effects).terms(draws, cuts)
    assert found[:, :4] == pytest.approx(direct[:, :4], rel=5e-5, abs=2e-3)
    assert np.isneginf(found[:, 4]).all()  # out of the tables' reach


def test_the_surrogate_is_near_the_direct_sum_around_its_probes():
    def draws(seed, count):
        x = np.exp(0.05 * np.random.default_rng(seed).standard_normal((4, count)))
        return Parameters(0.5 * x[0], bh.PWL(0.08 * x[1], 0.1 * x[2], 1.5 * x[3] ** 0.3))

    events = bh.simulate(bh.PWL(0.08, 0.1, 1.5), 0.5, 2000, seed=1)
    surrogate = Surrogate(TableSolver(events), draws(1, 200), 400, np.random.default_rng(1))
    direct = DirectSolver(events, Effects()).terms(draws(2, 5))[0]
    assert len(surrogate.rows) < len(events) / 3 and np.ptp(direct) > 1
    assert surrogate(draws(2, 5)) == pytest.approx(direct, abs=0.05)
