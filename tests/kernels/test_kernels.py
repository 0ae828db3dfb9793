import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from bayeshawkes import EXP, LAG, PWL, SNS, SQR, InputError
from bayeshawkes.kernels import Product, Structure, depth_two, product_bound, stationarity

scales = st.floats(-6, 6).map(lambda x: 10**x)
bases = st.one_of(
    st.builds(EXP, st.just(0.7), scales),
    st.builds(PWL, st.just(0.7), scales, st.floats(1.05, 12)),
    st.builds(SQR, st.just(0.7), scales),
    st.builds(SNS, st.just(0.7), scales),
)


def quadrature(product, end=math.inf):
    """Integrate in log lag, octave by octave, with the pure power law beyond 1e40."""
    stop = min(end, product.cutoff() or 1e40)
    limits = np.log(np.geomspace(product.scale() * 1e-14, stop, 400))
    nodes, weights = np.polynomial.legendre.leggauss(30)
    lags = np.exp(limits[:-1, None] + np.diff(limits)[:, None] * (nodes + 1) / 2)
    total = (product(lags) * lags @ weights) @ np.diff(limits) / 2
    if stop == 1e40 and all(isinstance(f, PWL) for f in product.factors):
        total += product(stop) * stop / (sum(f.p for f in product.factors) - 1)
    return total


def test_formulas_are_the_papers():
    lags = np.array([-1.0, 0.0, 0.5, 2.0, 2.5])
    np.testing.assert_allclose(EXP(2, 3)(lags), [0, *(2 * np.exp(-3 * lags[1:]))])
    np.testing.assert_allclose(PWL(2, 3, 1.5)(lags), [0, *(2 / (3 + lags[1:]) ** 1.5)])
    np.testing.assert_allclose(SQR(3, 2)(lags), [0, 3, 3, 3, 0])
    np.testing.assert_allclose(SNS(2, 3)(lags), [0, 0, 2 * np.sin(1.5), 0, 0])


@given(bases, bases, bases)
def test_sums_and_products_act_pointwise(a, b, c):
    lags = np.geomspace(1e-7, 1e7, 50)
    expected = (a(lags) + b(lags)) * c(lags) * 2
    np.testing.assert_allclose((2 * (a + b) * c)(lags), expected, atol=1e-290)


@given(st.lists(bases, min_size=1, max_size=4), scales)
def test_integrals_match_quadrature_and_the_bound_holds(factors, end):
    product = Product(tuple(factors))
    exact = quadrature(product)
    assert product.branching_ratio == pytest.approx(exact, rel=1e-7, abs=0)
    assert product.integral(end) == pytest.approx(quadrature(product, end), rel=1e-7, abs=0)
    assert product_bound(product) >= exact * (1 - 1e-7)
    assert stationarity(product) >= exact * (1 - 1e-7)


@pytest.mark.parametrize(
    "beta, c, L", list(itertools.product([1e-6, 1, 1e5], [1e-5, 1, 1e4], [1e-3, 50]))
)
@pytest.mark.parametrize("p", [1.001, 2.0, 9.5])
def test_stationarity_equals_the_printed_tables(beta, c, L, p):
    w = math.pi / L
    exp, pwl, sqr, sns = EXP(2, beta), PWL(3, c, p), SQR(5, L), SNS(7, w)
    with mpmath.workdps(50):
        b, c, p = mpmath.mpf(beta), mpmath.mpf(c), mpmath.mpf(p)
        cut = (c ** (1 - p) - (c + L) ** (1 - p)) / (p - 1)
        printed = [
            (exp, 2 / b),
            (pwl, 3 * c ** (1 - p) / (p - 1)),
            (sqr, 5 * L),
            (sns, 14 / w),
            (exp * EXP(3, 2), 6 / (b + 2)),
            (exp * pwl, 6 * b ** (p - 1) * mpmath.exp(b * c) * mpmath.gammainc(1 - p, b * c)),
            (exp * sqr, 10 * (1 - mpmath.exp(-b * L)) / b),
            (exp * sns, 14 * w * (1 + mpmath.exp(-b * L)) / (w**2 + b**2)),
            (pwl * PWL(2, 0.5, 1.5), 6 / ((p + 0.5) * min(c, 0.5) ** (p + 0.5))),
            (pwl * sqr, 15 * cut),
            (pwl * sns, 21 * cut),
            (sqr * SQR(2, 1), 10 * min(L, 1)),
            (sqr * sns, 70 / w),
            (sns * sns, 49 * math.pi / (2 * w)),
        ]
    for kernel, value in printed:
        assert stationarity(kernel) == pytest.approx(float(value), rel=1e-8, abs=0), kernel


def test_a_power_law_at_p_of_one_has_a_logarithm_for_integral():
    assert PWL(2, 0.5, 1).integral(3) == pytest.approx(2 * math.log(7))
    assert PWL(2, 0.5, 1).branching_ratio == PWL(2, 0.5, 0.4).integral(math.inf) == math.inf
    assert (PWL(1, 1, 0.3) * PWL(1, 2, 0.5)).branching_ratio == math.inf
    assert (PWL(1, 1, 0.5) * SQR(1, 3)).branching_ratio == pytest.approx(2)


@pytest.mark.parametrize("arguments", [(-1, 1), (1, 0), (1, math.nan), ("1", 1), (None, 1)])
def test_bad_parameters_are_named(arguments):
    with pytest.raises(InputError, match="of EXP"):
        EXP(*arguments)


@pytest.mark.parametrize(
    "given_name, name",
    [
        (" pwl + exp ", "EXP+PWL"),
        ("sqr*Pwl", "PWL*SQR"),
        ("exp*exp", "EXP"),
        ("SNS*SQR", "SNS"),
        ("(pwl+exp)*sqr", "EXP*SQR+PWL*SQR"),
        ("poisson", "POISSON"),
    ],
)
def test_names_are_canonical(given_name, name):
    assert Structure.parse(given_name).name == name


@pytest.mark.parametrize("name", ["", "GAUSS", "EXP+", "EXP PWL", "(EXP", "+".join(["EXP"] * 13)])
def test_bad_names_are_refused(name):
    with pytest.raises(InputError, match="unknown kernel|at most 12"):
        Structure.parse(name)


def test_depth_two_has_22_structures_that_survive_a_round_trip():
    structures = depth_two()
    assert len({s.name for s in structures}) == 22
    assert sum("+" in s.name for s in structures) == 10
    for structure in structures:
        assert Structure.parse(structure.name) == structure
        assert Structure.parse(structure.kernel(dict.fromkeys(structure.variables, 2))) == structure


def test_variables_are_named_after_their_kernel():
    assert Structure.parse("EXP+EXP").variables == [
        *("exp_alpha", "exp_beta", "exp2_alpha", "exp2_beta")
    ]
    assert Structure.parse("SQR*PWL").variables == ["pwl_K", "pwl_c", "pwl_p", "sqr_L"]
    assert Structure.parse("SNS*SNS").variables == ["sns_A", "sns_omega"]


@pytest.mark.parametrize("other", [SQR(1, 60), EXP(1, 0.01), LAG(1)])
@pytest.mark.parametrize("c", [5e-4, 1.0])
def test_a_steep_delayed_power_law_has_its_mass_even_from_few_nodes(c, other):
    term = PWL(29.0**28, c, 28) * LAG(29) * other
    assert term.mass(nodes=24) == pytest.approx(quad(term, 29, 60)[0], rel=1e-5)
