"""Tests of a fit's residuals: their distribution, and any cycle or drift left in them."""

import numpy as np
from scipy import stats
from scipy.linalg import pinvh

from ..effects import Background, Parameters, Periodic, Trend
from ..errors import InputError
from ..inference import Fit
from ..kernels.quadrature import gauss_legendre

#: The residuals come from at most this many of the latest events.
MAX_RESIDUALS = 50_000
#: A test fails below this p-value.
LEVEL = 0.005
#: Without a unit, these lengths may be a day or a week.
_USUAL_PERIODS = (1, 24, 1440, 86400, 7, 168, 10080, 604800)


def rescaled_gaps(fit: Fit) -> np.ndarray:
    """The compensator between events, at the best draw: unit exponentials if the model is true."""
    count = len(fit.events)
    cuts = np.arange(max(count - MAX_RESIDUALS, 1), count + 1)
    gaps = fit.specification.likelihood().compensator(fit.point, cuts)[1:-1, 0]
    return np.maximum(gaps, 0)


def residual_tests(gaps: np.ndarray) -> dict[str, tuple[float, float]]:
    """Kolmogorov-Smirnov against the unit exponential, and Ljung-Box on the gaps' ranks.

    Each gives its statistic and its p-value.
    """
    distribution = stats.kstest(gaps, "expon")
    ranks, count = stats.rankdata(gaps) - (len(gaps) + 1) / 2, len(gaps)
    lags = np.arange(1, min(10, count // 4) + 1)
    correlation = np.array([ranks[k:] @ ranks[:-k] for k in lags]) / max(ranks @ ranks, 1e-300)
    box = count * (count + 2) * np.sum(correlation**2 / (count - lags))
    return {
        "distribution": (float(distribution.statistic), float(distribution.pvalue)),
        "independence": (float(box), float(stats.chi2.sf(box, len(lags)))),
    }


def background_share(fit: Fit, parameters: Parameters) -> np.ndarray:
    """Each event's probability of being background, averaged over some draws."""
    specification, times = fit.specification, fit.events.times
    parameters = parameters.refill(list(parameters.matrix()))
    triggered = np.zeros(len(times))
    for rows, draws, excitation in specification.likelihood().excitation(parameters):
        rates = specification.background(times[rows], parameters)[:, draws]
        triggered[rows] += (excitation / (excitation + rates)).sum(axis=1)
    return 1 - triggered / len(parameters.mu)


def unexplained_background(fit: Fit) -> list[str]:
    """Look for a daily or weekly cycle, or a drift, that a constant background has missed."""
    events, share = fit.events, background_share(fit, fit.point)
    found = []
    try:
        periods = {f'"{name}"': events.to_span(name) for name in ("day", "week")}
    except InputError:
        periods = {str(period): float(period) for period in _USUAL_PERIODS}
    for name, period in periods.items():
        cycles = (events.end - events.start) / period
        if not 3 <= cycles <= 1e5 or period < 5 * events.resolution:
            continue
        if (p_value := _score_test(fit, share, Periodic(period, 2))) < LEVEL / len(periods):
            kind = {'"day"': "daily cycle", '"week"': "weekly cycle"}.get(name)
            found.append(
                f"the fit leaves a {kind or f'cycle of period {name}'} unexplained "
                f"({_chance(p_value)}), and a cycle poses as excitation; try "
                f"background=bh.Periodic({name}), or --period {name.strip(chr(34))}"
            )
    if (p_value := _score_test(fit, share, Trend(3))) < LEVEL:
        found.append(
            f"the fit leaves a drift of the background unexplained ({_chance(p_value)}), and a "
            "drift poses as excitation; try background=bh.Trend(), or --trend"
        )
    return found


def _score_test(fit: Fit, share: np.ndarray, component: Periodic | Trend) -> float:
    """Rao's score test of adding a component to the background, with mu free to adjust."""
    events, background = fit.events, Background.bind(component, fit.events)
    starts, ends = np.array([(s.start, s.end) for s in events.sequences]).T
    left, length, _ = background.cells(starts, ends)
    rule = zip(*gauss_legendre(6), strict=True)
    means = sum(w * length @ background.features(left + x * length) for x, w in rule) / length.sum()
    scores = (background.features(events.times) - means) * share[:, None]
    total = scores.sum(axis=0)
    inverse, rank = pinvh(scores.T @ scores, rtol=1e-8, return_rank=True)
    return float(stats.chi2.sf(total @ inverse @ total, max(rank, 1)))


def _chance(p_value: float) -> str:
    return "p < 1e-10" if p_value < 1e-10 else f"p = {p_value:.1g}"


def misfits(fit: Fit) -> list[str]:
    """Warnings that even this fit, a search's best, does not describe the events."""
    tests = residual_tests(rescaled_gaps(fit))
    found = []
    if failed := [f"{name}, {_chance(p)}" for name, (_, p) in tests.items() if p < LEVEL]:
        found.append(
            f"even the best candidate, {fit.name}, fails the check of its time-rescaled residuals "
            f"({'; '.join(failed)}), so it is an approximation; see bh.check"
        )
    return found + (unexplained_background(fit) if fit.specification.background.constant else [])
