"""The commands that forecast: an outbreak, aftershocks, the past, or from a saved result."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import bayeshawkes as bh

from ..aliases import Json
from ..errors import InputError
from ..events import Events, describe
from ..events.messages import quote
from ..events.target_type import name_of
from ..events.units import NANOSECONDS
from ..notices import Notice
from ..outputs import output, write_csv
from .arguments import CSEP, MAGNITUDES, PATHS, given
from .components import covariates_of
from .inputs import check_outputs, model_options, read
from .terminal import answer, tell

#: The most origins of a backtest, unless they are given.
_ORIGINS = 10


def outbreak(arguments: Namespace) -> None:
    from ..inference.display import as_text
    from .summaries import outbreak_data, outbreak_sections, ratio_by_day

    options, events = model_options(arguments) | given(arguments, "kernel"), read(arguments)
    horizon = arguments.horizon or ("14 days" if events.unit in NANOSECONDS else 14)
    events.to_span(horizon)  # which refuses it now, if it is no length of time
    interval = tuple(float(x) if _is_number(x) else x for x in arguments.serial_interval)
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


def aftershocks(arguments: Namespace) -> None:
    from ..inference.display import as_text
    from ..phrases import mainshock_in_words
    from ..plots.earthquakes import plot_aftershocks
    from ..reporting.aftershocks import advisory

    export, layout = _csep_options(arguments), given(arguments, "magnitudes windows")
    if arguments.gutenberg_richter is False:
        raise InputError("the table of aftershocks needs the Gutenberg-Richter law")
    options, events = (
        model_options(arguments, tried=False) | given(arguments, "mainshock"),
        read(arguments),
    )
    result = bh.fit_aftershocks(events, **options)
    if arguments.out:
        bh.save(result, arguments.out, overwrite=arguments.overwrite)
    settings: Json = given(arguments, f"horizon {PATHS} {MAGNITUDES}") | {"gutenberg_richter": True}
    future = bh.forecast(result, seed=result.seed, **settings)
    taken = result.events.source["mainshock"]
    (time,) = result.events.to_dates([taken["time"]])
    data = {
        "events": describe(result.events),
        "mainshock": {
            "time": time.isoformat() if events.dated else time,
            "magnitude": taken["magnitude"],
        },
        "posterior": result.brief_table.to_dict("index"),
    }
    sections = [
        *mainshock_in_words(result.events),
        advisory(future),
        *future.sections(**layout)[-3:],
    ]
    text = as_text([*sections, f"Seed: {result.seed}"], [])
    answer(text, data | future.to_dict(**layout), future.warnings, arguments.json)
    _write_csep(arguments, future, export)
    _write_plot(arguments, partial(plot_aftershocks, future))
    if arguments.report:
        bh.report(result, arguments.report, aftershocks=future, overwrite=arguments.overwrite)
        tell(f"Wrote the report to {arguments.report}")


def backtest(arguments: Namespace) -> None:
    from ..inference.display import as_text
    from ..phrases import moment
    from ..plots.backtests import plot_backtest

    fitters = {name: _fitter(name, arguments) for name in arguments.models}
    events = read(arguments)
    origins = arguments.origins or _usual_origins(events, events.to_span(arguments.horizon))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bh.ConvergenceWarning)
        table = bh.backtest(events, fitters, origins, **given(arguments, f"horizon seed {PATHS}"))
    doubts = [
        Notice("not_converged", str(x.message))
        for x in caught
        if x.category is bh.ConvergenceWarning
    ]
    table["origin"] = (dates := table.origin).map(lambda x: moment(events.to_axis(x)[0], events))
    totals = table.groupby("model", sort=False).agg(
        forecasts=("held", "size"),
        held=("held", "sum"),
        crps=("crps", "mean"),
        score=("score", "sum"),
    )
    advice = "About 90% of the intervals should hold. A lower CRPS and a higher score are better."
    data = {
        "events": describe(events),
        "forecasts": table.to_dict("records"),
        "models": totals.to_dict("index"),
    }
    answer(as_text([table.set_index("origin"), advice, totals], []), data, doubts, arguments.json)
    if arguments.out:
        write_csv(table.assign(origin=dates), arguments.out, arguments.overwrite)
    _write_plot(arguments, partial(plot_backtest, table.assign(origin=dates)))


def _fitter(model: str, arguments: Namespace) -> Callable[[Events], Any]:
    from ..kernels import Structure

    options: Json = model_options(arguments, tried=model == "search") | {
        "seed": arguments.seed or 0
    }
    if model == "search":
        return partial(bh.search, holdout=None, **options)
    if model == "aftershocks":
        return partial(bh.fit_aftershocks, **options)
    return partial(bh.fit, kernel=Structure.parse(model).name, **options)


def _usual_origins(events: Events, horizon: float) -> pd.Index:
    """Return origins in the later half of a record, whose horizons do not overlap."""
    half, last = (events.start + events.end) / 2, events.end - horizon
    if last < half:
        raise InputError(
            "the horizon is longer than half the record; shorten it, or give --origins"
        )
    count = min(int((last - half) / horizon) + 1, _ORIGINS)
    return events.to_dates(np.linspace(last, half, count))


def forecast(arguments: Namespace) -> None:
    from ..inference.display import as_text

    check_outputs(arguments)
    export, layout = _csep_options(arguments), given(arguments, "magnitudes windows")
    options = given(arguments, f"horizon seed sequence weights {PATHS} {MAGNITUDES}")
    result = bh.load(arguments.file)
    only = _one_type(result, arguments.type)
    options |= {"covariates": covariates_of(arguments), "events": _other_events(arguments, result)}
    future = bh.forecast(result, **options)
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
    _write_csep(arguments, future, export)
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


def _other_events(arguments: Namespace, result: Any) -> Events | None:
    """Read the events that a forecast is to continue, as the fitted ones were read."""
    window = given(arguments, "start end")
    if not arguments.events:
        if window:
            raise InputError(f"--{next(iter(window))} is that of other events; add --events FILE")
        return None
    options = result.events.source.get("options", {})
    kept = {key: x for key, x in options.items() if key not in ("start", "end", "unobserved")}
    return bh.read_events(arguments.events, **kept | window)


def _csep_options(arguments: Namespace) -> Json:
    if (export := given(arguments, CSEP)) and not arguments.csep:
        raise InputError(f"--{next(iter(export))} describes the file for pyCSEP; add --csep FILE")
    return export


def _write_csep(arguments: Namespace, future: Any, export: Json) -> None:
    if arguments.csep:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # printed with the other warnings
            future.to_csep(arguments.csep, overwrite=arguments.overwrite, **export)


def _write_plot(arguments: Namespace, plot: Callable[..., object]) -> None:
    from matplotlib.figure import Figure

    if arguments.plot:
        figure = Figure((6.8, 4), layout="constrained")
        plot(ax=figure.subplots())
        with output(arguments.plot, arguments.overwrite) as file:
            figure.savefig(file, format=Path(arguments.plot).suffix[1:].lower(), dpi=150)
        tell(f"Wrote the plot to {arguments.plot}")
