import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.effects import Effects
from bayeshawkes.prediction.continuation import continuation_of
from bayeshawkes.prediction.dispersion import Dispersion
from bayeshawkes.simulation.process import Past

EXP = {"mu": 0.5, "exp_alpha": 0.6, "exp_beta": 1.0}


@pytest.fixture(scope="module")
def changeable():
    """Daily counts with a mean of 50 and three times the variance of Poisson counts."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(25, 2, 200))
    times = np.arange(200).repeat(counts) + rng.random(counts.sum())
    return bh.Events(np.sort(times), start=0, end=200, resolution=0)


def test_a_widened_forecast_follows_the_law_of_the_counts(known, changeable):
    fit = known(changeable, "POISSON", mu=50)
    assert Dispersion.of(fit, 1).ratio == pytest.approx(3, rel=0.2)
    plain, wide = (bh.forecast(fit, 1, paths=3000, seed=1, widen=x) for x in (False, True))
    assert plain.counts.var() == pytest.approx(50, rel=0.1)
    assert any("too narrow with widen=False" in warning for warning in plain.warnings)
    assert any("was widened" in warning for warning in wide.warnings)
    levels = [0.05, 0.5, 0.95]
    law = stats.nbinom.ppf(levels, 25, 1 / 3)
    np.testing.assert_allclose(np.quantile(wide.counts, levels), law, atol=3)


def test_each_type_of_a_network_is_widened_by_its_own_errors(changeable):
    steady = np.random.default_rng(1).uniform(0, 200, 4000)
    types = ["changeable"] * len(changeable) + ["steady"] * len(steady)
    events = bh.Events(np.r_[changeable.times, steady], 0, 200, types=types, resolution=0)
    pairs = [(source, target) for source in set(types) for target in set(types)]
    network = bh.search_network(events, auto=False, forbid=pairs, seed=1, jobs=1)
    future = bh.forecast(network, 1, paths=3000, seed=1)
    assert future.of_type("changeable").counts.var() == pytest.approx(150, rel=0.25)
    assert future.of_type("steady").counts.var() == pytest.approx(20, rel=0.15)
    assert [x.values["type"] for x in future.warnings if x.code == "widened"] == ["changeable"]


@pytest.mark.parametrize("horizon", [0.1, 10, 50])
def test_a_true_model_is_left_alone(known, horizon):
    records = [bh.simulate(bh.EXP(0.6, 1), 0.5, 1500, seed=seed) for seed in range(20)]
    fits = [known(events, "EXP", **EXP) for events in records]
    assert sum(Dispersion.of(fit, horizon) is not None for fit in fits) <= 1


def test_too_few_windows_say_nothing(known, changeable):
    assert Dispersion.of(known(changeable, "POISSON", mu=5), 25) is None


def test_a_strength_scales_the_history_and_the_background_but_not_the_branching(known, burst):
    fit, rng = known(burst, "EXP", **EXP), np.random.default_rng(0)
    history, draws = Past(burst.sequences[0], 100, Effects()), np.zeros(1500, int)
    continuation = continuation_of(fit, draws, history, 0, (100, 105), rng)
    paths = continuation.simulate([(100, 105)], 105, 10**4, rng, draws + 2.0)
    start = 0.5 + 0.6 * np.exp(burst.times - 100).sum()
    mean = 1.25 * 5 + (start - 1.25) * -np.expm1(-0.4 * 5) / 0.4
    assert np.mean([len(path.times) for path in paths]) == pytest.approx(2 * mean, rel=0.03)


def test_the_command_widens_on_request(changeable, tmp_path, capsys):
    bh.save(bh.fit(changeable, "POISSON", seed=1), path := str(tmp_path / "fit.nc"))
    for flag, words in (("--widen", "was widened"), ("--no-widen", "too narrow")):
        assert not main(["forecast", path, "--horizon", "1", "--paths", "50", flag])
        assert words in "".join(capsys.readouterr())


def test_the_strengths_keep_the_mean_and_stray_further_up_than_down():
    rng = np.random.default_rng(0)
    factors = Dispersion(3, 50).strengths(rng.normal(100, 25, 10**5), 10**6, rng)
    variance = 2 * 0.25**2 / (1 + 0.25**2)
    assert (factors.mean(), factors.var()) == pytest.approx((1, variance), rel=0.02)
    assert stats.skew(factors) == pytest.approx(4 * variance**0.5 / (1 - variance), rel=0.05)
