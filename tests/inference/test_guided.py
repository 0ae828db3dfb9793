import numpy as np
import pytest

from bayeshawkes.inference.density import Density
from bayeshawkes.inference.refit import exact_loo, held_out
from bayeshawkes.inference.routes import explore, run_guided


def guided(fit, slope, monkeypatch):
    """Sample with a guide that errs by `slope` nats for each posterior sd of the first variable."""
    density = Density(fit.specification)
    first = density.coordinates.points(fit.draws)[:, 0]

    def guide(points):
        prior, terms = density(points)
        return prior, terms[0] + 3 + slope * (points[:, 0] - first.mean()) / first.std()

    monkeypatch.setattr(density, "guide", lambda centre: guide)
    start = {name: values[0] for name, values in fit.draws.items()}
    return run_guided(density, explore(density, start, np.random.default_rng(1)), 4, 1000, 10**6)


def test_a_biased_guide_leaves_the_posterior_and_the_evidence_exact(small_search, monkeypatch):
    fit = small_search.fits["EXP"]
    run = guided(fit, 0.45, monkeypatch)
    usual = Density(fit.specification).coordinates.points(fit.draws)
    shift = (run.points.mean(axis=(0, 1)) - usual.mean(axis=0)) / usual.std(axis=0)
    assert abs(shift).max() < 0.12
    assert run.log_evidence == pytest.approx(fit.log_evidence, abs=0.05)


def test_a_poor_guide_is_not_followed(small_search, monkeypatch):
    assert guided(small_search.fits["EXP"], 2, monkeypatch) is None


def test_guided_refits_agree_with_unguided_ones(small_search, monkeypatch):
    fit = small_search.fits["EXP"]
    density = Density(fit.specification)
    usual = exact_loo(density, fit, 7), held_out(density, fit, 160).score
    monkeypatch.setattr(density, "long", True)
    monkeypatch.setattr(density, "target", None)  # which the unguided route would call
    assert exact_loo(density, fit, 7) == pytest.approx(usual[0], abs=0.1)
    assert held_out(density, fit, 160).score == pytest.approx(usual[1], abs=0.15)


def test_the_terms_that_a_guided_run_keeps_are_those_of_its_draws(small_search, monkeypatch):
    fit = small_search.fits["EXP"]
    run = guided(fit, 0.2, monkeypatch)
    terms = Density(fit.specification)(run.points[2], fit.specification.cuts)[1]
    assert run.terms[2] == pytest.approx(terms.T, abs=1e-5)
