"""Every plan gives the same posterior. Those of long records are tried on short ones."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.inference import Settings
from bayeshawkes.inference.density import Density
from bayeshawkes.inference.fitting import sample
from bayeshawkes.inference.plan import make_plan
from bayeshawkes.inference.refit import exact_loo, held_out
from bayeshawkes.inference.surrogate import surrogate_target
from bayeshawkes.likelihood.surrogate.smoothing import Smoothing
from bayeshawkes.models import Specification

PLANS = {
    "straightened": {"straightened": True},
    "from the mode": {"start": "mode"},
    "from an earlier fit": {"start": "earlier fit"},
    "a surrogate": {"surrogate_events": 300},
    "a surrogate from an earlier fit": {"surrogate_events": 300, "start": "earlier fit"},
}


def assert_same_posterior(fit, usual, nats):
    assert fit.converged and not np.array_equal(fit.draws["mu"], usual.draws["mu"])
    assert fit.log_evidence == pytest.approx(usual.log_evidence, abs=nats)
    for name in ("mu", "branching_ratio"):
        ours, theirs = fit.draws[name], usual.draws[name]
        assert abs(ours.mean() - theirs.mean()) < 0.2 * theirs.std()
        assert ours.std() == pytest.approx(theirs.std(), rel=0.2)


@pytest.fixture(scope="module", params=["EXP", "EXP+SQR"])
def long_run(request, decay):
    """EXP+SQR has a long tail, so its spread in the usual 2,000 draws is too noisy a reference."""
    return bh.fit(decay, request.param, seed=1, draws=20_000)


@pytest.mark.parametrize("name", ["a million events", *PLANS])
def test_every_plan_gives_the_same_posterior(small_search, long_run, name):
    plan = make_plan(long_run.specification, events=10**6)
    plan = replace(long_run.plan, **PLANS[name]) if name in PLANS else plan
    earlier = [small_search.fits["EXP"].estimate] if plan.start == "earlier fit" else []
    fit = sample(Density(long_run.specification, plan), Settings(2, draws=2000), earlier=earlier)
    assert fit.plan == plan != long_run.plan
    assert_same_posterior(fit, long_run, 0.1)


def test_a_plan_follows_the_size_of_the_record_and_says_so(small_search, tmp_path):
    fit = small_search.best
    plans = [make_plan(fit.specification, events=count) for count in (600, 10**4, 5 * 10**4, 10**6)]
    assert plans[0] == fit.plan and "lag table" in str(fit.plan)
    assert [plan.expensive for plan in plans] == [False, True, True, True]
    assert ["surrogate" in str(plan) for plan in plans] == [False, False, True, True]
    assert ["first 20,000" in str(plan) for plan in plans] == [False, False, False, True]
    assert make_plan(fit.specification, "nuts").solver == "compiled loops"
    bh.save(small_search, tmp_path / "search.nc")
    assert bh.load(tmp_path / "search.nc").best.plan == fit.plan


def test_refits_by_a_surrogate_agree_with_the_others(small_search):
    fit = small_search.fits["EXP"]
    density = Density(fit.specification)
    usual = exact_loo(density, fit, 7), held_out(density, fit, 160).score
    density = Density(fit.specification, replace(fit.plan, surrogate_events=150))
    assert exact_loo(density, fit, 7) == pytest.approx(usual[0], abs=0.1)
    assert held_out(density, fit, 160).score == pytest.approx(usual[1], abs=0.15)


@pytest.mark.parametrize("kernel", ["PWL", "EXP+SQR"])
def test_a_long_records_plan_gives_the_same_marked_fit(kernel):
    truth = bh.PWL(0.04, 0.1, 1.5) if kernel == "PWL" else bh.EXP(4, 20) + bh.SQR(0.1, 2)
    marks = np.random.default_rng(0).exponential(0.4, 300)
    events = bh.simulate(truth, 0.5, 3000, marks=marks, mark_effect=0.8, seed=1)
    usual = bh.fit(events, kernel, seed=1)
    specification = usual.specification
    fit = sample(Density(specification, make_plan(specification, events=10**6)), Settings(2))
    assert_same_posterior(fit, usual, 0.15)
    assert abs((fit.table["mean"] - usual.table["mean"]) / usual.table.sd).max() < 0.2
    exact = specification.solver().terms(fit.parameters.take([0, 777]), specification.cuts)
    assert fit.pointwise.reshape(2000, -1)[[0, 777]] == pytest.approx(exact.T, abs=1e-3)


def test_a_surrogate_made_beside_a_cutoffs_mode_still_leads_to_it():
    events = bh.simulate(bh.SQR(0.5, 1), 0.5, 60_000, seed=1)
    density, rng = Density(Specification.make(events, "SQR")), np.random.default_rng(0)

    def at(cutoffs):
        mu, ratio = rng.normal(0.5, 0.003, (2, len(cutoffs)))
        return density.points({"mu": mu, "branching_ratio": ratio, "sqr_L": cutoffs})

    surrogate = surrogate_target(density, at(rng.uniform(1.007, 1.009, 500)), rng)
    points = at(np.array([1.0, 1.008]))
    exact, guessed = (np.subtract(*target(points)[1]) for target in (density.target(), surrogate))
    assert exact > 20 and guessed == pytest.approx(exact, rel=0.2)


def test_a_surrogate_holds_between_the_probes_of_a_pulse_that_ranges_widely_at_short_lags():
    events = bh.simulate(bh.EXP(1, 2), 0.5, 150_000, seed=1)
    density, rng = Density(Specification.make(events, "EXP+SQR")), np.random.default_rng(0)

    def at(cutoffs):
        share, spread = np.full(len(cutoffs), 0.02), rng.normal(1, 0.004, (3, len(cutoffs)))
        values = dict(
            zip(["mu", "branching_ratio", "exp_beta"], spread * [[0.5], [0.5], [2]], strict=True)
        )
        return density.points(values | {"share": np.c_[1 - share, share], "sqr_L": cutoffs})

    surrogate = surrogate_target(density, at(np.exp(rng.choice(np.linspace(-4, 12, 30), 500))), rng)
    points = at(np.geomspace(0.03, 1, 100))
    smoothing, exact_groups = Smoothing(density.solver, None, True), density.solver.term_groups
    solver = Specification.make(events, "EXP+SQR").solver()
    solver.term_groups = lambda *arguments: list(map(smoothing, exact_groups(*arguments)))
    smoothed = solver.terms(density.prior(points)[2])[0]
    assert np.std(surrogate(points)[1] - smoothed) < 0.3
