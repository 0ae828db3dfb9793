"""The region in which events were observed, and the plane on which a model measures it.

A point is a complex number: x + iy, or longitude + i latitude.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from ..errors import InputError
from .messages import printable

GEOJSON = ".json", ".geojson"
#: The Earth's mean radius, in kilometres.
_RADIUS = 6371.0
#: Further from its centre than this, in kilometres, a region's distances are off by over 10%.
_FURTHEST = 5000
#: An event this share of the region's width outside its boundary counts as on it.
_SLACK = 1e-4


@dataclass(frozen=True)
class Region:
    """Polygons in the user's coordinates. Longitudes run on across the date line."""

    #: As well-known text.
    outline: str
    geographic: bool

    @classmethod
    def of(cls, given: Any, geographic: bool) -> Region:
        """Make it from corners, a list of such rings, or GeoJSON, which may be a file."""
        if isinstance(given, Region):
            return given
        try:
            shape = _as_geometry(given, geographic)
        except InputError:
            raise
        except (TypeError, ValueError, KeyError, shapely.errors.ShapelyError) as error:
            raise InputError(
                f"the region cannot be read ({printable(error, 80)}); give three corners or more "
                "as (x, y) or (longitude, latitude), or a GeoJSON file of polygons"
            ) from None
        parts = [x for x in shapely.get_parts(shapely.get_parts(shape)) if x.geom_type == "Polygon"]
        if crossed := [part for part in parts if not part.is_valid]:
            reason = shapely.is_valid_reason(crossed[0])
            raise InputError(
                f"the region's boundary crosses itself ({reason}); list its corners in order "
                "around it"
            )
        return cls._of_polygons(parts, geographic)

    @classmethod
    def around(cls, points: np.ndarray, geographic: bool) -> Region:
        """Return the convex hull of some points."""
        points = _near(points, _mean_longitude(points)) if geographic else points
        return cls._of_polygons([shapely.multipoints(pairs(points)).convex_hull], geographic)

    @classmethod
    def _of_polygons(cls, parts: list[Any], geographic: bool) -> Region:
        if not sum(part.area for part in parts) > 0:
            raise InputError(
                "the region has no area; give it as region= (--region), with its corners"
            )
        if geographic:
            require_degrees(corners := as_complex(shapely.get_coordinates(parts)), "the region")
            middle = _mean_longitude(corners)
            turns = [np.round((middle - part.centroid.x) / 360) for part in parts]
            parts = [
                shapely.transform(x, lambda xy, n=n: xy + [360 * n, 0])
                for x, n in zip(parts, turns, strict=True)
            ]
        region = cls(shapely.to_wkt(shapely.union_all(parts), rounding_precision=-1), geographic)
        corners = region.to_plane(as_complex(shapely.get_coordinates(region.shape)))
        if geographic and not (
            abs(corners).max() < _FURTHEST and np.ptp(region.shape.bounds[::2]) < 180
        ):
            raise InputError(
                f"the region reaches over {_FURTHEST:,} km from its centre, which is too far for a "
                "plane; take a smaller one, or leave the locations out"
            )
        return region

    @cached_property
    def shape(self) -> Any:
        """Its Shapely geometry, in the user's coordinates."""
        return shapely.from_wkt(self.outline)

    @cached_property
    def _projection(self) -> pyproj.Proj:
        """Lambert's, which keeps areas."""
        centre = self.shape.centroid
        return pyproj.Proj(
            proj="laea", lon_0=centre.x, lat_0=centre.y, R=1000 * _RADIUS, units="km"
        )

    def to_plane(self, points: np.ndarray) -> np.ndarray:
        """Return points in kilometres, if they are geographic."""
        if not self.geographic:
            return points
        east, north = self._projection(points.real, points.imag)
        return np.nan_to_num(east, posinf=1e9) + 1j * np.nan_to_num(north, posinf=1e9)

    def from_plane(self, places: np.ndarray) -> np.ndarray:
        """Undo `to_plane`. Longitudes are from -180 to 180."""
        if not self.geographic:
            return places
        longitude, latitude = self._projection(places.real, places.imag, inverse=True)
        return np.asarray(longitude) + 1j * np.asarray(latitude)

    def unwrapped(self, points: np.ndarray) -> np.ndarray:
        """Return points with their longitudes as in the `shape`."""
        return _near(points, self.shape.centroid.x) if self.geographic else points

    @cached_property
    def plane(self) -> Any:
        """Its geometry on the plane. An edge that is straight in degrees bends there."""
        fine = shapely.segmentize(self.shape, np.sqrt(self.shape.area) / 30)
        projected = shapely.transform(fine, lambda xy: pairs(self.to_plane(as_complex(xy))))
        return shapely.simplify(projected, _SLACK * np.sqrt(projected.area) / 2)

    @property
    def area(self) -> float:
        return float(self.plane.area)

    @cached_property
    def edges(self) -> np.ndarray:
        """The start and the end of each edge on the plane, with the region on its left."""
        polygons = shapely.get_parts(shapely.orient_polygons(self.plane))
        rings = [as_complex(shapely.get_coordinates(x)) for x in shapely.get_rings(polygons)]
        return np.vstack([np.column_stack([ring[:-1], ring[1:]]) for ring in rings])

    @cached_property
    def _with_slack(self) -> Any:
        return self.plane.buffer(2 * _SLACK * np.sqrt(self.area))

    def contains(self, places: np.ndarray) -> np.ndarray:
        """Return which of some places on the plane lie in it."""
        return shapely.contains_xy(self._with_slack, places.real, places.imag)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw places evenly over it."""
        parts = shapely.get_parts(self.plane)
        owner, places = (
            rng.choice(len(parts), count, p=shapely.area(parts) / self.area),
            np.zeros(count, complex),
        )
        bounds, waiting = shapely.bounds(parts), np.arange(count)
        while len(waiting):
            box = bounds[owner[waiting]]
            places[waiting] = drawn = as_complex(rng.uniform(box[:, :2], box[:, 2:]))
            waiting = waiting[~shapely.contains_xy(parts[owner[waiting]], drawn.real, drawn.imag)]
        return places

    @property
    def names(self) -> tuple[str, str]:
        """Those of its two coordinates."""
        return ("longitude", "latitude") if self.geographic else ("x", "y")

    def __reduce__(self) -> tuple[object, ...]:
        return Region, (self.outline, self.geographic)


def as_complex(coordinates: np.ndarray) -> np.ndarray:
    """Return the rows of an n x 2 array as points."""
    return coordinates[:, 0] + 1j * coordinates[:, 1]


def pairs(points: np.ndarray) -> np.ndarray:
    """Undo `as_complex`."""
    return np.column_stack([points.real, points.imag])


def require_degrees(points: np.ndarray, what: str) -> None:
    """Refuse points that are no longitudes and latitudes."""
    if (latitude := abs(points.imag).max(initial=0)) <= 90 and abs(points.real).max(
        initial=0
    ) <= 540:
        return
    cause = "; if they lie on a plane, pass geographic=False (--no-geographic)"
    if abs(points.real).max() <= 90 and latitude <= 360:
        cause = ", and look swapped: give the longitude first"
    raise InputError(f"the coordinates of {what} are not longitudes and latitudes{cause}")


def _mean_longitude(points: np.ndarray) -> float:
    return float(np.angle(np.exp(1j * np.radians(points.real)).sum(), deg=True))


def _near(points: np.ndarray, longitude: float) -> np.ndarray:
    return points + 360 * np.round((longitude - points.real) / 360)


def _as_geometry(given: Any, geographic: bool) -> Any:
    if isinstance(given, str | os.PathLike):
        given = _read(Path(given).expanduser())
    if isinstance(given, Mapping) or hasattr(given, "__geo_interface__"):
        shape = shapely.from_geojson(json.dumps(getattr(given, "__geo_interface__", given)))
        polygons = [
            x for x in shapely.get_parts(shapely.get_parts(shape)) if x.geom_type == "Polygon"
        ]
        rings = [[shapely.get_coordinates(ring) for ring in shapely.get_rings(x)] for x in polygons]
        return shapely.GeometryCollection([_polygon(own, geographic) for own in rings])
    given = given.to_numpy() if hasattr(given, "to_numpy") else given
    rings = [given] if np.ndim(given[0] if len(given) else []) < 2 else given
    parts = [_polygon([np.array(ring, dtype=float)], geographic) for ring in rings]
    if len(parts) > 1 and all(part.is_valid for part in parts):
        return reduce(_with_ring, sorted(parts, key=lambda part: -part.area))
    return shapely.GeometryCollection(parts)


def _with_ring(shape: Any, ring: Any) -> Any:
    """Add a ring to a shape, or cut it out as a hole if it lies wholly inside."""
    return shape - ring if shape.contains_properly(ring) else shape | ring


def _polygon(rings: list[np.ndarray], geographic: bool) -> Any:
    """Return a shell with its holes. An edge takes the short way around the globe."""
    if any(ring.ndim != 2 or ring.shape[1] != 2 or not np.isfinite(ring).all() for ring in rings):
        raise ValueError("a corner is not two numbers")
    for ring in rings if geographic else ():
        require_degrees(as_complex(ring), "the region")
        ring[:, 0] = np.unwrap(ring[:, 0], period=360)
        ring[:, 0] += 360 * np.round((rings[0][:, 0].mean() - ring[:, 0].mean()) / 360)
    return shapely.Polygon(rings[0], rings[1:])


def _read(path: Path) -> Any:
    if path.suffix.lower() not in GEOJSON:
        raise InputError(f"{path.name} is not GeoJSON; read_events takes a table of corners")
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path.name}: {str(error.strerror).lower()}") from None
