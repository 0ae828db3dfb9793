"""Records of counts, and the plain formulas that their likelihood is tested against."""

import numpy as np
from scipy import integrate, special

import bayeshawkes as bh


def masses(kernel, width, count):
    """Integrate the kernel under each lag's triangle, by adaptive quadrature."""
    limits = [x for term in kernel.terms for x in (term.onset(), term.cutoff()) if x is not None]
    found = []
    for lag in range(count):
        low, high = max(lag - 1, 0) * width, (lag + 1) * width
        points = [x for x in [*limits, lag * width, 1e-3, 1e-2] if low < x < high]

        def under_triangle(t, lag=lag):
            return kernel(t) * (1 - abs(t / width - lag))

        found.append(integrate.quad(under_triangle, low, high, points=points or None)[0])
    return np.array(found)


def log_probability(count, starts, added):
    """Consul's generalized Poisson law."""
    total = starts + added
    return np.log(starts) + (count - 1) * np.log(total) - total - special.gammaln(count + 1)


def counted(counts, width=0.5, **options):
    times = np.repeat(np.arange(len(counts)) * width, counts)
    usual = {"start": 0, "end": len(counts) * width, "ties": "count"}
    return bh.Events(times, resolution=width, **usual | options)


def some_counts(seed=0, size=150, mean=0.7):
    return np.random.default_rng(seed).negative_binomial(1, 1 / (1 + mean), size)
