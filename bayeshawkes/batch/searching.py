"""Many searches, with a folder that keeps each result as it finishes."""

import os
from contextlib import closing
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..aliases import Json
from ..effects import Covariates
from ..errors import InputError
from ..events import Events
from ..models.arguments import model_effects
from ..outputs import resolved, write_csv
from ..parallel.runner import reason
from ..parallel.scheduling import schedule
from ..parallel.workers import Task, attempt, job_count
from ..priors import saved_priors
from ..progress import Progress
from ..selection import Search, search
from ..selection.searching import checked_arguments
from ..selection.tournament import affordable_jobs
from ..storage.saving import load_tagged, save_tagged
from .folder import file_name, fingerprint, prepare
from .rows import COLUMNS, summarize
from .sources import is_path, named_sources, read_sources

_EFFECTS = (
    "background",
    "reference",
    "reach",
    "shocks",
    "completeness",
    "space",
    "mark_effects",
    "gap_effect",
    "modulator",
    "excitation",
    "stationary",
)


def search_many(
    sources: object,
    *,
    group: str | int | None = None,
    read: Json | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: object = None,
    progress: bool = True,
    overwrite: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Search each of many sequences on its own, and give one row for each.

    Parameters
    ----------
    sources : list or dict of paths, DataFrames or Events, or a single one
        A dict gives the names. A file is otherwise named by its path, or by the end of it if the
        path is absolute.
    group : column, optional
        Search each group of this column separately.
    read : dict, optional
        Arguments for `read_events`.
    out : folder, optional
        Keeps each search as it finishes, and the table as ``results.csv``. A rerun loads those
        whose data, settings and version of bayeshawkes have not changed.
    seed : int
        Every search uses it, so a row equals ``search(events, seed=seed)``.
    jobs : int, optional
        Local worker processes; by default one for each core.
    scheduler : str or distributed.Client, optional
        Run on this Dask cluster instead, with the same results.
    overwrite : bool
        Replace a ``results.csv`` in `out` even if it is not an earlier output of bayeshawkes.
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
    table = options.get("covariates")
    options["covariates"] = None if table is None else Covariates.of(table)
    sources = named_sources(sources)
    inputs = {resolved(source) for source in sources.values() if is_path(source)}
    if out is not None and resolved(os.path.join(out, "results.csv")) in inputs:
        raise InputError("--out would overwrite the input results.csv; choose another folder")
    folder = prepare(out, "results.csv", overwrite)
    sequences = read_sources(sources, group, dict(read or {}))
    rows: dict[str, Json] = {}
    waiting, tags = {}, {}
    for name, events in sequences.items():
        if isinstance(events, Exception):
            rows[name] = _row(events, None)
            continue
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
                save_tagged(outcome, folder / file_name(name), tags[name], overwrite=True)
            rows[name] = _row(outcome, file_name(name) if folder else None)
            bar.advance()
    table = pd.DataFrame([{"name": n, **rows[n]} for n in sequences], columns=COLUMNS.split())
    table = table.astype({"events": "Int64", "converged": "boolean"})
    if folder:
        write_csv(table, folder / "results.csv", overwrite)
    return table


def _row(outcome: Search | Exception, file: str | None) -> Json:
    if isinstance(outcome, Search):
        return {"status": "ok", "reason": "", **summarize(outcome), "file": file}
    return {"status": "failed", "reason": reason(outcome)}


def _fingerprint(events: Events, options: Json, checked: Json) -> str:
    effects = model_effects(
        events, None, **{key: options[key] for key in _EFFECTS if key in options}
    )
    offered = options["covariates"] and options["covariates"].bind(events).to_dict()
    priors = sorted(saved_priors(options.get("priors")).items())
    return fingerprint(events, checked, effects.to_list(), offered, priors)


def _search_one(events: Events, options: Json) -> Search:
    return search(events, **options, jobs=1, progress=False)
