"""Forecasts under the Gutenberg-Richter law, and their table."""

import json

import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.effects import Parameters
from bayeshawkes.prediction.ensemble import Ensemble
from bayeshawkes.prediction.stability import gap_boost

EXP = {"mu": 0.5, "exp_beta": 1.0}


def chances(maximum, b=1.0):
    levels = np.round(np.arange(3, maximum + 0.05, 0.1), 1)
    return levels, 10 ** (-b * levels) / np.sum(10 ** (-b * levels))


def mean_weight(effect, maximum, b=1.0):
    levels, shares = chances(maximum, b)
    return shares @ np.exp(effect * (levels - 3))


def gap(first, later):
    return {"effects": {"gap_effect": [0.01, 0.5]}, "gap_first": first, "gap_factor": [later]}


def unstable(future):
    return "".join(text for text in future.warnings if "not stable" in text)


class Mixture(Ensemble):
    def __init__(self, *fits):
        self.fits, self.warnings = {fit.name: fit for fit in fits}, []

    best = property(lambda self: list(self.fits.values())[-1])

    def weights(self, kind):
        return np.full(len(self.fits), 1 / len(self.fits))

    def branching_ratios(self):
        return [(1, fit.draws["branching_ratio"]) for fit in self.fits.values()]


@pytest.fixture(scope="module")
def steady(known, catalog):
    return known(catalog, "POISSON", mu=0.5)


@pytest.fixture(scope="module")
def year(steady):
    return bh.forecast(steady, "1 year", paths=2000, seed=1, b_value=1, max_magnitude=7.5)


def test_the_table_of_a_poisson_process_has_its_closed_form(year, catalog):
    table, (levels, shares) = year.aftershock_table(), chances(7.5)
    days = {"1 day": 1, "1 week": 7, "1 month": 365.25 / 12, "1 year": 365.25}
    rows = sorted({3, 4, 5, 6, 7, catalog.marks.max()})
    assert list(table.index) == [(window, x) for window in days for x in rows]
    for (window, magnitude), row in table.iterrows():
        count = stats.poisson(0.5 * days[window] * shares[levels >= magnitude].sum())
        assert stats.binomtest(round(2000 * row.probability), 2000, count.sf(0)).pvalue > 1e-4
        assert abs(row["mean"] - count.mean()) < 4.5 * count.std() / 2000**0.5
        assert count.ppf(0.01) <= row.low <= count.ppf(0.04)
        assert count.ppf(0.96) <= row.high <= count.ppf(0.99)
    assert year.above(5.9) == table.probability["1 year", 6] > 0
    summary = json.loads(json.dumps(year.to_dict(), allow_nan=False))
    assert summary["aftershocks"][-1]["probability"] == table.probability["1 year", 7]
    assert summary["gutenberg_richter"]["max_magnitude"] == 7.5
    assert "maximum of 7.5" in repr(year) and "M 7 or more" in repr(year)


def test_the_table_stays_within_the_forecast(steady, year):
    short = bh.forecast(steady, 10, paths=10, gutenberg_richter=True).aftershock_table(4)
    assert [window for window, _ in short.index] == ["1 day", "1 week", "10 days"]
    for cause, call in {
        "horizon": lambda: year.aftershock_table(windows="2 years"),
        "smallest, 3": lambda: year.aftershock_table([2]),
        "maximum, 7.5": lambda: year.aftershock_table([8]),
        "raise max_magnitude": lambda: year.above(7.5),
        "gutenberg_richter=True": lambda: bh.forecast(
            steady, 1, paths=5, gutenberg_richter=False
        ).aftershock_table(),
    }.items():
        with pytest.raises(bh.InputError, match=cause):
            call()


def test_the_table_carries_its_doubts(known, catalog):
    fit = known(catalog, "POISSON", converged=False, mu=2)
    future = bh.forecast(fit, "1 month", paths=50, seed=1, max_events=30, gutenberg_richter=True)
    table = future.aftershock_table(3)
    assert list(table.capped) == [0, 0, 1] and not table.converged.any()
    assert "(30+)" in repr(future) and "did NOT converge" in repr(future)


@pytest.mark.parametrize("effects", [{}, gap(1, 1)], ids=["generations", "thinning"])
def test_each_path_keeps_its_own_b_value(known, catalog, effects):
    fits = [known(catalog, "POISSON", mu=50, **effects)]
    fits += [known(catalog, "EXP", mu=50, exp_alpha=0.1, exp_beta=1, mark_effect=0, **effects)]
    options = {"b_value": (1, 0.2), "magnitude_step": 0, "max_events": 100_000, "widen": False}
    future = bh.forecast(Mixture(*fits), 20, paths=100, seed=1, **options)
    aki = [1 / (np.log(10) * np.mean(marks - 3)) for marks in future.marks]
    np.testing.assert_allclose(aki, future.gutenberg_richter.b, rtol=0.15)
    assert future.gutenberg_richter.b.std() == pytest.approx(0.2, rel=0.25)
    expected = [0.1 * (name == "EXP") for name in future.kernels]
    np.testing.assert_allclose(future.branching_ratios, expected)


@pytest.mark.parametrize("effects", [{}, gap(1, 1)], ids=["generations", "thinning"])
def test_the_mean_count_follows_the_closed_form(known, catalog, effects):
    fit = known(catalog, "EXP", exp_alpha=0.2, mark_effect=0.8, **EXP, **effects)
    counts = bh.forecast(fit, 20, paths=1000, seed=1, b_value=0.5, max_magnitude=7).counts
    decay = 1 - 0.2 * mean_weight(0.8, 7, b=0.5)
    now = 0.5 + 0.2 * np.exp(0.8 * (catalog.marks - 3) + catalog.times - catalog.end).sum()
    mean = 20 * 0.5 / decay - (now - 0.5 / decay) * np.expm1(-20 * decay) / decay
    assert abs(counts.mean() - mean) < 4 * counts.std() / 1000**0.5


@pytest.mark.parametrize("levels", [(1, 1), (0.5, 2)], ids=["generations", "thinning"])
def test_a_great_earthquake_is_cut_short_exactly(known, catalog, levels):
    """Events have up to 1e9 children here. The reference takes one event at a time."""
    rng, (sizes, shares) = np.random.default_rng(0), chances(11, b=0.1)
    effects = gap(*levels) if levels != (1, 1) else {}
    fit = known(catalog, "EXP", exp_alpha=1e-3, mark_effect=3.5, **EXP, **effects)

    def first_events():
        excess = 1e-3 * np.exp(3.5 * (catalog.marks - 3) + catalog.times - catalog.end).sum()
        now, times = 0.0, [0.0]
        while len(times) <= 8:
            ceiling = 2 * (0.5 + excess)
            wait = rng.exponential(1 / ceiling)
            now, excess = now + wait, excess * np.exp(-wait)
            level = [*levels, 1][np.searchsorted([0.01, 0.5], now - times[-1])]
            if rng.random() * ceiling < level * (0.5 + excess):
                times.append(now)
                excess += 1e-3 * np.exp(3.5 * (rng.choice(sizes, p=shares) - 3))
        return times[1:]

    future = bh.forecast(fit, 200, paths=500, seed=1, max_events=8, b_value=0.1, max_magnitude=11)
    assert future.capped.all() and (future.counts == 8).all()
    ours, theirs = np.array(future.times) - future.start, [first_events() for _ in range(500)]
    assert stats.ks_2samp(ours[:, -1], np.array(theirs)[:, -1]).pvalue > 0.001
    assert stats.ks_2samp(np.diff(ours)[:, 3], np.diff(theirs)[:, 3]).pvalue > 0.001


def test_instability_is_said_with_the_maximum_that_cures_it(known, catalog):
    values = {"exp_alpha": 0.02, "exp_beta": 1, "sqr_B": 0.1, "sqr_L": 2, "mark_effect": [2.6, 0.3]}
    fit = known(catalog, "EXP+SQR", effects={"mark_effects": "each"}, mu=0.1, **values)

    def ratio(maximum):
        return 0.02 * mean_weight(2.6, maximum) + 0.2 * mean_weight(0.3, maximum)

    future = bh.forecast(fit, 1, paths=20, seed=1, b_value=1, max_magnitude=10)
    np.testing.assert_allclose(future.branching_ratios, ratio(10))
    safe = float(unstable(future).split("(--max-magnitude) to ")[1].split()[0])
    assert ratio(safe) < 1 < ratio(safe + 0.1)
    assert not unstable(bh.forecast(fit, 1, paths=20, seed=1, b_value=1, max_magnitude=safe))


def test_a_gap_factor_counts_towards_instability(known, catalog):
    values = EXP | {"exp_alpha": 0.6 / mean_weight(1, 8), "mark_effect": 1}
    raised, damped = (
        bh.forecast(known(catalog, "EXP", **values, **gap(0.5, x)), 1, paths=20, seed=1, b_value=1)
        for x in (3, 0.5)
    )
    np.testing.assert_allclose(raised.branching_ratios, 0.6)
    assert "gap factor" in unstable(raised) and not unstable(damped)


def test_the_gap_factor_s_boost_is_that_of_a_simulation():
    boosts = [
        len(bh.simulate(None, mu, 20_000 / mu, seed=1, gap_effect={0.01: 0.5, 0.5: 3})) / 20_000
        for mu in (1, 2, 3, 5, 10)
    ]
    point = Parameters(np.ones(1), None, levels=[0.5, 3])
    assert gap_boost(point, (0.01, 0.5))[0] == pytest.approx(max(boosts), rel=0.03)


@pytest.mark.parametrize("first", [0, 1])
def test_poisson_paths_of_a_marked_search_have_marks(known, catalog, first):
    fits = known(catalog, "POISSON", mu=1), known(catalog, "EXP", exp_alpha=0, mark_effect=1, **EXP)
    future = bh.forecast(Mixture(fits[first], fits[1 - first]), 5, gutenberg_richter=False, seed=1)
    assert set(future.kernels) == {"POISSON", "EXP"}
    assert set(future.paths["mark"]) <= set(catalog.marks)
    exact = 1 - np.exp(-5 * np.array([1, 0.5]) * np.mean(catalog.marks > 4)).mean()
    assert future.above(4) == pytest.approx(exact, abs=0.05)
    assert future.to_dict(above=[4])["above"] == [{"mark": 4, "probability": future.above(4)}]


def test_magnitudes_follow_the_law_by_default_and_other_marks_the_record(known, catalog):
    future = bh.forecast(known(catalog, "POISSON", mu=1), 100, seed=1)
    assert future.gutenberg_richter and future.paths["mark"].max() > catalog.marks.max()
    sizes = known(catalog.replace(source={"mark": "size"}), "POISSON", mu=1)
    assert set(bh.forecast(sizes, 100, seed=1).paths["mark"]) <= set(catalog.marks)


@pytest.mark.parametrize(
    "name, value",
    [("max_magnitude", x) for x in (4, 12, np.nan, "8")]
    + [("b_value", x) for x in (0, 50, (1, -1), (1, 2, 3), "one")]
    + [("magnitude_step", x) for x in (-1, 2)],
)
def test_bad_settings_are_named(steady, name, value):
    with pytest.raises(bh.InputError, match=name):
        bh.forecast(steady, 1, **{name: value})


def test_the_law_needs_magnitudes(known, burst):
    for cause, marks in {"no marks": None, "not magnitudes": np.arange(65.0)}.items():
        fit = known(bh.Events(burst.times, marks=marks), "POISSON", mu=1)
        with pytest.raises(bh.InputError, match=cause):
            bh.forecast(fit, 1, gutenberg_richter=True)
