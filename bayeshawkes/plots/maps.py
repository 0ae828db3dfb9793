"""Rates over the region: a fit's background, or what a forecast expects."""

import numpy as np
import shapely
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from scipy import ndimage

from ..errors import InputError
from ..events import Events
from ..events.locations import all_locations
from ..events.region import Region
from ..inference import Fit
from ..phrases import duration, unit_word
from ..prediction.ensemble import Ensemble, best_fit
from ..prediction.forecast import Forecast
from .canvas import INK, LITERAL, axes, finish

#: The cells along the region's longer side, and the most events that are drawn.
_CELLS, _MOST_EVENTS = 160, 4000


def plot_map(result: Fit | Ensemble | Forecast, *, ax: Axes | None = None) -> Axes:
    """Plot a fit's background rate, or the number of events that a forecast expects, by place.

    The dots are the observed events. For a forecast they are those of the latest horizon.

    Parameters
    ----------
    result : Fit, Search or Forecast
        Of events with locations. A search stands for its choice.
    ax : matplotlib.axes.Axes, optional
    """
    shown = result if isinstance(result, Forecast) else best_fit(result)
    in_space = shown.places if isinstance(shown, Forecast) else shown.specification.effects.space
    if not (in_space and (region := shown.events.region)):
        raise InputError(
            "a map needs locations; read the events with location= (--location) and refit"
        )
    west, south, east, north = region.shape.bounds
    stretch = np.cos(np.radians((south + north) / 2)) if region.geographic else 1.0
    step = max((east - west) * stretch, north - south) / _CELLS
    x, y = (
        np.arange(west, east + step / stretch, step / stretch),
        np.arange(south, north + step, step),
    )
    grid = region.to_plane(x + 1j * y[:, None])
    centres, per_area = (
        (grid[1:, 1:] + grid[:-1, :-1]) / 2,
        "per km²" if region.geographic else "per unit of area",
    )
    if isinstance(shown, Forecast):
        areas = abs((np.diff(grid, axis=0)[:, 1:].conj() * np.diff(grid, axis=1)[1:]).imag)
        rates, since = _counts(shown, region, x, y) / areas, shown.start - shown.horizon
        label = f"events {per_area} in the next {duration(shown.horizon, shown.events.unit)}"
    else:
        rates, since = _background(shown, region, centres), -np.inf
        label = f"background, {per_area} and {unit_word(shown.events.unit)}"
    rates = np.ma.masked_where(~region.contains(centres), rates)
    if not (highest := rates.max()) > 0:
        raise InputError(
            "there is nothing to map: no path has an event"
            if isinstance(shown, Forecast)
            else "there is no background to map; map a forecast instead"
        )
    ax = axes(ax, 5.2)
    lowest = np.clip(np.quantile(rates.compressed(), 0.05), highest / 1e4, highest / 2)
    norm = colors.LogNorm(lowest, highest, clip=True)
    mesh = ax.pcolormesh(x, y, np.maximum(rates, lowest), norm=norm, cmap="YlOrRd", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, shrink=0.8).set_label(label, **LITERAL)
    for ring in shapely.get_rings(shapely.get_parts(region.shape)):
        ax.plot(*ring.xy, color=INK, linewidth=0.8)
    _draw_events(ax, shown.events, region, since)
    ax.set_aspect(1 / stretch)
    if region.geographic:
        ax.xaxis.set_major_formatter(
            ticker.FuncFormatter(lambda x, _: f"{(x + 180) % 360 - 180:g}")
        )
    return finish(ax, x=region.names[0], y=region.names[1], converged=shown.converged, legend=None)


def _counts(forecast: Forecast, region: Region, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the mean number of events in each cell, smoothed over about a cell."""
    points = region.unwrapped(region.from_plane(np.concatenate(forecast.places or ())))
    counts, *_ = np.histogram2d(points.imag, points.real, (y, x))
    return ndimage.gaussian_filter(counts, 1.0) / len(forecast.times)


def _background(fit: Fit, region: Region, places: np.ndarray) -> np.ndarray:
    """Return the posterior mean at some places, averaged over the record's time."""
    exposure = fit.specification.solver().design.exposure(np.zeros(0, int))
    rate = np.mean(fit.parameters.mu * exposure(fit.parameters.coefficients)) / fit.events.duration
    if not (the_map := fit.specification.effects.map):
        return np.full(places.shape, rate / region.area)
    return rate * the_map.density(places.ravel(), region, fit.draws["map_share"].mean()).reshape(
        places.shape
    )


def _draw_events(ax: Axes, events: Events, region: Region, since: float) -> None:
    times = np.concatenate([own.times for own in events.sequences])
    points = region.unwrapped(all_locations(events.sequences)[times >= since])
    points = points[:: len(points) // _MOST_EVENTS + 1]
    size = float(np.clip(1500 / (len(points) + 1), 0.4, 8))
    ax.scatter(points.real, points.imag, size, INK, alpha=0.6, linewidths=0, rasterized=True)
