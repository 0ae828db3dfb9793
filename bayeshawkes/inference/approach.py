"""Reach a posterior from its peak.

Tempering from the prior takes too long with dozens of parameters, or with very many events. Most
of those parameters are close to normal, though, and a climb finds them in a few dozen batches.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import logsumexp, softmax

from ..errors import InputError
from ..sampling.chains import explore
from ..sampling.mixture import Mixture
from ..sampling.peak import climb, promising
from ..sampling.population import Population, Target

if TYPE_CHECKING:
    from .density import Density

#: The coordinates at which a scale's marginal posterior is summed.
_GRID = np.linspace(-9, 4, 261)
#: The most parameters of a kernel in which tempering can look for other modes.
_TEMPERED = 12
#: The most starts, times events, whose intensities are held at once.
_CELLS = 20_000_000


@dataclass(frozen=True)
class Approximation:
    """A normal approximation of the posterior, in the density's present coordinates."""

    mean: np.ndarray
    covariance: np.ndarray
    log_evidence: float

    @property
    def mixture(self) -> Mixture:
        return Mixture(np.ones(1), self.mean[None], np.linalg.cholesky(self.covariance)[None])


def approximate(
    density: Density,
    starts: Sequence[Mapping[str, np.ndarray]],
    omitted: range = range(0),
    floor: float = -np.inf,
) -> Approximation:
    """Climb from each group of starts, and learn the coordinates of scaled steps on the way.

    A scale is held still in a climb, and then moved to the peak of its marginal posterior. So is an
    edge, in a large model.
    """
    coordinates, surface = density.coordinates, density.surface(omitted)
    scales = [coordinates.columns[scale].start for scale in coordinates.scales.values()]
    # Among many coordinates, a step that moves a sharp edge too would nearly always lose.
    rough = density.rough if density.specification.size >= 16 else []
    free = np.delete(np.arange(density.specification.size), scales + rough)
    groups = [points[np.isfinite(points).all(axis=1)] for points in map(density.points, starts)]
    if not len(groups[0]):
        raise InputError("no starting values lie inside the priors; check the priors")
    if len(groups[0]) > (room := max(_CELLS // len(density.specification.events), 2)):
        heights = np.add(*density.target(omitted)(groups[0]))
        groups[0] = groups[0][np.argsort(-heights)[:room]]
    picks = promising(surface, groups[0])
    for points in groups[1:]:
        heights = np.add(*density.target(omitted)(points))
        picks += [points[heights.argmax()]] if np.isfinite(heights.max()) else []
    for pick in picks:
        pick[scales] = picks[0][scales]
    for _ in range(4):
        low = -np.inf if scales or rough else floor
        peaks = [(climb(partial(_holding, surface, x, free), x[free], low), x) for x in picks]
        peak, start = max(peaks, key=lambda pair: pair[0].log_evidence)
        point = _filled(start, free, peak.point[None])[0]
        picks, covariance = [point], np.zeros((len(point),) * 2)
        covariance[np.ix_(free, free)] = np.linalg.inv(peak.precision)
        evidence, moved = peak.log_evidence, 0.0
        for column in rough:
            before = np.add(*density.target(omitted)(point[None]))[0]
            height, volume = _scan(density.target(omitted), point, covariance, column)
            evidence, moved = evidence + height - before + volume, max(moved, (height - before) / 2)
        for name in coordinates.scales:
            before = point[column := coordinates.columns[coordinates.scales[name]].start]
            evidence += _rescale(density, name, point, covariance)
            moved = max(moved, abs(point[column] - before) / np.sqrt(covariance[column, column]))
        if moved < 1:
            break
    return Approximation(point, covariance, float(evidence))


def _scan(
    target: Target, point: np.ndarray, covariance: np.ndarray, column: int
) -> tuple[float, float]:
    """Move one coordinate to its highest place, and find its spread, in place.

    Returns the height there, and the log of the width that has as much mass at that height.
    """
    offsets = np.geomspace(3e-5, 2, 20)
    grid, heights = np.zeros(0), np.zeros(0)
    for _ in range(2):
        fresh = point[column] + np.r_[-offsets, 0, offsets]
        found = np.add(*target(_filled(point, np.array([column]), fresh[:, None])))
        grid, heights = np.r_[grid, fresh], np.r_[heights, found]
        point[column] = grid[heights.argmax()]
    grid, index = np.unique(grid, return_index=True)
    masses = np.exp(heights[index] - heights.max()) * np.gradient(grid)
    covariance[column, column] = masses @ (grid - point[column]) ** 2 / masses.sum() + 1e-12
    return heights.max(), np.log(masses.sum())


def _holding(function: Any, point: np.ndarray, free: np.ndarray, points: np.ndarray) -> Any:
    return function(_filled(point, free, points))


def _filled(point: np.ndarray, free: np.ndarray, points: np.ndarray) -> np.ndarray:
    whole = np.tile(point, (len(points), 1))
    whole[:, free] = points
    return whole


def _rescale(density: Density, name: str, point: np.ndarray, covariance: np.ndarray) -> float:
    """Whiten some steps afresh and free their scale, in place. Returns the change in evidence."""
    coordinates, scale = density.coordinates, density.coordinates.scales[name]
    steps, column = coordinates.columns[name], coordinates.columns[scale].start
    grid = np.r_[_GRID, point[column]]
    with np.errstate(all="ignore"):
        sizes = coordinates.values(_filled(point, np.array([column]), grid[:, None]))[0][scale]
    old = coordinates.whitening[name]
    new = coordinates.whitening[name] = old.updated(
        sizes[-1], point[steps], covariance[steps, steps]
    )
    stretch = np.eye(len(point))
    stretch[steps, steps] = (
        new.axes.T @ old.axes * old.moments(sizes[-1:])[1] / new.moments(sizes[-1:])[1].T
    )
    covariance[:] = stretch @ covariance @ stretch.T
    slopes = np.gradient(sizes[:-1], _GRID)
    logs = coordinates.priors[scale].log_density(sizes) + new.log_marginal(sizes)
    logs += np.log(np.r_[slopes, np.interp(grid[-1], _GRID, slopes)])
    # The normal likelihood is not to be trusted far above the scale at which it was measured.
    logs[grid > grid[-1] + 1.5] = -np.inf
    weights = softmax(logs[:-1])
    point[steps], point[column] = 0.0, weights @ _GRID
    covariance[column, column] = weights @ (_GRID - point[column]) ** 2 + 1e-3
    return logsumexp(logs[:-1]) + np.log(_GRID[1] - _GRID[0]) - logs[-1]


def approach(
    density: Density,
    normal: Approximation,
    rng: np.random.Generator,
    omitted: range = range(0),
    thorough: bool = True,
) -> Population:
    """Take importance samples, first from the approximation, then from what they show.

    A kernel's posterior can have several modes. If `thorough`, its parameters are first tempered
    from their prior with the near-normal ones held at the peak, and may lead to a higher one.
    """
    specification, target = density.specification, density.target(omitted)
    size, coordinates, parts = specification.size, density.coordinates, []
    scales = [coordinates.columns[scale].start for scale in coordinates.scales.values()]
    held = np.array(sorted([*density.simple, *scales]), dtype=int)
    hard = np.delete(np.arange(size), held)
    # An edge has lesser peaks far beyond the one that was climbed, and it is slow to find them.
    covariance, spreads = normal.covariance.copy(), np.zeros((size, size))
    for column in density.rough:
        _scan(target, normal.mean.copy(), spreads, column)
        covariance[column, column] = max(covariance[column, column], 4 * spreads[column, column])
    normal = replace(normal, covariance=covariance)
    if density.long:
        target = density.guide(normal.mixture.sample(rng, 2000), rng, omitted)
    if thorough and specification.structure.terms and len(hard) <= _TEMPERED:
        inner = Population(partial(_holding, target, normal.mean.copy(), hard), len(hard), rng)
        prior = density.points(specification.draw(rng, 1000))
        explore(inner, prior[:, hard], normal.mean[None, hard])
        if not len(held):
            return inner
        found = inner.propose()
        top = _filled(normal.mean, hard, inner.points[[(inner.prior + inner.likelihood).argmax()]])
        heights = np.add(*density.target(omitted)(np.vstack([normal.mean, top])))
        if heights[1] > heights[0] + 1:
            starts = coordinates.values(_filled(normal.mean, hard, inner.resample(100)))[0]
            normal = approximate(density, [starts], omitted)
            if density.long:
                target = density.guide(normal.mixture.sample(rng, 2000), rng, omitted)
        factors = np.zeros((len(found.weights), size, size))
        factors[np.ix_(np.arange(len(factors)), hard, hard)] = 1.3 * found.factors
        factors[np.ix_(np.arange(len(factors)), held, held)] = np.linalg.cholesky(
            normal.covariance[np.ix_(held, held)]
        )
        parts.append(
            (1.0, Mixture(found.weights, _filled(normal.mean, hard, found.means), factors))
        )
    first = normal.mixture
    population = Population(target, size, rng, density.simple, density.rough)
    population.guess = normal.covariance
    population.add(
        Mixture.blend([(0.8, first), (0.2, first.widened(0.6, density.simple)), *parts]),
        population.batch,
    )
    return population
