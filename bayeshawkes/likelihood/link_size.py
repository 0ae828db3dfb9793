"""What one more part of the intensity gains, with its size integrated out."""

from __future__ import annotations

import numpy as np

from ..compiling import compiled


@compiled
def integrate_sizes(
    ratios: np.ndarray, counts: np.ndarray, costs: np.ndarray, curvatures: np.ndarray
) -> np.ndarray:
    """For each row, integrate prod(1 + a ratios) exp(-a cost - a^2 curvature / 2) over a > 0.

    Each factor of the product comes as many times as `counts` says.
    Laplace's approximation in log a is good to 0.1 nats whether the mode is at zero or far from it.
    Returns the log integrals, and the mode and the standard deviation of each log a.
    """
    found, count = np.empty((3, len(ratios))), ratios.shape[1]
    for row in range(len(ratios)):
        x, cost, curvature = ratios[row], costs[row], curvatures[row]
        most = 1 / max(-x.min(), 1e-6)  # where some intensity reaches zero
        a, information = min(0.1, most / 2), 0.0
        for _ in range(50):
            rising, falling, information = 0.0, 0.0, curvature
            for i in range(count):
                share = x[i] / (1 + a * x[i])
                rising += counts[i] * max(share, 0.0)
                falling -= counts[i] * min(share, 0.0)
                information += counts[i] * share * share
            loss = falling + cost + a * curvature
            slope = rising - loss + a * information
            root = np.sqrt(slope * slope + 4 * information)
            better = (
                (slope + root) / (2 * information) if slope > 0 else 2 / (root - slope + 1e-300)
            )
            if loss > 0 and better > a:  # where a few events gain much, Newton's steps only double
                better = max(better, (1 + a * rising) / loss)
            better = min(max(better, a / 30), (a + most) / 2)
            if abs(better - a) * np.sqrt(information + 1 / a**2) < 0.05:
                break
            a = better
        total = 0.0
        for first in range(0, count, 32):
            product = 1.0
            for i in range(first, min(first + 32, count)):
                if counts[i] == 1:
                    product *= min(1 + a * x[i], 1e9)
                else:
                    total += counts[i] * np.log1p(a * x[i])
            total += np.log(product)
        deviation = 1 / np.sqrt(1 + a * a * information)
        total += np.log(a * deviation * np.sqrt(2 * np.pi)) - a * cost - a * a * curvature / 2
        found[0, row], found[1, row], found[2, row] = total, a, deviation
    return found
