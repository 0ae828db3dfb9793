"""Tests of a fit's residuals: their distribution, and any cycle or drift left in them."""

import numpy as np
from scipy import stats

from ..effects import Background, Parameters, Periodic, Trend
from ..effects.periodic import usual_cycles
from ..inference import Fit
from ..likelihood import TableSolver
from ..likelihood.space.solver import SpaceSolver
from ..models.defaults import MIN_EVENTS
from ..notices import Notice
from .counts import Origins, origins_of_counts

#: The residuals come from at most this many of the latest events.
MAX_RESIDUALS = 50_000
#: A test fails below this p-value.
LEVEL = 0.005


def rescaled_gaps(fit: Fit) -> np.ndarray:
    """The compensator between events, at the best draw: unit exponentials if the model is true."""
    count = len(fit.events)
    cuts = np.arange(max(count - MAX_RESIDUALS, 1), count + 1)
    solver = fit.specification.solver(fixed_effect=True)
    return np.maximum(solver.compensator(fit.point, cuts)[1:-1], 0)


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


def origins(fit: Fit, parameters: Parameters) -> Origins:
    """How much of each row of the events is background, averaged over some draws."""
    specification, parameters = fit.specification, parameters.refill(list(parameters.matrix()))
    if isinstance(solver := specification.solver(), SpaceSolver):
        share = solver.background_probabilities(parameters)
        return Origins(share, share, share**2)
    if not isinstance(solver, TableSolver):
        return origins_of_counts(fit, parameters)
    times, owners = fit.events.times, fit.events.owners
    triggered, levels = np.zeros(len(times)), solver.level_moments(parameters)[0]
    for rows, draws, excitation in solver.excitation(parameters):
        some = parameters.take(draws)
        rates = solver.design.background_rates(some, rows, some.mu) * levels[owners[rows]][:, draws]
        excitation = solver.design.excited(excitation, some, rows)
        triggered[rows] += (excitation / (excitation + rates)).sum(axis=1)
    share = 1 - triggered / len(parameters.mu)
    return Origins(share, share, share**2)


def unexplained_background(fit: Fit, level: float = LEVEL) -> list[Notice]:
    """Look for a cycle of the calendar, or a drift, that a constant background has missed."""
    if not fit.specification.background.constant:
        return []
    events, (_, *background) = fit.events, origins(fit, fit.point)
    if background[0].sum() < MIN_EVENTS:  # the background has too few events to show anything
        return []
    found, cycles = [], usual_cycles(events)
    if calendar := fit.specification.effects.steps.calendar:  # which the test knows nothing of
        cycles = {name: x for name, x in cycles.items() if x[0] > 8 * calendar.day}
    for name, (period, text) in cycles.items():
        p_value = Background.bind(Periodic(period, 2), events).score_test(events, *background)
        if p_value < level / len(cycles):
            found.append(
                Notice(
                    "unexplained_background",
                    f"the fit leaves a {name} unexplained ({p_text(p_value)}), and a cycle poses "
                    f"as excitation; try background=bh.Periodic({text}), or --period "
                    f"{text.strip(chr(34))}",
                    effect=name,
                )
            )
    p_value = Background.bind(Trend(3), events).score_test(events, *background)
    if p_value < level:
        found.append(
            Notice(
                "unexplained_background",
                f"the fit leaves a drift of the background unexplained ({p_text(p_value)}), and a "
                "drift poses as excitation; try background=bh.Drift() (--drift) or bh.Trend() "
                "(--trend)",
                effect="drift",
            )
        )
    return found


def p_text(p_value: float) -> str:
    return "p < 1e-10" if p_value < 1e-10 else f"p = {p_value:.1g}"
