"""One fit in a saved file."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from ..effects import Effects
from ..events import Among, Events
from ..inference import Fit, Settings
from ..kernels import Structure
from ..models import Specification
from ..priors import Prior
from ..selection.rivals import Step


def put(group: Any, name: str, dimensions: list[str], array: np.ndarray) -> Any:
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in group.dimensions:
            group.dimensions[dimension] = size
    return group.create_variable(name, dimensions, data=array, compression="gzip", fletcher32=True)


def write_fit(group: Any, fit: Fit) -> dict[str, Any]:
    specification, axes = fit.specification, fit.specification.coordinates
    group.attrs.update(log_evidence=fit.log_evidence, log_evidence_se=fit.log_evidence_se)
    for name, draws in fit.posterior.items():
        variable = put(group, name, ["chain", "draw", *axes.get(name, ())[:1]], draws)
        variable.attrs["r_hat"], variable.attrs["ess_bulk"] = fit.diagnostics[name]
    among, links = specification.among, specification.structure.links
    linked = (
        {"target": among.target, "links": {k: x.name for k, x in links.items()}} if among else {}
    )
    return linked | {
        "variables": list(fit.posterior),
        "effects": specification.effects.to_list(),
        "priors": {name: prior.to_dict() for name, prior in specification.priors.items()},
        "cuts": specification.cuts.tolist(),
        "seed_kernel": [float(value) for value in fit.seed_kernel.parameters],
        "settings": asdict(fit.settings),
        "sampling": fit.sampling,
        "versions": fit.versions,
    }


def read_fit(group: Any, name: str, saved: dict[str, Any], events: Events) -> Fit:
    among = Among(events, saved["target"]) if "target" in saved else None
    structure = Structure.linked(saved["links"]) if among else Structure.parse(name)
    specification = Specification(
        events.of_type(among.target) if among else events,
        structure,
        Effects.from_list(saved["effects"]),
        {key: Prior(**prior) for key, prior in saved["priors"].items()},
        np.array(saved["cuts"], dtype=int),
        among=among,
    )
    variables = {key: group[key] for key in saved["variables"]}
    layout = structure.kernel(dict.fromkeys(structure.variables, 1.0))
    return Fit(
        specification=specification,
        posterior={key: variable[...] for key, variable in variables.items()},
        diagnostics={
            key: (np.atleast_1d(variable.attrs["r_hat"]), np.atleast_1d(variable.attrs["ess_bulk"]))
            for key, variable in variables.items()
        },
        seed_kernel=layout.with_parameters(saved["seed_kernel"]),
        log_evidence=float(group.attrs["log_evidence"]),
        log_evidence_se=float(group.attrs["log_evidence_se"]),
        settings=Settings(**saved["settings"]),
        sampling=saved["sampling"],
        versions=saved["versions"],
    )


def write_steps(steps: tuple[Step, ...]) -> list[dict[str, Any]]:
    """JSON has no NaN, so the numbers of a trial that failed are null."""
    return [{key: x if x == x else None for key, x in asdict(step).items()} for step in steps]


def read_steps(saved: list[dict[str, Any]]) -> tuple[Step, ...]:
    rows: list[Any] = [{key: np.nan if x is None else x for key, x in row.items()} for row in saved]
    return tuple(Step(**row) for row in rows)
