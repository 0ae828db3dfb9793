"""What each command does."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import bayeshawkes as bh

from ..aliases import Json
from ..effects import Background, all_marks
from ..errors import InputError, require_count
from ..events import Events, describe
from ..events.messages import counted, quote
from ..events.target_type import name_of
from ..events.units import NANOSECONDS
from ..notices import Notice, gravest_first
from ..outputs import require_writable, resolved, write_csv
from .arguments import BACKGROUND, CSEP, LINKS, MAGNITUDES, SAMPLING, SEARCHING, given
from .components import component_options, covariates_of
from .reading_flags import READING
from .terminal import answer, tell


def _check_outputs(arguments: Namespace) -> None:
    """Refuse, before any work, a path that cannot be written or that another role has taken."""
    taken = {resolved(path): "the input" for path in given(arguments, "file covariates").values()}
    for flag, path in given(arguments, "out report csep edges ratios").items():
        if role := taken.get(resolved(path)):
            raise InputError(f"--{flag} {path} would overwrite {role}; choose another name")
        require_writable(path, arguments.overwrite)
        taken[resolved(path)] = f"--{flag}"
    for folder in given(arguments, "resume").values():
        if taken.get(resolved(Path(folder, "network.nc")), "--out") != "--out":
            raise InputError("--resume keeps its own network.nc; give the other file another name")


def _read(arguments: Namespace) -> Events:
    _check_outputs(arguments)
    return bh.read_events(arguments.file, **given(arguments, READING))


def model_options(arguments: Namespace, tried: bool = True) -> Json:
    """Return the arguments that name the model. Covariates are `tried`, or else given."""
    from ..inference.compat import hush_arviz
    from .expressions import parse_prior

    hush_arviz()  # every command that loads PyMC comes through here first
    background = Background.from_flags(given(arguments, BACKGROUND))
    priors = dict(map(parse_prior, arguments.prior or ()))
    model: Json = {"modulator": bh.ByWeekday()} if arguments.by_weekday else {}
    return (
        given(arguments, SAMPLING)
        | model
        | {"priors": priors}
        | component_options(arguments, background, tried)
    )


def _run_search(arguments: Namespace, **options: Any) -> Any:
    options |= model_options(arguments, tried=arguments.command == "search")
    events = _read(arguments)
    if arguments.max_magnitude is not None:
        _check_max_magnitude(arguments, events)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bh.ConvergenceWarning)  # printed with the other warnings
        return bh.search(events, **options)


def _check_max_magnitude(arguments: Namespace, events: Events) -> None:
    """Refuse now what the report would refuse after the search."""
    from ..seismology.gutenberg_richter import GutenbergRichter

    if not arguments.report:
        raise InputError("--max-magnitude is for the report; add --report, or give it to forecast")
    events.to_span("1 year")
    GutenbergRichter.estimate(
        all_marks(events), 1, np.random.default_rng(), arguments.max_magnitude
    )


def _deliver(arguments: Namespace, result: Any, kept: Any) -> None:
    from ..inference.display import as_text
    from .summaries import search_data

    try:
        if arguments.out:
            bh.save(kept, arguments.out, overwrite=arguments.overwrite)
    finally:  # a full disk must not cost the answer too
        text = as_text([*kept.opened_sections(), f"Seed: {kept.seed}"], [])
        answer(text, search_data(result), result.warnings, arguments.json)
    if arguments.report:
        options = given(arguments, "max_magnitude")
        year = bh.forecast(kept, "1 year", seed=kept.seed, **options) if options else None
        bh.report(kept, arguments.report, aftershocks=year, overwrite=arguments.overwrite)
        tell(f"Wrote the report to {arguments.report}")


def search(arguments: Namespace) -> None:
    result = _run_search(arguments, **given(arguments, SEARCHING))
    _deliver(arguments, result, result)


def fit(arguments: Namespace) -> None:
    # A search of one gives the same fit as `bh.fit`, with its LOO and the paper's choice.
    alone: Json = {"auto": False, "rivals": False, "holdout": None}
    result = _run_search(arguments, candidates=[arguments.kernel], **alone)
    _deliver(arguments, result, result.best)


def network(arguments: Namespace) -> None:
    from ..inference.display import as_text
    from .summaries import network_data

    if arguments.type is None:
        raise InputError(
            "a network needs --type COLUMN, the column that gives each event's type; for one type "
            "of event, use bayeshawkes search"
        )
    options = given(arguments, LINKS) | model_options(arguments)
    events = _read(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bh.ConvergenceWarning)  # printed with the other warnings
        found = bh.search_network(
            events, out=arguments.resume, overwrite=arguments.overwrite, **options
        )
    try:
        if arguments.out:
            bh.save(found, arguments.out, overwrite=arguments.overwrite)
        if arguments.edges:
            write_csv(found.edges, arguments.edges, arguments.overwrite)
    finally:  # a full disk must not cost the answer too
        caveat = "A link is predictive, and a hidden common cause can make one."
        text = as_text([*found.sections(), caveat, f"Seed: {found.seed}"], [])
        answer(text, network_data(found), found.warnings, arguments.json)
    if arguments.report:
        bh.report(found, arguments.report, overwrite=arguments.overwrite)
        tell(f"Wrote the report to {arguments.report}")


def outbreak(arguments: Namespace) -> None:
    from ..inference.display import as_text
    from .summaries import outbreak_data, outbreak_sections, ratio_by_day

    options, events = model_options(arguments) | given(arguments, "kernel"), _read(arguments)
    horizon = arguments.horizon or ("14 days" if events.unit in NANOSECONDS else 14)
    events.to_span(horizon)  # which refuses it now, if it is no length of time
    interval = tuple(float(x) if _is_number(x) else x for x in arguments.serial_interval)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bh.ConvergenceWarning)  # printed with the other warnings
        result = bh.fit_outbreak(events, cast(Any, interval), **options)
    ratios, future = ratio_by_day(result), bh.forecast(result, horizon, seed=result.seed)
    try:
        if arguments.out:
            bh.save(result, arguments.out, overwrite=arguments.overwrite)
        if arguments.ratios:
            write_csv(ratios.reset_index(), arguments.ratios, arguments.overwrite)
    finally:  # a full disk must not cost the answer too
        text = as_text([*outbreak_sections(result, ratios, future), f"Seed: {result.seed}"], [])
        answer(text, outbreak_data(result, ratios, future), future.warnings, arguments.json)
    if arguments.report:
        bh.report(result, arguments.report, horizon=horizon, overwrite=arguments.overwrite)
        tell(f"Wrote the report to {arguments.report}")


def _is_number(text: str) -> bool:
    return bool(pd.notna(pd.to_numeric(text, errors="coerce")))


def decompose(arguments: Namespace) -> None:
    from .summaries import paper_data

    events = _read(arguments)
    require_count("seed", arguments.seed or 0, 0)
    paper = bh.decompose(events, **given(arguments, "grid quantile horizon eta depth seed"))
    if arguments.out:
        bh.save(paper, arguments.out, overwrite=arguments.overwrite)
    unit = f" Times are in {events.unit}s." if events.unit else ""
    text = (
        f"{paper.table.to_string(index=False, float_format='{:.4g}'.format)}\n\n{paper.reason}\n\n"
        f"Choice: {paper.kernel}, with mu = {paper.mu:.4g}.{unit}"
    )
    data = {"events": describe(events), "best": paper.choice, "paper": paper_data(paper)}
    notes = gravest_first([*events.notes, *paper.warnings])
    answer(text, data | {"candidates": []}, notes, arguments.json)


def inspect(arguments: Namespace) -> None:
    events = _read(arguments)
    facts, unit = describe(events), f" {events.unit}s" if events.unit else ""
    window = [facts[f"{end}_date"] or f"{facts[end]:.15g}" for end in ("start", "end")]
    gaps = ", ".join(f"{name} {x:.4g}" for name, x in facts["gaps"].items() if x is not None)
    types = [f"{quote(name)} {count}" for name, count in (facts["types"] or {}).items()]
    more = f" and {len(types) - 30} more; see --json" if len(types) > 30 else ""
    lines = {
        "file": facts["file"],
        "rows": facts["rows"],
        "column": facts["column"],
        "mark": facts["mark"],
        "type": facts["type"],
        "count": f"{facts['count']}, and {facts['history']} before the start",
        "sequences": facts["sequences"],
        "types": f"{len(types)}: {', '.join(types[:30])}{more}" if types else None,
        "window": " to ".join(window),
        "unobserved": counted(len(facts["unobserved"]), "span") if facts["unobserved"] else None,
        "duration": f"{facts['duration']:.6g}{unit}",
        "unit": events.unit or "not known; name it with --unit",
        "resolution": f"{events.resolution:.4g}{unit}" if events.resolution else "not rounded",
        "ties": facts["ties"],
        "gaps": gaps + unit if gaps else None,
    }
    if not facts["history"]:
        lines["count"] = facts["count"]
    text = "\n".join(f"{name:<11}{value}" for name, value in lines.items() if value is not None)
    answer(text, {"events": facts}, events.notes, arguments.json)


def batch(arguments: Namespace) -> int:
    options = given(arguments, f"{SEARCHING} group out scheduler overwrite") | model_options(
        arguments
    )
    table = bh.search_many(arguments.files, read=given(arguments, READING), **options)
    failed = table[table.status != "ok"]
    if len(failed) == len(table) == 1:
        raise InputError(failed.reason.iloc[0])
    shown = "name status events best probability branching_ratio converged paper_choice"
    cells = table.astype(object).where(table.notna(), None)
    text = cells[shown.split()].map(_cell).to_string(index=False)
    notes = [Notice("failed", f"{row.name}: {row.reason}") for row in failed.itertuples()]
    if count := (table.warnings.fillna("") != "").sum():
        notes.append(
            Notice(
                "other",
                f"{count} of the searches have warnings; see --json, or results.csv in --out",
            )
        )
    answer(text, {"sequences": cells.to_dict("records")}, notes, arguments.json)
    return 2 if len(failed) == len(table) else 0


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)


def forecast(arguments: Namespace) -> None:
    from ..inference.display import as_text

    _check_outputs(arguments)
    export, layout = given(arguments, CSEP), given(arguments, "magnitudes windows")
    if export and not arguments.csep:
        raise InputError(f"--{next(iter(export))} describes the file for pyCSEP; add --csep FILE")
    options = given(arguments, f"horizon paths seed sequence max_events widen {MAGNITUDES}")
    result = bh.load(arguments.file)
    only = _one_type(result, arguments.type)
    future = bh.forecast(result, **options, covariates=covariates_of(arguments))
    events, heading = (
        future.events,
        [f"Events of the type {quote(x)} alone." for x in only.values()],
    )
    if only:
        future = future.of_type(only["type"])
    data = future.to_dict(arguments.at_least or (1,), arguments.above or (), **layout)
    chances = [f"{x['count']} or more events {x['probability']:.1%}" for x in data["at_least"]]
    chances += [f"an event above {x['mark']:g} {x['probability']:.1%}" for x in data["above"]]
    text = as_text(
        [
            *heading,
            *future.sections(**layout),
            f"Chances: {'; '.join(chances)}.",
            f"Seed: {future.seed}",
        ],
        [],
    )
    if arguments.csep:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # printed with the other warnings
            future.to_csep(arguments.csep, overwrite=arguments.overwrite, **export)
    if arguments.out:
        write_csv(future.paths.assign(**only), arguments.out, arguments.overwrite)
    answer(text, {"events": describe(events), **only, **data}, future.warnings, arguments.json)


def _one_type(result: Any, label: str | None) -> dict[str, str]:
    """The type that a forecast is narrowed to, if any, as the entry that its outputs gain."""
    from ..selection import Network

    if label is None:
        return {}
    if not isinstance(result, Network):
        raise InputError("--type picks one type of a network, and this result has none; omit it")
    return {"type": name_of(result.events, label)}


def simulate(arguments: Namespace) -> None:
    from .expressions import parse_kernel

    _check_outputs(arguments)
    require_count("seed", arguments.seed or 0, 0)
    events = bh.simulate(parse_kernel(arguments.kernel), **given(arguments, "mu end start seed"))
    table = pd.DataFrame({"time": events.times})
    data: Json = {"events": describe(events)}
    if arguments.out:
        write_csv(table, arguments.out, arguments.overwrite)
        answer(f"Wrote {len(events):,} events to {arguments.out}", data, [], arguments.json)
    else:
        text = table.to_csv(index=False, lineterminator="\n").rstrip()
        answer(text, data | {"times": events.times}, [], arguments.json)
