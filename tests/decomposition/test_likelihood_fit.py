import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from bayeshawkes.decomposition import maximum_likelihood
from bayeshawkes.errors import InputError
from bayeshawkes.events import Events
from bayeshawkes.kernels import EXP, PWL
from bayeshawkes.likelihood import log_likelihood
from bayeshawkes.workflow.simulating import simulate


def test_retweets_match_the_published_exp_fit(data):
    dates = pd.to_datetime(pd.read_csv(data / "retweets_niwa.csv")["time"]).drop_duplicates()
    fit = maximum_likelihood(Events((dates - dates.min()).dt.total_seconds() / 60), "EXP")
    published = [0.06328099, 0.07596531, 0.07911346]
    np.testing.assert_allclose([fit.mu, *fit.kernel.parameters], published, rtol=1e-3)
    assert fit.converged and fit.log_likelihood == pytest.approx(-1114.3641, abs=0.005)


def test_tohoku_has_an_exponent_just_below_one(data):
    events = Events(pd.read_csv(data / "ogata1988_tohoku.csv")["Date"], 0, 35062)
    fit = maximum_likelihood(events, "PWL")
    assert fit.values["pwl_p"] == pytest.approx(0.997, abs=0.002)
    assert -2226.496 < fit.log_likelihood < -2226.4
    assert fit.converged and not fit.stationary


@pytest.mark.parametrize("truth", [EXP(0.6, 1.2), PWL(0.1, 0.1, 1.6)])
def test_a_simplex_search_of_the_direct_sum_finds_the_same_maximum(truth):
    events = simulate(truth, mu=0.5, end=300, seed=2)
    times, shape = events.times, type(truth)
    later, earlier = np.tril_indices(len(times), -1)

    def loss(logs):
        mu, kernel = np.exp(logs[0]), shape(*np.exp(logs[1:]))
        rates = mu + np.bincount(later, kernel(times[later] - times[earlier]))
        return 300 * mu + kernel.integral(300 - times).sum() - np.log(rates).sum()

    found = optimize.minimize(loss, np.log([0.5, *truth.parameters]), method="Nelder-Mead")
    fit = maximum_likelihood(events, shape.__name__)
    assert fit.converged and fit.log_likelihood == pytest.approx(-found.fun, abs=0.005)


@pytest.mark.parametrize("fast", [0.1, 0.4])
def test_the_higher_of_two_peaks_is_found(fast):
    terms = [EXP(fast * 1000, 1000), EXP(0.5, 1)]
    events = simulate(terms[0] + terms[1], mu=0.1, end=3000, seed=3)
    scores = [log_likelihood(events, t, events.rate * (1 - t.branching_ratio)) for t in terms]
    assert maximum_likelihood(events, "EXP").log_likelihood >= max(scores)


@pytest.mark.parametrize("name", ["EXP", "PWL"])
def test_regular_events_fall_back_to_poisson(name):
    events = Events(np.arange(0.5, 100) + np.random.default_rng(0).uniform(0, 0.1, 100), 0, 100)
    assert maximum_likelihood(events, name).log_likelihood == pytest.approx(-100, abs=1e-3)


def test_other_kernels_are_refused():
    with pytest.raises(InputError, match="EXP or PWL, not SQR"):
        maximum_likelihood(np.arange(20.0), "sqr")
