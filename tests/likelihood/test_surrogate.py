"""Stand-ins for the whole table: pieces of it, a coreset, a smoothed cutoff, a size summed out."""

import numpy as np
import pytest
from scipy.integrate import quad

import bayeshawkes as bh
from bayeshawkes.effects import Effects, Parameters
from bayeshawkes.likelihood import Surrogate, TableSolver
from bayeshawkes.likelihood.link_size import integrate_sizes
from bayeshawkes.likelihood.record import cuts_around
from bayeshawkes.likelihood.surrogate.smoothing import Smoothing
from bayeshawkes.likelihood.table import lag_table
from bayeshawkes.likelihood.table.panels import (
    NODES,
    WEIGHTS,
    discretize,
    panel_bounds,
    smooth_cutoffs,
)
from bayeshawkes.likelihood.table.reduction import reduce_rank

TRUTH = bh.PWL(0.04, 0.1, 1.5)


@pytest.fixture(scope="module")
def events():
    marks = np.random.default_rng(0).exponential(0.4, 500)
    return bh.simulate(TRUTH, 0.5, 12_000, marks=marks, mark_effect=1.0, seed=1)


def nearby(seed, count):
    """Draws several times as far apart as a posterior's, with exponents in two pieces."""
    x = np.exp(0.05 * np.random.default_rng(seed).standard_normal((6, count)))
    kernel = bh.PWL(0.04 * x[0], 0.1 * x[1], 1.5 * x[2] ** 0.3)
    return Parameters(
        0.5 * x[3], kernel, 1.25 * x[4] ** 2, [0.2 * np.log(x[5]), 0.1 * np.log(x[0])]
    )


def likelihood_of(events):
    return TableSolver(events, Effects.bind(events, bh.Periodic(24, 1)))


@pytest.mark.parametrize("rank", [2, 5, 9])
def test_on_a_long_record_a_few_nodes_are_reduced_to_their_rank_and_lose_nothing(rank):
    rng = np.random.default_rng(rank)
    sizes = np.r_[np.ones(rank - 1), 1e-9]  # a faint direction is no rounding
    values = rng.random((32, rank)) * sizes @ rng.random((rank, 256))
    basis, coefficients = reduce_rank(values, rng.uniform(0.01, 10, 32), 1_000_000)
    assert basis.shape == (32, rank)
    np.testing.assert_allclose(basis @ coefficients, values, rtol=1e-10)


@pytest.mark.parametrize("omitted", [range(0), range(3000, 5000)])
def test_a_coreset_holds_at_draws_that_it_has_not_seen(events, omitted):
    likelihood, rng, fresh = likelihood_of(events), np.random.default_rng(1), nearby(2, 100)
    cuts, kept = cuts_around(omitted, len(events))
    exact = likelihood.terms(fresh, cuts)[kept].sum(axis=0)
    fitted = Surrogate(likelihood, nearby(1, 200), 800, rng, omitted)
    assert len(fitted.weights) < len(events) / 8 and exact.std() > 10
    assert np.std(fitted(fresh) - exact) < 0.05 and abs(np.mean(fitted(fresh) - exact)) < 0.05
    assert np.std(Surrogate(likelihood, None, 800, rng, omitted)(fresh) - exact) > 1


@pytest.mark.parametrize("wide", [bh.SQR, bh.SNS])
def test_a_coreset_holds_for_a_sharp_cutoff_beside_one_that_could_be_anywhere(wide):
    def draws(seed):
        x = np.random.default_rng(seed).standard_normal((5, 200))
        length = np.exp(5 + x[0])
        slight = wide.of_length(length).terms[0]
        slight = slight.scaled(0.02 * np.exp(0.5 * x[1]) / slight.mass())
        pulse = bh.SQR(0.49 * np.exp(0.01 * x[2]), 1 + 5e-4 * x[3])
        return Parameters(0.49 * np.exp(0.01 * x[4]), pulse + slight)

    likelihood = TableSolver(bh.simulate(bh.SQR(0.5, 1.0), 0.5, 40_000, seed=1))
    exact = likelihood.terms(draws(2))[0]
    errors = Surrogate(likelihood, draws(1), 2000, np.random.default_rng(1))(draws(2)) - exact
    assert exact.std() > 5 and np.quantile(abs(errors), 0.9) < 0.5


def test_no_draw_of_a_cutoff_that_has_been_found_is_smoothed():
    likelihood = TableSolver(bh.simulate(bh.SQR(0.5, 1.0), 0.5, 100_000, seed=1))
    draws = Parameters(0.5, bh.SQR(0.5, 1 + np.random.default_rng(0).laplace(0, 0.004, 200)))
    (group,) = likelihood.term_groups(draws.take(slice(None)))
    assert Smoothing(likelihood, draws, jumps=True)(group) is group
    (cutoff,) = Smoothing(likelihood, None, jumps=True)(group).kernels.cutoffs
    assert (cutoff.panel == len(group.bounds) - 1).all()  # which is no panel at all


def test_a_table_too_large_to_keep_gives_the_same_in_pieces(events, monkeypatch):
    batch = nearby(3, 20)
    kept = likelihood_of(events).terms(batch, np.array([1000]))
    monkeypatch.setattr(lag_table, "_KEPT", 0)
    monkeypatch.setattr(lag_table, "_PIECE", 3000)
    monkeypatch.setattr(TableSolver, "table", None)
    assert likelihood_of(events).terms(batch, np.array([1000])) == pytest.approx(kept, abs=1e-4)


@pytest.mark.parametrize("contrast", [1, 1e5])
@pytest.mark.parametrize("kernel", [bh.SQR(0.3, 1.37), bh.SNS(0.4, 0.9), TRUTH * bh.SQR(1, 5.1)])
def test_a_smoothed_cutoff_keeps_the_moments_of_the_kernel(kernel, contrast):
    bounds = panel_bounds(1e-6, 100, contrast)
    batch = Parameters(1.0, kernel).take([0]).kernel
    values = smooth_cutoffs(discretize(batch, bounds, np.ones((1, 1)), np.real), bounds).values[
        :, 0, :, 0
    ]
    bounds = bounds[: len(values) + 1]
    lags = bounds[:-1, None] + np.outer(np.diff(bounds), NODES)
    for power in (1, 3):
        smoothed = np.diff(bounds) @ (values * lags**power) @ WEIGHTS
        exact = quad(lambda t, k=power: kernel(t) * t**k, 0, kernel.terms[0].cutoff())[0]
        assert smoothed == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("hits", "size", "cost"), [(0, 1, 50), (1, 1e5, 80), (5, 30, 40), (400, 3, 500)]
)
def test_a_size_is_integrated_out_as_by_quadrature(hits, size, cost):
    ratios = np.r_[np.full(hits, size), np.full(1000, -0.02)]
    grid = np.geomspace(1e-9, 49.9, 6000)
    logs = np.log1p(np.outer(grid, ratios)).sum(axis=1) - grid * cost - grid**2 * 1.5
    expected = np.log(np.trapezoid(np.exp(logs - logs.max()), grid)) + logs.max()
    found = integrate_sizes(
        ratios[None], np.ones(len(ratios)), np.array([cost * 1.0]), np.array([3.0])
    )
    assert found[0, 0] == pytest.approx(expected, abs=0.1)
