"""The report of a network."""

from functools import partial
from pathlib import Path
from typing import Any

from ..aliases import Span
from ..notices import gravest_first
from ..outputs import PathLike
from ..plots.kernel_grid import grid_inches, link_grid, plot_kernel_grid
from ..plots.names import beyond_the_font
from ..plots.networks import plot_branching, plot_network, side
from ..plots.times import plot_forecast
from ..prediction.check import check
from ..prediction.forecast import Forecast
from ..prediction.forecasting import forecast
from ..selection import Network
from .network_tables import network_facts, network_tables
from .network_words import network_findings, warning_sentences
from .outlook import in_a_few_words, usual_horizon
from .rendering import Picture, draw, write_page
from .reproduction import file_name, reproduction

#: The most types whose pictures go side by side, and the most kernels and warnings on a page.
_SMALL, _KERNELS, _WARNINGS = 12, 16, 8


def network_report(
    network: Network, path: PathLike, overwrite: bool, title: str | None, horizon: Span | None
) -> Path:
    events = network.events
    # A path's cost grows with the types and the links.
    size = len(network.types) + len(network.links)
    paths = 1000 if size <= 12 else 400 if size <= 60 else 100
    horizon = usual_horizon(events) if horizon is None else horizon
    outlook, checked = forecast(network, horizon, paths=paths, seed=network.seed), check(network)
    cautions = gravest_first([*network.warnings, *checked.warnings])
    # The table of fits marks each that did not converge, so they must not crowd out the rest.
    cautions.sort(key=set(network.doubts[1:]).__contains__)
    sentences = warning_sentences(cautions)
    more = len(sentences[_WARNINGS:])
    return write_page(
        "network.html",
        path,
        overwrite,
        title=title or f"What triggers what in {file_name(events) or f'{len(events):,} events'}",
        facts=network_facts(network),
        findings=network_findings(network),
        lead=1,
        check=checked,
        cautions=sentences[:_WARNINGS] + [f"{more:,} more are listed below."] * bool(more),
        more_cautions=sentences[_WARNINGS:],
        network=network,
        wide=len(network.types) > _SMALL,
        pictures=_pictures(network, outlook),
        tables=network_tables(network, checked, outlook),
        paths=paths,
        outlook=in_a_few_words(outlook),
        outlook_cautions=warning_sentences(
            [text for text in outlook.warnings if text not in cautions]
        ),
        versions=next(iter(network.fits.values())).versions,
        reproduction=reproduction(network),
    )


def _pictures(network: Network, outlook: Forecast) -> dict[str, Picture]:
    count, links = len(network.types), min(len(network.links), _KERNELS)
    inches = side(count)
    plans: dict[str, tuple[Any, ...]] = {
        "network": ("The network", partial(plot_network, network), inches, inches),
        "matrix": ("The branching ratios", partial(plot_branching, network), inches, inches + 0.3),
        "forecast": ("The forecast", partial(plot_forecast, outlook)),
    }
    if links:
        width, height = grid_inches(*link_grid(links))
        grid = partial(plot_kernel_grid, network, links=links)
        plans["kernels"] = "The kernels", grid, height, max(width, 7.5)
    live = beyond_the_font(network.types)
    return {key: draw(*plan, live_text=live) for key, plan in plans.items()}  # type: ignore[misc]
