import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.likelihood import table_solver

KERNEL = bh.EXP(0.8, 2)
QUICK = {"seed": 1, "jobs": 1, "holdout": None, "progress": False}


def cohort(count, end, scale, kernel=KERNEL, mu=0.5, seed=1):
    rng, background = np.random.default_rng(seed), bh.BySequence(scale)
    return bh.Events(
        [bh.simulate(kernel, mu, end, seed=rng, background=background) for _ in range(count)]
    )


def by_brute_force(events, scale, **model):
    """Each sequence's log-likelihood and mean level: the direct sum on a fine grid of levels."""
    logs = np.linspace(-7 * scale, 7 * scale, 141)
    weights = stats.norm.logpdf(logs, 0, scale) + np.log(logs[1] - logs[0])
    for sequence in events.sequences:
        one = events.replace(sequences=[sequence])
        given_level = [
            bh.log_likelihood(one, KERNEL, 0.5 * np.exp(x), method="direct", **model) for x in logs
        ]
        joint = weights + given_level
        yield special.logsumexp(joint), special.softmax(joint) @ np.exp(logs)


@pytest.mark.parametrize(
    ("scale", "model"),
    [
        (0.02, {}),
        (1.2, {}),
        (0.6, {"gap_effect": {0.1: 0.5}, "background": [bh.Periodic(5, coefficients=[0.5, 0])]}),
    ],
)
def test_the_levels_are_integrated_out_exactly(scale, model):
    parts = [cohort(3, 12, 1.0), bh.Events([], start=0, end=5)]
    events = bh.Events(parts, unobserved=[(2, 3)])
    expected = sum(value for value, _ in by_brute_force(events, scale, **model))
    model = model | {"background": [*model.get("background", []), bh.BySequence(scale)]}
    assert bh.log_likelihood(events, KERNEL, 0.5, **model) == pytest.approx(expected, abs=2e-4)


def test_each_level_has_its_exact_posterior_mean():
    events = cohort(3, 12, 1.0)
    effects = Effects.bind(events, bh.BySequence(0.8))
    means = table_solver(events, effects).level_moments(
        given_parameters(effects, 0.5, KERNEL, None)
    )[0, :, 0]
    assert means == pytest.approx([level for _, level in by_brute_force(events, 0.8)], rel=1e-4)


@given(st.sets(st.integers(1, 59), min_size=1, max_size=6), st.floats(0.05, 2))
def test_the_blocks_add_up_to_the_likelihood_of_the_events_so_far(cuts, scale):
    events, cuts = cohort(5, 20, 0.7), np.array(sorted(cuts))
    effects = Effects.bind(events, bh.BySequence(scale))
    terms = table_solver(events, effects).terms(given_parameters(effects, 0.5, KERNEL, None), cuts)[
        :, 0
    ]
    background = bh.BySequence(scale)
    for part, blocks in ((events, None), (events.split(cuts[-1] / len(events))[0], -1)):
        whole = bh.log_likelihood(part, KERNEL, 0.5, background=background)
        assert terms[:blocks].sum() == pytest.approx(whole, abs=1e-3)


def test_two_thousand_sequences_give_back_the_scale_and_the_ratio():
    rng = np.random.default_rng(1)
    founders = rng.poisson(1.5 * rng.lognormal(0, 0.8, 2000))
    sequences = []
    for count in founders:
        times = newest = rng.uniform(0, 20, count)
        while len(newest):
            newest = newest.repeat(rng.poisson(0.4, len(newest)))
            newest = newest + rng.exponential(0.5, len(newest))
            times = np.r_[times, newest]
        sequences.append(times[times < 20])
    events = bh.Events(sequences, start=0, end=20)
    table = bh.fit(events, "EXP", background=bh.BySequence(), seed=1).table
    for name, truth in {"sequence_scale": 0.8, "branching_ratio": 0.4, "mu": 0.075}.items():
        assert abs(table["mean"][name] - truth) < 3 * table.sd[name] < 0.15 * truth


@pytest.fixture(scope="module")
def found():
    return bh.search(cohort(30, 40, 0.8, None), candidates=["POISSON", "EXP"], **QUICK)


def test_uneven_poisson_sequences_are_not_taken_for_excitation(found):
    assert found.choice == "POISSON"
    assert found.steps.effect[found.steps.kept].tolist() == ["level for each sequence"]
    counts = np.bincount(found.events.owners)
    assert np.corrcoef(found.best.sequence_levels["mean"], counts)[0, 1] > 0.99


def test_each_sequence_is_forecast_checked_and_saved_at_its_own_level(found, tmp_path):
    bh.save(found, tmp_path / "found.nc")
    fit, counts = bh.load(tmp_path / "found.nc").best, np.bincount(found.events.owners)
    busiest = int(counts.argmax())
    future = bh.forecast(fit, 40, sequence=busiest, seed=1)
    assert future.counts.mean() == pytest.approx(counts[busiest], rel=0.1)
    rate = bh.intensity(fit, [5.0], sequence=busiest)["mean"].item()
    assert rate == pytest.approx(counts[busiest] / 40, rel=0.1)
    assert bh.check(fit).passed
    assert "a level for each sequence" in bh.report(found, tmp_path / "page.html").read_text()
    later = cohort(30, 40, 0.8, None, seed=2)
    assert bh.score(fit, later) > bh.score(bh.fit(found.events, "POISSON", seed=1), later) + 50


def test_the_gradient_of_a_users_own_model_is_right():
    events = cohort(4, 15, 0.8)
    with pm.Model() as model:
        scale = pm.Flat("scale")
        bh.Hawkes("events", KERNEL, 0.5, observed=events, background=bh.BySequence(scale))
    low, high = (
        bh.log_likelihood(events, KERNEL, 0.5, background=bh.BySequence(x)) for x in (0.49, 0.51)
    )
    slope = model.compile_dlogp()({"scale": 0.5}).item()
    assert slope == pytest.approx((high - low) / 0.02, rel=0.01)


def test_a_busy_device_does_not_link_its_types():
    rng = np.random.default_rng(1)
    devices = [
        bh.simulate({("a", "b"): bh.EXP(1, 2)}, dict.fromkeys("abc", 0.2 * level), 30, seed=rng)
        for level in rng.lognormal(0, 1, 60)
    ]
    network = bh.search_network(bh.Events(devices), seed=1, jobs=1, progress=False)
    assert network.links[["source", "target"]].to_numpy().tolist() == [["a", "b"]]
    assert bh.forecast(network, 5, paths=50, seed=1).counts.sum() > 0


def test_one_sequence_has_no_levels_to_pool(decay):
    with pytest.raises(bh.InputError, match="needs several sequences"):
        bh.fit(decay, "EXP", background=bh.BySequence())
