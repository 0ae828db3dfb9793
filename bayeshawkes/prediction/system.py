"""The fits of several types of event, taken together."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..aliases import Source, Window
from ..effects import Effects, Intensity, Parameters
from ..events import Events
from ..events.target_type import type_counts
from ..inference import Fit, Settings
from ..kernels import NO_EXCITATION
from ..notices import Notice


class System:
    """A model for each type, however it was chosen. Their posteriors are independent."""

    events: Events
    #: By type. One that has none gets a constant rate.
    fits: dict[str, Fit]
    settings: Settings
    warnings: list[Notice]

    @property
    def types(self) -> tuple[str, ...]:
        return self.events.type_names

    @property
    def seed(self) -> int:
        return self.settings.seed

    @property
    def size(self) -> int:
        """The number of draws."""
        return self.settings.chains * self.settings.draws

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits.values())

    @property
    def doubts(self) -> list[Notice]:
        return [fit.doubt for fit in self.fits.values() if not fit.converged]

    @cached_property
    def link_ratios(self) -> dict[tuple[str, str], np.ndarray]:
        """Draws of the branching ratio of each (source, target) that the fits have."""
        return {
            (source, target): fit.draws["link_ratio"][:, index]
            for target, fit in self.fits.items()
            for index, source in enumerate(fit.specification.structure.links)
        }

    def matrices(self, draws: np.ndarray, types: tuple[str, ...] = ()) -> np.ndarray:
        """The branching ratios by draw, source and target, among all the types or some."""
        places = {name: index for index, name in enumerate(types or self.types)}
        found = np.zeros((len(draws), len(places), len(places)))
        for (source, target), ratios in self.link_ratios.items():
            if source in places and target in places:
                found[:, places[source], places[target]] = ratios[draws]
        return found

    def _cycles(self) -> Iterator[tuple[str, ...]]:
        """The groups of types within which each can reach every other."""
        links = self.matrices(np.zeros(1, int))[0] > 0
        count, groups = connected_components(links, connection="strong")
        for members in (np.flatnonzero(groups == group) for group in range(count)):
            if links[np.ix_(members, members)].any():
                yield tuple(self.types[index] for index in members)

    @cached_property
    def spectral_radius(self) -> np.ndarray:
        radius = np.zeros(self.size)
        for types in self._cycles():
            for draws in np.array_split(
                np.arange(self.size), self.size * len(types) ** 2 // 10**7 + 1
            ):
                sizes = abs(np.linalg.eigvals(self.matrices(draws, types))).max(axis=1)
                radius[draws] = np.maximum(radius[draws], sizes)
        return radius

    def onward(
        self,
        name: str,
        draws: np.ndarray,
        window: Window,
        rng: np.random.Generator,
        events: Events,
        covariates: Source | None,
    ) -> Intensity:
        """Some draws of one type's intensity, for a window of some `events` on the same axis."""
        if fit := self.fits.get(name):
            effects = fit.specification.effects.for_events(events.of_type(name), covariates)
            return fit.onward(draws, window, rng, effects)
        count = type_counts(self.events)[self.events.type_code(name)]
        rates = rng.gamma(count + 0.5, 1 / self.events.duration, len(draws))  # by Jeffreys's prior
        return Intensity(Effects(), Parameters(rates, NO_EXCITATION))
