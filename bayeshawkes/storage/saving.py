"""Saved results: NetCDF with a format version, and no pickle. See docs/saving.md."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from .. import __version__
from ..decomposition import Decomposition
from ..effects import Effects
from ..errors import InputError
from ..events import Events
from ..inference import Fit, Settings
from ..kernels import Structure
from ..models import Specification
from ..priors import Prior
from ..selection import Search
from ..selection.loo import Loo
from ..selection.rivals import Step
from .migrations import from_format_1
from .writing import atomic_write

FORMAT, FORMAT_VERSION = "bayeshawkes", 2

Result = Fit | Search | Decomposition
Pathlike = str | os.PathLike[str]


def save(result: Result, path: Pathlike) -> None:
    """Save a fit, a search or a decomposition, with its events, settings, seed and versions.

    The file appears whole or not at all, and opens under either generation of PyMC.
    """
    save_tagged(result, path, "")


def save_tagged(result: Result, path: Pathlike, fingerprint: str) -> None:
    if not isinstance(result, Fit | Search | Decomposition):
        raise InputError(
            f"save takes a fit, a search or a decomposition, not {type(result).__name__}"
        )
    with atomic_write(path) as temporary, h5netcdf.File(temporary, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, written_by=__version__)
        file.attrs.update(kind=type(result).__name__.lower(), fingerprint=fingerprint)
        if isinstance(result, Decomposition):
            metadata = {"paper": result.to_dict()}
        else:
            fits = result.fits if isinstance(result, Search) else {result.name: result}
            metadata = {
                "events": _write_events(file.create_group("events"), result.events),
                "fits": {n: _write_fit(file.create_group(f"fits/{n}"), f) for n, f in fits.items()},
            }
        if isinstance(result, Search):
            metadata |= _write_search(file, result)
        text = json.dumps(metadata, allow_nan=False)
        _put(file, "metadata", ["metadata_byte"], np.frombuffer(text.encode(), np.uint8))


def load(path: Pathlike) -> Any:
    """Open what `save` wrote: a Fit, a Search or a Decomposition. Nothing is sampled again."""
    return load_tagged(path)[0]


def load_tagged(path: Pathlike) -> tuple[Result, str]:
    name, path = os.fspath(path), Path(os.path.expanduser(path))
    try:
        with path.open("rb") as handle:
            signature = handle.read(4)
    except OSError as error:
        raise InputError(f"cannot read {name}: {str(error.strerror).lower()}") from None
    foreign = InputError(
        f"{name} is not a result saved by bayeshawkes; write one with --out or save"
    )
    if signature != b"\x89HDF":
        raise foreign
    try:
        with h5netcdf.File(path, "r") as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise foreign
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{name} has format {version}, and this bayeshawkes reads up to "
                    f"{FORMAT_VERSION}; upgrade bayeshawkes"
                )
            return _read(file), str(file.attrs["fingerprint"])
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"{name} is truncated or damaged ({error}); copy or save it again"
        ) from None


def _put(group: Any, name: str, dimensions: list[str], array: np.ndarray) -> Any:
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in group.dimensions:
            group.dimensions[dimension] = size
    return group.create_variable(name, dimensions, data=array, compression="gzip", fletcher32=True)


def _write_events(group: Any, events: Events) -> dict[str, Any]:
    metadata, arrays = events.to_dict()
    for name, array in arrays.items():
        _put(group, name, ["event" if name in ("times", "marks") else "sequence"], array)
    return metadata


def _write_fit(group: Any, fit: Fit) -> dict[str, Any]:
    specification, axes = fit.specification, fit.specification.coordinates
    group.attrs.update(log_evidence=fit.log_evidence, log_evidence_se=fit.log_evidence_se)
    for name, draws in fit.posterior.items():
        variable = _put(group, name, ["chain", "draw", *axes.get(name, ())[:1]], draws)
        variable.attrs["r_hat"], variable.attrs["ess_bulk"] = fit.diagnostics[name]
    return {
        "variables": list(fit.posterior),
        "effects": specification.effects.to_list(),
        "priors": {name: prior.to_dict() for name, prior in specification.priors.items()},
        "cuts": specification.cuts.tolist(),
        "seed_kernel": [float(value) for value in fit.seed_kernel.parameters],
        "settings": asdict(fit.settings),
        "sampling": fit.sampling,
        "versions": fit.versions,
    }


def _write_search(file: Any, search: Search) -> dict[str, Any]:
    group, names = file.create_group("scores"), list(search.fits)
    for key, dtype in (("elpd", float), ("pareto_k", float), ("refitted", np.int8)):
        rows = np.array([getattr(search.scores[name], key) for name in names], dtype)
        _put(group, key, ["candidate", "stretch"], rows)
    _put(group, "holdout", ["candidate"], np.array([search.holdouts.get(n, np.nan) for n in names]))
    group.attrs.update(paper_holdout=search.paper_holdout, average_holdout=search.average_holdout)
    kept = {key: getattr(search, key) for key in ("choice", "skipped", "options", "warnings")}
    kept["steps"] = search.steps.astype(object).where(search.steps.notna(), None).to_dict("records")
    return kept | {"paper": search.paper and search.paper.to_dict()}


def _read(file: Any) -> Result:
    metadata, kind = json.loads(file["metadata"][...].tobytes()), file.attrs["kind"]
    if kind == "decomposition":
        return Decomposition.from_dict(metadata["paper"])
    arrays = {name: variable[...] for name, variable in file["events"].variables.items()}
    events = Events.from_dict(metadata["events"], arrays)
    if file.attrs["format_version"] == 1:
        metadata = from_format_1(metadata, marked="marks" in arrays)
    fits = {n: _read_fit(file["fits"][n], n, x, events) for n, x in metadata["fits"].items()}
    if kind == "fit":
        return next(iter(fits.values()))
    group = file["scores"]
    rows = group["elpd"][...], group["pareto_k"][...], group["refitted"][...].astype(bool)
    holdouts = zip(fits, group["holdout"][...].tolist(), strict=True)
    return Search(
        fits=fits,
        scores={name: Loo(*row) for name, *row in zip(fits, *rows, strict=True)},
        choice=metadata["choice"],
        paper=metadata["paper"] and Decomposition.from_dict(metadata["paper"]),
        holdouts={name: value for name, value in holdouts if not np.isnan(value)},
        paper_holdout=float(group.attrs["paper_holdout"]),
        skipped=metadata["skipped"],
        options=metadata["options"],
        warnings=metadata["warnings"],
        average_holdout=float(group.attrs.get("average_holdout", np.nan)),
        tried=tuple(
            Step(**step | {key: np.nan for key in step if step[key] is None})
            for step in metadata["steps"]
        ),
    )


def _read_fit(group: Any, name: str, saved: dict[str, Any], events: Events) -> Fit:
    structure = Structure.parse(name)
    specification = Specification(
        events,
        structure,
        Effects.from_list(saved["effects"]),
        {key: Prior(**prior) for key, prior in saved["priors"].items()},
        np.array(saved["cuts"], dtype=int),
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
