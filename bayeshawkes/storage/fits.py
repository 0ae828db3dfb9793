"""One fit in a saved file."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
from h5netcdf import Group, Variable

from ..aliases import Json
from ..effects import Effects
from ..events import Events, TargetType
from ..inference import Fit, Settings
from ..inference.plan import Plan
from ..kernels import Structure
from ..models import Specification
from ..priors import loaded_priors, saved_priors
from ..selection.steps import Step


def put(group: Group, name: str, dimensions: list[str], array: np.ndarray) -> Variable:
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in group.dimensions:
            group.dimensions[dimension] = size
    return group.create_variable(name, dimensions, data=array, compression="gzip", fletcher32=True)


def write_fit(group: Group, fit: Fit) -> Json:
    specification, axes = fit.specification, fit.specification.coordinates
    group.attrs.update(log_evidence=fit.log_evidence, log_evidence_se=fit.log_evidence_se)
    for name, draws in fit.posterior.items():
        variable = put(group, name, ["chain", "draw", *axes.get(name, ())[:1]], draws)
        variable.attrs["r_hat"], variable.attrs["ess_bulk"] = fit.diagnostics[name]
    target_type, links = specification.target_type, specification.structure.links
    linked = (
        {"target": target_type.name, "links": {k: x.name for k, x in links.items()}}
        if target_type
        else {}
    )
    return linked | {
        "variables": list(fit.posterior),
        "effects": specification.effects.to_list(),
        "priors": saved_priors(specification.priors),
        "cuts": specification.cuts.tolist(),
        "seed_kernel": [float(value) for value in fit.seed_kernel.parameters],
        "settings": asdict(fit.settings),
        "sampling": fit.sampling,
        "plan": fit.plan and asdict(fit.plan),
        "versions": fit.versions,
    }


def read_fit(group: Group, name: str, saved: Json, events: Events) -> Fit:
    target_type = TargetType(events, saved["target"]) if "target" in saved else None
    structure = Structure.linked(saved["links"]) if target_type else Structure.parse(name)
    specification = Specification(
        events.of_type(target_type.name) if target_type else events,
        structure,
        Effects.from_list(saved["effects"]),
        loaded_priors(saved["priors"]),
        np.array(saved["cuts"], dtype=int),
        target_type=target_type,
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
        plan=Plan(**saved["plan"]) if saved.get("plan") else None,
    )


def write_steps(steps: tuple[Step, ...]) -> list[Json]:
    """JSON has no NaN, so the numbers of a trial that failed are null."""
    return [{key: x if x == x else None for key, x in asdict(step).items()} for step in steps]


def read_steps(saved: list[Json]) -> tuple[Step, ...]:
    rows: list[Json] = [
        {key: np.nan if x is None else x for key, x in row.items()} for row in saved
    ]
    return tuple(Step(**row) for row in rows)
