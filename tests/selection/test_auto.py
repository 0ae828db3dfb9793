"""The search over effects, and the rivals that a plain search tries."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import bayeshawkes as bh
from bayeshawkes.cli import main
from bayeshawkes.reporting.reproduction import reproduction
from bayeshawkes.selection.ranking import choose
from bayeshawkes.selection.steps import Step, open_questions

FOLDER = Path(__file__).parent
QUICK = {"seed": 1, "jobs": 1, "holdout": None, "max_refits": 0}


@pytest.fixture(scope="module")
def falling():
    """EXP with a branching ratio of 0.4, over a background that decays."""
    return bh.read_events(FOLDER / "decaying_background.txt", start=0, end=1000)


@pytest.fixture(scope="module")
def found(falling):
    return bh.search(falling, depth=1, **QUICK | {"holdout": 0.8})


def test_the_plain_search_warns_of_the_drift_with_the_figure(falling):
    result = bh.search(falling, auto=False, candidates=["EXP", "PWL"], **QUICK)
    assert result.choice == "PWL" and result.best.specification.background.constant
    step = result.steps.set_index("effect").loc["drift"]
    assert step.branching_ratio == pytest.approx(0.4, abs=0.06) and not step.kept
    assert f"falls from 0.96 to {step.branching_ratio:.2f}" in result.warnings[0]
    assert result.warnings[0].startswith("a drift") and "--no-auto" in result.warnings[0]
    assert bh.search(falling, auto=False, candidates=["PWL"], rivals=False, **QUICK).steps.empty


def test_auto_finds_the_drift_and_the_true_kernel(found, falling):
    row, (step,) = found.best.table.loc["branching_ratio"], found.steps.query("kept").itertuples()
    assert found.choice == "EXP" and found.best.converged and row.low < 0.4 < row.high
    assert (step.effect, step.kernel_before, step.kernel) == ("drift", "PWL", "EXP")
    exact = max(found.table.log_evidence.dropna()) - bh.fit(falling, "PWL", seed=1).log_evidence
    assert step.gain == pytest.approx(exact, abs=0.5)
    assert "added a drift" in bh.explain(found) and np.isfinite(found.average_holdout)


def test_what_auto_found_is_saved_reported_and_reproduced(found, tmp_path):
    bh.save(found, tmp_path / "found.nc")
    loaded = bh.load(tmp_path / "found.nc")
    pd.testing.assert_frame_equal(loaded.steps, found.steps)
    assert repr(loaded) == repr(found) and bh.explain(loaded) == bh.explain(found)
    command = reproduction(loaded)[1]
    assert "auto" not in command and "--drift" not in command
    assert "What else could explain it" in bh.report(loaded, tmp_path / "found.html").read_text()


def test_auto_finds_a_delay():
    events = bh.read_events(FOLDER / "latency.txt", start=0, end=6000)
    result = bh.search(events, depth=1, **QUICK)
    means = result.best.table["mean"]
    assert result.choice == "EXP*LAG" and list(result.steps.query("kept").effect) == ["delay"]
    assert list(means[["lag_d", "exp_beta", "branching_ratio"]]) == pytest.approx([1, 2, 0.6], 0.06)
    assert "after a delay of 1 time unit" in bh.explain(result)


def test_auto_finds_a_daily_cycle_and_nothing_else():
    cycle = bh.Periodic(24, coefficients=[0.9, 0.3])
    events = bh.simulate(bh.EXP(1.6, 4), 0.5, 24 * 30, background=cycle, unit="hour", seed=1)
    result = bh.search(events, candidates=["EXP", "PWL"], **QUICK)
    assert result.choice == "EXP" and list(result.steps.query("kept").effect) == ["daily cycle"]
    tried = {"daily cycle", "weekly cycle", "drift", "drift of the excitation", "gap factor"}
    assert set(result.steps.effect) == tried


def test_auto_adds_nothing_to_the_papers_model_and_is_then_the_plain_search(decay, small_search):
    result = bh.search(decay, candidates=list(small_search.fits), **QUICK)
    assert not result.steps.kept.any() and not any("--no-auto" in x for x in small_search.warnings)
    assert result.choice == small_search.choice and set(result.fits) == set(small_search.fits)
    # The draws differ, since the trials' modes add to the proposals, but the posterior does not.
    assert result.best.log_evidence == pytest.approx(small_search.best.log_evidence, abs=0.05)
    ours, plain = result.best.draws["mu"], small_search.best.draws["mu"]
    assert abs(ours.mean() - plain.mean()) < 0.15 * plain.std()


def test_auto_describes_a_neurons_refractory_period(data, capsys):
    path = str(data / "grasshopper_spike_times1.txt")
    flags = "--candidates POISSON --holdout 0 --seed 1 --jobs 1 --json"
    assert not main(["search", path, *flags.split()])
    steps = json.loads(capsys.readouterr().out)["steps"]
    assert steps[0]["effect"] == "gap factor" and steps[0]["kept"] and steps[0]["gain"] > 300


def test_every_effect_survives_saving_and_the_command_line(tmp_path, monkeypatch):
    events = bh.simulate(bh.EXP(0.5, 2), 0.5, 300, seed=1, marks=[3, 3.5, 5], mark_effect=0.4)
    pd.DataFrame({"time": events.times, "m": events.marks}).to_csv(tmp_path / "a.csv", index=False)
    monkeypatch.chdir(tmp_path)
    flags = "--mark m --kernel EXP --seed 1 --mark-effects each --gap-effect --drift"
    assert not main(["fit", "a.csv", *flags.split(), "--out", "a.nc", "--report", "a.html"])
    fit = bh.load("a.nc")
    assert {"drift", "drift_scale", "gap_first", "gap_factor", "mark_effect"} <= set(fit.draws)
    assert set(flags.split()) <= set(reproduction(fit)[1].split())
    assert "The gap factor" in Path("a.html").read_text()
    band = bh.plot_gap_factor(fit).patches[0].get_data()
    assert band.values[0] == pytest.approx(fit.table.high["gap_first"]) and band.values[-1] == 1


@pytest.mark.parametrize(
    "probability, choice",
    [([0.9, 0.05, 0.05, 0], "b"), ([0.93, 0.03, 0.04, 0], "a"), ([0, 0, 0.01, 0.99], "d")],
)
def test_the_choice_is_never_outweighed_by_over_20_to_1(probability, choice):
    columns = {"parameters": [5, 4, 4, 3], "indistinguishable": [True, True, True, False]}
    assert choose(pd.DataFrame(columns | {"probability": probability}, list("abcd"))) == choice


def test_the_average_holdout_is_that_of_a_search_on_the_training_part(decay, small_search):
    train, test = decay.split(small_search.best.specification.cuts[159] / len(decay))
    fits = [bh.fit(train, x.name, seed=2, priors=x.priors) for x in small_search.fits.values()]
    evidence = np.array([[fit.log_evidence] for fit in fits])
    scores = np.array([bh.score(fit, test, pointwise=True).score for fit in fits])
    expected = logsumexp(scores + evidence - logsumexp(evidence), axis=0).sum()
    assert small_search.average_holdout == pytest.approx(expected, abs=0.2)


def test_a_search_warns_when_only_the_simulated_records_fail():
    # Large marks come together, which the residuals cannot see, as they take the marks as given.
    rng = np.random.default_rng(1)
    busy = bh.simulate(bh.EXP(1.7, 2), 0.3, 300, seed=1).times
    calm = 300 + np.sort(rng.uniform(0, 2700, 810))
    marks = np.r_[np.ones(len(busy)), np.zeros(len(calm))]
    events = bh.Events(np.r_[busy, calm], 0, 3000, marks=marks)
    result = bh.search(events, auto=False, candidates=["EXP"], rivals=False, **QUICK)
    assert not (checked := bh.check(result)).passed and checked.table.passed.iloc[:2].all()
    assert any("fails the check against records simulated" in x for x in result.warnings)


def test_rounding_is_not_taken_for_a_dead_time():
    events = bh.Events(np.floor(bh.simulate(None, 1, 500, seed=1).times * 20) / 20, ties="keep")
    result = bh.search(events, auto=False, candidates=["POISSON"], **QUICK)
    assert result.steps.set_index("effect").gain["gap factor"] < 0


def test_a_mark_effect_for_each_term_gets_no_credit_for_a_second_term():
    kernel = bh.EXP(6, 30) + bh.EXP(0.1, 0.4)
    events = bh.simulate(kernel, 0.3, 800, seed=1, marks=[0, 0, 0.5, 1], mark_effect=0.7)
    result = bh.search(events, auto=False, candidates=["EXP"], **QUICK)
    each, shared = (bh.fit(events, "EXP+EXP", mark_effects=x, seed=1) for x in ("each", "shared"))
    gain = result.steps.set_index("effect").gain["mark effect for each term"]
    assert gain == pytest.approx(each.log_evidence - shared.log_evidence, abs=0.5)
    assert not any("for each term" in warning for warning in result.warnings)


def test_priors_that_fit_only_some_trials_are_kept_and_reproduced():
    events = bh.simulate(bh.EXP(0.5, 2), 0.5, 150, seed=1, marks=[0, 1], mark_effect=0.4)
    priors = {"share": bh.Prior("Dirichlet", a=[2, 2]), "lag_d": bh.Prior("Exponential", lam=50)}
    result = bh.search(
        events, auto=False, candidates=["EXP+EXP"], priors={"share": priors["share"]}, **QUICK
    )
    assert result.choice == "EXP+EXP"
    result = bh.search(events, depth=1, priors=priors, **QUICK)
    assert "'lag_d': bh.Prior('Exponential', lam=50.0)" in reproduction(result)[1]


def test_a_drift_must_span_the_record(decay):
    with pytest.raises(bh.InputError, match="span must cover"):
        bh.fit(decay, "EXP", background=bh.Drift(span=(0, 200)))


def test_only_an_undecided_rival_that_moves_the_answer_is_an_open_question():
    cases = [(-0.1, 0.5), (-0.1, 0.88), (-6, 0.5), (np.nan, np.nan)]
    steps = [Step("drift", gain, False, "PWL", "PWL", 0.92, ratio) for gain, ratio in cases]
    (question,) = open_questions(steps)
    assert "cannot rule out a drift" in question and "falls from 0.92 to 0.50" in question
