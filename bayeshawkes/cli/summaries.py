"""Results as the objects that ``--json`` prints."""

import numpy as np

from ..aliases import Json
from ..decomposition import Decomposition
from ..events import describe
from ..inference import INTERVAL, Fit
from ..selection import Network, Search


def paper_data(paper: Decomposition | None) -> Json | None:
    if paper is None:
        return None
    return {
        "k1": paper.k1,
        "k2": paper.k2,
        "choice": paper.choice,
        "residue_choice": paper.residue_choice,
        "kernel": repr(paper.kernel),
        "mu": paper.mu,
        "branching_ratio": paper.kernel.branching_ratio,
        "log_likelihood": paper.log_likelihood,
        "reason": paper.reason,
        "residues": paper.table.to_dict("records"),
    }


def _posterior(fit: Fit | None) -> Json:
    variables = {} if fit is None else fit.table.to_dict("index")
    ratio = variables.get("branching_ratio", dict.fromkeys(["mean", "low", "high"], fit and 0.0))
    return {
        "branching_ratio": {key: ratio[key] for key in ("mean", "low", "high")},
        "posterior": variables,
    }


def search_data(result: Search) -> Json:
    rows = result.table.to_dict("index").items()
    paper = paper_data(result.paper)
    return {
        "events": describe(result.events),
        "seed": result.seed,
        "background": result.best.specification.background.name,
        "best": result.choice,
        "indistinguishable": result.indistinguishable,
        "features": result.features.to_dict("index"),
        "steps": result.steps.to_dict("records"),
        "average_holdout": result.average_holdout,
        "paper": paper and paper | {"holdout": result.paper_holdout},
        "candidates": [{"kernel": k, **row, **_posterior(result.fits.get(k))} for k, row in rows],
    }


def network_data(network: Network) -> Json:
    radius = network.spectral_radius
    low, high = np.quantile(radius, INTERVAL)
    targets = [
        {
            "type": name,
            "effects": fit.specification.effects.labels,
            "converged": fit.converged,
            "r_hat": fit.r_hat,
            "ess_bulk": fit.ess_bulk,
            "posterior": fit.brief_table.to_dict("index"),
        }
        for name, fit in network.fits.items()
    ]
    return {
        "events": describe(network.events),
        "seed": network.seed,
        "types": network.types,
        "converged": network.converged,
        "spectral_radius": {"mean": radius.mean(), "low": low, "high": high},
        "edges": network.edges.to_dict("records"),
        "drivers": network.drivers.reset_index().to_dict("records"),
        "steps": network.steps.to_dict("records"),
        "targets": targets,
        "skipped": network.skipped,
    }
