"""One record of the study in benchmarks/pymc_models.py."""

from pymc_models import sample_pulse


def test_plain_pm_sample_converges_on_a_pulse():
    r_hat, ess, _ = sample_pulse(1)
    assert r_hat <= 1.02 and ess >= 400
