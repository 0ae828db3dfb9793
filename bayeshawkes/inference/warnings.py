"""What a reader of one fit should be wary of."""

import numpy as np

from ..aliases import Draws
from ..events import Events
from ..kernels import Kernel
from ..models import Specification
from ..notices import Notice


def fit_warnings(specification: Specification, draws: Draws) -> list[Notice]:
    events, effects, found = specification.events, specification.effects, []
    # A network speaks of its links itself.
    if alone := specification.structure.terms and not specification.target_type:
        kernel = specification.structure.kernel(draws)
        found += _on_the_prior(events, kernel, draws["branching_ratio"])
    pairs = zip(effects.each(draws), effects.each(specification.priors), strict=True)
    for (effect, own), (_, priors) in pairs:
        found += effect.warnings(own, priors, events)
    return found + (_on_the_resolution(events, kernel) if alone else [])


def _on_the_prior(events: Events, kernel: Kernel, ratio: np.ndarray) -> list[Notice]:
    found = []
    # A uniform prior has 3% here, so more than 5% means that the data push upwards.
    if (pressing := np.mean(ratio > 0.97)) > 0.05:
        found.append(
            Notice(
                "near_instability",
                f"the branching ratio presses against 1 ({pressing:.0%} of the posterior is above "
                "0.97): the stationarity prior holds it there, and pulls the other parameters away "
                "from an unconstrained maximum-likelihood fit",
                share=float(pressing),
            )
        )
    record = max(s.end - min(s.start, s.times.min(initial=s.start)) for s in events.sequences)
    inside = kernel.integral(record) / kernel.branching_ratio
    if inside.mean() < 0.9:
        found.append(
            Notice(
                "rests_on_prior",
                f"only {inside.mean():.0%} of the branching ratio lies at lags within the record "
                f"({(inside * ratio).mean():.2f} of {ratio.mean():.2f}); the rest is the kernel's "
                "tail carried on, and rests on the prior",
                within_record=float(inside.mean()),
            )
        )
    return found


def _on_the_resolution(events: Events, kernel: Kernel) -> list[Notice]:
    cell = events.resolution
    if not cell or (inside := np.mean(kernel.integral(cell) / kernel.branching_ratio)) < 0.5:
        return []
    hidden = "its shape cannot be seen, and the intervals allow for that"
    if not events.binned:
        hidden = "its shape cannot be seen, and its time scale comes out too long"
    text = (
        f"the kernel's time scale is near the resolution of the times: {inside:.0%} of the "
        f"excitation falls within one cell, where {hidden}"
    )
    return [Notice("near_resolution", text, within_cell=float(inside))]
