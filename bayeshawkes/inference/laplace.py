"""The Laplace approximation of a posterior, and importance samples that start from it.

Tempering from the prior takes too long with dozens of parameters, or with very many events. Most of
those parameters are close to normal, though, and the optimizer finds them in a few dozen batches.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.special import logsumexp, softmax

from ..aliases import Draws
from ..errors import InputError
from ..models.seeding import Estimate, starting_groups
from ..sampling.independence import temper_from
from ..sampling.mixture import Mixture
from ..sampling.mode import Quadratic, find_mode, promising_starts
from ..sampling.population import Population, Target
from .density import Density
from .surrogate import surrogate_target

T = TypeVar("T")

#: The coordinates at which the marginal posterior of a random walk's scale is summed.
_GRID = np.linspace(-9, 4, 261)
#: How far that coordinate may move in each round. Over a long empty span it would swing for good.
_SCALE_MOVES = 3.0, 1.5, 0.8, 0.4
#: The most parameters of a kernel in which tempering can look for other modes.
_TEMPERED = 12
#: With this many parameters, a step that also moved a jump would nearly always lose.
_MANY = 16
#: Tempering has missed the optimizer's mode if its best point is this many nats below that.
_MISSED = 3.0
#: The nats, and one more for each parameter, that an estimated scale or cutoff may yet gain.
_LATER_GAIN = 50.0
#: The most starting points, times events, whose intensities are held in memory at once.
_CELLS = 20_000_000


@dataclass(frozen=True)
class Laplace:
    """A normal approximation of the posterior, in the density's present coordinates."""

    mean: np.ndarray
    covariance: np.ndarray
    log_evidence: float

    @property
    def mixture(self) -> Mixture:
        return Mixture(np.ones(1), self.mean[None], np.linalg.cholesky(self.covariance)[None])


def approximate(
    density: Density,
    estimates: Sequence[Estimate],
    rng: np.random.Generator,
    omitted: range = range(0),
    floor: float = -np.inf,
) -> Laplace:
    """Optimize from estimates of this model or of simpler ones; roughly, if far below `floor`."""
    count = 100 if density.plan.surrogate_events else 300
    starts = starting_groups(density.specification, estimates, rng, count)
    estimated = {name for estimate in estimates for name in estimate.values}
    scales = density.coordinates.scales.values()
    # What the optimizer holds still at first can gain much later on, above all if it is new.
    is_new = bool(_by_line_search(density)) or not estimated.issuperset(scales)
    if is_new and not density.specification.target_type:  # a network's links are already placed
        floor = -np.inf
    elif is_new or scales:
        floor -= _LATER_GAIN + density.specification.size
    return _optimize(density, starts, omitted, floor)


def _by_line_search(density: Density) -> list[int]:
    """Return the coordinates that are best moved alone, since the likelihood jumps along them.

    That matters only in a large or a delayed model, and in one with an edge in space.
    """
    specification = density.specification
    is_hard = specification.size >= _MANY or specification.structure.delayed or density.edges
    return density.rough if is_hard else []


def _optimize(
    density: Density, starts: Sequence[Draws], omitted: range, floor: float = -np.inf
) -> Laplace:
    """Optimize from each group of starts, and learn the whitening of random walks on the way.

    The optimizer holds a walk's scale still, which then moves to the mean of its marginal
    posterior. It also holds the coordinates that then get a line search.
    """
    coordinates, size = density.coordinates, density.specification.size
    target, pointwise = density.target(omitted), density.pointwise_target(omitted)
    scales, rough = coordinates.scale_columns, _by_line_search(density)
    free = np.delete(np.arange(size), scales + rough)
    chosen = _choose_starts(density, starts, omitted)
    for start in chosen:
        start[scales] = chosen[0][scales]
    for furthest in _SCALE_MOVES:
        modes: list[tuple[Quadratic, np.ndarray]] = []
        for start in chosen:
            # A later start is given up once it clearly cannot match an earlier one.
            to_beat = max([floor, *(mode.log_density for mode, _ in modes)])
            modes.append((find_mode(_holding(pointwise, start, free), start[free], to_beat), start))
        mode, start = max(modes, key=lambda pair: pair[0].log_evidence)
        point = _filled(start, free, mode.point[None])[0]
        chosen, covariance = [point], np.zeros((size, size))
        covariance[np.ix_(free, free)] = np.linalg.inv(mode.precision)
        evidence, moved = mode.log_evidence - density.barrier(point[None]).total[0], 0.0
        for column in rough:
            before = np.add(*target(point[None]))[0]
            highest, log_width = _line_search(target, point, covariance, column)
            evidence += highest - before + log_width
            moved = max(moved, (highest - before) / 2)
        for name, column in zip(coordinates.scales, scales, strict=True):
            before = point[column]
            gain = _rescale(density, name, point, covariance)
            distance = abs(point[column] - before) / np.sqrt(covariance[column, column])
            point[column] = np.clip(point[column], before - furthest, before + furthest)
            # What a distant scale would gain is an extrapolation, until a later round measures it.
            evidence += gain if distance < 1 else min(gain, 2.0)
            moved = max(moved, distance)
        point[:] = _kept_stationary(density, point)
        if moved < 1 or mode.log_density < floor:
            break
    return Laplace(point, covariance, float(evidence))


def _kept_stationary(density: Density, point: np.ndarray) -> np.ndarray:
    """Lower the branching ratio, if a new scale of its walk has lifted its peak above 1."""
    if (
        not density.specification.excitation_range
        or "branching_ratio" in density.specification.fixed
    ):
        return point
    values = density.coordinates.values(point[None])[0]
    with np.errstate(over="raise"):  # a walk that has run away fails the attempt
        upper = density.specification.limits("branching_ratio", values).get("upper", np.inf)
    if values["branching_ratio"] < upper:
        return point
    return density.coordinates.points(values | {"branching_ratio": 0.98 * upper})[0]


def _choose_starts(density: Density, starts: Sequence[Draws], omitted: range) -> list[np.ndarray]:
    """Return the promising points of the first group, and the best point of each other group."""
    target = density.target(omitted)
    first, *others = [x[np.isfinite(x).all(axis=1)] for x in map(density.points, starts)]
    if not len(first):
        raise InputError("no starting values lie inside the priors; check the priors")
    if len(first) > (room := max(_CELLS // len(density.solver.design), 2)):
        first = first[np.argsort(-np.add(*target(first)))[:room]]
    chosen = promising_starts(density.pointwise_target(omitted), first)
    for points in others:
        if len(points) and np.isfinite((log_densities := np.add(*target(points))).max()):
            chosen.append(points[log_densities.argmax()])
    return chosen


def _line_search(
    target: Target, point: np.ndarray, covariance: np.ndarray, column: int
) -> tuple[float, float]:
    """Move one coordinate to its most probable value, and find its variance, both in place.

    Returns the log density there, and the log of the width that has as much mass at that density.
    """
    offsets = np.geomspace(3e-5, 2, 20)
    grid, logs = np.zeros(0), np.zeros(0)
    for _ in range(2):
        fresh = point[column] + np.r_[-offsets, 0, offsets]
        found = np.add(*target(_filled(point, np.array([column]), fresh[:, None])))
        grid, logs = np.r_[grid, fresh], np.r_[logs, found]
        point[column] = grid[logs.argmax()]
    grid, index = np.unique(grid, return_index=True)
    masses = np.exp(logs[index] - logs.max()) * np.gradient(grid)
    covariance[column, column] = masses @ (grid - point[column]) ** 2 / masses.sum() + 1e-12
    return logs.max(), np.log(masses.sum())


def _holding(
    function: Callable[[np.ndarray], T], point: np.ndarray, free: np.ndarray
) -> Callable[[np.ndarray], T]:
    """Return a function of the `free` coordinates alone, with the others held as in `point`."""
    return lambda values: function(_filled(point, free, values))


def _filled(point: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return copies of a point, each with a row of `values` in some columns."""
    points = np.tile(point, (len(values), 1))
    points[:, columns] = values
    return points


def _rescale(density: Density, name: str, point: np.ndarray, covariance: np.ndarray) -> float:
    """Whiten a walk's steps afresh and free its scale, in place. Return the change in evidence."""
    coordinates, scale = density.coordinates, density.coordinates.scales[name]
    steps, column = coordinates.columns[name], coordinates.columns[scale].start
    grid = np.r_[_GRID, point[column]]
    with np.errstate(all="ignore"):
        sizes = coordinates.values(_filled(point, np.array([column]), grid[:, None]))[0][scale]
    old = coordinates.whitening[name]
    new = old.updated(sizes[-1], point[steps], covariance[steps, steps])
    coordinates.whitening[name] = new
    old_deviation, new_deviation = old.moments(sizes[-1:])[1], new.moments(sizes[-1:])[1]
    change = np.eye(len(point))
    change[steps, steps] = new.axes.T @ old.axes * old_deviation / new_deviation.T
    covariance[:] = change @ covariance @ change.T
    slopes = np.gradient(sizes[:-1], _GRID)
    logs = coordinates.priors[scale].log_density(sizes) + new.log_marginal(sizes)
    logs += np.log(np.r_[slopes, np.interp(grid[-1], _GRID, slopes)])
    # The normal likelihood is not to be trusted far above the scale at which it was measured.
    logs[grid > grid[-1] + 1.5] = -np.inf
    weights = softmax(logs[:-1])
    point[steps], point[column] = 0.0, weights @ _GRID
    covariance[column, column] = weights @ (_GRID - point[column]) ** 2 + 1e-3
    return logsumexp(logs[:-1]) + np.log(_GRID[1] - _GRID[0]) - logs[-1]


def importance_samples(
    density: Density,
    laplace: Laplace,
    rng: np.random.Generator,
    omitted: range = range(0),
    other_modes: bool = True,
) -> Population:
    """Take a first batch of importance samples from the approximation.

    A kernel's posterior can have several modes. With `other_modes`, its parameters are first
    tempered from their prior, with the near-normal ones held still, and may lead to a better one.
    """
    specification, exact = density.specification, density.target(omitted)
    size, coordinates, proposals = specification.size, density.coordinates, []
    held = np.array(sorted([*density.near_normal, *coordinates.scale_columns]), dtype=int)
    free = np.delete(np.arange(size), held)

    def target_near(laplace: Laplace) -> Target:
        if not density.plan.surrogate_events:
            return exact
        return surrogate_target(density, laplace.mixture.sample(rng, 2000), rng, omitted)

    # Along a rough coordinate, lesser modes lie far beyond the width that the optimizer measured.
    covariance, spreads = laplace.covariance.copy(), np.zeros((size, size))
    for column in density.rough:
        _line_search(exact, laplace.mean.copy(), spreads, column)
        covariance[column, column] = max(covariance[column, column], 4 * spreads[column, column])
    target = target_near(laplace := replace(laplace, covariance=covariance))
    if other_modes and specification.structure.terms and len(free) <= _TEMPERED:
        kernel = Population(_holding(target, laplace.mean.copy(), free), len(free), rng)
        prior = density.points(specification.draw(rng, 1000))
        temper_from(kernel, prior[:, free], laplace.mean[None, free])
        best = _filled(laplace.mean, free, kernel.best[None])
        at_mode, at_best = np.add(*exact(np.vstack([laplace.mean, best])))
        if not len(held) and at_best > at_mode - _MISSED:
            return kernel
        found = kernel.propose()
        if at_best > at_mode + 1:
            starts = coordinates.values(_filled(laplace.mean, free, kernel.resample(100)))[0]
            target = target_near(laplace := _optimize(density, [starts], omitted))
        components = np.arange(len(found.weights))
        factors = np.zeros((len(components), size, size))
        factors[np.ix_(components, free, free)] = 1.3 * found.factors
        factors[np.ix_(components, held, held)] = np.linalg.cholesky(
            laplace.covariance[np.ix_(held, held)]
        )
        means = _filled(laplace.mean, free, found.means)
        proposals.append((1.0, Mixture(found.weights, means, factors)))
    normal = laplace.mixture
    proposals = [(0.8, normal), (0.2, normal.widened(0.6, density.near_normal)), *proposals]
    population = Population(target, size, rng, density.near_normal, density.rough)
    population.guess = laplace.covariance
    population.add(Mixture.blend(proposals), population.batch)
    return population
