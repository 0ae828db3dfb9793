"""The Gutenberg-Richter law, and a catalog's completeness."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayeshawkes as bh
from bayeshawkes.seismology.completeness import completeness, has_magnitudes, incompleteness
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


def test_b_has_the_posterior_of_aki_s_likelihood(rng):
    sizes = rounded(rng, 60, 0)
    law = GutenbergRichter.estimate(sizes, 5000, rng, maximum=11)
    exact = stats.gamma(60, scale=1 / (LN10 * np.sum(sizes - sizes.min())))
    assert law.step == 0 and stats.kstest(law.b, exact.cdf).pvalue > 0.001


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_rounding_is_found_and_allowed_for(rng, step, precision):
    sizes = rounded(rng, 5000, step, b=0.9).astype(precision).astype(float)
    law = GutenbergRichter.estimate(sizes, 4000, rng, maximum=11)
    assert (law.minimum, law.step) == (2, step)
    assert law.b.mean() == pytest.approx(np.log10(1 + step / (sizes.mean() - 2)) / step, abs=0.002)
    if step <= 0.1:
        utsu = 1 / (LN10 * (sizes.mean() - 2 + step / 2))
        assert law.b.mean() == pytest.approx(utsu, abs=0.006)
        assert law.b.std() == pytest.approx(utsu / 5000**0.5, rel=0.05)


def test_a_few_finer_magnitudes_do_not_hide_the_rounding(rng):
    sizes = np.r_[rounded(rng, 3000, 0.1), rounded(rng, 100, 0.01), 1.97]
    law = GutenbergRichter.estimate(sizes, 100, rng)
    assert (law.minimum, law.step) == (2, 0.1) and abs(law.b.mean() - 1) < 0.06


def test_a_low_maximum_does_not_bias_b(rng):
    sizes = rounded(rng, 20_000, 0.1)
    law = GutenbergRichter.estimate(sizes[sizes < 3.05], 1000, rng, maximum=3.01)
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
    law = GutenbergRichter.estimate(sizes, 200, rng, maximum=7)
    assert 3.1 <= law.minimum <= 3.5 and abs(law.b.mean() - 1) < 0.1
    drawn = law.draw(np.arange(200).repeat(1000), rng)
    for level in (2.75, 3.05, 3.55, 4.05):
        assert np.mean(drawn > level) == pytest.approx(np.mean(sizes > level), abs=0.015)
    assert law.mean_weight(0.8, 2).mean() == pytest.approx(np.exp(0.8 * (drawn - 2)).mean(), 0.01)


@pytest.mark.parametrize("count, step", [(100, 0.1), (1000, 0.01), (1000, 0), (1000, 0.5)])
def test_a_complete_catalog_is_seldom_doubted(rng, count, step):
    found = [completeness(rounded(rng, count, step)) for _ in range(200)]
    assert np.mean([x.cut > x.smallest for x in found]) < 0.05


@pytest.mark.parametrize("unknown", [0, -9.9])
def test_a_value_for_unknown_magnitudes_is_cut_off(rng, unknown):
    assert completeness(np.r_[rounded(rng, 1000, 0.1), [unknown] * 5]).cut == 2


def test_the_cut_that_is_named_settles_the_warning():
    (warning,) = incompleteness(bh.read_events(RIDGECREST, mark="M"))
    cut = warning.split('"')[1]
    # The counts in steps of 0.1 are level up to 3.5, and then fall.
    assert 3.2 <= float(cut.removeprefix("M >= ")) <= 3.6
    rest = bh.read_events(RIDGECREST, mark="M", where=cut)
    assert f"the {len(rest)} events" in warning and has_magnitudes(rest)
    assert not incompleteness(rest)


def test_l_aquila_is_complete_with_utsu_s_b_value(data, rng):
    events = bh.read_events(data / "quakes" / "aquila2009.csv", "time", mark="magnitude")
    assert has_magnitudes(events) and not incompleteness(events)
    b = GutenbergRichter.estimate(events.marks, 2000, rng).b
    assert b.mean() == pytest.approx(1 / (LN10 * (events.marks.mean() - 2.495)), abs=0.004)


def test_only_magnitudes_are_called_incomplete(rng):
    def warned(name, marks):
        table = pd.DataFrame({"time": np.arange(len(marks)), name: marks})
        return bool(incompleteness(bh.read_events(table, "time", mark=name)))

    sizes = detected(rng, 500)
    assert all(warned(x, sizes) for x in ["M", "Mw", "mag", "Magnitude (ML)", "preferred_mag"])
    assert not any(warned(x, sizes) for x in ["size", "depth", "magError", "image", "magazines"])
    assert not warned("ms", 1e9 * sizes) and not warned("m", rng.uniform(1, 3, 500))
    unnamed = bh.Events(np.arange(500), marks=sizes)
    assert not incompleteness(unnamed) and incompleteness(unnamed, declared=True)
