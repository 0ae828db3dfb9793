"""Where events come from: the background, and the offspring of earlier events.

Each class serves many paths at once, each path under its own parameters.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..aliases import Window
from ..effects import Intensity
from ..errors import InputError
from ..kernels import Product
from .envelope import Envelope, lag_cells

#: The most rates or proposals of the background that are held in memory at once.
_AT_ONCE = 1_000_000


class Immigrants:
    """The background's own events in one sequence, with each path's rate times its `scale`."""

    def __init__(
        self, intensity: Intensity, window: Window, sequence: int, scale: np.ndarray
    ) -> None:
        self.background, parameters = intensity.effects.background, intensity.parameters
        self.sequence, self.mu = sequence, parameters.mu * scale
        self.coefficients = np.reshape(parameters.coefficients, (-1, len(scale)))
        self.starts, self.lengths, _ = self.background.cells(
            np.array(window[:1]), np.array(window[1:]), sequence
        )
        self.middles = self.starts + self.lengths / 2
        self.features = self.background.features(self.middles, sequence)
        self.baseline = self.background.baseline(self.middles, sequence)
        #: The paths, in groups whose rates in every cell can be held in memory at once.
        groups = min(len(self.starts) * len(scale) // _AT_ONCE + 1, len(scale))
        self.groups = np.array_split(np.arange(len(scale)), groups)

    def expected(self, ends: np.ndarray) -> np.ndarray:
        """Return about how many events each path has by its end."""
        counts = []
        for paths in self.groups:
            with np.errstate(all="ignore"):
                factors = np.exp(self.features @ self.coefficients[:, paths])
                exposure = self.baseline[:, None] * self._lengths(ends[paths])
                counts.append(np.nansum(factors * exposure, axis=0))
        return self.mu * np.concatenate(counts)

    def draw(self, ends: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the path and the time of each event."""
        drawn = [part for paths in self.groups for part in self._thinned(paths, ends[paths], rng)]
        paths, times = map(np.concatenate, zip(*drawn, strict=True))
        return paths, times

    def _thinned(
        self, paths: np.ndarray, ends: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Thin in several passes, which makes a sharp background cost time and not memory."""
        coefficients, lengths = self.coefficients[:, paths], self._lengths(ends)
        ceiling = self.background.ceiling(coefficients, self.middles, self.sequence)
        proposals = np.outer(self.baseline, self.mu[paths]) * np.exp(ceiling * (lengths > 0))
        proposals *= lengths
        passes = int(proposals.sum() // _AT_ONCE) + 1
        for _ in range(passes):
            counts = rng.poisson(proposals / passes).ravel()
            cell, path = np.divmod(np.repeat(np.arange(len(counts)), counts), len(paths))
            times = self.starts[cell] + lengths[cell, path] * rng.random(len(cell))
            features = self.background.features(times, self.sequence)
            logs = np.einsum("ij,ji->i", features, coefficients[:, path]) - ceiling[cell, path]
            if (logs > 1e-6).any():
                raise InputError(
                    f"the background {self.background.name} rises above its own `ceiling`; keep "
                    "its features between -1 and 1, or give it a ceiling"
                )
            kept = rng.random(len(times)) < np.exp(logs)
            yield paths[path[kept]], times[kept]

    def _lengths(self, ends: np.ndarray) -> np.ndarray:
        """Return the length of each cell before each of some ends."""
        return np.clip(ends - self.starts[:, None], 0, self.lengths[:, None])


class Offspring:
    """The events of the type `target` that one term of a kernel adds after those of `source`.

    Each path has its own parameters of the term, its own `mark_effect` and its own `scale`.
    """

    def __init__(
        self,
        source: int,
        target: int,
        term: Product,
        mark_effect: np.ndarray,
        scale: np.ndarray,
        longest: float,
        index: int = 0,
    ) -> None:
        #: The term's place in its kernel.
        self.index = index
        self.source, self.target, self.term = source, target, term
        self.mark_effect, self.scale = mark_effect, scale
        lags = lag_cells(term, longest)
        self.envelope = Envelope(lags, term.ceiling(lags[:-1], lags[1:]))

    def weights(self, paths: np.ndarray, marks: np.ndarray) -> np.ndarray:
        """Return the weight of each parent, from its path and its mark less the reference."""
        return self.scale[paths] * np.exp(self.mark_effect[paths] * marks)

    def expected(self, paths: np.ndarray, marks: np.ndarray, longest: np.ndarray) -> np.ndarray:
        """Return each parent's mean number of proposals within its longest lag."""
        return self.weights(paths, marks) * self.envelope.mass(paths, longest)

    def draw(
        self, paths: np.ndarray, marks: np.ndarray, longest: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the parent and the lag of each of some parents' offspring."""
        parent, cell, lags = self.envelope.draw(paths, self.weights(paths, marks), longest, rng)
        heights = self.envelope.heights[paths[parent], cell]
        kept = rng.random(len(lags)) * heights < self.term_of(paths[parent]).smooth(lags)
        return parent[kept], lags[kept]

    def term_of(self, paths: np.ndarray) -> Product:
        """Return the term with the parameters of each of some paths."""
        return self.term.with_parameters(values[paths] for values in self.term.parameters).terms[0]
