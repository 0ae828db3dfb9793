"""Covariates, the excitation's factor, inhibition and the densities, against plain quadrature."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_cells import counted, log_probability, masses, some_counts
from scipy import integrate, stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.likelihood import DirectSolver, TableSolver
from bayeshawkes.likelihood.record import block_cuts

KERNEL = bh.EXP(0.6, 2) + bh.SQR(0.1, 1.3)
TIMES = np.sort(np.random.default_rng(0).uniform(0, 30, 45))
TABLE = pd.DataFrame(
    {
        "time": np.arange(0, 30, 5.0),
        "dose": [3, 1, 4, 1, 5, 9.0],
        "ward": list("abacab"),
        "flow": [1, 2, 0, 0.5, 1, 3],
    }
)
COEFFICIENTS = np.array([-0.2, 0.5, -1.0])


def from_the_table(time):
    row = TABLE.iloc[int(time // 5)]
    return row.flow * np.exp(COEFFICIENTS @ [row.dose, row.ward == "b", row.ward == "c"])


def by_quadrature(intensity, times, breaks):
    limits = np.unique(np.clip([0, 30, *breaks], 0, 30))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    compensator = sum(
        (b - a) / 2 * weights @ [intensity((a + b) / 2 + (b - a) / 2 * x) for x in nodes]
        for a, b in zip(limits, limits[1:], strict=False)
    )
    return np.log([*map(intensity, times)]).sum() - compensator


def triggered(time, parents=TIMES, kernel=KERNEL):
    return kernel(time - parents[parents < time]).sum()


COVARIATES = bh.Covariates(TABLE, exposure="flow", coefficients=COEFFICIENTS)
FACTORS = {
    "drift": (bh.Drift(coefficients=[0.5, -1, 0]), lambda t: np.exp([0.5, -1, 0][int(t // 10)])),
    "covariates": (COVARIATES, from_the_table),
    "profile": (bh.Profile([0, 1], [2, 0.5], period=5), lambda t: 2 if t % 5 < 1 else 0.5),
    # A cycle is held level at the middle of each sixteenth.
    "cycle": (
        bh.Periodic(8, coefficients=[0.7, 0]),
        lambda t: np.exp(0.7 * np.cos(2 * np.pi * (t // 0.5 + 0.5) / 16)),
    ),
}


@pytest.mark.parametrize("method", ["fast", "direct"])
@pytest.mark.parametrize("name", FACTORS)
def test_a_factor_on_the_excitation(name, method):
    (component, factor), events = FACTORS[name], bh.Events(TIMES, 0, 30)
    breaks = [*TIMES, *(TIMES + 1.3), *np.arange(0, 30, 0.5)]
    expected = by_quadrature(lambda t: 0.8 + factor(t) * triggered(t), TIMES, breaks)
    found = bh.log_likelihood(events, KERNEL, 0.8, excitation=component, method=method)
    assert found == pytest.approx(expected, abs=1e-4)


def test_covariates_on_the_background_of_each_sequence():
    other = TABLE.assign(time=TABLE.time / 2, dose=0.0, ward="a", flow=2.0)[:2]
    table = pd.concat([other.assign(id="y"), TABLE.assign(id="x")])
    covariates = bh.Covariates(table, sequence="id", exposure="flow", coefficients=COEFFICIENTS)
    events = bh.Events({"x": TIMES, "y": [1.0]}, 0, [30, 4])
    breaks = [*TIMES, *(TIMES + 1.3), *TABLE.time]
    expected = by_quadrature(lambda t: 0.8 * from_the_table(t) + triggered(t), TIMES, breaks)
    expected += np.log(1.6) - 1.6 * 4 - KERNEL.integral(3)
    found = bh.log_likelihood(events, KERNEL, 0.8, background=covariates)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_two_inhibitors_beside_a_gap_factor(method):
    a, b, c = TIMES[::3], TIMES[1::3], TIMES[2::3]

    def since(times, time):
        return time - times[times < time].max(initial=-np.inf)

    def intensity(time):
        factor = 0.2 ** (since(a, time) <= 1) * 0.6 ** (since(b, time) <= 2.5)
        return factor * 0.5 ** (since(c, time) <= 0.7) * (0.8 + triggered(time, a))

    breaks = np.add.outer(TIMES, [0, 0.7, 1, 1.3, 2.5]).ravel()
    expected = by_quadrature(intensity, c, breaks) + 30 * np.log(0.5) - 30
    found = bh.log_likelihood(
        bh.Events(TIMES, 0, 30, types=list("abc") * 15),
        {("a", "c"): KERNEL},
        {"a": 0.5, "b": 0.5, "c": 0.8},
        gap_effect={"c": {0.7: 0.5}},
        inhibition={("a", "c"): (0.2, 1), ("b", "c"): (0.6, 2.5)},
        method=method,
    )
    assert found == pytest.approx(expected, abs=1e-4)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_a_batch_by_block_with_marks_and_a_gap_factor(seed):
    rng = np.random.default_rng(seed)
    events = bh.Events(TIMES, 3, 30, marks=rng.exponential(size=45), unobserved=[(11, 13)])
    excitation = [bh.Drift(coefficients=rng.normal(size=7)), COVARIATES]
    effects = Effects.bind(events, gap_effect=[0.3], excitation=excitation)
    batch = given_parameters(effects, np.array([0.5, 1.0]), KERNEL, 0.3, {0.3: 0.5})
    cuts = block_cuts(events, 5)
    direct = DirectSolver(events, effects).terms(batch, cuts)
    assert TableSolver(events, effects).terms(batch, cuts) == pytest.approx(direct, abs=2e-3)


def test_counts_take_the_level_at_the_middle_of_their_cell():
    counts, logs = some_counts(), np.array([0.5, -1, 0, 0.2, -0.3, 0.9, 0.1])
    factor, mass = (
        np.exp(logs[((np.arange(150) + 0.5) * 7 // 150).astype(int)]),
        masses(KERNEL, 0.5, 150),
    )
    starts = 0.8 * (0.4 + factor * np.convolve(counts, np.r_[0, mass[1:]])[:150])
    expected = log_probability(counts, starts, (0.2 + 0.8 * factor * mass[0]) * counts).sum()
    options = {"excitation": bh.Drift(coefficients=logs), "batch_share": 0.2}
    assert bh.log_likelihood(counted(counts), KERNEL, 0.8, **options) == pytest.approx(
        expected, abs=1e-4
    )


def test_among_counts_an_inhibition_starts_in_the_next_cell():
    a, b = some_counts(1, mean=0.2), some_counts(2)
    times = np.r_[np.repeat(np.arange(150), a), np.repeat(np.arange(150), b)] * 0.5
    events = bh.Events(times, 0, 75, types=["a"] * a.sum() + ["b"] * b.sum(), ties="count")
    factor = np.where(np.convolve(a, [0, 1, 1, 1])[:150] > 0, 0.3, 1.0)
    expected = stats.poisson.logpmf(a, 0.5).sum() + stats.poisson.logpmf(b, factor).sum()
    found = bh.log_likelihood(events, None, {"a": 1, "b": 2}, inhibition={("a", "b"): (0.3, 1.5)})
    assert found == pytest.approx(expected, abs=1e-6)


def law(shape, mean, sd):
    if shape is bh.GAMMA:
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    growth = 1 + (sd / mean) ** 2
    return stats.lognorm(np.sqrt(np.log(growth)), scale=mean / np.sqrt(growth))


@given(st.sampled_from([bh.GAMMA, bh.LOGNORMAL]), st.floats(0.02, 12), st.floats(0, 1))
def test_the_densities_against_scipy(shape, mean, share):
    sd = mean * np.interp(share, [0, 1], shape.spreads)
    kernel, twin = shape(0.7, mean, sd), law(shape, mean, sd)
    assert (twin.mean(), twin.std()) == pytest.approx((mean, sd))
    lags = twin.ppf([1e-4, 0.1, 0.5, 0.9, 0.9999])
    assert kernel(lags) == pytest.approx(0.7 * twin.pdf(lags))
    assert kernel.integral(lags) == pytest.approx(0.7 * twin.cdf(lags))
    assert kernel(kernel.peak()) >= kernel(lags).max() * (1 - 1e-9)
    assert twin.sf(kernel.reach()) < 1e-12
    rates = [0.8 + 0.7 * twin.pdf(time - TIMES[time > TIMES]).sum() for time in TIMES]
    expected = np.log(rates).sum() - 24 - 0.7 * twin.cdf(30 - TIMES).sum()
    assert bh.log_likelihood(bh.Events(TIMES, 0, 30), kernel, 0.8) == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize("shape", [bh.GAMMA, bh.LOGNORMAL])
@pytest.mark.parametrize(("mean", "sd"), [(2.6, 1.5), (10.4, 1.7), (0.3, 0.03), (4, 3.8)])
def test_the_densities_in_cells(shape, mean, sd):
    counts, twin = some_counts(mean=3, size=60), law(shape, mean, sd)
    # The mass under a triangle is the second difference of the integral of the distribution.
    twice = [integrate.quad(twin.cdf, 0, x, points=[min(mean, x)])[0] for x in range(61)]
    mass = 0.9 * np.diff(np.r_[0, twice], 2)
    starts = 0.5 + np.convolve(counts, np.r_[0, mass[1:]])[:60]
    expected = log_probability(counts, starts, mass[0] * counts).sum()
    found = bh.log_likelihood(counted(counts, 1.0), shape(0.9, mean, sd), 0.5)
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_gamma_that_is_infinite_at_zero_is_refused():
    with pytest.raises(bh.InputError, match="LOGNORMAL"):
        bh.GAMMA(1, 4, 4.75)
