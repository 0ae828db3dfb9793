"""Random networks with mixed shapes and time scales, for the studies and the tests."""

from __future__ import annotations

from typing import Any

import numpy as np

import bayeshawkes as bh

#: Each shape by a lag at which about half of its mass has come.
SHAPES = {
    "EXP": lambda lag: bh.EXP(1, 0.7 / lag),
    "PWL": lambda lag: bh.PWL(1, lag / 2, 1.6),
    "SQR": lambda lag: bh.SQR(1, 2 * lag),
    "SNS": lambda lag: bh.SNS(1, np.pi / 2 / lag),
}


def random_network(
    types: int, events: int, seed: int, ratios: tuple[float, float] = (0.15, 0.5)
) -> tuple[bh.Events, dict[tuple[str, str], Any]]:
    """Two links into a type on average, with lags from 0.02 to 2 times the mean gap of a type."""
    rng = np.random.default_rng(seed)
    while True:
        matrix = (rng.random((types, types)) < 2 / types) * np.exp(
            rng.uniform(*np.log(ratios), (types, types))
        )
        if abs(np.linalg.eigvals(matrix)).max() < 0.85:
            break
    mu = rng.uniform(0.5, 1.5, types)
    mu /= np.linalg.solve(np.eye(types) - matrix.T, mu).mean()
    kernels = {}
    for source, target in zip(*np.nonzero(matrix), strict=True):
        shape = SHAPES[rng.choice(list(SHAPES))](0.02 * 100 ** rng.random())
        kernels[str(source), str(target)] = shape * float(
            matrix[source, target] / shape.branching_ratio
        )
    return bh.simulate(kernels, dict(enumerate(mu)), events / types, seed=rng), kernels
