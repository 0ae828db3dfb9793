"""Many searches, with a folder that keeps each result as it finishes."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..effects import Effects
from ..errors import InputError
from ..events import Events, as_events
from ..reading import read_events, read_groups
from ..selection import Search, search
from ..selection.progress import Progress
from ..selection.searching import checked_arguments
from ..selection.tournament import affordable_jobs
from ..selection.warnings import reason
from ..selection.workers import Task, attempt, job_count
from ..storage.saving import load_tagged, save_tagged
from ..storage.writing import write_csv
from .folder import file_name, fingerprint, prepare
from .rows import COLUMNS, summarize
from .scheduling import schedule

_EFFECTS = "background", "reference", "mark_effects", "gap_effect"


def search_many(
    sources: Any,
    *,
    group: str | int | None = None,
    read: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Search each of many sequences on its own, and give one row for each.

    Parameters
    ----------
    sources : list or dict of paths, DataFrames or Events, or a single one
        A dict gives the names.
    group : column, optional
        Search each group of this column separately.
    read : dict, optional
        Arguments for `read_events`.
    out : folder, optional
        Keeps each search as it finishes, and the table as ``results.csv``. A rerun loads those
        whose data and settings have not changed.
    seed : int
        Every search uses it, so a row equals ``search(events, seed=seed)``.
    jobs : int, optional
        Local worker processes; by default one for each core.
    scheduler : str or distributed.Client, optional
        Run on this Dask cluster instead, with the same results.
    **options
        Arguments for `search`.

    Returns
    -------
    pandas.DataFrame
        In the order of the sources. A sequence that could not be searched has the ``status``
        "failed" and its ``reason``.
    """
    options |= {"seed": seed}
    settings, checked = checked_arguments(**options)
    options["candidates"] = checked["candidates"]
    folder = prepare(out, "results.csv")
    sequences = _gather(sources, group, dict(read or {}))
    rows: dict[str, dict[str, Any]] = {}
    waiting, tags = {}, {}
    for name, events in sequences.items():
        tag = events
        if isinstance(events, Events):
            tag = attempt(_fingerprint, (events, options, asdict(settings) | checked))
        if isinstance(tag, Exception):
            rows[name] = _row(tag, None)
            continue
        saved = folder and attempt(load_tagged, (folder / file_name(name),))
        if isinstance(saved, tuple) and saved[1] == tag:
            rows[name] = _row(saved[0], file_name(name))
        else:
            waiting[name], tags[name] = events, tag
    # A sequence too long for this machine fails on its own, in its row.
    room = waiting and attempt(affordable_jobs, (max(waiting.values(), key=len), job_count(jobs)))
    tasks: dict[str, Task] = {name: (_search_one, (x, options)) for name, x in waiting.items()}
    finished: Any = schedule(tasks, room if isinstance(room, int) else 1, scheduler)
    with Progress(progress) as bar, closing(finished):
        bar.extend("Searching sequences", len(waiting))
        for name, outcome in finished:
            if folder and isinstance(outcome, Search):
                save_tagged(outcome, folder / file_name(name), tags[name])
            rows[name] = _row(outcome, file_name(name) if folder else None)
            bar.advance()
    table = pd.DataFrame([{"name": n, **rows[n]} for n in sequences], columns=COLUMNS.split())
    table = table.astype({"events": "Int64", "converged": "boolean"})
    if folder:
        write_csv(table, folder / "results.csv")
    return table


def _row(outcome: Search | Exception, file: str | None) -> dict[str, Any]:
    if isinstance(outcome, Search):
        return {"status": "ok", "reason": "", **summarize(outcome), "file": file}
    return {"status": "failed", "reason": reason(outcome)}


def _gather(sources: Any, group: str | int | None, read: dict[str, Any]) -> dict[str, Any]:
    """Each sequence by name: its Events, or the error from reading it."""
    if isinstance(sources, str | os.PathLike | pd.DataFrame | Events):
        sources = [sources]
    if not isinstance(sources, Mapping):
        paths = str | os.PathLike
        sources = {
            os.fspath(s) if isinstance(s, paths) else str(i): s for i, s in enumerate(sources)
        }
    if not sources:
        raise InputError("there is nothing to search; pass some files or Events")

    def read_one(source: Any) -> Any:
        if not isinstance(source, str | os.PathLike | pd.DataFrame):
            if group is not None:
                raise InputError("group needs a table or a file, to find its column in")
            return as_events(source)
        return read_events(source, **read) if group is None else read_groups(source, group, **read)

    found: dict[str, Any] = {}
    for name, source in sources.items():
        outcome = attempt(read_one, (source,))
        if isinstance(outcome, TypeError):
            raise outcome
        if isinstance(outcome, dict):
            prefix = f"{name}: " if len(sources) > 1 else ""
            found |= {prefix + label: events for label, events in outcome.items()}
        else:
            found[str(name)] = outcome
    return found


def _fingerprint(events: Events, options: dict[str, Any], checked: dict[str, Any]) -> str:
    effects = Effects.bind(events, **{key: options[key] for key in _EFFECTS if key in options})
    priors = {name: x.to_dict() for name, x in sorted((options.get("priors") or {}).items())}
    return fingerprint(events, checked, effects.to_list(), priors)


def _search_one(events: Events, options: dict[str, Any]) -> Search:
    return search(events, **options, jobs=1, progress=False)
