import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayeshawkes.decomposition import KernelEstimate, estimate_kernel, fit_residue
from bayeshawkes.errors import InputError
from bayeshawkes.kernels import EXP, PWL, SNS, SQR, Structure, depth_two
from bayeshawkes.workflow.simulating import simulate

NAMES = [structure.name for structure in depth_two()] + ["EXP*PWL*SNS+SQR", "EXP+EXP+PWL*PWL"]


def estimate_of(values, step=0.25):
    lags = step * np.arange(len(values))
    return KernelEstimate(lags, values, 0 * lags, step, step * len(lags), 0.5 / step, None)


def exact(kernel):
    blank = estimate_of(np.zeros(24))
    return dataclasses.replace(blank, values=blank.discretize(kernel))


@pytest.fixture(scope="module")
def noisy():
    return estimate_kernel(simulate(EXP(0.5, 1.0), mu=0.5, end=2000, seed=1), 20)


@pytest.mark.parametrize(
    "kernel",
    [
        EXP(0.9, 1.5),
        PWL(0.2, 0.3, 1.8),
        SQR(0.3, 1.87),
        SNS(0.4, 1.3),
        EXP(1.0, 3.0) + SQR(0.1, 3.1),
        EXP(0.5, 0.6) * SQR(1.0, 2.2),
        EXP(0.9, 0.8) * SNS(1.0, 0.9),
        PWL(0.2, 0.3, 0.7) * SQR(1.0, 3.3),
        SQR(0.3, 0.9) + SNS(0.1, 0.7),
    ],
    ids=lambda kernel: Structure.parse(kernel).name,
)
def test_a_noiseless_estimate_gives_back_its_kernel(kernel):
    fit = fit_residue(exact(kernel), Structure.parse(kernel))
    np.testing.assert_allclose(fit.kernel.parameters, kernel.parameters, rtol=1e-3)
    assert fit.mu == pytest.approx(2 * (1 - kernel.branching_ratio), rel=1e-3)
    assert fit.stationary and fit.residue < 1e-4


@pytest.mark.parametrize("name", NAMES)
def test_every_structure_is_laid_out_in_plain_floats(noisy, name):
    fit, structure = fit_residue(noisy, name.lower()), Structure.parse(name)
    assert fit.name == structure.name and list(fit.values) == structure.variables
    assert fit.kernel == structure.kernel(fit.values)
    assert {type(x) for x in [*fit.kernel.parameters, fit.mu, fit.residue]} == {float}
    nothing = np.abs(noisy.values) @ np.r_[0.5, np.ones(19)] * noisy.step
    assert fit.residue < 0.9 * nothing if structure.terms else fit.residue == pytest.approx(nothing)


@pytest.mark.parametrize("level", [0.0, -0.3])
@pytest.mark.parametrize("name", ["EXP", "PWL", "SQR+SNS", "PWL*PWL"])
def test_no_excitation_gives_amplitude_zero(name, level):
    fit = fit_residue(estimate_of(np.full(10, level)), name)
    assert (fit.stationarity, fit.mu) == (0, 2)


def test_an_explosive_fit_is_flagged_and_has_no_background():
    fit = fit_residue(estimate_of(np.ones(20)), "SQR")
    assert fit.values == pytest.approx({"sqr_B": 1, "sqr_L": 5}, rel=1e-4)
    assert not fit.stationary and fit.mu == 0 and "not stationary" in repr(fit)


def test_no_point_of_a_fine_grid_beats_the_fit(noisy):
    weights, amplitudes = np.r_[0.5, np.ones(19)] * noisy.step, np.linspace(0, 1, 400)[:, None]
    for shape, scales in [(EXP, (0.2, 5)), (SQR, (0.2, 5)), (SNS, (0.5, 10))]:
        curves = (noisy.discretize(shape(1.0, x)) for x in np.geomspace(*scales, 300))
        least = min((np.abs(noisy.values - amplitudes * c) @ weights).min() for c in curves)
        assert fit_residue(noisy, shape.__name__).residue <= least * (1 + 1e-4)


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from(NAMES[1:22]), st.floats(-3, 3))
def test_the_time_unit_only_rescales_the_fit(seed, name, decades):
    values, unit = np.random.default_rng(seed).normal(0.1, 0.2, 12), 10**decades
    one = fit_residue(estimate_of(values), name)
    other = fit_residue(estimate_of(values / unit, 0.25 * unit), name)
    lags = np.array([0.01, 0.4, 1.7])
    np.testing.assert_allclose(other.kernel(lags * unit) * unit, one.kernel(lags), rtol=1e-8)
    assert other.residue == pytest.approx(one.residue)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_power_laws_stay_finite_in_extreme_units(unit):
    values = exact(EXP(0.9, 1.5)).values
    fit = fit_residue(estimate_of(values / unit, 0.25 * unit), "PWL*PWL")
    assert fit.residue < 0.03 and 0.5 < fit.stationarity < 1


def test_a_power_law_at_its_exponential_limit_counts_as_exp():
    assert fit_residue(exact(EXP(0.9, 1.5)), "PWL").counts_as == "EXP"
    assert fit_residue(exact(PWL(0.2, 0.3, 1.8)), "PWL").counts_as == "PWL"


def test_events_in_place_of_an_estimate_are_refused():
    with pytest.raises(InputError, match="estimate_kernel"):
        fit_residue([1.0, 2.0], "EXP")
