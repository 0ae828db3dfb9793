"""The time scales of a posterior kernel, read from its values."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..inference import Fit
from ..kernels import PWL, SNS, Kernel, Product


def record_length(fit: Fit) -> float:
    """The longest lag that the events can show."""
    return max(s.end - s.times.min(initial=s.start) for s in fit.events.sequences)


def lag_grid(kernel: Kernel, longest: float) -> np.ndarray:
    shortest = min(longest, *(np.quantile(term.scale(), 0.1) for term in kernel.terms)) / 300
    # A delayed pulse can be far narrower than those steps.
    onsets = [np.median(term.onset()) for term in kernel.terms if term.onset() is not None]
    close = np.outer(onsets, 1 + np.r_[0, np.geomspace(1e-5, 1, 400)]).ravel()
    return np.unique(np.r_[np.geomspace(shortest, longest, 800), close[close < longest]])


def arrival_lags(kernel: Kernel, longest: float, shares: list[float]) -> np.ndarray:
    """The lags by which shares of the excitation within `longest` have come, by share and draw."""
    lags = lag_grid(kernel, longest)
    logs, density = np.log(lags), kernel(lags[:, None]) * lags[:, None]
    masses = density[0] + cumulative_trapezoid(density, logs, axis=0, initial=0)
    found = [np.interp(np.multiply(shares, mass[-1]), mass, logs) for mass in masses.T]
    return np.exp(found).T


def power_law_range(term: Product, longest: float) -> tuple[float, float, float] | None:
    """The first lag, last lag and exponent of a straight decade or more on log axes, if any."""
    laws = [factor.p for factor in term.factors if isinstance(factor, PWL)]
    if not laws:
        return None
    lags = lag_grid(term, longest)
    values = np.median(term(lags[:, None]), axis=1)
    slopes = -np.gradient(np.log(np.maximum(values, 1e-300)), np.log(lags))
    # Well before its peak a sine is proportional to the lag, which takes 1 off the exponent.
    exponent = np.mean(sum(laws)) - sum(isinstance(factor, SNS) for factor in term.factors)
    alive = lags <= np.median(arrival_lags(term, longest, [0.999]))
    straight = alive & (np.abs(slopes - exponent) < 0.3 * exponent)
    if not straight.any() or lags[straight][-1] < 10 * lags[straight][0]:
        return None
    return lags[straight][0], lags[straight][-1], float(exponent)
