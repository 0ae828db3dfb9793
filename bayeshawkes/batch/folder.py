"""The folder that keeps each result as it finishes, so that a rerun resumes."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path

from ..errors import InputError
from ..events import Events
from ..outputs import PathLike, require_writable


def prepare(out: PathLike | None, summary: str, overwrite: bool) -> Path | None:
    """Make the folder, and refuse now if the file named `summary` cannot be written in it."""
    if out is None:
        return None
    folder = Path(os.path.expanduser(out))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {str(error.strerror).lower()}") from None
    require_writable(folder / summary, overwrite)
    return folder


def file_name(name: str) -> str:
    """A safe, readable name that no other sequence's can equal, even in another letter case."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[-60:]
    digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=5).hexdigest()
    return f"{readable or 'sequence'}-{digest}.nc"


def fingerprint(events: Events, *settings: object) -> str:
    """A digest of everything that a result depends on."""
    metadata, arrays = events.to_dict()
    described = {key: value for key, value in metadata.items() if key not in ("source", "notes")}
    digest = hashlib.blake2b(repr((described, *settings)).encode(), digest_size=16)
    for array in arrays.values():
        digest.update(array.tobytes())
    return digest.hexdigest()
