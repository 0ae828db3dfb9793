"""Check the events' locations against their region, and move apart those that coincide."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError
from ..notices import Notice
from .axis import without_arrow
from .messages import counted, left_out
from .region import Region, as_complex, pairs, require_degrees
from .sequence import Sequence


def as_locations(given: object, count: int) -> np.ndarray:
    """Return a pair of coordinates for each of so many events, as points."""
    try:
        values = np.asarray(without_arrow(given), dtype=float)
    except (TypeError, ValueError):
        raise InputError("locations must be numbers, two for each event") from None
    values = values if values.size else values.reshape(0, 2)
    if values.shape != (count, 2):
        raise InputError(f"locations has the shape {values.shape}; give {count:,} rows of two")
    if not (known := np.isfinite(values).all(axis=1)).all():
        raise InputError(
            f"the location at position {known.argmin()} is missing; give it, or leave it out"
        )
    return as_complex(values)


def in_a_region(
    sequences: tuple[Sequence, ...], given: Any, geographic: bool, notes: list[Notice]
) -> tuple[tuple[Sequence, ...], Region | None]:
    """Return the sequences without any events outside their region, and that region."""
    if sequences[0].locations is None:
        if given is not None:
            raise InputError("a region needs the events' locations; give locations= (--location)")
        return sequences, None
    points = all_locations(sequences)
    if geographic:
        require_degrees(points, "the events")
    if given is None:
        text = "the region is the convex hull of the events, since none was given (--region)"
        notes.append(Notice("read_as", text))
        return sequences, Region.around(points, geographic)
    region = Region.of(given, geographic)
    inside = region.contains(region.to_plane(points))
    if outside := int(np.sum(~inside)):
        if outside > len(points) / 2:
            swapped = region.contains(region.to_plane(1j * points.conj())).mean() > 0.5
            cause = "with their coordinates swapped they lie in it, so give {} before {} in both"
            cause = (
                cause.format(*region.names)
                if swapped
                else "check it, or keep the others with --where"
            )
            raise InputError(
                f"{outside:,} of the {len(points):,} events lie outside the region; {cause}"
            )
        notes.append(left_out(outside, "event", "outside the region"))
    kept = np.split(inside, np.cumsum([len(own.times) for own in sequences])[:-1])
    return tuple(own.take(rows) for own, rows in zip(sequences, kept, strict=True)), region


def shared_region(regions: list[Region | None], given: Any) -> tuple[Any, bool]:
    """Return the region of some events that are being joined, and whether it is geographic."""
    if len({x and x.geographic for x in regions}) > 1 or (given is None and len({*regions}) > 1):
        raise InputError("Events can be joined only if all or none have locations, in one region")
    return regions[0] if given is None else given, bool(regions[0] and regions[0].geographic)


def all_locations(sequences: tuple[Sequence, ...]) -> np.ndarray:
    """Return those of all the events, history included."""
    return np.concatenate([np.asarray(own.locations) for own in sequences])


def moved_apart(
    sequences: tuple[Sequence, ...], region: Region, rng: np.random.Generator
) -> tuple[tuple[Sequence, ...], list[Notice]]:
    """Scatter events that share a location, which would reward a kernel that shrinks to a point.

    Such a location stands for its surroundings, up to halfway to the next one. Among sparse
    events that would be too far, so the radius is at most the median of all those distances.
    """
    points = all_locations(sequences).copy()
    distinct, which, counts = np.unique(points, return_inverse=True, return_counts=True)
    if not (shared := np.flatnonzero(counts[which] > 1)).size:
        return sequences, []
    if len(distinct) < 3:
        raise InputError("the events have under three different locations; leave those out")
    places = region.to_plane(distinct)
    radii = KDTree(pairs(places)).query(pairs(places), 2)[0][:, 1] / 2
    radii = np.minimum(radii, most := np.median(radii[counts > 1]))[which[shared]]
    offsets = (
        radii * np.sqrt(rng.random(len(shared))) * np.exp(2j * np.pi * rng.random(len(shared)))
    )
    # One on the boundary goes to the side that is inside.
    offsets *= np.where(region.contains(places[which[shared]] + offsets), 1, -1)
    points[shared] = region.from_plane(places[which[shared]] + offsets)
    parts = np.split(points, np.cumsum([len(own.times) for own in sequences])[:-1])
    text = (
        f"{counted(len(shared), 'event')} share a location with another, and were moved at random "
        f"by up to {most:.2g}{' km' * region.geographic}; no shape can be seen below that"
    )
    moved = tuple(replace(own, locations=x) for own, x in zip(sequences, parts, strict=True))
    return moved, [Notice("spread", text, count=len(shared), distance=float(most))]
