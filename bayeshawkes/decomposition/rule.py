"""The paper's choice among fits, and its reasons in words."""

import math
from collections.abc import Mapping, Sequence

from .fits import DirectFit, PointFit, ResidueFit


def choose_by_residue(
    leaders: Sequence[ResidueFit], eta: float
) -> tuple[ResidueFit | None, list[str]]:
    """Go down K1, K2, ...: a stationary fit takes over if it divides the residue by over `eta`."""
    chosen, label, reasons = None, "", []
    for depth, fit in enumerate(leaders, start=1):
        role = f"the best expansion of K{depth - 1}" if depth > 1 else "the best base kernel"
        opening = f"K{depth}, {role}, is {fit.name}, with residue {fit.residue:.4g}"
        if not fit.stationary:
            reasons.append(f"{opening}; it is not stationary ({fit.stationarity:.3g} >= 1).")
            continue
        if chosen is None:
            reasons.append(f"{opening}; it is stationary ({fit.stationarity:.3g} < 1).")
        else:
            bar = (
                f"{label}'s over eta ({chosen.residue:.4g} / {eta:g} = {chosen.residue / eta:.4g})"
            )
            if not fit.residue < chosen.residue / eta:
                reasons.append(f"{opening}, which is not below {bar}, so {label} stays.")
                continue
            reasons.append(f"{opening}, which is below {bar}; it is stationary and takes over.")
        chosen, label = fit, f"K{depth}"
    if chosen is None:
        reasons.append("No level has a stationary best fit, so the likelihood alone decides.")
    return chosen, reasons


def choose_by_likelihood(
    chosen: ResidueFit | None, value: float, direct: Mapping[str, DirectFit]
) -> tuple[PointFit, float, list[str]]:
    """The last step: the best direct fit wins if its log-likelihood is above `value`."""
    reasons = []
    best = max(direct.values(), key=lambda fit: fit.log_likelihood)
    if best.counts_as != best.name:
        reasons.append("The direct PWL fit ran to its exponential limit and counts as EXP.")
        best = direct[best.counts_as]
    other = f"the direct {best.name} fit (log-likelihood {best.log_likelihood:.2f})"
    if chosen is None:
        return best, best.log_likelihood, [*reasons, f"The choice is {other}."]
    score = f"{value:.2f}" if math.isfinite(value) else "minus infinity"
    own = f"the {chosen.name} residue fit (log-likelihood {score})"
    if value < best.log_likelihood:
        return best, best.log_likelihood, [*reasons, f"The choice is {other}, ahead of {own}."]
    return chosen, value, [*reasons, f"The choice is {own}, ahead of {other}."]
