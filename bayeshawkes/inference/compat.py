"""The one place that knows how ArviZ 0.23 and ArviZ 1 differ, and what importing them takes."""

import atexit
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

#: What ArviZ takes: an arviz.InferenceData before ArviZ 1, and an xarray.DataTree from then on.
InferenceData: TypeAlias = Any


def hush_arviz() -> None:
    """Ignore the notice of its successor that ArviZ 0.23 gives when we, or PyMC, import it."""
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)


def _can_write(folder: str) -> bool:
    """Whether a folder can be written to, or made."""
    path = Path(os.path.expanduser(folder)).absolute()
    nearest = next((x for x in (path, *path.parents) if os.path.lexists(x)), path)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


@cache
def _spare_folder() -> str:
    folder = tempfile.mkdtemp(prefix="bayeshawkes-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _lend_cache_folders() -> None:
    """Give PyTensor and ArviZ a temporary folder where they could not be imported without one."""
    if sys.platform == "win32":
        return
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    configured = "PYTENSORRC" in os.environ or os.path.exists(os.path.expanduser("~/.pytensorrc"))
    with suppress(OSError):  # with no temporary folder either, their own errors say what they need
        if not (configured or "compiledir" in flags or _can_write("~/.pytensor")):
            os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={_spare_folder()},{flags}".rstrip(",")
        if not _can_write(os.path.join(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "arviz")):
            os.environ["XDG_CACHE_HOME"] = _spare_folder()


# Every route to a fit imports this module before PyMC. Workers inherit the environment.
_lend_cache_folders()


@cache
def old_arviz() -> bool:
    """Whether the installed ArviZ is older than 1, found without importing it."""
    return version("arviz").startswith("0.")


@cache
def arviz() -> ModuleType:
    """Import ArviZ on first use, since that takes seconds."""
    with warnings.catch_warnings():
        hush_arviz()
        return import_module("arviz")


def inference_data(
    groups: Mapping[str, Mapping[str, np.ndarray]],
    coords: Mapping[str, list[str]] | None = None,
    dims: Mapping[str, Mapping[str, list[str]]] | None = None,
    attrs: Mapping[str, object] | None = None,
) -> InferenceData:
    """Make an InferenceData or a DataTree, whichever the installed ArviZ takes."""
    import xarray as xr

    datasets = {}
    for group, variables in groups.items():
        lead = [] if group in ("observed_data", "constant_data") else ["chain", "draw"]
        named = (dims or {}).get(group, {})
        data = {name: (lead + named.get(name, []), x) for name, x in variables.items()}
        dataset = xr.Dataset(data, attrs=dict(attrs or {}))
        labels = {dim: (coords or {}).get(dim, np.arange(n)) for dim, n in dataset.sizes.items()}
        datasets[group] = dataset.assign_coords(labels)
    if old_arviz():
        return arviz().InferenceData(**datasets)
    return xr.DataTree.from_dict(datasets)
