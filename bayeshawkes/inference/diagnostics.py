"""R-hat, bulk ESS, PSIS-LOO and the comparison of models, as ArviZ computes them."""

import copy
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..sampling.convergence import Diagnostics
from .compat import arviz, inference_data, old_arviz


def diagnose(posterior: Mapping[str, np.ndarray]) -> Diagnostics:
    """Return each element's R-hat and bulk ESS: infinite and zero where they are undefined."""
    diagnostics = {}
    for name, draws in posterior.items():
        elements = np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0).astype(float)
        with np.errstate(all="ignore"):
            r_hat = np.array([arviz().rhat(element) for element in elements], float)
            ess = np.array([arviz().ess(element, method="bulk") for element in elements], float)
        diagnostics[name] = np.where(np.isnan(r_hat), np.inf, r_hat), np.nan_to_num(ess)
    return diagnostics


class Psis(NamedTuple):
    """Each block's ELPD and Pareto k, and the largest k that ArviZ trusts with so many draws."""

    elpd: np.ndarray
    pareto_k: np.ndarray
    good_k: float


def psis_loo(terms: np.ndarray, efficiency: float) -> Psis:
    """Score log-likelihood terms, by chain, draw and block, by Pareto-smoothed leave-one-out.

    Where no tail can be fitted, as when chains are stuck, the importance weights stay as they are
    and k is infinite.
    """
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)  # the search reports a high k itself
        try:
            loo = _loo(terms, efficiency)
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


def compare_elpd(elpd: np.ndarray, stacking: bool = True) -> pd.DataFrame:
    """Give ArviZ's ``dse`` and stacking ``weight`` for ELPDs by model and block, in their order.

    Without `stacking`, the weights are those of pseudo-BMA, which takes a tenth of the time.
    """
    import xarray as xr

    # Only the differences between models matter, and ArviZ takes exponentials of these values.
    relative = elpd - elpd.max(axis=0)
    results = {}
    for index, pointwise in enumerate(relative):
        results[str(index)] = result = copy.copy(_any_loo())
        result.n_data_points, result.pareto_k = len(pointwise), xr.DataArray(0 * pointwise)
        result["elpd_loo" if old_arviz() else "elpd"] = pointwise.sum()
        result["loo_i" if old_arviz() else "elpd_i"] = xr.DataArray(pointwise)
    options = {} if old_arviz() else {"round_to": "none"}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        table = arviz().compare(results, method="stacking" if stacking else "pseudo-BMA", **options)
    return table.loc[list(results), ["dse", "weight"]].astype(float)


def _loo(terms: np.ndarray, efficiency: float) -> Any:
    data = inference_data(
        {"posterior": {"unused": terms[..., 0]}, "log_likelihood": {"events": terms}},
        dims={"log_likelihood": {"events": ["block"]}},
    )
    return arviz().loo(data, pointwise=True, reff=efficiency)


@cache
def _any_loo() -> Any:
    """Return some result of ArviZ's LOO, to copy. Its constructor changes between versions."""
    return _loo(np.random.default_rng(0).normal(0, 0.1, (2, 100, 2)), 1.0)
