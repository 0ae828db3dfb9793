"""The Gutenberg-Richter law, and a catalog's completeness."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.detection import Detected
from bayeshawkes.seismology.completeness import estimate_detection, has_magnitudes
from bayeshawkes.seismology.gutenberg_richter import GutenbergRichter

LN10 = np.log(10)
RIDGECREST = Path(__file__).parents[2] / "examples" / "ridgecrest.csv"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def rounded(rng, count, step, b=1.0):
    excess = rng.exponential(1 / (b * LN10), count)
    return 2 + (np.floor(excess / step) * step if step else excess)


def detected(rng, count):
    """A network that records half of the events at 3, and 98% at 3.4."""
    sizes = rounded(rng, 20 * count, 0.1)
    return sizes[rng.random(len(sizes)) < stats.norm.cdf(sizes, 3, 0.2)][:count]


def catalog(sizes, times=None, **window):
    times = np.arange(len(sizes)) if times is None else times
    table = pd.DataFrame({"time": times, "mag": sizes})
    return bh.read_events(table, "time", mark="mag", resolution=0, **window)


def law_of(sizes, *arguments, **options):
    events = bh.Events(np.arange(len(sizes)), marks=sizes)
    return GutenbergRichter.estimate(events, Effects(), *arguments, **options)


def test_b_has_the_posterior_of_aki_s_likelihood(rng):
    sizes = rounded(rng, 60, 0)
    law = law_of(sizes, 5000, rng, maximum=11)
    exact = stats.gamma(25 + 60, scale=1 / (25 + LN10 * np.sum(sizes - sizes.min())))
    assert law.step == 0 and stats.kstest(law.b, exact.cdf).pvalue > 0.001


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_rounding_is_found_and_allowed_for(rng, step, precision):
    sizes = rounded(rng, 5000, step, b=0.9).astype(precision).astype(float)
    law = law_of(sizes, 4000, rng, maximum=11)
    assert (law.minimum, law.step) == (2, step)
    assert law.b.mean() == pytest.approx(np.log10(1 + step / (sizes.mean() - 2)) / step, abs=0.002)
    if step <= 0.1:
        utsu = 1 / (LN10 * (sizes.mean() - 2 + step / 2))
        assert law.b.mean() == pytest.approx(utsu, abs=0.006)
        assert law.b.std() == pytest.approx(utsu / 5000**0.5, rel=0.05)


def test_a_few_finer_magnitudes_do_not_hide_the_rounding(rng):
    sizes = np.r_[rounded(rng, 3000, 0.1), rounded(rng, 100, 0.01), 1.97]
    law = law_of(sizes, 100, rng)
    assert (law.minimum, law.step) == (2, 0.1) and abs(law.b.mean() - 1) < 0.06


def test_a_low_maximum_does_not_bias_b(rng):
    sizes = rounded(rng, 20_000, 0.1)
    law = law_of(sizes[sizes < 3.05], 1000, rng, maximum=3.01)
    assert abs(law.b.mean() - 1) < 4 * law.b.std() < 0.06


@pytest.mark.parametrize("effect", [0, 1, LN10, 3])
def test_draws_and_mean_weights_follow_the_law(rng, effect):
    steps = GutenbergRichter(np.ones(1), 2, 4.05, 0.1)
    levels = np.round(np.linspace(2, 4, 21), 1)
    chances = 10**-levels / np.sum(10**-levels)
    drawn, counts = np.unique(steps.draw(np.zeros(50_000, int), rng), return_counts=True)
    assert list(drawn) == list(levels) and stats.chisquare(counts, 50_000 * chances).pvalue > 0.001
    assert steps.mean_weight(effect, 3) == pytest.approx(chances @ np.exp(effect * (levels - 3)))
    smooth, exact = GutenbergRichter(np.ones(1), 2, 4, 0), stats.truncexpon(2 * LN10, 2, 1 / LN10)
    assert stats.kstest(smooth.draw(np.zeros(5000, int), rng), exact.cdf).pvalue > 0.001
    mean = integrate.quad(lambda m: exact.pdf(m) * np.exp(effect * (m - 3)), 2, 4)[0]
    assert smooth.mean_weight(effect, 3) == pytest.approx(mean)


def test_the_law_begins_where_the_catalog_is_complete(rng):
    sizes = detected(rng, 5000)
    law = law_of(sizes, 200, rng, maximum=7)
    assert 3.1 <= law.minimum <= 3.5 and abs(law.b.mean() - 1) < 0.1
    drawn = law.draw(np.arange(200).repeat(1000), rng)
    for level in (2.75, 3.05, 3.55, 4.05):
        assert np.mean(drawn > level) == pytest.approx(np.mean(sizes > level), abs=0.015)
    assert law.mean_weight(0.8, 2).mean() == pytest.approx(np.exp(0.8 * (drawn - 2)).mean(), 0.01)


@pytest.mark.parametrize("count, step", [(100, 0.1), (1000, 0.01), (1000, 0), (1000, 0.5)])
def test_a_complete_catalog_is_seldom_doubted(rng, count, step):
    found = [estimate_detection(catalog(rounded(rng, count, step))) for _ in range(100)]
    assert np.mean([x.varies or x.thresholds != (x.smallest,) for x in found]) < 0.05


def test_a_value_for_unknown_magnitudes_does_not_bias_b(rng):
    sizes = rng.permutation(np.r_[rounded(rng, 3000, 0.1), [0] * 5])
    law = law_of(sizes, 500, rng)
    assert 2 <= law.minimum < 2.5 and abs(law.b.mean() - 1) < 3 * law.b.std()


@pytest.fixture(scope="module")
def two_eras():
    """Poisson at 2 a day from magnitude 2, with b = 1. Until day 1000 the catalog begins at 2.7."""
    rng = np.random.default_rng(1)
    times, sizes = np.sort(rng.uniform(0, 2000, 4000)), rounded(rng, 4000, 0.1)
    kept = (times > 1000) | (sizes > 2.65)
    return catalog(sizes[kept], times[kept], start=0, end=2000)


def test_a_threshold_that_changes_is_found_and_modelled(two_eras):
    found = estimate_detection(two_eras)
    assert found.changes == pytest.approx([1000], abs=10) and found.offset is None
    shares = Detected(found, two_eras).baseline(np.array([500.0, 1500.0]), 0)
    assert shares == pytest.approx([10**-0.7, 1], rel=0.15)
    fit = bh.fit(two_eras, "POISSON", seed=1)
    future = bh.forecast(fit, 365, paths=2000, seed=1)
    assert fit.mu == pytest.approx(2, rel=0.06) and bh.check(fit).passed
    assert future.gutenberg_richter.b.mean() == pytest.approx(1, abs=0.08)
    assert future.above(4.95) == pytest.approx(1 - np.exp(-2 * 365 / 1000), abs=0.12)
    assert "detects 0.2" in bh.explain(fit) and not fit.warnings
    assert bh.fit(two_eras, "POISSON", completeness=False, seed=1).mu < 1.3


def test_the_hours_after_a_mainshock_are_found_and_do_not_bias_p(tmp_path):
    """The threshold is that of Helmstetter and others, 4.5 below the mainshock after a day."""
    rng = np.random.default_rng(2)
    times = bh.simulate(bh.PWL(1e-4, 0.003, 1.15), 0, 10, shocks={0: 20_000}, seed=rng).times[1:]
    sizes = rounded(rng, len(times), 0.01)
    kept = sizes + rng.normal(0, 0.1, len(times)) > 7 - 4.5 - 0.75 * np.log10(times)
    events = catalog(np.r_[7, sizes[kept]], np.r_[0, times[kept]], end=10, unit="day")
    assert kept.mean() < 0.25 and estimate_detection(events).offset == pytest.approx(4.5, abs=0.2)
    fit = bh.fit_aftershocks(events, seed=1)
    blind = bh.fit_aftershocks(events, completeness=False, seed=1)
    assert fit.table["mean"].pwl_p == pytest.approx(1.15, abs=0.1)
    assert blind.table["mean"].pwl_c > 30 * 0.003
    future = bh.forecast(fit, 1, paths=200, seed=1)
    assert future.gutenberg_richter.b.mean() == pytest.approx(1, abs=0.08)
    bh.save(fit, tmp_path / "fit.nc")
    loaded = bh.load(tmp_path / "fit.nc")
    assert loaded.pointwise == pytest.approx(fit.pointwise, abs=1e-3)


def test_the_detected_share_is_the_integral_of_the_law_times_the_chance():
    found = estimate_detection(bh.read_events(RIDGECREST))
    for threshold in (2.0, 2.6, 3.5, 5.0):

        def density(m, threshold=threshold):
            law = stats.expon(found.smallest, 1 / found.beta).pdf(m)
            return law * min(1, 1000 ** (m - threshold))

        exact = integrate.quad(density, found.smallest, 15, points=[max(threshold, 2.5)])[0]
        assert found.share(threshold) == pytest.approx(exact, rel=1e-6)


def test_b_survives_the_first_days_of_ridgecrest(rng):
    events = bh.read_events(RIDGECREST)
    assert 1 / (LN10 * (events.marks.mean() - 2.495)) < 0.7  # Aki's estimate
    assert 0.9 < GutenbergRichter.estimate(events, Effects(), 500, rng).b.mean() < 1.15


def test_a_first_day_s_missing_earthquakes_are_not_taken_for_an_era():
    found = estimate_detection(bh.read_events(RIDGECREST, end="2019-07-07T03:20"))
    assert found.thresholds == (found.smallest,) and found.offset == pytest.approx(4.5, abs=0.2)


def test_which_marks_are_magnitudes(rng):
    def are(name, marks):
        table = pd.DataFrame({"time": np.arange(len(marks)), name: marks})
        return has_magnitudes(bh.read_events(table, "time", mark=name))

    sizes = detected(rng, 500)
    assert all(are(x, sizes) for x in ["M", "Mw", "mag", "Magnitude (ML)", "preferred_mag"])
    assert not any(are(x, sizes) for x in ["size", "depth", "magError", "image", "magazines"])
    assert not are("ms", 1e9 * sizes) and not are("m", rng.uniform(1, 3, 500))
    assert not has_magnitudes(bh.Events(np.arange(500), marks=sizes))
    assert all(are("mag", np.r_[7, rounded(rng, 12, 0.1)]) for _ in range(20))
