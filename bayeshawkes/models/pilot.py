"""A first fit in space and time, which guides the choice of parents and weighs the map's events.

It is power laws in both over a constant rate, by maximum likelihood. Every model of a search then
shares its guide and its map, and so has the same approximation.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import optimize, special
from scipy.spatial import KDTree

from ..effects import Effects, Marks, Parameters, all_marks
from ..effects.map import Map
from ..effects.space import Guide, Space
from ..events import Events
from ..events.region import pairs
from ..kernels import PWL
from ..likelihood import TableCache
from ..likelihood.space.solver import SpaceSolver

#: The times that it is fitted, each with the map and the guide of the one before.
_ROUNDS = 3
#: The standard deviation of a normal prior around its start, which keeps every value finite.
_LOOSE = 4.0


@lru_cache(maxsize=1)  # a search asks for the guide, and then for the map
def pilot(events: Events, marks: Marks | None) -> tuple[Guide, Map]:
    """Return the guide and the map of some events that have locations."""
    assert events.region
    known, cache = all_marks(events), TableCache()
    span = float(np.ptp(known)) if known is not None and np.ptp(known) else math.inf
    nearest = KDTree(pairs(events.places)).query(pairs(events.places), 2)[0][:, 1]
    lag = np.quantile(events.positive_gaps, 0.1) if len(events.positive_gaps) else 1 / events.rate
    # Log mu, the logit of the branching ratio, log c, log(p - 1), the mark effect over the marks'
    # span, the log area, its growth over that span, and log(q - 1).
    start = np.array(
        [
            math.log(events.rate / 2),
            0,
            math.log(lag),
            -1,
            3,
            math.log(np.pi * np.median(nearest) ** 2),
            2,
            0,
        ]
    )
    effects, point = Effects(productivity=marks), start
    relative = np.zeros(1) if marks is None else marks.rule(events)[0]
    shares = np.ones(1) if marks is None else marks.rule(events)[1]

    def parameters(points: np.ndarray) -> Parameters:
        log_mu, logit, log_c, log_p, effect, log_area, growth, log_q = points.T
        c, excess, effect = np.exp(log_c), np.exp(log_p), effect / span
        ratio = special.expit(logit) / (np.exp(np.outer(effect, relative)) @ shares)
        spread = np.exp(log_area), growth / span, 1 + np.exp(log_q)
        kernel = PWL(ratio * excess * c**excess, c, 1 + excess)
        return Parameters(np.exp(log_mu), kernel, effect, space=spread, map_share=0.95 + 0 * c)

    def guide_at(point: np.ndarray) -> Guide:
        lag = math.exp(point[2]) / (1 + math.exp(point[3]))
        return Guide(lag, math.exp(point[5]), point[4] / span, point[6] / span)

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        points = point + 0.02 * np.vstack([0 * point, np.eye(len(point)), -np.eye(len(point))])
        totals = np.maximum(solver.terms(parameters(points))[0], -1e15)
        totals = (((points - start) / _LOOSE) ** 2).sum(axis=1) / 2 - totals
        return totals[0] / len(events), np.subtract(*np.split(totals[1:], 2)) / 0.04 / len(events)

    bounds = [(x - 12, x + 12) for x in start]
    bounds[3], bounds[7] = (-4, 2), (-3, 2)
    for _ in range(_ROUNDS):
        solver = SpaceSolver(
            events, replace(effects, space=Space("PWL", guide_at(point))), cache=cache
        )
        options = {"maxiter": 25, "gtol": 1e-3}
        point = optimize.minimize(
            loss, point, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x
        probabilities = solver.background_probabilities(parameters(point[None]))
        effects = replace(effects, map=Map.of(solver.scored_places, probabilities, events.region))
    assert effects.map
    return Guide(*map(float, guide_at(point))), effects.map
