"""Saved results: NetCDF with a format version, and no pickle. See docs/saving.md."""

import io
import json
import os
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
from h5netcdf import Group

from .. import __version__
from ..aliases import Json
from ..decomposition import Decomposition
from ..errors import InputError
from ..events import Events
from ..events.sequence import COLUMNS
from ..inference import Fit
from ..inference.loo import Loo
from ..notices import Notice, gravest_first
from ..outputs import FORMAT, PathLike, output
from ..selection import Network, Search
from ..selection.target import Target
from ..selection.unsampled import Approximation
from .fits import put, read_fit, read_steps, write_fit, write_steps
from .migrations import upgraded
from .networks import read_network, read_target, write_network, write_target

FORMAT_VERSION = 3

Result = Fit | Search | Network | Decomposition


def save(result: Result, path: PathLike, *, overwrite: bool = False) -> None:
    """Save a fit, search, network or decomposition, with its events, settings, seed and versions.

    The file appears whole or not at all, and opens under either generation of PyMC. It replaces a
    file that is not an earlier output of bayeshawkes only with `overwrite`.
    """
    if not isinstance(result, Result):
        raise InputError(
            f"save takes a fit, a search, a network or a decomposition, not {type(result).__name__}"
        )
    save_tagged(result, path, "", overwrite)


def save_tagged(result: Result | Target, path: PathLike, fingerprint: str, overwrite: bool) -> None:
    """Save with a digest of what made it. A network's target is saved without the events."""
    with output(path, overwrite) as file:
        file.write(_as_netcdf(result, fingerprint))


def _as_netcdf(result: Result | Target, fingerprint: str) -> bytes:
    """The file is made in memory, because HDF5 crashes the process when a write to disk fails."""
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, written_by=__version__)
        file.attrs.update(kind=type(result).__name__.lower(), fingerprint=fingerprint)
        if isinstance(result, Decomposition):
            metadata = {"paper": result.to_dict()}
        elif isinstance(result, Target):
            metadata = write_target(file, result)
        elif isinstance(result, Network):
            metadata = {"events": _write_events(file, result.events)} | write_network(file, result)
        else:
            target_type = result.specification.target_type if isinstance(result, Fit) else None
            fits = (
                result.fits
                if isinstance(result, Search)
                else {"target" if target_type else result.name: result}
            )
            metadata = {
                "events": _write_events(
                    file, target_type.all_events if target_type else result.events
                ),
                "fits": {n: write_fit(file.create_group(f"fits/{n}"), f) for n, f in fits.items()},
            }
        if isinstance(result, Search):
            metadata |= _write_search(file, result)
        text = json.dumps(metadata, allow_nan=False)
        put(file, "metadata", ["metadata_byte"], np.frombuffer(text.encode(), np.uint8))
    return content.getvalue()


def load(path: PathLike) -> Any:
    """Open what `save` wrote: a Fit, Search, Network or Decomposition. Nothing is sampled."""
    return load_tagged(path)[0]


def load_tagged(path: PathLike, events: Events | None = None) -> tuple[Any, str | None]:
    """Return a result and its fingerprint, which is None if another version wrote the file."""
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
            current = (str(file.attrs["written_by"]), version) == (__version__, FORMAT_VERSION)
            return _read(file, events), str(file.attrs["fingerprint"]) if current else None
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"{name} is truncated or damaged ({error}); copy or save it again"
        ) from None


def _write_events(file: Group, events: Events) -> Json:
    (metadata, arrays), group = events.to_dict(), file.create_group("events")
    for name, array in arrays.items():
        put(group, name, ["event" if name in (*COLUMNS, "x", "y") else "sequence"], array)
    return metadata


def _write_search(file: Group, search: Search) -> Json:
    group, names = file.create_group("scores"), list(search.fits)
    for key, dtype in (("elpd", float), ("pareto_k", float), ("refitted", np.int8)):
        rows = np.array([getattr(search.scores[name], key) for name in names], dtype)
        put(group, key, ["candidate", "stretch"], rows)
    put(group, "holdout", ["candidate"], np.array([search.holdouts.get(n, np.nan) for n in names]))
    group.attrs.update(paper_holdout=search.paper_holdout, average_holdout=search.average_holdout)
    kept: Json = {"choice": search.choice, "options": search.options}
    kept["skipped"] = {name: why.to_dict() for name, why in search.skipped.items()}
    kept["warnings"] = [notice.to_dict() for notice in search.warnings]
    kept["good_k"] = {name: search.scores[name].good_k for name in names}
    kept["steps"] = write_steps(search.tried)
    kept["unsampled"] = {name: x.to_dict() for name, x in search.unsampled.items()}
    kept["other_explanations"] = [x.to_dict() for x in search.other_explanations]
    return kept | {"paper": search.paper and search.paper.to_dict()}


def _read(file: Group, events: Events | None) -> Result | Target:
    metadata, kind = json.loads(file["metadata"][...].tobytes()), file.attrs["kind"]
    variables = file["events"].variables if "events" in file else {}
    arrays = {name: variable[...] for name, variable in variables.items()}
    metadata = upgraded(metadata, file.attrs["format_version"], arrays.get("marks"))
    if kind == "decomposition":
        return Decomposition.from_dict(metadata["paper"])
    if kind == "target":
        if events is None:
            raise InputError("this is a piece of a network's folder; open the network.nc beside it")
        return read_target(file, metadata, events)
    events = Events.from_dict(metadata["events"], arrays)
    if kind == "network":
        return read_network(file, metadata, events)
    fits = {n: read_fit(file["fits"][n], n, x, events) for n, x in metadata["fits"].items()}
    if kind == "fit":
        return next(iter(fits.values()))
    group = file["scores"]
    rows = group["elpd"][...], group["pareto_k"][...], group["refitted"][...].astype(bool)
    holdouts = zip(fits, group["holdout"][...].tolist(), strict=True)
    return Search(
        fits=fits,
        scores={
            name: Loo(elpd, pareto_k, refitted, metadata["good_k"][name])
            for name, elpd, pareto_k, refitted in zip(fits, *rows, strict=True)
        },
        choice=metadata["choice"],
        paper=metadata["paper"] and Decomposition.from_dict(metadata["paper"]),
        holdouts={name: value for name, value in holdouts if not np.isnan(value)},
        paper_holdout=float(group.attrs["paper_holdout"]),
        skipped={name: Notice.of(why) for name, why in metadata["skipped"].items()},
        options=metadata["options"],
        warnings=gravest_first(map(Notice.of, metadata["warnings"])),
        average_holdout=float(group.attrs.get("average_holdout", np.nan)),
        tried=read_steps(metadata["steps"]),
        unsampled={name: Approximation.from_dict(x) for name, x in metadata["unsampled"].items()},
        other_explanations=tuple(map(Approximation.from_dict, metadata["other_explanations"])),
    )
