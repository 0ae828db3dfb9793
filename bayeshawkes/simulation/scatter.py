"""Where simulated events fall. A place is a complex number on the region's plane."""

from __future__ import annotations

import numpy as np

from ..effects import Intensity
from ..effects.space import spreads
from ..events.region import Region


class Scatter:
    """The map and the kernels in space of one type of event, with a draw for each path."""

    def __init__(self, intensity: Intensity, region: Region) -> None:
        assert intensity.effects.space
        self.space, self.map, self.region = intensity.effects.space, intensity.effects.map, region
        self.spreads, self.map_share = (
            spreads(intensity.parameters.space),
            intensity.parameters.map_share,
        )

    def of_the_background(self, paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a place in the region for each of some paths."""
        places = self.region.draw(len(paths), rng)
        if self.map:
            by_the_map = rng.random(len(paths)) < self.map_share[paths]
            places[by_the_map] = self.map.draw(by_the_map.sum(), self.region, rng)
        return places

    def around(
        self,
        term: int,
        paths: np.ndarray,
        parents: np.ndarray,
        marks: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Draw a child's place for each of some parents' places and marks, less the reference."""
        area, growth, q = (values[paths] for values in self.spreads[term])
        shares, turns = rng.random((2, len(paths)))
        with np.errstate(over="ignore"):
            within = area * np.exp(growth * marks) * self.space.quantiles(shares, q)
        return parents + np.sqrt(np.minimum(within, 1e200) / np.pi) * np.exp(2j * np.pi * turns)
