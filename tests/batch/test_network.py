"""The search over a network, and what is done with its result."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy.special import logit

import bayeshawkes as bh
from bayeshawkes.batch import network as module
from bayeshawkes.effects import TypedGapFactor
from bayeshawkes.events.cells import binned

KERNELS = {("A", "B"): bh.SQR(1.5, 1), ("B", "C/$ü"): bh.EXP(3, 5), ("A", "A"): bh.EXP(0.6, 2)}
MU = {"A": 0.4, "B": 0.2, "C/$ü": 0.2, "rare": 0.002}
QUICK = {"seed": 1, "jobs": 1, "candidates": ["EXP"]}


@pytest.fixture(scope="module")
def parts():
    return bh.simulate(KERNELS, MU, 1500, seed=1).split(0.8)


@pytest.fixture(scope="module")
def network(parts):
    return bh.search_network(parts[0], auto=False, seed=1, jobs=1)


@pytest.fixture(scope="module")
def pair():
    return bh.simulate({(0, 1): bh.EXP(1, 2)}, 0.5, 500, seed=2)


def test_a_chain_is_found_with_its_shapes_and_no_shortcut(network):
    edges = network.edges.set_index(["source", "target"])
    assert len(edges) == 16 and network.converged
    found = edges.kernel.dropna()
    assert set(found.index) == set(KERNELS) and found.tolist()[1:] == ["SQR", "EXP"]
    # Some 200 children leave the shape of the weakest link open, as two full fits confirm.
    own = network.events.of_type("A")
    assert abs(np.diff([bh.fit(own, x, seed=1).log_evidence for x in ("EXP", "SQR")])) < 1
    assert found["A", "A"] in ("EXP", "SQR") and edges.kernel_probability["A", "A"] < 0.8
    assert edges.probability["A", "C/$ü"] < 0.3 and edges.low["A", "C/$ü"] == 0
    for link, kernel in KERNELS.items():
        row = edges.loc[link]
        assert abs(row.branching_ratio - kernel.branching_ratio) < row.high - row.low < 0.4
    assert edges.lag["A", "B"] == pytest.approx(0.5, rel=0.05)
    assert network.matrix.loc["A", "B"] == edges.branching_ratio["A", "B"] > 1


def test_the_radius_and_the_drivers_follow_from_the_links(network):
    ratios = network.link_ratios
    assert network.spectral_radius == pytest.approx(ratios["A", "A"])
    a, b, c = ratios["A", "A"], ratios["A", "B"], ratios["B", "C/$ü"]
    expected = np.median((1 + b * (1 + c)) / (1 - a) - 1)
    assert network.drivers.descendants["A"] == pytest.approx(expected, rel=0.03)
    assert network.drivers.index[0] == "A" and network.drivers.share.sum() == pytest.approx(1)


def test_a_rare_type_is_reported(network):
    assert list(network.skipped) == ["rare"] and "rare has no model" in network.warnings[0]
    assert network.edges.query("target == 'rare'").probability.isna().all()
    assert network.edges.query("source == 'rare' and target == 'B'").probability.item() < 0.6


def test_a_target_is_a_pymc_model_whose_fit_works_with_arviz(network):
    fit = network.fits["B"]
    assert az.summary(fit.idata, var_names="link_ratio")["mean"].astype(
        float
    ).item() == pytest.approx(1.5, abs=0.2)
    assert [rv.name for rv in fit.model.free_RVs] == ["mu", "branching_ratio", "sqr_L_from_A"]
    draw = fit.parameters.take(3)
    kernels, mu = {("A", "B"): draw.kernel}, dict.fromkeys(MU, 1.0) | {"B": draw.mu}
    others = len(MU) - 1
    whole = bh.log_likelihood(network.events, kernels, mu, method="direct")
    assert fit.pointwise[0, 3].sum() == pytest.approx(
        whole + others * network.events.duration, abs=0.01
    )
    assert draw.kernel.branching_ratio == pytest.approx(fit.draws["link_ratio"][3, 0])


def test_a_link_has_the_odds_that_two_full_fits_give():
    events = bh.simulate({(0, 1): bh.EXP(0.5, 4), (1, 1): bh.EXP(0.6, 2)}, 0.5, 600, seed=3)
    edges = bh.search_network(events, auto=False, link_probability=0.5, **QUICK).edges
    odds = logit(edges.query("source == '0' and target == '1'").probability.item())
    both, one = (bh.fit(events, x, target=1, seed=1) for x in ({0: "EXP", 1: "EXP"}, {1: "EXP"}))
    # The fits have flat priors on the sizes, so weigh their draws by the search's own.
    counts = np.array([len(events.of_type(x)) for x in (0, 1)])
    means = 0.3 * np.minimum(counts[1] / counts, np.sqrt(counts[1] / counts))

    def evidence(fit, own):
        ratios, total = fit.draws["link_ratio"], fit.draws["branching_ratio"]
        theirs = np.prod(counts[own] / counts[1]) / total ** (len(own) - 1)
        return fit.log_evidence + np.log(
            np.mean(np.prod(np.exp(-ratios / means[own]) / means[own], axis=1) / theirs)
        )

    assert 1 < odds < 30 and odds == pytest.approx(
        evidence(both, [0, 1]) - evidence(one, [1]), abs=0.5
    )


def test_the_score_is_close_to_the_truths_and_adds_up_by_type(network, parts):
    table = bh.score(network, parts[1], pointwise=True)
    assert table.score.sum() == pytest.approx(bh.log_likelihood(parts[1], KERNELS, MU), abs=12)
    assert table.score["B"] == pytest.approx(bh.score(network.fits["B"], parts[1]))
    assert table.events.sum() == len(parts[1])
    with pytest.raises(bh.InputError, match='no type "D"'):
        bh.score(network, bh.Events([1, 2], types=["A", "D"]))
    assert np.isfinite(bh.score(network, bh.Events([1, 2], 0, 3, types=["B", "B"])))


def test_the_check_passes_and_fails_by_type(network, parts):
    assert bh.check(network).passed
    wrong = bh.check(bh.search_network(parts[0], auto=False, forbid=[("A", "A")], **QUICK))
    assert not wrong["A"].passed and wrong["C/$ü"].passed and "fails the check" in wrong.verdict


def test_a_forecast_has_each_types_long_run_rate(network):
    future = bh.forecast(network, 300, paths=60, seed=1)
    expected = [300 * network.events.of_type(name).rate for name in network.types]
    assert future.by_type["mean"].to_numpy() == pytest.approx(expected, rel=0.1, abs=0.6)
    assert future.of_type("B").counts.sum() == (future.paths.type == "B").sum()


def test_a_saved_network_and_a_saved_target_open_whole(network, tmp_path):
    bh.save(network, tmp_path / "network.nc")
    bh.save(network.fits["C/$ü"], tmp_path / "fit.nc")
    again, fit = bh.load(tmp_path / "network.nc"), bh.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(again.edges, network.edges)
    assert (again.events, again.warnings, again.options) == (
        network.events,
        network.warnings,
        network.options,
    )
    assert fit.pointwise == pytest.approx(network.fits["C/$ü"].pointwise, abs=1e-5)


def test_links_can_be_forbidden_and_required(pair):
    edges = bh.search_network(pair, auto=False, forbid=[(0, 1)], require=[(1, 0)], **QUICK).edges
    assert edges.probability[[1, 2]].tolist() == [0, 1] and edges.kernel.isna()[
        [1, 2]
    ].tolist() == [True, False]


def test_a_rerun_resumes_and_a_failed_target_stops_no_other(pair, tmp_path, monkeypatch):
    real, calls = module.search_target, []

    def flaky(target_type, *arguments):
        calls.append(target_type.name)
        if calls == ["1"]:
            raise RuntimeError("out of luck")
        return real(target_type, *arguments)

    monkeypatch.setattr(module, "search_target", flaky)
    assert bh.search_network(pair, auto=False, out=tmp_path, **QUICK).skipped == {
        "1": "failed: out of luck"
    }
    whole = bh.search_network(pair, auto=False, out=tmp_path, **QUICK)
    assert calls == ["1", "0", "1"] and bh.load(tmp_path / "network.nc").edges.equals(whole.edges)
    bh.search_network(pair, auto=False, out=tmp_path, link_probability=0.1, **QUICK)
    assert len(calls) == 5


def test_dask_gives_the_same_network(pair):
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        remote = bh.search_network(pair, auto=False, scheduler=client, **QUICK)
    pd.testing.assert_frame_equal(remote.edges, bh.search_network(pair, auto=False, **QUICK).edges)


def test_a_type_that_is_all_triggered_is_not_held_down():
    events = bh.simulate({("A", "B"): bh.EXP(4, 2)}, {"A": 0.5, "B": 0}, 800, seed=4)
    network = bh.search_network(events, auto=False, **QUICK)
    ratio, seen = network.link_ratios["A", "B"], len(events.of_type("B")) / len(events.of_type("A"))
    assert 0.2 < np.mean(ratio > seen) < 0.8 and not network.warnings


def test_a_growing_network_stays_stationary_and_warns():
    events = bh.simulate({(0, 1): bh.EXP(1.1, 1), (1, 0): bh.EXP(1.1, 1)}, 0.3, 45, seed=5)
    network = bh.search_network(events, auto=False, forbid=[(0, 0), (1, 1)], **QUICK)
    assert network.spectral_radius.max() < 1 and "presses against 1" in " ".join(network.warnings)


def test_auto_puts_a_shared_cycle_down_to_the_cycle():
    cycle = bh.Periodic(24, coefficients=[1.0, 0.3])
    events = bh.simulate(None, {"x": 1, "y": 1}, 600, background=cycle, unit="hour", seed=6)
    assert len(bh.search_network(events, auto=False, **QUICK).links) >= 2
    network = bh.search_network(events, auto=True, **QUICK)
    assert (
        network.links.empty and network.steps.query("kept").effect.tolist() == ["daily cycle"] * 2
    )


def test_a_kept_effect_is_reported_beside_the_links():
    cycle = bh.Periodic(24, coefficients=[1.0, 0.3])
    links = {("x", "y"): bh.EXP(4, 5)}
    events = bh.simulate(links, {"x": 1, "y": 1}, 600, background=cycle, unit="hour", seed=6)
    step = bh.search_network(events, **QUICK).steps.query("kept and target == 'y'").iloc[0]
    assert step.branching_ratio == pytest.approx(0.8 / 1.8, abs=0.1)


def test_auto_finds_types_that_take_turns():
    rng = np.random.default_rng(7)
    events = bh.Events(np.cumsum(rng.gamma(3, size=800)), types=np.arange(800) % 2)
    network = bh.search_network(events, auto=True, **QUICK)
    assert network.steps.query("kept").effect.tolist() == ["gap factor by type"] * 2
    future = bh.forecast(network, 100, paths=20, seed=1)
    assert np.mean([np.mean(np.diff(types) != 0) for types in future.types]) > 0.97


def test_marks_weigh_each_source():
    options = {"marks": {"A": np.linspace(0, 2, 9), "B": [0]}, "mark_effect": 1.0}
    events = bh.simulate({("A", "B"): bh.EXP(0.4, 2)}, 0.4, 6000, seed=8, **options)
    network = bh.search_network(events, auto=False, **QUICK)
    assert network.fits["B"].draws["mark_effect"].mean() == pytest.approx(1, abs=0.3)
    expected = 0.2 * np.exp(np.linspace(0, 2, 9)).mean()
    assert network.matrix.loc["A", "B"] == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forbid": [(0, 5)]}, 'no type "5"'),
        ({"forbid": (0, 1)}, "pairs of"),
        ({"forbid": [(0, 1)], "require": [(0, 1)]}, "both forbidden and required"),
        ({"link_probability": 1}, "between 0 and 1"),
        ({"candidates": ["POISSON"]}, "no link"),
        ({"gap_effect": "kind"}, "gap_effect must be"),
        ({"priors": {"branching_ratio": bh.Prior("Beta", alpha=1, beta=2)}}, "its own priors"),
    ],
)
def test_bad_arguments_are_refused(pair, options, message):
    with pytest.raises(bh.InputError, match=message):
        bh.search_network(pair, auto=False, **options)


def test_functions_for_one_type_name_the_one_for_several(network, pair):
    for call in (
        bh.search,
        bh.decompose,
        lambda x: bh.fit(x, "EXP"),
        lambda x: bh.build_model(x, "EXP"),
    ):
        with pytest.raises(bh.InputError, match="search_network"):
            call(pair)
    for result in (network, network.fits["B"]):
        with pytest.raises(bh.InputError, match="plot_kernel_grid"):
            bh.average_kernel(result)
    with pytest.raises(bh.InputError, match="bh.search"):
        bh.search_network(pair.pooled(), auto=False)
    with pytest.raises(bh.InputError, match="holds 500"):
        bh.search_network(bh.Events(np.arange(501.0), types=np.arange(501)), auto=False)


def test_a_target_may_have_more_links_than_one_kernel_has_shapes():
    names = list("abcdefghijklm")
    events = bh.simulate({(x, "z"): bh.EXP(4, 5) for x in names}, 0.1, 400, seed=1)
    forbid = [(x, y) for x in [*names, "z"] for y in names]
    options = {"forbid": forbid, "auto": False, "background": bh.Trend(1), "draws": 50}
    with warnings.catch_warnings(action="ignore", category=bh.ConvergenceWarning):
        found = bh.search_network(events, **options, **QUICK, max_evaluations=1000)
    assert not found.skipped and set(found.links.source) >= set(names)


def test_no_type_is_taken_for_the_last_where_types_share_cells(pair):
    def rounded(decimals):
        return binned(bh.Events(pair.times.round(decimals), types=pair.types, ties="count"))

    assert TypedGapFactor.suits(pair) and TypedGapFactor.suits(rounded(2))
    assert not TypedGapFactor.suits(rounded(0))
