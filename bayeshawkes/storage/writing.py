"""Write files so that a failure or an interruption damages nothing."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError


def _reserve(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The real target, and a new empty file beside it."""
    target = Path(os.path.expanduser(path)).resolve()
    temporary = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        if target.exists() and not target.is_file():
            cause = "it is a folder" if target.is_dir() else "it is not a regular file"
        elif target.exists() and not os.access(target, os.W_OK):
            cause = "it is read-only"
        elif not target.parent.is_dir():
            cause = "its folder does not exist"
        else:
            temporary.touch(exist_ok=False)
            return target, temporary
    except OSError as error:
        cause = str(error.strerror).lower()
    raise InputError(f"cannot write {os.fspath(path)}: {cause}")


def require_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, before any work, if `path` could not be written afterwards."""
    _reserve(path)[1].unlink()


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` only if the block finishes."""
    target, temporary = _reserve(path)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table's columns, with a quote before any text that a spreadsheet would run."""

    def defuse(value: Any) -> Any:
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return "'" + value if formula else value

    with atomic_write(path) as temporary:
        texts = table.select_dtypes(exclude=["number", "datetime", "datetimetz", "bool"])
        safe = table.assign(**{name: column.map(defuse) for name, column in texts.items()})
        safe.to_csv(temporary, index=False)
