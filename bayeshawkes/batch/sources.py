"""Name and read the sequences of a batch. No name or reason shows an absolute path."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from ..aliases import Json
from ..errors import InputError
from ..events import Events, as_events
from ..events.messages import printable
from ..parallel.workers import attempt
from ..reading import read_events, read_groups


def is_path(source: object) -> bool:
    """Whether a source names a file."""
    return isinstance(source, str | os.PathLike)


def _is_table(source: object) -> bool:
    """Whether a source is a data frame, of pandas or of another library."""
    return hasattr(source, "columns")


def named_sources(sources: Any) -> Json:
    """Return each source by its name: its key in a dict, its path, or its place in the list."""
    if is_path(sources) or _is_table(sources) or isinstance(sources, Events):
        sources = [sources]
    if not isinstance(sources, Mapping):
        sources = {os.fspath(x) if is_path(x) else at: x for at, x in enumerate(sources)}
    if not sources:
        raise InputError("there is nothing to search; pass some files or Events")
    names = [str(name) for name in sources]
    uses = Counter(ending for name in names for ending in _endings(name))

    def shortened(name: str, source: object) -> str:
        """An absolute path gives way to the shortest ending that tells it from the others."""
        if not (is_path(source) and os.path.isabs(name)):
            return name
        return next((ending for ending in _endings(name) if uses[ending] == 1), f"...{name}")

    return {shortened(name, x): x for name, x in zip(names, sources.values(), strict=True)}


def _endings(path: str) -> list[str]:
    """Return "c.csv", "b/c.csv" and "a/b/c.csv" for "/a/b/c.csv"."""
    parts = PurePath(path).parts[os.path.isabs(path) :]
    return ["/".join(parts[-count:]) for count in range(1, len(parts) + 1)]


def read_sources(
    sources: Json, group: str | int | None, options: Json
) -> dict[str, Events | Exception]:
    """Return each sequence by name: its Events, or the error from reading it."""

    def read(source: Any) -> Events | dict[str, Events | InputError]:
        if is_path(source) or _is_table(source):
            if group is None:
                return read_events(source, **options)
            return read_groups(source, group, **options)
        if group is not None:
            raise InputError("group needs a table or a file, to find its column in")
        return as_events(source)

    found: dict[str, Events | Exception] = {}
    for name, source in sources.items():
        outcome = attempt(read, (source,))
        if isinstance(outcome, TypeError):
            raise outcome
        if isinstance(outcome, InputError) and is_path(source):
            outcome = InputError(str(outcome).replace(printable(source), printable(name)))
        if isinstance(outcome, dict):
            prefix = f"{name}: " if len(sources) > 1 else ""
            found |= {prefix + label: events for label, events in outcome.items()}
        else:
            found[name] = outcome
    return found
