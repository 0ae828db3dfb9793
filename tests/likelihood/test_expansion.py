import numpy as np
import pytest
from scipy.integrate import quad

import bayeshawkes as bh
from bayeshawkes.effects import Background, Effects, Parameters
from bayeshawkes.likelihood import Likelihood
from bayeshawkes.likelihood.expansion import blur
from bayeshawkes.likelihood.panels import NODES, WEIGHTS, discretize, panel_bounds

TRUTH = bh.PWL(0.08, 0.1, 1.5)


@pytest.fixture(scope="module")
def likelihood():
    return Likelihood(bh.simulate(TRUTH, mu=0.5, end=20_000, seed=1))


def test_its_error_is_of_third_order(likelihood):
    expansion = likelihood.expansion(Parameters(0.5, TRUTH))
    step = np.array([0, 0.02, 0.04])
    batch = Parameters(0.5 * (1 + step), bh.PWL(0.08 * (1 + step), 0.1 + 0 * step, 1.5 + 0 * step))
    error = likelihood.terms(batch)[0] - expansion(batch.mu, batch.kernel)
    # Every intensity grows by the same share, so the remainder of log(1 + x) is known.
    remainder = len(likelihood.record.scored) * (np.log1p(step) - step + step**2 / 2)
    assert error == pytest.approx(remainder, abs=0.003)


@pytest.mark.parametrize("contrast", [1, 1e5])
@pytest.mark.parametrize("kernel", [bh.SQR(0.3, 1.37), bh.SNS(0.4, 0.9), TRUTH * bh.SQR(1, 5.1)])
def test_a_blurred_edge_keeps_the_moments_of_the_kernel(kernel, contrast):
    bounds = panel_bounds(1e-6, 100, contrast)
    batch = Parameters(1.0, kernel).take([0]).kernel
    values = blur(discretize(batch, bounds, np.ones((1, 1)), np.real), bounds).values[:, 0, :, 0]
    lags = bounds[:-1, None] + np.outer(np.diff(bounds), NODES)
    for power in (1, 3):
        blurred = np.diff(bounds) @ (values * lags**power) @ WEIGHTS
        exact = quad(lambda t, k=power: kernel(t) * t**k, 0, kernel.terms[0].edge())[0]
        assert blurred == pytest.approx(exact, rel=1e-5)


def test_marks_and_cycles_have_none():
    events = bh.Events(np.arange(1.0, 50), start=0, end=50, marks=np.arange(49.0) / 49)
    assert Likelihood(events).expansion(Parameters(0.5, TRUTH, exponent=1.0)) is None
    cycle = Background.bind(bh.Periodic(10), events)
    assert Likelihood(events, Effects(cycle)).expansion(Parameters(0.5, TRUTH)) is None


@pytest.mark.parametrize(("omitted", "kept"), [(range(900), [1]), (range(900, 4000), [0, 2])])
def test_omitted_events_leave_the_terms_of_the_others(likelihood, omitted, kept):
    expansion = likelihood.expansion(Parameters(0.5, TRUTH), omitted)
    batch = Parameters(np.array([0.5, 0.502]), TRUTH).take([0, 1])
    terms = likelihood.terms(batch, [cut for cut in (omitted.start, omitted.stop) if cut])
    assert expansion(batch.mu, batch.kernel) == pytest.approx(terms[kept].sum(axis=0), abs=0.003)
