"""A second-order expansion of the log-likelihood, whose cost does not grow with the record.

Across the posterior of a long record, each event's intensity moves by a fraction of a percent. The
sum of their logarithms is then nearly quadratic in the kernel's values at the nodes. Edges are
blurred, so this only ever guides a sampler; it is never the likelihood.
"""

from collections.abc import Callable

import numpy as np

from ..kernels import Kernel
from .panels import NODES, TO_COEFFICIENTS, WEIGHTS, Discretized, discretize, relative_width
from .sliding import ORDER
from .table import LagTable, blocks


class Expansion:
    """The expansion about given intensities at the events, for a constant background, unmarked.

    An event with an infinite rate is left out. `compensator` and `duration` cover the rest.
    """

    def __init__(
        self,
        table: LagTable,
        compensator: Callable[[Discretized], np.ndarray],
        duration: float,
        rates: np.ndarray,
    ) -> None:
        self.bounds, self.compensator, self.duration = table.bounds, compensator, duration
        # With r the ratio of an intensity to its given rate, log r is about 2 r - r^2 / 2 - 3 / 2.
        self.level = np.sum(np.log(rates[np.isfinite(rates)]) - 1.5)
        size = 1 + (len(table.bounds) - 1) * ORDER
        self.slope, self.curvature = np.zeros(size), np.zeros((size, size))
        for rows in blocks(len(rates), ORDER**2):
            ratios = np.column_stack([np.ones(rows.stop - rows.start), table.rows(rows)])
            ratios /= rates[rows, None]
            self.slope += 2 * ratios.sum(axis=0)
            self.curvature += ratios.T @ ratios

    def __call__(self, mu: np.ndarray, kernel: Kernel) -> np.ndarray:
        """The approximate log-likelihood of each draw in a batch."""
        exact = discretize(kernel, self.bounds, np.ones((1, len(mu))), np.real)
        kernels = blur(exact, self.bounds)
        values = np.vstack([mu, kernels.values.reshape(-1, len(mu))])
        logs = self.slope @ values - np.einsum("ij,ij->j", self.curvature @ values, values) / 2
        return self.level + logs - mu * self.duration - self.compensator(kernels)


def blur(kernels: Discretized, bounds: np.ndarray) -> Discretized:
    """Replace each term's last panel by the nearest polynomial over the whole of that panel."""
    panels, width = len(bounds) - 1, relative_width(bounds)
    values = np.zeros((panels, *kernels.values.shape[1:]))
    values[: len(kernels.values)] = kernels.values
    for edge in kernels.edges:
        draws = np.flatnonzero((edge.panel >= 0) & (edge.panel < panels))
        panel = edge.panel[draws]
        share = (edge.lag[draws] / bounds[panel] - 1) / width
        inside = np.outer(NODES, share)
        rate = np.polynomial.polynomial.polyval(inside * width, edge.rate[0][:, draws], False)
        # The nodes' Lagrange polynomials are orthogonal, and their squares integrate to WEIGHTS.
        lagrange = np.polynomial.polynomial.polyvander(inside, ORDER - 1) @ TO_COEFFICIENTS
        overlap = np.einsum("j,jd,jdk->dk", WEIGHTS, rate * share, lagrange)
        values[panel, 0, :, draws] += overlap / WEIGHTS
    return Discretized(values, kernels.head, [])
