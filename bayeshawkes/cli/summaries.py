"""Results as the objects that ``--json`` prints, and an outbreak as its command shows it."""

from datetime import datetime

import numpy as np
import pandas as pd

from ..aliases import Json, Moment
from ..decomposition import Decomposition
from ..events import describe
from ..events.units import NANOSECONDS
from ..inference import INTERVAL, Fit
from ..inference.display import Sections
from ..phrases import moment
from ..prediction.averaging import branching_ratio
from ..prediction.ensemble import band
from ..prediction.forecast import Forecast
from ..reporting.changes import changing_ratio
from ..selection import Network, Search
from ..simulation.history import pick_sequence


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


def _spans(spans: list[tuple[Moment, Moment]]) -> list[list[object]]:
    return [[x.isoformat() if isinstance(x, datetime) else x for x in span] for span in spans]


def _posterior(result: Search, name: str) -> Json:
    if name in result.unsampled:
        return {"branching_ratio": band(result.unsampled[name].ratios, 0.9), "posterior": {}}
    fit = result.fits.get(name)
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
        "branching_ratio": branching_ratio(result).to_dict(),
        "space": result.space.to_dict(),
        "rate_ratios": result.best.rate_ratios.to_dict("index"),
        "unobserved": _spans(result.unobserved),
        "indistinguishable": result.indistinguishable,
        "features": result.features.to_dict("index"),
        "steps": result.steps.to_dict("records"),
        "average_holdout": result.average_holdout,
        "paper": paper and paper | {"holdout": result.paper_holdout},
        "candidates": [{"kernel": k, **row, **_posterior(result, k)} for k, row in rows],
    }


def network_data(network: Network) -> Json:
    radius = network.spectral_radius
    low, high = np.quantile(radius, INTERVAL)
    targets = [
        {
            "type": name,
            "effects": fit.specification.effects.labels,
            "unobserved": _spans(fit.unobserved),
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


def ratio_by_day(fit: Fit) -> pd.DataFrame:
    """Return R in each cell of counts, or else on each day, of the sequence that ends last."""
    events, index = fit.events, pick_sequence(fit.events, None)
    own, day = events.sequences[index], events.to_span("day") if events.unit in NANOSECONDS else 1
    step = max(events.resolution * events.binned or day, (own.end - own.start) / 10_000)
    return branching_ratio(fit, np.arange(own.start, own.end - step / 100, step), sequence=index)


def outbreak_sections(fit: Fit, ratios: pd.DataFrame, future: Forecast) -> Sections:
    recent = ratios.iloc[::-3][:8][::-1]
    recent = recent.set_axis(
        [moment(time, fit.events) for time in fit.events.to_axis(recent.index)]
    )
    return [
        " ".join(changing_ratio(fit)),
        "R lately, with its 90% interval and the probability that it is above 1:",
        recent,
        *future.sections()[:2],
    ]


def outbreak_data(fit: Fit, ratios: pd.DataFrame, future: Forecast) -> Json:
    times = [x.isoformat() if isinstance(x, datetime) else x for x in ratios.index]
    return {
        "events": describe(fit.events),
        "seed": fit.seed,
        "converged": fit.converged,
        "ratios": ratios.reset_index().assign(time=times).to_dict("records"),
        "forecast": future.to_dict(),
        "posterior": fit.brief_table.to_dict("index"),
    }
