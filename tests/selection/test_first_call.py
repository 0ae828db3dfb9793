"""The default search finds the whole explanation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.excitation import OnExcitation
from bayeshawkes.effects.silences import Silences
from bayeshawkes.inference import Settings, plan
from bayeshawkes.inference.density import Density
from bayeshawkes.inference.fitting import sample
from bayeshawkes.inference.laplace import approximate
from bayeshawkes.kernels import Structure, depth_two
from bayeshawkes.models import Specification
from bayeshawkes.models.pulses import find_pulses
from bayeshawkes.models.seeding import Estimate
from bayeshawkes.parallel.runner import Runner
from bayeshawkes.reporting.reproduction import reproduction
from bayeshawkes.selection.growth import Growth
from bayeshawkes.selection.space import Model, ModelSpace
from bayeshawkes.selection.trials import Trials

QUICK = {"seed": 1, "jobs": 1, "holdout": None, "progress": False}
PULSE = bh.SQR(0.6, 31) * bh.LAG(30)


@pytest.fixture(scope="module")
def outages():
    times = bh.simulate(bh.EXP(0.9, 3), 0.8, 1000, seed=1).times
    kept = ~((times > 200) & (times < 280) | (times > 600) & (times < 730))
    return bh.search(bh.Events(times[kept], start=0, end=1000), **QUICK)


def test_outages_are_listed_and_leave_the_ratio_right(outages, tmp_path):
    assert outages.choice == "EXP"
    assert np.ravel(outages.unobserved) == pytest.approx([200, 280, 600, 730], abs=6)
    ratio = bh.branching_ratio(outages)
    assert ratio.low < 0.3 < ratio.high < 0.5
    assert bh.check(outages).passed and "taken as unobserved" in bh.explain(outages)
    bh.save(outages, tmp_path / "outages.nc")
    loaded = bh.load(tmp_path / "outages.nc")
    assert loaded.unobserved == outages.unobserved and loaded.table.equals(outages.table)
    assert bh.branching_ratio(loaded).equals(ratio)


def test_found_silences_give_the_fit_that_stated_ones_do(outages):
    stated = bh.Events(outages.events.times, start=0, end=1000, unobserved=outages.unobserved)
    fit = bh.fit(stated, "EXP", seed=2)
    assert fit.log_evidence == pytest.approx(outages.best.log_evidence, abs=0.1)
    whole = bh.fit(bh.Events(stated.times, start=0, end=1000), "EXP", seed=1)
    table = bh.compare({"whole": whole, "found": outages})
    charge = 2 * (np.log(len(stated)) + 3)
    assert table.chosen["found"]
    assert table.log_evidence["found"] == pytest.approx(outages.best.log_evidence - charge)
    with pytest.raises(bh.InputError, match="other events"):
        bh.compare({"whole": whole, "stated": fit})


def test_the_silences_of_dated_events_can_be_handed_back_and_reproduced():
    hours = np.random.default_rng(1).uniform(0, 600, 600)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours[(hours < 200) | (hours > 300)], "h")
    events = bh.Events(dates, end="2024-02-10")
    result = bh.search(events, candidates=["POISSON"], **QUICK)
    assert len(result.unobserved) == 2
    assert len(bh.Events(events, unobserved=result.unobserved)) == len(events)
    assert any("ends in a silence" in warning for warning in result.warnings)
    exec(reproduction(result.best)[1], names := {"events": events})
    assert names["result"].log_evidence == pytest.approx(result.best.log_evidence, abs=0.02)


def test_every_kernel_has_a_probability_and_is_sampled_on_request(outages):
    probability = outages.table.probability
    assert set(probability.dropna().index) >= {structure.name for structure in depth_two()}
    assert probability.sum() == pytest.approx(1)
    assert "POISSON" not in outages.fits and probability["POISSON"] < 1e-4
    fit = outages.fits["POISSON"]
    assert fit is outages.fits["POISSON"] and fit.unobserved == outages.unobserved
    assert fit.log_evidence == pytest.approx(outages.table.log_evidence["POISSON"], abs=0.2)
    with pytest.raises(KeyError):
        outages.fits["EXP+EXP+EXP+EXP"]


def test_the_headline_ratio_is_the_mixture_of_the_candidates(small_search):
    table, rng = small_search.table, np.random.default_rng(1)
    counts = rng.multinomial(200_000, table.probability / table.probability.sum())
    draws = [
        rng.choice(small_search.fits[name].draws["branching_ratio"], count)
        for name, count in zip(table.index, counts, strict=True)
    ]
    mixed = np.concatenate(draws)
    expected = [mixed.mean(), *np.quantile(mixed, [0.25, 0.75])]
    found = bh.branching_ratio(small_search, probability=0.5)
    assert found.tolist() == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("kernel", [None, bh.EXP(1.8, 2), bh.SQR(0.8, 1), bh.PWL(0.1, 0.5, 1.2)])
def test_silences_and_pulses_are_seldom_suspected_where_there_are_none(kernel):
    records = [bh.simulate(kernel, 0.3, 1500, seed=seed) for seed in range(30)]
    assert sum(bool(Silences.alternatives(events, [], False)) for events in records) <= 6
    assert sum(bool(find_pulses(events)) for events in records) <= 6


def test_a_long_delay_is_found_whatever_the_seed():
    events = bh.simulate(PULSE, 0.5, 1000, seed=1)
    for seed in range(4):
        fit = bh.fit(events, "SQR*LAG", seed=seed)
        means = fit.table["mean"][["lag_d", "sqr_L", "branching_ratio"]]
        assert fit.converged and means.tolist() == pytest.approx([30, 31, 0.6], abs=0.1)


def test_the_search_finds_a_delayed_pulse_beside_a_quick_decay():
    events = bh.simulate(bh.EXP(1, 4) + PULSE * 0.6, 0.4, 800, seed=1)
    trials = Trials(ModelSpace(events, Effects(), None, Settings(1)), Runner())
    found = Growth(trials, None, 2).run()
    # So far out, a half-sine that is cut off makes much the same pulse.
    assert found.model.structure.name in ("EXP+SQR*LAG", "EXP+SNS*LAG")
    assert found.values["lag_d"] == pytest.approx(30, abs=0.1)


def test_a_fit_keeps_a_narrow_mode_that_a_trial_found_and_tempering_misses():
    events = bh.simulate(bh.EXP(1, 4) + bh.SQR(3, 30.05) * bh.LAG(30), 0.4, 800, seed=1)
    right = bh.fit(events, "EXP+SQR*LAG", seed=1)
    density = Density(right.specification, replace(right.plan, start="prior"))
    alone, helped = (
        sample(density, Settings(1), earlier=x, budget=40_000) for x in ([], [right.estimate])
    )
    assert alone.log_evidence < right.log_evidence - 20
    assert helped.log_evidence == pytest.approx(right.log_evidence, abs=0.5)


def test_the_search_of_real_trades_keeps_the_slow_pulse_that_its_trial_found(data):
    trades = bh.read_events(data / "mtgox_2013-04-20_trades.csv")
    result = bh.search(trades.split(2000 / len(trades))[0], candidates=["PWL+SQR"], **QUICK)
    assert 0.05 < np.median(result.best.draws["sqr_L"]) < 0.15


def test_a_trial_weighs_a_changing_ratio_that_presses_against_its_limit():
    spells = bh.Profile([0, 150, 300, 450], [1, 0.4, 1, 0.7])
    events = bh.simulate(bh.EXP(1.04, 1), 0.5, 600, seed=2, excitation=spells)
    trials = Trials(ModelSpace(events, Effects(), None, Settings(1)), Runner())
    steady = Model(Structure.parse("EXP"))
    changing = steady.adding("drift", OnExcitation(bh.Drift().bind(events)), events)
    trials.run("", [steady])
    trials.run("", [changing], [trials.made[steady].estimate])
    gain = trials.made[changing].log_evidence - trials.made[steady].log_evidence
    # Full fits of both models give this, but take half a minute on these 92,689 events.
    assert len(events) == 92_689 and gain == pytest.approx(263.5, abs=5)


def test_a_long_record_is_screened_under_effects_that_lie_beyond_its_first_part(monkeypatch):
    monkeypatch.setattr(plan, "LONG_RECORD", 500)
    monkeypatch.setattr(plan, "SCREENING_EVENTS", 450)
    times = bh.simulate(bh.PWL(0.03, 0.01, 1.5), 0.6, 1000, seed=1).times
    events = bh.Events(times[(times < 600) | (times > 730)], start=0, end=1000)
    result = bh.search(events, shocks=[times[-100]], **QUICK)
    assert np.ravel(result.unobserved) == pytest.approx([600, 730], abs=6)
    assert result.choice == "PWL" and result.table.note["PWL+SQR"] == "trial only"
    assert "behind on the first 450 events" in result.table.note["SNS*SNS"]


def test_types_with_their_own_lifetimes_are_not_linked(tmp_path):
    rng = np.random.default_rng(1)
    times = [rng.uniform(start, 1200, 400) for start in (0, 700, 700)]
    events = bh.Events(np.concatenate(times), 0, 1200, types=np.repeat(list("abc"), 400))
    bh.save(bh.search_network(events, seed=1, jobs=1, progress=False), tmp_path / "network.nc")
    network = bh.load(tmp_path / "network.nc")
    assert network.links.empty and bh.check(network).passed
    assert network.unobserved == {name: [(0, pytest.approx(700, abs=8))] for name in "bc"}
    assert "silence" in bh.explain(network)


def test_a_drift_over_a_long_empty_span_gets_no_impossible_evidence():
    events = bh.Events(np.random.default_rng(1).uniform(700, 1200, 500), start=0, end=1200)
    density = Density(Specification.make(events, "POISSON", Effects.bind(events, bh.Drift())))
    start = Estimate(density.specification.structure, {"mu": events.rate})
    at_the_true_rate = -500
    evidence = approximate(density, [start], np.random.default_rng(1)).log_evidence
    assert at_the_true_rate - 80 < evidence < at_the_true_rate


@pytest.mark.parametrize("name", ["mark_effect", "pwl_p", "sequence_scale"])
def test_a_prior_that_no_model_can_use_is_refused(decay, name):
    priors = {"drift_scale": bh.Prior("Exponential", lam=2), name: bh.Prior("Exponential", lam=1)}
    with pytest.raises(bh.InputError, match=f"no prior is named '{name}'"):
        bh.search(decay, candidates=["EXP"], priors=priors, **QUICK)
