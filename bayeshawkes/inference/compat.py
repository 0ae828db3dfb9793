"""The one place that knows how ArviZ 0.23 and ArviZ 1 differ."""

import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np


@cache
def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces its successor on import
        import arviz

    return arviz


def inference_data(
    groups: Mapping[str, Mapping[str, np.ndarray]],
    coords: Mapping[str, Any] | None = None,
    dims: Mapping[str, Mapping[str, list[str]]] | None = None,
    attrs: Mapping[str, Any] | None = None,
) -> Any:
    """Make an InferenceData or a DataTree, whichever the installed ArviZ takes."""
    import xarray as xr

    datasets = {}
    for group, variables in groups.items():
        lead = [] if group == "observed_data" else ["chain", "draw"]
        named = (dims or {}).get(group, {})
        data = {name: (lead + named.get(name, []), x) for name, x in variables.items()}
        dataset = xr.Dataset(data, attrs=dict(attrs or {}))
        labels = {dim: (coords or {}).get(dim, np.arange(n)) for dim, n in dataset.sizes.items()}
        datasets[group] = dataset.assign_coords(labels)
    if _arviz().__version__.startswith("0."):
        return _arviz().InferenceData(**datasets)
    return xr.DataTree.from_dict(datasets)


def diagnose(posterior: Mapping[str, np.ndarray]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Rank-normalized R-hat and bulk ESS of each variable's elements."""
    az, found = _arviz(), {}
    with np.errstate(all="ignore"):
        for name, draws in posterior.items():
            columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0)
            r_hat = np.array([float(az.rhat(column)) for column in columns])
            ess = np.array([float(az.ess(column, method="bulk")) for column in columns])
            found[name] = np.where(np.isnan(r_hat), np.inf, r_hat), np.nan_to_num(ess)
    return found


def psis_loo(terms: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    """PSIS-LOO of terms by chain, draw and stretch: each stretch's ELPD and Pareto k."""
    data = inference_data(
        {"posterior": {"mu": terms[..., 0]}, "log_likelihood": {"events": terms}},
        dims={"log_likelihood": {"events": ["stretch"]}},
    )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # high Pareto k is handled, and reported, by the caller
        loo = _arviz().loo(data, pointwise=True, reff=efficiency)
    pointwise = loo.loo_i if _arviz().__version__.startswith("0.") else loo.elpd_i
    return np.asarray(pointwise), np.asarray(loo.pareto_k)
