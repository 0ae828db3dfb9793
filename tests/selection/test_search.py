import os
import warnings
from dataclasses import replace

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import bayeshawkes as bh
from bayeshawkes.inference import plan
from bayeshawkes.kernels import Structure
from bayeshawkes.parallel.workers import run_tasks
from bayeshawkes.selection import tasks, tournament
from bayeshawkes.selection.ranking import choose

QUICK = {"seed": 1, "jobs": 1, "holdout": None}
BASES = ["POISSON", "EXP", "PWL", "SQR", "SNS"]


def test_the_default_search_ranks_22_candidates_whatever_the_jobs(decay, small_search):
    result = bh.search(decay, auto=False, seed=1, jobs=2)
    table = result.table
    assert len(table) == 22 and table.converged.all() and table.elpd.is_monotonic_decreasing
    assert result.best.name == "EXP" and "EXP" in result.indistinguishable
    assert table.weight.sum() == pytest.approx(1) and table.probability.sum() == pytest.approx(1)
    assert np.isfinite(table.holdout).all() and np.isfinite(result.paper_holdout)
    assert result.paper.k1 == bh.decompose(decay).k1
    np.testing.assert_array_equal(result.best.draws["mu"], small_search.best.draws["mu"])
    with_pulse = table.probability[table.index.str.contains("SQR")].sum()
    assert result.features.probability["hard cut-off"] == pytest.approx(with_pulse)


def test_the_table_matches_arviz_compare(small_search):
    fits = {name: small_search.fits[name] for name in ("POISSON", "EXP", "SQR")}
    ours = bh.compare(fits)
    options = {} if az.__version__.startswith("0.") else {"round_to": "none"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = az.compare({name: fit.idata for name, fit in fits.items()}, **options)
    theirs = theirs.rename(columns={"elpd_loo": "elpd"}).loc[ours.index]
    np.testing.assert_allclose(ours.elpd, theirs.elpd, atol=0.1)
    np.testing.assert_allclose(ours.dse, theirs.dse, rtol=0.02)
    np.testing.assert_allclose(ours.weight, theirs.weight, atol=0.02)


def test_the_rule_takes_the_fewest_parameters_among_the_indistinguishable():
    columns = {"parameters": [5, 4, 4, 3], "indistinguishable": [True, True, True, False]}
    assert choose(pd.DataFrame(columns | {"probability": 0.25}, index=list("abcd"))) == "b"


def test_the_holdout_equals_a_fit_to_the_training_part(decay, small_search):
    train, test = decay.split(small_search.best.specification.cuts[159] / len(decay))
    fit = bh.fit(train, "EXP", seed=2, priors=small_search.best.priors)
    assert small_search.table.holdout["EXP"] == pytest.approx(bh.score(fit, test), abs=0.15)
    paper = bh.decompose(train)
    assert small_search.paper_holdout == bh.log_likelihood(test, paper.kernel, paper.mu)


def test_the_holdout_survives_a_change_of_regime():
    early = bh.simulate(bh.EXP(0.5, 1), mu=0.5, end=500, seed=3).times[:400]
    late = bh.simulate(bh.EXP(800, 1000), mu=0.3, end=100, seed=4).times[:100]
    events = bh.Events(np.r_[early, early[-1] + late], start=0)
    result = bh.search(events, auto=False, candidates=["SQR"], seed=1, max_refits=0)
    train, test = events.split(0.8)
    # The score rests on the posterior's tail here, and so varies by a few nats between seeds.
    expected = bh.score(bh.fit(train, "SQR", priors=result.best.priors, seed=2), test)
    assert result.table.holdout["SQR"] == pytest.approx(expected, abs=4)


def test_no_block_ends_inside_a_tie(decay):
    events = bh.Events(np.r_[decay.times[:299], decay.times[239]] / 1e4, start=0)
    result = bh.search(events, auto=False, candidates=["EXP"], seed=1)
    assert 240 not in result.best.specification.cuts
    assert result.table.holdout["EXP"] == pytest.approx(result.paper_holdout, abs=2)


def test_doubtful_blocks_of_contenders_are_refitted():
    events = bh.simulate(bh.SQR(0.5, 1), 0.5, 2000, seed=1)
    bare = bh.search(events, auto=False, candidates=["SQR"], max_refits=0, **QUICK)
    assert bare.table.pareto_k["SQR"] > 0.7 and any("Pareto k" in w for w in bare.warnings)
    row = bh.search(events, auto=False, candidates=["SQR"], **QUICK).table.loc["SQR"]
    score = bare.scores["SQR"]
    assert row.pareto_k <= score.good_k <= 0.7
    assert row.refits == (score.pareto_k > score.good_k).sum()


def test_one_failure_loses_no_other_candidate(decay, monkeypatch):
    real = tasks.sample

    def failing(density, *arguments, **options):
        if density.specification.structure.name == "SQR":
            raise FloatingPointError("broken")
        return real(density, *arguments, **options)

    monkeypatch.setattr(tasks, "sample", failing)
    result = bh.search(decay, auto=False, candidates=["SQR", "EXP"], **QUICK)
    assert result.best.name == "EXP" and result.table.note["SQR"] == "failed: broken"
    assert "SQR failed: broken" in result.warnings and "failed" in repr(result)


def test_a_dying_worker_loses_only_its_own_task():
    outcomes = dict(run_tasks({"dies": (os._exit, (1,)), **{i: (abs, (-i,)) for i in range(3)}}, 2))
    assert "died" in str(outcomes.pop("dies")) and outcomes == {0: 0, 1: 1, 2: 2}


def test_hopeless_candidates_on_a_long_record_are_dropped_and_listed(
    decay, small_search, monkeypatch
):
    monkeypatch.setattr(plan, "LONG_RECORD", 500)
    monkeypatch.setattr(plan, "SCREENING_EVENTS", 450)
    result = bh.search(decay, auto=False, candidates=["POISSON", "EXP"], **QUICK)
    assert list(result.fits) == ["EXP"] and result.table.note["POISSON"].startswith("dropped")
    assert any("POISSON fell far behind" in warning for warning in result.warnings)
    assert result.best.log_evidence == pytest.approx(small_search.best.log_evidence, abs=0.1)


@pytest.mark.parametrize("failures", [1, 2])
def test_an_unconverged_screening_fit_is_repeated_and_never_drops_a_candidate(
    decay, failures, monkeypatch
):
    monkeypatch.setattr(plan, "LONG_RECORD", 500)
    monkeypatch.setattr(plan, "SCREENING_EVENTS", 450)
    pilots = []

    def fit_candidate(specification, settings, holdout, budget, *starts):
        if budget in tournament.SCREENING_BUDGETS:
            pilots.append(specification.structure.name)
            if pilots[-1] == "POISSON" and pilots.count("POISSON") <= failures:
                settings = replace(settings, draws=20, max_evaluations=1000)
        return tasks.fit_candidate(specification, settings, holdout, budget, *starts)

    monkeypatch.setattr(tournament, "fit_candidate", fit_candidate)
    result = bh.search(decay, auto=False, candidates=["POISSON", "EXP"], **QUICK)
    assert sorted(pilots) == ["EXP", "POISSON", "POISSON"]
    assert ("POISSON" in result.fits) == (failures == 2)


def test_greedy_growth_reaches_a_third_term():
    kernel = bh.EXP(75, 300) + bh.SQR(2.5, 0.1) + bh.SNS(0.25, 2)
    events = bh.simulate(kernel, 0.02, 8000, seed=1)
    result = bh.search(
        events, auto=False, depth=3, strategy="greedy", seed=1, holdout=None, max_refits=0
    )
    depths = [Structure.parse(name).depth for name in result.table.index]
    assert result.table.index.is_unique and depths.count(2) <= 8 and depths.count(1) == 4
    assert result.best.specification.structure.depth == 3


def test_the_paper_strategy_fits_the_papers_path(decay):
    result = bh.search(decay, auto=False, strategy="paper", seed=1, holdout=None)
    assert set(result.fits) == {"POISSON", *result.paper.table.kernel}


def test_the_time_unit_changes_nothing(decay, small_search):
    seconds = bh.Events(decay.times * 86400, start=0, end=decay.end * 86400)
    other = bh.search(seconds, auto=False, candidates=list(small_search.fits), **QUICK)
    assert other.choice == small_search.choice
    ratios = other.table.branching_ratio - small_search.table.branching_ratio
    assert abs(ratios).max() < 0.02


def test_several_sequences_share_one_kernel():
    parts = [bh.simulate(bh.SNS(0.6, 2), 0.3, 100 + 10 * i, seed=i) for i in range(8)]
    result = bh.search(bh.Events(parts), auto=False, candidates=BASES, seed=1, jobs=1)
    assert result.choice == "SNS" and np.isfinite(result.paper_holdout)
    assert result.best.draws["sns_omega"].mean() == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "kernel, cell, name", [(bh.EXP(0.25, 0.5), 0.75, "EXP"), (None, 1.9, "POISSON")]
)
def test_rounding_that_ties_a_third_of_the_events_leaves_the_answer(kernel, cell, name):
    events = bh.Events(np.floor(bh.simulate(kernel, 0.5, 8000, seed=1).times / cell) * cell)
    assert events.ties > len(events) / 3
    result = bh.search(events, auto=False, candidates=BASES, **QUICK)
    assert result.choice == name and len(result.events) == len(events)
    ratio = result.best.draws["branching_ratio"].mean()
    assert ratio == pytest.approx(0.5 if kernel else 0, abs=0.05)


def test_the_average_kernel_and_the_shares_follow_the_probabilities(small_search):
    lags = np.r_[0, np.geomspace(1e-4, 1e4, 1500)]
    band, table = bh.average_kernel(small_search, lags), small_search.table
    mass = integrate.trapezoid(band["mean"], lags)
    assert mass == pytest.approx(table.probability @ table.branching_ratio, rel=0.01)
    assert band.low.iloc[0] < 1 < band.high.iloc[0]
    pulse = table.probability["EXP+SQR"] * small_search.fits["EXP+SQR"].draws["share"][:, 1].mean()
    shares = bh.term_shares(small_search)["mean"]
    assert shares["SQR"] == pytest.approx(pulse + table.probability["SQR"], abs=0.01)


def test_rivals_that_the_data_cannot_separate_are_named():
    events = bh.simulate(bh.EXP(1, 2), 0.5, 30, seed=1)
    result = bh.search(events, auto=False, candidates=["EXP", "SQR"], **QUICK)
    assert any(warning.startswith("LOO cannot separate") for warning in result.warnings)


def test_compare_refuses_fits_to_other_events(decay, small_search):
    with pytest.raises(bh.InputError, match="other events"):
        bh.compare([small_search, bh.fit(decay.split(0.5)[0], "POISSON", seed=1)])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"candidates": []}, "candidates is empty"),
        ({"candidates": ["EXP", "NOPE"]}, "unknown kernel"),
        ({"depth": 40}, "depth must be"),
        ({"grid": 10**7}, "grid must be"),
        ({"strategy": "random"}, "strategy must be"),
        ({"holdout": 20}, "share to train on"),
        ({"priors": {"beta": bh.Prior("HalfNormal", sigma=1)}}, "no prior is named"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(decay, options, message):
    with pytest.raises(bh.InputError, match=message):
        bh.search(decay, auto=False, **options)


@pytest.mark.parametrize("steps", [2, 8])
def test_the_screening_takes_a_drift_that_it_sees_only_in_part(decay, steps, monkeypatch):
    monkeypatch.setattr(plan, "LONG_RECORD", 500)
    monkeypatch.setattr(plan, "SCREENING_EVENTS", int(np.sum(decay.times < 0.45 * decay.end)))
    background = [bh.Drift(steps), bh.Profile([0, 50], [1, 1.1])]
    result = bh.search(
        decay, auto=False, candidates=["POISSON", "EXP"], background=background, **QUICK
    )
    assert list(result.fits) == ["EXP"] and result.best.converged
    direct = bh.fit(decay, "EXP", background=background, seed=2)
    assert result.best.log_evidence == pytest.approx(direct.log_evidence, abs=0.2)
