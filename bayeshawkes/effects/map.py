"""A background that is uneven in space."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..aliases import Value, Values
from ..compiling import compiled
from ..errors import InputError
from ..events import Events
from ..events.boundary import Crossings
from ..events.region import Region, as_complex, pairs
from ..kernels import Structure
from ..phrases import number
from ..priors import Prior, Variable
from .component import Component

#: The most bumps, and the neighbours by whose distance a bump's width may be set.
_BUMPS, _NEIGHBOURS = 4000, (2, 4, 8, 16, 32, 64)
#: The share of the map that is even while its smoothness is chosen.
_EVEN = 0.02


@dataclass(frozen=True)
class Map(Component):
    """Where the background's events fall: a sum of bumps, mixed with an even spread.

    A fit puts a bump at each event, weighted by its probability of being background, and wider
    where such events are sparse. ``map_share`` is the part of the background that follows them.

    Parameters
    ----------
    bumps : list of (x, y, area, weight), optional
        For `simulate` and `log_likelihood`, on a plane. A bump has half its weight within its area,
        and falls off as the fourth power of the distance.
    """

    bumps: Value = ()

    role, prefix, suffixes = "map", "map", ("_share",)

    def __post_init__(self) -> None:
        bumps = np.array(self.bumps, dtype=float)
        if bumps.size and not (
            bumps.shape[1:] == (4,) and np.isfinite(bumps).all() and bumps[:, 2:].min() > 0
        ):
            raise InputError(
                "a map's bumps are rows of x, y, a positive area and a positive weight"
            )
        object.__setattr__(self, "bumps", tuple(map(tuple, bumps.tolist())))

    def __repr__(self) -> str:
        return f"Map({len(self.bumps):,} bumps)" if self.bumps else "Map()"

    @classmethod
    def of(cls, places: np.ndarray, weights: np.ndarray, region: Region) -> Map:
        """Smooth weighted places, by the number of neighbours that predicts each one best."""
        # Systematic sampling keeps the heavy places, and an even share of the light ones.
        chances = (
            np.minimum(weights * max(_BUMPS / weights.sum(), 1e-9), 1)
            if len(places) > _BUMPS
            else np.ones(len(places))
        )
        kept = _systematic_sample(chances * (weights > 1e-3))
        centres, masses = places[kept], weights[kept] / chances[kept]
        if len(centres) < 2:
            return cls([(places[0].real, places[0].imag, region.area, 1)])
        # Neighbours are counted by their weight, so that a cluster of offspring is not many.
        counted = centres[_systematic_sample(masses / masses.max())]
        ranks = [min(rank + 1, len(counted)) for rank in _NEIGHBOURS]
        distances = KDTree(pairs(counted)).query(pairs(centres), ranks)[0]
        areas = np.maximum(np.pi * distances**2 / 2, 1e-9 * region.area)
        maps = [cls(np.column_stack([pairs(centres), x, masses])) for x in areas.T]
        return max(maps, key=lambda x: masses @ np.log(x.density(centres, region, 1 - _EVEN)))

    @property
    def size(self) -> int:
        return 1

    def variables(self, events: Events, structure: Structure) -> dict[str, Variable]:
        return {"_share": Variable(Prior("Beta", alpha=2, beta=1), (0, 1))}

    def inputs(self, values: Values) -> list[Value]:
        return [values["_share"]]

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        bumps = np.array(self.bumps)
        return as_complex(bumps), bumps[:, 2].copy(), bumps[:, 3].copy()

    def density(self, places: np.ndarray, region: Region, share: Value = 1.0) -> np.ndarray:
        """Return its density in a region, by place and by any draws of its `share`.

        A bump does not count at its own centre, so the map does not predict an event by itself.
        """
        centres, areas, weights = self._columns
        crossings = Crossings.of(centres, region)
        within = np.exp(crossings.log_areas)
        mass = weights @ crossings.sums(within / (within + areas[crossings.owner]))
        bumps = _sum_bumps(*pairs(places).T.copy(), *pairs(centres).T.copy(), areas, weights / mass)
        return np.multiply.outer(bumps, share) + (1 - share) / region.area

    def draw(self, count: int, region: Region, rng: np.random.Generator) -> np.ndarray:
        """Draw places in a region from its bumps."""
        centres, areas, weights = self._columns
        places, waiting = np.zeros(count, complex), np.arange(count)
        for _ in range(10_000):
            if not len(waiting):
                return places
            bump, (shares, turns) = (
                rng.choice(len(centres), len(waiting), p=weights / weights.sum()),
                rng.random((2, len(waiting))),
            )
            distances = np.sqrt(areas[bump] * shares / (1 - shares) / np.pi)
            places[waiting] = centres[bump] + distances * np.exp(2j * np.pi * turns)
            waiting = waiting[~region.contains(places[waiting])]
        raise InputError("the map's bumps lie far outside the region")

    def describe(self, draws: Values, events: Events, structure: Structure) -> str:
        assert events.region
        places = events.region.draw(5000, np.random.default_rng(0))
        places = np.r_[places, self.draw(5000, events.region, np.random.default_rng(0))]
        # Both samples together are drawn from an even mixture of the region and the bumps.
        bumps, even = self.density(places, events.region), 1 / events.region.area
        share, order = np.mean(draws["_share"]), np.argsort(-bumps)
        areas = 1 / (bumps + even)[order]
        events_so_far = np.cumsum(areas * (share * bumps + (1 - share) * even)[order])
        busiest = np.interp(0.5, events_so_far / events_so_far[-1], areas.cumsum() / areas.sum())
        return f"Half of the background falls in {number(100 * busiest)}% of the region."

    def call(self, events: Events) -> str:
        return "bh.Map()"


def _systematic_sample(chances: np.ndarray) -> np.ndarray:
    """Return which items are kept, each as often as its chance says, with no randomness."""
    return np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0


@compiled
def _sum_bumps(
    x: np.ndarray,
    y: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
    areas: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    totals = np.zeros(len(x))
    for i in range(len(x)):
        total = 0.0
        for j in range(len(east)):
            within = np.pi * ((x[i] - east[j]) ** 2 + (y[i] - north[j]) ** 2)
            total += (within > 1e-12 * areas[j]) * weights[j] * areas[j] / (within + areas[j]) ** 2
        totals[i] = total
    return totals
