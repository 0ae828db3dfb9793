"""A posterior kernel's shape and time scales, read from its values and put into words."""

from __future__ import annotations

import numpy as np

from ..inference import Fit
from ..kernels import PWL, SNS, Kernel, Product
from ..selection.averaging import mixed_draws
from .phrases import duration, number


def record_length(fit: Fit) -> float:
    """The longest lag that the events can show."""
    return max(s.end - s.times.min(initial=s.start) for s in fit.events.sequences)


def some_kernels(fit: Fit) -> Kernel:
    """The kernel of 200 evenly spaced draws."""
    return fit.parameters.take(mixed_draws(fit, 200)[0][1]).kernel


def _lags(kernel: Kernel, longest: float) -> np.ndarray:
    shortest = min(longest, *(np.quantile(term.scale(), 0.1) for term in kernel.terms)) / 300
    return np.geomspace(shortest, longest, 800)


def arrival_lags(kernel: Kernel, longest: float, shares: list[float]) -> np.ndarray:
    """The lags by which shares of the excitation within `longest` have come, by share and draw."""
    lags = _lags(kernel, longest)
    logs, density = np.log(lags), kernel(lags[:, None]) * lags[:, None]
    masses = density[0] + (np.cumsum(density, axis=0) - density / 2) * (logs[1] - logs[0])
    found = [np.interp(np.multiply(shares, mass[-1]), mass, logs) for mass in masses.T]
    return np.exp(found).T


def power_law_range(term: Product, longest: float) -> tuple[float, float, float] | None:
    """The first lag, last lag and exponent of a straight decade or more on log axes, if any."""
    laws = [factor.p for factor in term.factors if isinstance(factor, PWL)]
    if not laws:
        return None
    lags = _lags(term, longest)
    values = np.median(term(lags[:, None]), axis=1)
    slopes = -np.gradient(np.log(np.maximum(values, 1e-300)), np.log(lags))
    # Well before its peak a sine is proportional to the lag, which takes 1 off the exponent.
    exponent = np.median(sum(laws)) - sum(isinstance(factor, SNS) for factor in term.factors)
    alive = lags <= np.median(arrival_lags(term, longest, [0.999]))
    straight = alive & (np.abs(slopes - exponent) < 0.3 * exponent)
    if not straight.any() or lags[straight][-1] < 10 * lags[straight][0]:
        return None
    return lags[straight][0], lags[straight][-1], float(np.median(slopes[straight]))


def describe_term(term: Product, longest: float, unit: str | None) -> str:
    """What a term does after an event, as a predicate such as "starts at once and ..."."""
    lags = _lags(term, longest)
    values = np.median(term(lags[:, None]), axis=1)
    top = int(values.argmax())
    rises = values[top] > 1.5 * values[0]
    opening = f"rises for about {duration(lags[top], unit)}" if rises else "starts at once"
    if law := power_law_range(term, longest):
        _, last, exponent = law
        reach = "the length of the record" if last > longest / 2 else duration(last, unit)
        return (
            f"{opening} and then decays slowly, as a power law with an exponent near "
            f"{number(exponent)}, out to about {reach}"
        )
    fallen = top + np.flatnonzero(values[top:] < values[top] / 2)
    if not len(fallen):
        return f"{opening} and hardly fades within the record"
    half = lags[fallen[0]]
    edge = np.inf if term.edge() is None else float(np.median(term.edge()))
    if half > 0.9 * edge:
        return f"{opening}, holds for about {duration(edge, unit)} and then stops"
    ends = edge < min(longest, 5 * half)
    if rises and ends:
        return f"{opening} and is over by about {duration(edge, unit)}: a delayed response"
    stop = f", and stops at about {duration(edge, unit)}" if ends else ""
    return f"{opening} and falls to half of its peak by about {duration(half, unit)}{stop}"
