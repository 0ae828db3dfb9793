"""The one rule for every file that the library writes.

An output appears whole or not at all, and it replaces only an earlier output of ours, unless the
user says `overwrite`.
"""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import h5py
import pandas as pd

from .errors import InputError

PathLike = str | os.PathLike[str]

#: The value of the attribute "format" in a saved result.
FORMAT = "bayeshawkes"
#: Every report has these words, in its list of versions.
_CREDIT = b"Fitted with bayeshawkes "
#: A batch's table begins with these columns, which no table of events has.
_BATCH_HEADER = b"name,status,reason,events,best,probability,indistinguishable,branching_ratio,"
#: Simulated times or catalogs look exactly like a user's data, and a comment line would break the
#: programs that read them. So such a table is marked by the fraction of a second in its time of
#: modification, here in nanoseconds. Editing or copying the file removes the mark.
_MARK = 271_828_000


def resolved(path: PathLike) -> Path:
    """Return the absolute path of a file, with "~" and links followed."""
    return Path(os.path.expanduser(path)).resolve()


def require_writable(path: PathLike, overwrite: bool) -> None:
    """Refuse now, before any work, a path that `output` would refuse afterwards."""
    _reserve(path, overwrite).unlink()


@contextmanager
def output(path: PathLike, overwrite: bool) -> Iterator[IO[bytes]]:
    """Yield a temporary file, which takes the place of `path` only if the block finishes."""
    target, temporary = resolved(path), _reserve(path, overwrite)
    try:
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        # Some shared drives keep neither times nor permissions.
        with suppress(PermissionError):
            if not _is_ours(temporary):
                marked = (time.time_ns() - _MARK) // 10**9 * 10**9 + _MARK
                os.utime(temporary, ns=(marked, marked))
            if target.exists():
                temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        cause = str(error.strerror or error).lower()
        raise InputError(f"cannot write {os.fspath(path)}: {cause}") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_csv(table: pd.DataFrame, path: PathLike, overwrite: bool) -> None:
    """Write a table's columns, so that a spreadsheet runs none of its text."""
    with output(path, overwrite) as file:
        defused(table).to_csv(file, index=False, errors="replace")


def defused(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with a quote before any text that a spreadsheet would run."""

    def defuse(value: object) -> object:
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula else value

    texts = table.select_dtypes(exclude=["number", "datetime", "datetimetz", "bool"])
    return table.assign(**{name: column.map(defuse) for name, column in texts.items()})


def _reserve(path: PathLike, overwrite: bool) -> Path:
    """Return a new empty file beside the target, or say why the target cannot be written."""
    target = resolved(path)
    temporary = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        if target.exists() and not target.is_file():
            cause = "it is a folder" if target.is_dir() else "it is not a regular file"
        elif target.exists() and not os.access(target, os.W_OK):
            cause = "it is read-only"
        elif target.exists() and target.stat().st_size and not (overwrite or _is_ours(target)):
            cause = (
                "it exists, and is not an output of bayeshawkes; choose another name, or replace "
                "it with --overwrite (overwrite=True in Python)"
            )
        elif not target.parent.is_dir():
            cause = "its folder does not exist"
        else:
            temporary.touch(exist_ok=False)
            return temporary
    except OSError as error:
        cause = str(error.strerror).lower()
    raise InputError(f"cannot write {os.fspath(path)}: {cause}")


def _is_ours(path: Path) -> bool:
    """Whether a file is a saved result, a report, a batch's table or another table of ours."""
    if path.stat().st_mtime_ns % 10**9 == _MARK:
        return True
    with path.open("rb") as file:
        head = file.read(len(_BATCH_HEADER))
        if head.startswith(b"<!doctype html>"):
            return _CREDIT in file.read()
    with suppress(OSError), h5py.File(path) as saved:
        return str(saved.attrs.get("format")) == FORMAT
    return head == _BATCH_HEADER
