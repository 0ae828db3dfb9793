"""Simulated networks, against their mean rates and against their own likelihood."""

import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects, Intensity, Parameters, TypedGapFactor, given_network
from bayeshawkes.events import TargetType
from bayeshawkes.likelihood import TableSolver
from bayeshawkes.simulation.branching import by_branching
from bayeshawkes.simulation.process import Past, Process
from bayeshawkes.simulation.thinning import by_thinning

KERNELS = {
    ("a", "a"): bh.PWL(0.02, 0.1, 2),
    ("a", "b"): bh.SQR(1.5, 1),
    ("b", "c"): bh.SNS(0.3, 2),
    ("c", "a"): bh.EXP(1, 2) * bh.LAG(0.3),
}
MU = {"a": 0.4, "b": 0.0, "c": 0.2}


def assert_unit_residuals(events, network):
    for name, (effects, parameters) in network.items():
        own = events.of_type(name)
        likelihood = TableSolver(own, effects, TargetType(events, name), fixed_effect=True)
        gaps = likelihood.compensator(parameters, np.arange(1, len(own) + 1))[1:-1]
        assert len(gaps) > 500 and stats.kstest(gaps, "expon").pvalue > 0.001


def test_the_rates_are_those_of_the_branching_matrix():
    events = bh.simulate(KERNELS, MU, 100_000, seed=1)
    matrix = np.array(
        [[KERNELS[s, t].branching_ratio if (s, t) in KERNELS else 0 for t in MU] for s in MU]
    )
    expected = np.linalg.solve(np.eye(3) - matrix.T, list(MU.values()))
    assert [events.of_type(name).rate for name in MU] == pytest.approx(expected, rel=0.02)
    assert events == bh.simulate(KERNELS, MU, 100_000, seed=1)


def test_with_every_effect_the_residuals_are_unit_exponentials():
    effects = {
        "mark_effect": 0.5,
        "background": {"a": bh.Periodic(20, coefficients=[0.8, 0])},
        "gap_effect": {"b": {0.1: 0.2, 0.5: 1.5}},
    }
    events = bh.simulate(
        KERNELS, MU, 4000, marks={"a": [0, 1], "b": [0, 0.5], "c": [0]}, seed=2, **effects
    )
    assert set(events.of_type("b").marks) == {0, 0.5}
    weights = Effects.bind(events).productivity
    assert_unit_residuals(events, given_network(events, KERNELS, MU, weights, *effects.values()))


def test_a_gap_factor_by_type_is_simulated_as_it_is_scored():
    gap = TypedGapFactor((0.05,), ("a", "b"), ((0.5,), (0.2, 1.0)), 1)
    network = {
        "a": Intensity(
            Effects(modulator=gap),
            Parameters(0.6, bh.EXP(0.4, 2), levels=[0.1, 0.05, 0.4, 3, 2], sources=("b",)),
        ),
        "b": Intensity(Effects(), Parameters(0.5, bh.SQR(0.2, 1), sources=("a",))),
    }
    (path,) = by_thinning(Process(network, (0, 4000)), 10**6, np.random.default_rng(3))
    assert_unit_residuals(
        bh.Events(path.times, 0, 4000, types=np.array(["a", "b"])[path.types]), network
    )


@pytest.mark.parametrize("simulator", [by_branching, by_thinning])
def test_a_history_bears_its_children(simulator):
    past = bh.Events([9.0, 9.6, 9.9], 0, 10, types=["a", "b", "a"])
    kernels = {("a", "b"): bh.PWL(0.5, 0.2, 1.5)}
    network = given_network(past, kernels, 0.0, None, None, None, None)
    network = {k: x._replace(parameters=x.parameters.take([0] * 1500)) for k, x in network.items()}
    process = Process(network, (10, 12), past=Past(past.sequences[0], 10, Effects(), 2))
    counts = [len(path.times) for path in simulator(process, 1000, np.random.default_rng(4))]
    expected = np.diff(kernels["a", "b"].integral([[1.0, 3.0], [0.1, 2.1]])).sum()
    assert np.mean(counts) == pytest.approx(expected, abs=4 * np.sqrt(expected / 1500))


def test_a_runaway_network_is_refused():
    with pytest.raises(bh.InputError, match="passed 5,000 events"):
        bh.simulate({(1, 2): bh.EXP(3, 1), (2, 1): bh.EXP(1, 1)}, 0.5, 200, max_events=5000, seed=1)
