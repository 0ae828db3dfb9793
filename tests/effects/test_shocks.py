"""Events with a productivity of their own, and cascades without a background."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.detection import Detection
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.effects.shocks import Shocks
from bayeshawkes.likelihood import DirectSolver, TableSolver
from bayeshawkes.reporting.reproduction import reproduction

KERNEL = bh.PWL(0.4, 1, 2)  # its integral is 0.4
KERNELS = [KERNEL, bh.EXP(0.5, 1) + bh.SQR(0.05, 3), bh.EXP(0.3, 0.2) * bh.PWL(1, 1, 1.5)]
QUICK = {"seed": 1, "jobs": 1, "holdout": None, "progress": False}


@pytest.fixture(scope="module")
def cascade():
    return bh.simulate(KERNEL, 0, 3000, shocks={0: 400}, seed=1)


@pytest.fixture(scope="module")
def searched(cascade):
    return bh.search(bh.Events(cascade.times, 0, 20), **QUICK)


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 1000), st.sampled_from(KERNELS), st.booleans())
def test_the_likelihood_is_the_plain_sum(seed, kernel, marked):
    rng = np.random.default_rng(seed)
    times, marks = np.sort(rng.uniform(0, 30, 60)), rng.uniform(0, 2, 60) * marked
    weights, (first, second) = np.exp(0.8 * marks), rng.choice(60, 2, replace=False)
    weights[[first, second]] = np.array([20, 0.5]) / kernel.branching_ratio
    rates = [0.3 + weights[:i] @ kernel(time - times[:i]) for i, time in enumerate(times)]
    expected = np.log(rates).sum() - 0.3 * 30 - weights @ kernel.integral(30 - times)
    events = bh.Events(times, 0, 30, marks=marks if marked else None)
    model = {"shocks": {times[first]: 20, times[second]: 0.5}}
    model |= {"mark_effect": 0.8, "reference": 0} if marked else {}
    for method in ("fast", "direct"):
        found = bh.log_likelihood(events, kernel, 0.3, method=method, **model)
        assert found == pytest.approx(expected, abs=2e-3)


def test_that_of_counts_tends_to_it_as_the_cells_shrink():
    times = np.unique(bh.simulate(KERNEL, 0.5, 50, shocks={10: 30}, seed=2).times.round(4))
    exact = bh.log_likelihood(bh.Events(times, 0, 50, ties="keep"), KERNEL, 0.5, shocks={10: 30})
    cells = bh.Events(times, 0, 50, ties="count", resolution=1e-4)
    counted = bh.log_likelihood(cells, KERNEL, 0.5, shocks={10: 30})
    assert counted - len(times) * np.log(1e-4) == pytest.approx(exact, abs=0.02)


def test_the_table_allows_for_detection_as_the_plain_sum_does():
    rng = np.random.default_rng(3)
    times, marks = np.sort(rng.uniform(0, 30, 150)), 2 + rng.exponential(0.8, 150)
    events, detection = (
        bh.Events(times, 0, 30, marks=marks),
        Detection(2, 2.3, (12.0,), (2.6, 2), 2.5),
    )
    effects = Effects.bind(events, shocks=times[5]).adding(detection)
    point = given_parameters(effects, 2.0, KERNEL, 0.5, shocks={times[5]: 9})
    # The integral by the midpoint rule, with the threshold before its rounding.
    grid = (np.arange(30_000) + 0.5) / 1000
    weights = np.where(np.arange(150) == 5, 9 / 0.4, np.exp(0.5 * (marks - marks.min())))
    rates = 2 + np.where(grid[:, None] > times, KERNEL(abs(grid[:, None] - times)), 0) @ weights
    shares = detection.share(detection.threshold(grid, events.sequences[0]))
    solver = TableSolver(events, effects)
    assert solver.compensator(point, np.zeros(0, int)) == pytest.approx(rates @ shares / 1000, 0.02)
    assert solver.terms(point) == pytest.approx(
        DirectSolver(events, effects).terms(point), abs=2e-3
    )


@pytest.mark.parametrize("gaps", [None, {1e-9: 0.5}], ids=["branching", "thinning"])
def test_a_shock_has_its_offspring_and_theirs(gaps):
    options = {"shocks": {2: 50}, "gap_effect": gaps}
    runs = [bh.simulate(bh.EXP(1, 2), 0, 60, seed=seed, **options) for seed in range(100)]
    assert all(run.times[0] == 2 for run in runs)
    assert np.mean([len(run) - 1 for run in runs]) == pytest.approx(100, abs=3 * 20 / 10)


def test_the_search_finds_the_cascade_and_its_final_size(cascade, searched):
    assert [step.effect for step in searched.tried if step.kept] == ["shock without a background"]
    assert not {x.code for x in searched.warnings} & {"failed", "missing_effect"}
    assert "no background" in bh.explain(searched) and "POISSON" in searched.skipped
    future = bh.forecast(searched, 100, seed=1)
    assert future.final_size.low < len(cascade) < future.final_size.high
    assert "final size" in str(future) and future.to_dict()["final_size"]["median"]


def test_a_cascade_is_saved_reported_and_reproduced(searched, tmp_path):
    bh.save(searched, tmp_path / "search.nc")
    fit = bh.load(tmp_path / "search.nc").best
    assert fit.pointwise == pytest.approx(searched.best.pointwise, abs=1e-3)
    assert "final size" in bh.report(fit, tmp_path / "page.html").read_text()
    exec(reproduction(fit)[1], names := {"events": searched.events})
    assert names["result"].log_evidence == pytest.approx(fit.log_evidence, abs=0.2)
    assert bh.check(fit).passed and not bh.background_probability(fit).any()


def test_new_cascades_have_borel_s_final_sizes():
    """With one parent and Poisson offspring of mean n, P(k) = exp(-n k) (n k)^(k - 1) / k!."""
    runs = [bh.simulate(bh.EXP(0.6, 1), 0, 80, shocks={0: 0.6}, seed=x) for x in range(300)]
    fit = bh.fit(bh.Events([x.times for x in runs], 0, 80), "EXP", priors={"mu": 0}, seed=1)
    ratio = fit.draws["branching_ratio"]
    assert (
        len(fit.events) == sum(map(len, runs)) - 300 and abs(ratio.mean() - 0.6) < 3 * ratio.std()
    )
    post = bh.Events([0.0], 0, 1e-6)
    sizes = bh.forecast(fit, 1, events=post, paths=4000, seed=1).final_sizes
    for k in (1, 2, 5):
        borel = stats.poisson.pmf(k - 1, ratio * k).mean() / k
        assert np.mean(sizes == k) == pytest.approx(borel, abs=3 * np.sqrt(borel / 4000))
    assert np.isfinite(bh.score(fit, bh.Events([0, 1, 1.5], 0, 80)))


def test_a_dominant_event_is_tried_and_a_steady_record_has_none():
    events = bh.simulate(KERNEL, 0.5, 200, shocks={120: 150}, seed=1)
    assert Shocks.alternatives(events, [], False) == {"shock": Shocks((120.0,))}
    steady = [bh.simulate(KERNEL, 0.5, 600, seed=seed) for seed in range(30)]
    assert not any(Shocks.alternatives(x, [], False) for x in steady)


def test_a_shock_is_named_by_a_date_without_its_last_digits():
    dates = pd.to_datetime("2020-01-01") + pd.to_timedelta([0, 3600.25, 9000], "s")
    events = bh.Events(dates)
    assert Shocks.bind("2020-01-01 01:00", events).times == (events.times[1],)
    with pytest.raises(bh.InputError, match="no event at .* nearest is at 2020-01-01 01:00"):
        Shocks.bind(["2020-01-01 01:30"], events)


@pytest.mark.parametrize(
    "columns, message",
    [
        ({}, "need magnitudes"),
        ({"mag": np.linspace(3, 6, 20)}, "0 follow the M 6"),
        ({"mag": np.linspace(30, 60, 20)}, "not magnitudes"),
    ],
)
def test_what_is_no_aftershock_sequence(columns, message):
    table = pd.DataFrame({"time": np.arange(20) ** 1.5, **columns})
    with pytest.raises(bh.InputError, match=message):
        bh.fit_aftershocks(bh.read_events(table, mark="mag" if columns else False))


def test_a_cascade_without_a_shock_is_explained():
    threads = [bh.simulate(bh.EXP(0.2, 0.3), 0, 48, shocks={0: 0.7}, seed=x) for x in range(40)]
    fit = bh.fit(bh.Events([x.times for x in threads], 0, 48), "EXP", priors={"mu": 0}, seed=1)
    assert "There is no background" in bh.explain(fit) and "shock" not in bh.explain(fit)
