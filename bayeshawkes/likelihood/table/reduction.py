"""A reduced basis for a batch of kernels: the draws of one posterior span few directions."""

from functools import lru_cache

import numpy as np
from scipy.linalg import blas, qr

_STEP = 12
#: The log-likelihood error, in nats, that the reduction may add if all events' errors line up.
_BUDGET = 2e-3
#: With fewer queries than this, the product with the table costs less than finding a basis.
_FEW_QUERIES = 1500


def reduce_rank(
    values: np.ndarray, typical: np.ndarray, queries: int, single: bool = False
) -> tuple[np.ndarray | None, np.ndarray]:
    """Factor `values` (nodes by draws) as basis @ coefficients, where that saves work.

    `values` is relative to the background, and `typical` is the size of each node's column in
    the table, so the residual bounds the relative error of an intensity. Returns no basis, and
    the values themselves, when the batch is small or too varied. For a product in `single`
    precision, it stops at that rounding.
    """
    if queries < _FEW_QUERIES:
        return None, values
    nodes, draws = values.shape
    # Each direction costs (nodes + draws) a query, and about eight passes over the values.
    most = nodes * draws * queries / ((nodes + draws) * queries + 8 * nodes * draws) * 0.7
    if most < _STEP:
        return None, values
    scale = np.maximum(typical, 1e-12)[:, None]
    residual = values * scale
    sizes = np.sqrt(np.einsum("ij,ij->j", residual, residual)) + 1e-300
    residual /= sizes
    allowed = np.clip(_BUDGET / queries / sizes, 1e-7 if single else 1e-14, 1) ** 2
    bases, coefficients = [], []
    for step in range(int(most / _STEP)):
        basis = qr(residual @ _sketch(draws, step), mode="economic", check_finite=False)[0]
        bases.append(basis)
        coefficients.append(basis.T @ residual)
        blas.dgemm(-1.0, coefficients[-1].T, basis.T, 1.0, residual.T, overwrite_c=True)
        if np.all(np.einsum("ij,ij->j", residual, residual) <= allowed):
            # Only directions of mere rounding go. Trimming to the budget leaves a smooth error,
            # whose nodes line up too: 0.9 nats on a million marked events.
            parts = np.vstack(coefficients)
            kept = (abs(parts).max(axis=1) > 1e-14) | (np.arange(len(parts)) < 2)  # BLAS wants two
            return np.hstack(bases)[:, kept] / scale, parts[kept] * sizes
    return None, values


@lru_cache(maxsize=64)
def _sketch(draws: int, step: int) -> np.ndarray:
    return np.random.default_rng(step).random((draws, _STEP)) - 0.5
