"""Where events come from: the background, and the offspring of earlier events.

Each class serves many paths at once, each path under its own parameters.
"""

from __future__ import annotations

import numpy as np

from ..aliases import Window
from ..effects import Intensity
from ..errors import InputError
from ..kernels import Product
from .envelope import Envelope, lag_cells

#: The most proposals for the background that are held in memory at once.
_PROPOSALS = 1e6


class Immigrants:
    """The background's own events in one sequence, with each path's rate times its `scale`."""

    def __init__(
        self, intensity: Intensity, window: Window, sequence: int, scale: np.ndarray
    ) -> None:
        self.background, parameters = intensity.effects.background, intensity.parameters
        self.sequence, self.mu = sequence, parameters.mu * scale
        self.coefficients = np.reshape(parameters.coefficients, (-1, len(scale))).T
        self.starts, self.lengths, _ = self.background.cells(
            np.array(window[:1]), np.array(window[1:]), sequence
        )
        self.middles = self.starts + self.lengths / 2
        self.features = self.background.features(self.middles, sequence)
        self.baseline = self.background.baseline(self.middles, sequence)

    def expected(self, ends: np.ndarray) -> np.ndarray:
        """Return about how many events each path has by its end."""
        with np.errstate(all="ignore"):
            rates = (self.baseline * np.exp(self.features @ own) for own in self.coefficients)
            counts = [
                np.nansum(own * self._lengths(end)) for own, end in zip(rates, ends, strict=True)
            ]
        return self.mu * counts

    def draw(self, ends: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the path and the time of each event."""
        times = [self._draw_path(path, end, rng) for path, end in enumerate(ends)]
        return np.repeat(np.arange(len(ends)), [*map(len, times)]), np.concatenate(times)

    def _draw_path(self, path: int, end: float, rng: np.random.Generator) -> np.ndarray:
        coefficients, lengths = self.coefficients[path], self._lengths(end)
        ceiling = self.background.ceiling(coefficients, self.middles, self.sequence)
        proposals = self.mu[path] * self.baseline * np.exp(ceiling * (lengths > 0)) * lengths
        # Thinning in several passes makes a sharp background cost time, and not memory.
        passes, kept = int(proposals.sum() // _PROPOSALS) + 1, []
        for _ in range(passes):
            cell = np.repeat(np.arange(len(lengths)), rng.poisson(proposals / passes))
            times = self.starts[cell] + lengths[cell] * rng.random(len(cell))
            logs = self.background.features(times, self.sequence) @ coefficients
            if (logs > ceiling[cell] + 1e-6).any():
                raise InputError(
                    f"the background {self.background.name} rises above its own `ceiling`; keep "
                    "its features between -1 and 1, or give it a ceiling"
                )
            kept.append(times[rng.random(len(times)) < np.exp(logs - ceiling[cell])])
        return np.concatenate(kept)

    def _lengths(self, end: float) -> np.ndarray:
        return np.clip(end - self.starts, 0, self.lengths)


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
