"""The share of a circular kernel that lies inside a region.

Along a ray from the centre, that is the kernel's mass up to where the ray leaves the region, less
that up to where it enters again, and so on. The share is the mean over some rays.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling import compiled
from .region import Region

_RAYS = 32


class Crossings(NamedTuple):
    """The places at which the rays from some centres cross a boundary, by centre."""

    owner: np.ndarray
    #: The logarithm of the area of the circle that reaches each.
    log_areas: np.ndarray
    #: Positive where a ray leaves and negative where it enters, over the number of rays.
    weights: np.ndarray
    centres: int

    @classmethod
    def of(cls, centres: np.ndarray, region: Region) -> Crossings:
        owner, distances = _cross(np.ascontiguousarray(centres), region.edges, _RAYS)
        log_areas = np.log(np.pi * np.maximum(distances**2, 1e-100))
        return cls(owner, log_areas, np.sign(distances) / _RAYS, len(centres))

    def sums(self, masses: np.ndarray) -> np.ndarray:
        """Return each centre's share, given its kernel's mass up to each crossing."""
        return np.bincount(self.owner, self.weights * masses, self.centres)

    @property
    def nbytes(self) -> int:
        return 3 * self.owner.nbytes


@compiled
def _cross(centres: np.ndarray, edges: np.ndarray, rays: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each crossing's centre, and its distance, which is negative where a ray enters."""
    owner, distances = [], []
    for index, centre in enumerate(centres):
        # Each centre turns its rays by another angle, so that their errors cancel in a sum.
        turn = index * 0.6180339887 % 1
        for ray in range(rays):
            to_the_axis = np.exp(-2j * np.pi * (ray + turn) / rays)
            for edge in range(len(edges)):
                start, end = (
                    (edges[edge, 0] - centre) * to_the_axis,
                    (edges[edge, 1] - centre) * to_the_axis,
                )
                if (start.imag < 0) != (end.imag < 0):
                    distance = start.real - start.imag * (end.real - start.real) / (
                        end.imag - start.imag
                    )
                    if distance > 0:
                        owner.append(index)
                        distances.append(distance if start.imag < 0 else -distance)
    return np.array(owner), np.array(distances)
