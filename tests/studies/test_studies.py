"""Small seeded versions of the studies in benchmarks/."""

import calibration
import convergence
import counts
import extensions
import numpy as np
import pytest
import rates
import recovery
from common import record
from scipy import stats

import bayeshawkes as bh

QUICK = {"seed": 1, "jobs": 1, "holdout": None}
BASES = ["POISSON", "EXP", "PWL", "SQR", "SNS"]


def covers(fit, name, value, probability=0.99):
    low, high = np.quantile(fit.draws[name], [(1 - probability) / 2, (1 + probability) / 2])
    return low < value < high


def test_ranks_of_the_truth_are_uniform():
    rows = [calibration.quantiles(name, i) for name in calibration.STRUCTURES for i in range(6)]
    for column in (0, 1, -1):
        ranks = [list(row.values())[column] for row in rows]
        assert stats.kstest(ranks, "uniform").pvalue > 0.001


@pytest.mark.parametrize("name", ["EXP", "SQR"])
def test_the_posterior_and_the_evidence_match_a_grid(name):
    evidence, _, mean, spread = calibration.against_the_grid(name, 100)
    assert abs(evidence) < 0.05 and mean < 0.08 and spread < 0.08


def test_a_wrong_seed_ends_in_the_same_posterior():
    evidence, shift = calibration.wrong_seed(1000)
    assert abs(evidence) < 0.15 and shift < 0.2


@pytest.mark.parametrize("truth", ["POISSON", "PWL", "SNS", "EXP+SQR"])
def test_the_true_structure_is_chosen(truth):
    assert recovery.trial(truth, 2000, 0, candidates=[*BASES, "EXP+SQR"])["LOO"] == truth


@pytest.mark.parametrize("case", convergence.HARD)
def test_hard_cases_converge(case):
    kernel, count, mu = convergence.HARD[case]
    events = record(kernel, min(count, 1000), 1, mu)
    for name in ("EXP+EXP", "PWL+SQR"):
        fit = bh.fit(events, name, seed=1)
        assert fit.r_hat <= 1.01 and fit.ess_bulk >= 400


def test_a_cycle_poses_as_a_kernel_until_the_background_has_it():
    events = record(None, 1500, 1, 1, background=extensions.CYCLE)
    flat = bh.search(events, auto=False, candidates=BASES[:3], **QUICK)
    assert flat.choice != "POISSON" and any("Periodic(24)" in w for w in flat.warnings)
    cyclic = bh.search(
        events, auto=False, candidates=BASES[:3], background=bh.Periodic(24), **QUICK
    )
    assert cyclic.choice == "POISSON"
    assert bh.compare({"flat": flat, "cyclic": cyclic}).chosen["cyclic"]


def test_a_decay_over_a_cycle_is_recovered():
    events = record(bh.EXP(1.6, 4), 1500, 1, background=extensions.CYCLE)
    result = bh.search(
        events, auto=False, candidates=BASES[:3], background=bh.Periodic(24, 1), **QUICK
    )
    assert result.choice == "EXP" and covers(result.best, "branching_ratio", 0.4)
    np.testing.assert_allclose(result.best.draws["periodic"].mean(axis=0), [0.9, 0.3], atol=0.2)


def test_a_drift_is_noticed_and_fitted(small_search):
    events = bh.simulate(None, 1, 1000, seed=1, background=bh.Trend(coefficients=[0.8]))
    flat = bh.search(events, auto=False, candidates=["POISSON"], **QUICK)
    assert any("--trend" in warning for warning in flat.warnings)
    assert not any("unexplained" in warning for warning in small_search.warnings)
    fit = bh.fit(events, "POISSON", background=bh.Trend(2), seed=1)
    np.testing.assert_allclose(fit.draws["trend"].mean(axis=0), [0.8, 0], atol=0.2)


def test_a_given_profile_is_scaled_by_mu():
    profile = bh.Profile([0, 8], [100, 400], period=24)
    events = bh.simulate(bh.EXP(1, 4), 0.004, 700, seed=1, background=profile)
    fit = bh.fit(events, "EXP", background=profile, seed=1)
    assert covers(fit, "mu", 0.004) and covers(fit, "branching_ratio", 0.25)


def test_marked_events_give_back_their_structure_and_parameters():
    options = {"marks": extensions.MAGNITUDES, "mark_effect": extensions.EFFECT}
    result = bh.search(
        record(extensions.ETAS, 1500, 1, 0.2, **options), auto=False, candidates=BASES, **QUICK
    )
    assert result.choice == "PWL"
    for name, value in {"mark_effect": 1.3, "pwl_K": 0.025, "pwl_c": 0.02, "pwl_p": 1.3}.items():
        assert covers(result.best, name, value), name


def test_tohoku_covers_ogatas_mark_effect_and_says_what_the_prior_does(data):
    path = data / "ogata1988_tohoku.csv"
    fit = bh.fit(bh.read_events(path, "Date", mark="magnitude", start=0, end=35062), "PWL", seed=1)
    assert fit.converged and covers(fit, "mark_effect", 1.61, 0.9)
    assert any("stationarity prior" in warning for warning in fit.warnings)


def test_intervals_from_counts_hold_the_truth():
    cases = [(name, width) for name in counts.KERNELS for width in (0.5, 2, 8)]
    rows = [counts.bins(*case, np.random.default_rng(i), i) for i, case in enumerate(cases)]
    assert sum(row["holds the ratio"] + row["holds the time scale"] for row in rows) >= 8


def test_only_a_true_link_is_directed():
    found = rates.direction("equal lags", np.random.default_rng(1), 1)
    assert found["of them directed"] == 1
    assert found["false links"] >= 2 and found["of those directed"] == 0


def test_intervals_hold_the_reproduction_number_of_outbreaks():
    kinds = rates.STUDIES[rates.outbreaks]
    rows = [rates.outbreaks(kind, np.random.default_rng(i), i) for i, kind in enumerate(kinds)]
    assert sum(row["holds R(t), of 10 days each"] for row in rows) >= 21
