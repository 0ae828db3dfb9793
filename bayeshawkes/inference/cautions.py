"""What a reader of one fit should be wary of."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .convergence import MAX_R_HAT, MIN_ESS

if TYPE_CHECKING:
    from .result import Fit


def share_within(fit: Fit, lag: float) -> np.ndarray:
    """For each draw, the share of the excitation that falls within a lag."""
    kernel = fit.parameters.kernel
    return kernel.integral(lag) / kernel.branching_ratio


def unconverged(fit: Fit) -> str:
    return (
        f"{fit.name} did not converge (R-hat {fit.r_hat:.3f}, bulk ESS {fit.ess_bulk:.0f}; the "
        f"standard is {MAX_R_HAT} and {MIN_ESS}), so its numbers may be wrong; raise "
        f"{'draws' if fit.sampling['sampler'] == 'nuts' else 'max_evaluations or draws'}"
    )


def cautions(fit: Fit) -> list[str]:
    found = [] if fit.converged else [unconverged(fit)]
    if count := fit.sampling.get("divergences"):
        found.append(f"NUTS diverged {count} times on {fit.name}; compare the default sampler")
    found += fit.events.notes
    if fit.specification.structure.terms:
        found += _on_the_prior(fit) + _on_the_resolution(fit)
    return found


def _on_the_prior(fit: Fit) -> list[str]:
    found, ratio = [], fit.draws["branching_ratio"]
    # A uniform prior has 3% here, so more than 5% means that the data push upwards.
    if (pressing := np.mean(ratio > 0.97)) > 0.05:
        found.append(
            f"the branching ratio presses against 1 ({pressing:.0%} of the posterior is above "
            "0.97): the stationarity prior holds it there, and pulls the other parameters away "
            "from an unconstrained maximum-likelihood fit"
        )
    record = max(s.end - min(s.start, s.times.min(initial=s.start)) for s in fit.events.sequences)
    inside = share_within(fit, record)
    if inside.mean() < 0.9:
        found.append(
            f"only {inside.mean():.0%} of the branching ratio lies at lags within the record "
            f"({(inside * ratio).mean():.2f} of {ratio.mean():.2f}); the rest is the kernel's "
            "tail carried on, and rests on the prior"
        )
    if "mark_effect" in fit.priors:
        prior, effect = fit.priors["mark_effect"], fit.draws["mark_effect"]
        margin = 2 * effect.std()
        if effect.mean() + margin > prior.upper or effect.mean() - margin < prior.lower:
            found.append(f"mark_effect reaches a limit of its prior, {prior}, and so rests on it")
    return found


def _on_the_resolution(fit: Fit) -> list[str]:
    cell = fit.events.resolution
    if not cell or (inside := share_within(fit, cell).mean()) < 0.2:
        return []
    return [
        f"the kernel's time scale is near the resolution of the times: {inside:.0%} of the "
        "excitation falls within one cell, where the rounding hides its shape"
    ]
