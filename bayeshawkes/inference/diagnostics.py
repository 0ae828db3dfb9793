"""R-hat, bulk ESS and PSIS-LOO, as ArviZ computes them."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..sampling.convergence import Diagnostics
from .compat import arviz, inference_data, old_arviz


def diagnose(posterior: Mapping[str, np.ndarray]) -> Diagnostics:
    """R-hat and bulk ESS of each variable's elements; infinite and zero where there are none."""
    diagnostics = {}
    for name, draws in posterior.items():
        elements = np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0).astype(float)
        with np.errstate(all="ignore"):
            r_hat = np.array([arviz().rhat(element) for element in elements], float)
            ess = np.array([arviz().ess(element, method="bulk") for element in elements], float)
        diagnostics[name] = np.where(np.isnan(r_hat), np.inf, r_hat), np.nan_to_num(ess)
    return diagnostics


class Psis(NamedTuple):
    """Each stretch's ELPD and Pareto k, and the largest k that ArviZ trusts with so many draws."""

    elpd: np.ndarray
    pareto_k: np.ndarray
    good_k: float


def psis_loo(terms: np.ndarray, efficiency: float) -> Psis:
    """Score log-likelihood terms, by chain, draw and stretch, by Pareto-smoothed leave-one-out.

    Where no tail can be fitted, as when chains are stuck, the importance weights stay as they are
    and k is infinite.
    """
    data = inference_data(
        {"posterior": {"unused": terms[..., 0]}, "log_likelihood": {"events": terms}},
        dims={"log_likelihood": {"events": ["stretch"]}},
    )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)  # the search reports a high k itself
        try:
            loo = arviz().loo(data, pointwise=True, reff=efficiency)
        except ValueError:  # ArviZ 1 refuses a tail whose weights are all equal
            elpd, pareto_k = np.full((2, terms.shape[2]), np.nan)
            good_k = 0.0
        else:
            elpd = np.array(loo.loo_i if old_arviz() else loo.elpd_i, float)
            pareto_k, good_k = np.array(loo.pareto_k, float), float(loo.good_k)
        lost = np.isnan(elpd)
        log_total_weight = np.logaddexp.reduce(-terms[..., lost], axis=(0, 1))
        elpd[lost] = np.log(terms[..., 0].size) - log_total_weight
    return Psis(elpd, np.where(lost | np.isnan(pareto_k), np.inf, pareto_k), good_k)
