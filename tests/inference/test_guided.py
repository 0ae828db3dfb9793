"""The route of long records, forced on short ones where the usual route can check it."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.inference.coordinates import Straightened
from bayeshawkes.inference.density import Density
from bayeshawkes.inference.refit import exact_loo, held_out
from bayeshawkes.likelihood.surrogate.softened import Softened
from bayeshawkes.models import Specification


def test_guided_refits_agree_with_unguided_ones(small_search, monkeypatch):
    fit = small_search.fits["EXP"]
    density = Density(fit.specification)
    usual = exact_loo(density, fit, 7), held_out(density, fit, 160).score
    monkeypatch.setattr(density, "long", True)
    monkeypatch.setattr(density, "guide_size", 150)
    assert exact_loo(density, fit, 7) == pytest.approx(usual[0], abs=0.1)
    assert held_out(density, fit, 160).score == pytest.approx(usual[1], abs=0.15)


@pytest.mark.parametrize("kernel", ["PWL", "EXP+SQR"])
def test_a_guided_marked_fit_is_the_unguided_one(kernel, monkeypatch):
    truth = bh.PWL(0.04, 0.1, 1.5) if kernel == "PWL" else bh.EXP(4, 20) + bh.SQR(0.1, 2)
    marks = np.random.default_rng(0).exponential(0.4, 300)
    events = bh.simulate(truth, 0.5, 3000, marks=marks, mark_effect=0.8, seed=1)
    usual = bh.fit(events, kernel, seed=1)
    monkeypatch.setattr("bayeshawkes.inference.density.LONG_RECORD", 0)
    guided = bh.fit(events, kernel, seed=2)
    assert guided.converged and guided.log_evidence == pytest.approx(usual.log_evidence, abs=0.15)
    assert abs((guided.table["mean"] - usual.table["mean"]) / usual.table.sd).max() < 0.2
    exact = guided.specification.likelihood().terms(
        guided.parameters.take([0, 777]), guided.specification.cuts
    )
    assert guided.pointwise.reshape(2000, -1)[[0, 777]] == pytest.approx(exact.T, abs=1e-3)


@pytest.mark.parametrize("decay", [1e-3, 1, 1e3])
@pytest.mark.parametrize("mu", [1e-7, 1e-3, 0.5])
def test_a_targets_coordinates_reach_any_background_with_the_right_volume(mu, decay):
    events = bh.simulate({("A", "B"): bh.EXP(4, 2)}, {"A": 0.5, "B": 0.01}, 300, seed=1)
    effects = None, None, "shared", False
    coordinates = Straightened(Specification.given(events, {"A": "EXP"}, "B", effects, None, 0))
    values = {"mu": mu, "branching_ratio": 0.9, "exp_beta_from_A": decay}
    point = coordinates.points(values)
    back, jacobian = coordinates.values(point + 1e-9 * np.eye(4, 3, -1))
    matrix = np.array([*back.values()])
    assert matrix[:, 0] == pytest.approx([*values.values()], rel=1e-6)
    volume = np.linalg.slogdet((matrix[:, 1:] - matrix[:, :1]) / 1e-9)[1]
    assert jacobian[0] == pytest.approx(volume, abs=0.01)


def test_a_guide_made_beside_an_edges_peak_still_leads_to_it():
    events = bh.simulate(bh.SQR(0.5, 1), 0.5, 60_000, seed=1)
    density, rng = Density(Specification.make(events, "SQR")), np.random.default_rng(0)

    def at(edges):
        mu, ratio = rng.normal(0.5, 0.003, (2, len(edges)))
        return density.points({"mu": mu, "branching_ratio": ratio, "sqr_L": edges})

    guide = density.guide(at(rng.uniform(1.007, 1.009, 500)), rng)
    points = at(np.array([1.0, 1.008]))
    exact, guessed = (np.subtract(*target(points)[1]) for target in (density.target(), guide))
    assert exact > 20 and guessed == pytest.approx(exact, rel=0.2)


def test_a_guide_holds_between_the_probes_of_a_pulse_that_roams_at_short_lags():
    events = bh.simulate(bh.EXP(1, 2), 0.5, 150_000, seed=1)
    density, rng = Density(Specification.make(events, "EXP+SQR")), np.random.default_rng(0)

    def at(edges):
        share, spread = np.full(len(edges), 0.02), rng.normal(1, 0.004, (3, len(edges)))
        values = dict(
            zip(["mu", "branching_ratio", "exp_beta"], spread * [[0.5], [0.5], [2]], strict=True)
        )
        return density.points(values | {"share": np.c_[1 - share, share], "sqr_L": edges})

    guide = density.guide(at(np.exp(rng.choice(np.linspace(-4, 12, 30), 500))), rng)
    points = at(np.geomspace(0.03, 1, 100))
    blurred = Softened(density.likelihood, None, jumps=True).terms(density._inputs(points)[2])[0]
    assert np.std(guide(points)[1] - blurred) < 0.3
