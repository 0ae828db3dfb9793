"""What a fit of counts says of each occupied cell: its residuals, and its events' origins."""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numpy as np

from ..aliases import Value
from ..compiling import compiled
from ..effects import Parameters
from ..inference import Fit
from ..likelihood import CellSolver
from ..likelihood.cells.masses import own_cell_mass
from ..likelihood.cells.solver import starts_if_any


class CountResiduals(NamedTuple):
    """Randomized quantile residuals (Dunn and Smyth), one for each occupied bin after the first."""

    #: Of the wait for the bin together with its count: unit exponentials if the model is true. As
    #: the cells shrink they become the time-rescaled gaps.
    gaps: np.ndarray
    #: Of the count alone, given that it is not zero: uniform if the model is true.
    counts: np.ndarray


def count_residuals(fit: Fit, most: int, rng: np.random.Generator) -> CountResiduals:
    """Return the residuals of up to so many of the latest occupied bins, at the best draw."""
    solver = cast(CellSolver, fit.specification.solver(fixed_effect=True))
    design, ((_, means),) = solver.design, solver.means(fit.point.take([0]))
    cuts = np.cumsum(design.bins.counts)[-most - 1 :]
    rows = np.flatnonzero(~design.is_further)[-len(cuts) :][1:]
    counts, (background, earlier, own, repeats) = np.diff(cuts), (x[rows, 0] for x in means)
    starts, chances = background + earlier, 1 - rng.random(len(rows))
    empty, occupied = np.exp(-starts), -np.expm1(-starts)
    if design.at_most_one:
        added, below = 1 - starts_if_any(starts), chances * occupied
    else:
        added = own + repeats
        below = _share_below(counts, starts, added / counts, chances)
    waits = np.maximum(solver.compensator(fit.point, cuts)[1:-1] - starts - added, 0)
    return CountResiduals(waits - np.log(np.clip(empty + below, 1e-300, 1)), below / occupied)


@compiled
def _share_below(
    counts: np.ndarray, starts: np.ndarray, growths: np.ndarray, chances: np.ndarray
) -> np.ndarray:
    """Return the generalized Poisson probability of 1 to n - 1, and a random part of that of n."""
    shares = np.zeros(len(counts))
    for i in range(len(counts)):
        part, previous = chances[i], -np.inf
        for count in range(counts[i], 0, -1):
            total = starts[i] + count * growths[i]
            log = np.log(starts[i]) + (count - 1) * np.log(total) - total - math.lgamma(count + 1)
            shares[i] += part * np.exp(log)
            if log < previous and np.exp(log) <= 1e-16 * shares[i]:  # past the mode, and spent
                break
            part, previous = 1.0, log
    return shares


class Origins(NamedTuple):
    """How much of each row of the events the background accounts for, averaged over some draws."""

    #: The probability that an event is background, or a repeat of one that is.
    probability: np.ndarray
    #: The number of events that the background started, and the information in that number.
    starts: np.ndarray
    information: np.ndarray


def origins_of_counts(fit: Fit, parameters: Parameters) -> Origins:
    """Return the origins of the events of a fit of counts."""
    solver = cast(CellSolver, fit.specification.solver())
    design, further = solver.design, solver.design.is_further[:, None]
    firsts, totals = np.flatnonzero(~design.is_further), np.zeros((3, len(design.bins.counts)))
    for _, (background, earlier, own, repeats) in solver.means(parameters):
        rates = background + earlier + further * (own + repeats)
        counts = starts_if_any(rates) if design.at_most_one else design.multiplicities[:, None]
        starts, information, first_hand = (
            np.add.reduceat(counts * x, firsts)
            for x in (background / rates, (background / rates) ** 2, 1 - further * repeats / rates)
        )
        totals += np.sum([starts / first_hand, starts, information], axis=2) / parameters.size
    # Events with marks each have a row of their own, and share their bin's figures.
    bins = np.cumsum(design.bins.counts).searchsorted(np.cumsum(fit.events.counts))
    parts = fit.events.counts / design.bins.counts[bins]
    return Origins(totals[0, bins], totals[1, bins] * parts, totals[2, bins] * parts)


def mean_rates(fit: Fit, draws: np.ndarray, rates: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Turn the rates at which events start in some cells into the mean rates of all events.

    `factors` are those of the excitation there.
    """
    events, width = fit.events, fit.events.resolution
    if events.tie_rule == "merge":
        return -np.expm1(-rates * width) / width
    target_type, sources = fit.specification.target_type, fit.specification.structure.sources
    within: Value = 0.0
    values = {name: x[draws] for name, x in fit.draws.items()}
    for index, term in enumerate(fit.average_event(draws).terms):
        if not target_type or sources[index] == target_type.name:
            within += own_cell_mass(term, width)
    within = within * factors / fit.specification.excitation_scales(values)[0]
    return rates / np.maximum(1 - within, 1e-3)
