"""The automatic report: one HTML page that needs no other file and no network."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..aliases import Json, Span
from ..errors import InputError
from ..events.units import NANOSECONDS
from ..inference import Fit
from ..notices import gravest_first
from ..outputs import PathLike, require_writable
from ..phrases import mainshock_in_words, sentence, unit_word
from ..plots.candidates import plot_ranking, plot_tree, ranking_height, tree_height
from ..plots.checks import plot_qq
from ..plots.earthquakes import plot_aftershocks, plot_cutoffs
from ..plots.gaps import plot_gap_factor
from ..plots.lags import plot_covariance, plot_kernel
from ..plots.maps import plot_map
from ..plots.ratios import plot_branching_ratio
from ..plots.times import plot_background, plot_forecast, plot_intensity
from ..prediction.check import Check, check
from ..prediction.ensemble import best_fit
from ..prediction.forecast import Forecast, law_in_words
from ..prediction.forecasting import forecast
from ..progress import shows_progress
from ..seismology.aftershocks import caption
from ..seismology.completeness import has_magnitudes
from ..selection import Network, Search
from . import tables
from .aftershocks import advisory, starting_time
from .changes import changing_ratio
from .network_page import network_report
from .outlook import in_a_few_words, usual_horizon
from .rendering import Picture, draw, write_page
from .reproduction import file_name, reproduction
from .words import findings

_CLOSE_UP = 80


@shows_progress("Writing the report")
def report(
    result: Fit | Search | Network,
    path: PathLike,
    *,
    title: str | None = None,
    horizon: Span | None = None,
    aftershocks: Forecast | bool | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a result as one self-contained HTML page: its explanation, plots, checks and priors.

    Parameters
    ----------
    result : Fit, Search or Network
        Its seed also serves the check and the forecast, so a result has one page.
    path : path
        The file is replaced only once the page is complete.
    title : str, optional
        By default, it names the events' file.
    horizon : number, timedelta or str, optional
        Of the page's forecast. By default a tenth of the record, or the time that 500 events
        take if that is less.
    aftershocks : bool or Forecast, optional
        Whether to give the table of chances by magnitude, for a day up to a year. By default it
        is given if the marks are evidently magnitudes and the time unit is known. To choose its
        maximum magnitude, b-value or horizon, pass a forecast under the Gutenberg-Richter law.
    overwrite : bool
        Replace the file even if it is not an earlier output of bayeshawkes.

    Returns
    -------
    pathlib.Path
    """
    require_writable(path, overwrite)
    if isinstance(result, Network):
        if aftershocks:
            raise InputError("the aftershock table needs one type of event; search events.pooled()")
        return network_report(result, path, overwrite, title, horizon)
    fit = best_fit(result)
    events = fit.events
    horizon = usual_horizon(events) if horizon is None else horizon
    quakes = _aftershock_forecast(result, aftershocks)
    outlook, checked = forecast(result, horizon, seed=fit.seed), check(fit)
    name = file_name(events) or f"{len(events):,} events"
    subject = "The outbreak" if "serial_interval" in events.source else "Self-excitation"
    paragraphs, pictures = findings(result), _pictures(result, checked, outlook)
    if quakes:
        pictures["chances"] = draw("The chances by magnitude", partial(plot_aftershocks, quakes))
    # One sequence of aftershocks is read for its forecast, so that comes first.
    is_sequence = bool(quakes and fit.specification.effects.shocks)
    if quakes and is_sequence:
        subject = "Aftershocks"
        paragraphs.insert(len(mainshock_in_words(events)), advisory(quakes))
        pictures["cutoffs"] = draw("The estimates by cut-off", partial(plot_cutoffs, fit))
    cautions = gravest_first([*result.warnings, *checked.warnings])
    return write_page(
        "report.html",
        path,
        overwrite,
        title=title or f"{subject} in {name}",
        fit=fit,
        versions=fit.versions,
        unit=unit_word(events.unit),
        searched=isinstance(result, Search),
        facts=tables.facts(fit),
        findings=paragraphs,
        lead=len(mainshock_in_words(events)) + 1 + is_sequence + bool(changing_ratio(result)),
        is_sequence=is_sequence,
        cautions=list(map(sentence, cautions)),
        check=checked,
        outlook=in_a_few_words(outlook),
        outlook_cautions=[sentence(text) for text in outlook.warnings if text not in cautions],
        aftershocks=quakes and _aftershock_section(quakes, result),
        pictures=pictures,
        tables=tables.all_tables(result, checked, outlook),
        average_holdout=None if np.isnan(x := getattr(result, "average_holdout", np.nan)) else x,
        paper=result.paper if isinstance(result, Search) else None,
        reproduction=reproduction(result),
    )


def _aftershock_forecast(result: Fit | Search, given: Forecast | bool | None) -> Forecast | None:
    fit = best_fit(result)
    if isinstance(given, Forecast):
        if given.events != fit.events or not given.gutenberg_richter:
            raise InputError(
                "aftershocks must be a forecast of this result under the Gutenberg-Richter law; "
                'make it with bh.forecast(result, "1 year", gutenberg_richter=True)'
            )
        return given
    if given is None and not (fit.events.unit in NANOSECONDS and has_magnitudes(fit.events)):
        return None
    if given is not None and not given:
        return None
    try:
        return forecast(result, "1 year", seed=fit.seed, gutenberg_richter=True)
    except InputError:
        if given:
            raise
        return None  # a table that nobody asked for must not cost the page


def _aftershock_section(quakes: Forecast, result: Fit | Search) -> Json:
    table = quakes.aftershock_table()
    return {
        "opening": f"From the end of the record, at {starting_time(quakes)}. {caption(table)}",
        "table": tables.by_magnitude(table),
        "law": f"By {len(quakes.times):,} paths. {law_in_words(quakes)}",
        "cautions": [sentence(text) for text in quakes.warnings if text not in result.warnings],
    }


def _pictures(result: Fit | Search, checked: Check, outlook: Forecast) -> dict[str, Picture]:
    fit = best_fit(result)
    plans: dict[str, tuple[Any, ...]] = {
        "kernel": ("The kernel", partial(plot_kernel, result)),
        "intensity": ("Events and intensity", partial(plot_intensity, fit)),
        "forecast": ("The forecast", partial(plot_forecast, outlook)),
        "residuals": ("Time-rescaled residuals", partial(plot_qq, checked)),
    }
    if not fit.specification.effects.shocks:
        plans["covariance"] = "The covariance of counts", partial(plot_covariance, result)
    if not fit.events.binned:
        plans["gaps"] = "Observed and simulated gaps", partial(plot_qq, checked, "gaps")
    last = fit.events.sequences[outlook.sequence]
    if len(last.times) - last.history > 2 * _CLOSE_UP and last.times[-_CLOSE_UP] < last.end:
        start = fit.events.to_dates(last.times[-_CLOSE_UP])[0]
        plans["close-up"] = (
            f"The last {_CLOSE_UP} {'occupied cells' if fit.events.binned else 'events'}",
            partial(plot_intensity, fit, start=start),
        )
    if not fit.specification.background.constant:
        plans["background"] = "The background", partial(plot_background, fit)
    if fit.specification.effects.space:
        if not fit.specification.effects.no_background:
            plans["map"] = "The background by place", partial(plot_map, fit), 4.6
        plans["forecast map"] = "The forecast by place", partial(plot_map, outlook), 4.6
    if fit.specification.excitation_range:
        plans["ratio"] = "The branching ratio over time", partial(plot_branching_ratio, result)
    if fit.specification.effects.boundaries:
        plans["gap"] = "The gap factor", partial(plot_gap_factor, fit)
    if isinstance(result, Search) and len(result.fits) > 1:
        height = max(ranking_height(result), tree_height(result))
        plans["ranking"] = "The ranking", partial(plot_ranking, result), height
        plans["tree"] = "The search tree", partial(plot_tree, result), height
    return {key: draw(*plan) for key, plan in plans.items()}
