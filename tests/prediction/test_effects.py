"""Simulation, forecasts and scores under the effects, against laws that are known exactly."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.likelihood import TableSolver

STEPS = {0.05: 0, 0.3: 2.5, 1: 0.5}


@pytest.mark.parametrize("steps", [None, STEPS], ids=["branching", "thinning"])
def test_simulated_events_have_unit_exponential_residuals(steps):
    kernel = bh.EXP(1, 4) * bh.LAG(0.2) + bh.PWL(0.03, 0.1, 1.5)
    drift, exponents = bh.Drift(coefficients=[1, -1, 0]), [0.8, -0.5]
    options = {"marks": [0, 0, 1, 1.5], "mark_effect": exponents, "gap_effect": steps}
    events = bh.simulate(kernel, 0.5, 12_000, seed=1, background=drift, **options)
    effects = Effects.bind(events, drift, gap_effect=steps)
    point = given_parameters(effects, 0.5, kernel, exponents, steps)
    gaps = TableSolver(events, effects, fixed_effect=True).compensator(
        point, np.arange(1, len(events))
    )
    assert len(events) > 10_000 and stats.kstest(gaps[:-1], "expon").pvalue > 0.001
    assert steps is None or events.gaps.min() > 0.05


def test_a_dead_time_alone_gives_shifted_exponential_gaps():
    events = bh.simulate(None, 2, 3000, seed=1, gap_effect={0.4: 0})
    assert stats.kstest(events.gaps, stats.expon(0.4, 0.5).cdf).pvalue > 0.001


@pytest.fixture(scope="module")
def gated(known, burst):
    values = {"mu": 0.5, "exp_alpha": 0.3, "exp_beta": 1, "gap_first": 0.1, "gap_factor": [2]}
    return known(burst, "EXP", effects={"gap_effect": [0.3, 0.5]}, **values)


def rate_until_the_next(burst, wait):
    factor = np.select([wait + 0.1 <= 0.3, wait + 0.1 <= 0.5], [0.1, 2], 1)
    return factor * (0.5 + 0.3 * np.exp(burst.times - 100).sum() * np.exp(-wait))


def test_the_intensity_and_the_wait_follow_the_gap_since_the_last_event(gated, burst):
    waits = np.linspace(1e-4, 12, 120_000)
    rates = rate_until_the_next(burst, waits)
    some = slice(500, 10_000, 1000)
    np.testing.assert_allclose(bh.intensity(gated, 100 + waits[some])["mean"], rates[some], 1e-4)
    law = -np.expm1(-integrate.cumulative_trapezoid(rates, waits, initial=0))
    future = bh.forecast(gated, 12, paths=1500, seed=1)
    assert stats.kstest(future.waits, lambda x: np.interp(x, waits, law)).pvalue > 0.001


def test_a_capped_path_under_a_gap_factor_ends_at_its_last_event(gated):
    future = bh.forecast(gated, 500, paths=20, seed=1, max_events=30)
    assert (future.counts == 30).all() and list(future.stops) == [x[-1] for x in future.times]


@pytest.fixture(scope="module")
def wandering(known, burst):
    """A walk of 4 steps that has not moved yet, and whose next step has a deviation of 0.5."""
    return known(burst, "POISSON", bh.Drift(4), mu=2, drift_scale=1, drift=[0, 0, 0])


def test_a_forecast_continues_the_walk(wandering):
    counts = bh.forecast(wandering, 25, paths=4000, seed=1).counts
    level = stats.lognorm(0.5, scale=2 * 25)
    assert counts.mean() == pytest.approx(level.mean(), rel=0.04)
    assert counts.var() == pytest.approx(level.mean() + level.var(), rel=0.2)


def test_a_score_integrates_over_the_walk(wandering):
    later = bh.Events([110], start=100, end=100.5 + 10, unit="hour")
    level = stats.lognorm(0.5, scale=2)
    short = bh.Events([100.2], start=100, end=101, unit="hour")
    assert bh.score(wandering, short) == pytest.approx(
        np.log(level.expect(lambda x: x * np.exp(-x))), abs=0.1
    )
    assert bh.score(wandering, later) > bh.log_likelihood(later, None, 2) + 5


def test_the_average_scores_each_stretch_by_the_mixture(decay, small_search):
    later = bh.simulate(bh.EXP(1, 2), 0.5, 60, seed=5)
    each = [bh.score(fit, later, pointwise=True) for fit in small_search.fits.values()]
    assert each[0].events.sum() == len(later)
    for kind, column in (("probability", "probability"), ("stacking", "weight")):
        weights = small_search.table[column][list(small_search.fits)]
        mixed = np.log(weights @ np.exp([table.score for table in each])).sum()
        assert bh.score(small_search, later, weights=kind) == pytest.approx(mixed, abs=0.01)
    assert bh.score(small_search, later) == bh.score(small_search, later, weights="probability")
