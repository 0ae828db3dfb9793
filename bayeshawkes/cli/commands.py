"""What each command does, apart from those that forecast."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

import bayeshawkes as bh

from ..aliases import Json
from ..effects import Effects
from ..errors import InputError, require_count
from ..events import Events, describe
from ..events.messages import counted, quote
from ..notices import Notice, gravest_first
from ..outputs import defused, write_csv
from .arguments import LINKS, SEARCHING, given
from .inputs import check_outputs, model_options, read
from .reading_flags import READING
from .terminal import answer, tell


def _run_search(arguments: Namespace, **options: Any) -> Any:
    options |= model_options(arguments, tried=arguments.command == "search")
    events = read(arguments)
    if arguments.max_magnitude is not None:
        _check_max_magnitude(arguments, events)
    return bh.search(events, **options)


def _check_max_magnitude(arguments: Namespace, events: Events) -> None:
    """Refuse now what the report would refuse after the search."""
    from ..seismology.gutenberg_richter import GutenbergRichter

    if not arguments.report:
        raise InputError("--max-magnitude is for the report; add --report, or give it to forecast")
    events.to_span("1 year")
    GutenbergRichter.estimate(
        events, Effects(), 1, np.random.default_rng(), arguments.max_magnitude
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

    _require_types(arguments)
    options = given(arguments, LINKS) | model_options(arguments)
    events = read(arguments)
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


def connections(arguments: Namespace) -> None:
    from ..inference.display import as_text

    _require_types(arguments)
    events = read(arguments)
    table = bh.connections(events, arguments.within, **given(arguments, "link_probability"))
    if arguments.out:
        write_csv(table, arguments.out, arguments.overwrite)
    found = table.dropna().set_index(["source", "target"])
    found.index = [f"{source} > {target}" for source, target in found.index]
    unit = f" Lags are in {events.unit}s." if events.unit else ""
    verdict = f"{len(found):,} of the {len(table):,} pairs are probably connected.{unit}"
    text = as_text([verdict, found] if len(found) else [verdict], [])
    data = {"events": describe(events), "connections": table.to_dict("records")}
    answer(text, data, [], arguments.json)


def _require_types(arguments: Namespace) -> None:
    if arguments.type is None:
        raise InputError(
            "a network needs --type COLUMN, the column that gives each event's type; for one type "
            "of event, use bayeshawkes search"
        )


def decompose(arguments: Namespace) -> None:
    from .summaries import paper_data

    events = read(arguments)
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
    events = read(arguments)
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
        "region": events.region
        and f"{facts['area']:,.6g}{' square km' * events.region.geographic}",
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


def parents(arguments: Namespace) -> None:
    from ..inference.display import as_text

    check_outputs(arguments)
    result = bh.load(arguments.file)
    table = bh.parents(result, **given(arguments, "min_probability"))
    if arguments.out:
        write_csv(table, arguments.out, arguments.overwrite)
    likeliest = table.groupby("event").head(1)[["event", "parent", "probability"]]
    opening = (
        "The likeliest parent of each event, by their places in the record. The parent -1 is the "
        "background, and -2 is an event that was not scored."
    )
    text = as_text([opening, likeliest.set_index("event")], [])
    data = {"events": describe(result.events), "parents": likeliest.to_dict("records")}
    answer(text, data, table.attrs.get("warnings", []), arguments.json)


def _as_table(events: Events) -> pd.DataFrame:
    """Return a row for each event, history included, with whatever they have beside their times."""
    tables = []
    for own in (sequence.with_a_row_for_each_event() for sequence in events.sequences):
        tables.append(table := pd.DataFrame({"time": events.to_dates(own.times)}))
        if len(events.sequences) > 1:
            table["sequence"] = own.label
        if own.marks is not None:
            table["mark"] = own.marks
        if own.locations is not None:
            table["x"], table["y"] = own.locations.real, own.locations.imag
    return pd.concat(tables)


def simulate(arguments: Namespace) -> None:
    from .expressions import parse_kernel

    check_outputs(arguments)
    require_count("seed", arguments.seed or 0, 0)
    if (arguments.file is None) == (arguments.kernel is None):
        raise InputError("give either --kernel with --mu and --end, or --fit")
    model = bh.load(arguments.file) if arguments.file else parse_kernel(arguments.kernel)
    options = given(arguments, "mu end start seed max_events marks mark_effect reference")
    events = bh.simulate(model, shocks=dict(arguments.given_shocks or ()) or None, **options)
    table = _as_table(events)
    data: Json = {"events": describe(events)}
    if arguments.out:
        write_csv(table, arguments.out, arguments.overwrite)
        answer(f"Wrote {len(events):,} events to {arguments.out}", data, [], arguments.json)
    else:
        text = defused(table).to_csv(index=False, lineterminator="\n").rstrip()
        answer(text, data | {"times": events.times}, [], arguments.json)
