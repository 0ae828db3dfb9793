"""What a reader of one fit should be wary of."""

import math

import numpy as np

from ..aliases import Draws, Json
from ..events import Events
from ..kernels import Kernel
from ..models import Specification
from ..notices import Notice
from .approximation import ERROR_IN_SPACE

#: The key, in a fit's `sampling`, of the log Bayes factor for ``stationary=False``.
AGAINST_STATIONARITY = "log_odds_against_stationarity"
#: The odds that refute stationarity.
_REFUTED = 100
#: The nats by which the likelihood in space may err without a warning.
_TOLERATED = 1.0


def fit_warnings(specification: Specification, draws: Draws, sampling: Json) -> list[Notice]:
    events, effects, found = specification.events, specification.effects, []
    # A network speaks of its links itself.
    if alone := specification.structure.terms and not specification.target_type:
        kernel = specification.structure.kernel(draws)
        found += _on_stationarity(specification, draws, sampling.get(AGAINST_STATIONARITY, 0.0))
        found += [] if effects.growth else _on_the_tail(events, kernel)
        found += _on_a_single_wave(specification)
    pairs = zip(effects.each(draws), effects.each(specification.priors), strict=True)
    for (effect, own), (_, priors) in pairs:
        found += effect.warnings(own, priors, events)
    if (error := sampling.get(ERROR_IN_SPACE, 0)) > _TOLERATED:
        text = (
            f"the sum over some of each event's parents puts the log-likelihood out by {error:.1f} "
            "across the posterior, so an estimate may be off by as many standard deviations"
        )
        found.append(Notice("approximate", text, error=error))
    return found + (_on_the_resolution(specification, kernel) if alone else [])


def pressing_share(specification: Specification, draws: Draws) -> float:
    """Return the share of a stationary fit's draws whose highest branching ratio is above 0.97."""
    if specification.effects.growth or "branching_ratio" in specification.fixed:
        return 0.0
    if specification.is_users_own:  # whose prior need not end at 1
        return 0.0
    mean, peak = specification.excitation_scales(draws)
    return float(np.mean(draws["branching_ratio"] * peak / mean > 0.97))


def _on_stationarity(specification: Specification, draws: Draws, log_odds: float) -> list[Notice]:
    if log_odds > math.log(_REFUTED):
        text = (
            f"the data refute a stationary process, by over {_REFUTED} to 1: the priors hold the "
            "branching ratio below 1, which bends the other numbers and any forecast. Fit again "
            "with stationary=False (--no-stationary); for an epidemic, use bh.fit_outbreak "
            "(bayeshawkes outbreak)"
        )
        return [Notice("refutes_stationarity", text, log_odds=log_odds)]
    # A uniform prior has 3% here, so more than 5% means that the data push upwards.
    if (pressing := pressing_share(specification, draws)) <= 0.05:
        return []
    # The highest of many uncertain levels often comes near 1, so there the evidence must agree.
    if (when := " at its highest" * bool(specification.excitation_range)) and log_odds <= 0:
        return []
    text = (
        f"the branching ratio{when} presses against 1 ({pressing:.0%} of the posterior is above "
        "0.97): the stationarity prior holds it there, and pulls the other parameters away from an "
        "unconstrained maximum-likelihood fit"
    )
    return [Notice("near_instability", text, share=pressing)]


def _on_a_single_wave(specification: Specification) -> list[Notice]:
    """Warn if a kernel's shape is fitted to events that start slowly and then come in one burst."""
    events, is_free = specification.events, specification.fits_a_shape
    if not is_free or len(events.sequences) > 1 or specification.effects.productivity:
        return []
    if specification.effects.shocks:  # a cascade, whose cause is known
        return []
    if "serial_interval" in events.source:  # it was given, with a prior for its uncertainty
        return []
    counts, _ = np.histogram(
        events.rows.times, 20, (events.start, events.end), weights=events.counts
    )
    shares = counts / len(events)
    in_the_first_tenth, in_the_busiest_half = (
        shares[:2].sum(),
        np.convolve(shares, np.ones(10)).max(),
    )
    if in_the_first_tenth > 0.05 or in_the_busiest_half < 0.75:
        return []
    text = (
        "the events come in a single wave. If they are the onsets of an outbreak, they cannot "
        "identify both the serial interval and R, since a quick kernel with a small R grows as a "
        "slow one with a large R does. Give the serial interval to bh.fit_outbreak (bayeshawkes "
        "outbreak)"
    )
    return [Notice("single_wave", text)]


def _on_the_tail(events: Events, kernel: Kernel) -> list[Notice]:
    found = []
    record = max(s.end - min(s.start, s.times.min(initial=s.start)) for s in events.sequences)
    inside = kernel.integral(record) / kernel.branching_ratio
    if inside.mean() < 0.9:
        found.append(
            Notice(
                "rests_on_prior",
                f"only {inside.mean():.0%} of the branching ratio lies at lags within the record; "
                "the rest is the kernel's tail carried on, and rests on the prior",
                within_record=float(inside.mean()),
            )
        )
    return found


def _on_the_resolution(specification: Specification, kernel: Kernel) -> list[Notice]:
    events, cell = specification.events, specification.events.resolution
    if (
        not cell
        or (inside := np.mean(kernel.integral(cell) / specification.offspring(kernel))) < 0.5
    ):
        return []
    hidden = "its shape cannot be seen, and the intervals allow for that"
    if not events.binned:
        hidden = "its shape cannot be seen, and its time scale comes out too long"
    text = (
        f"the kernel's time scale is near the resolution of the times: {inside:.0%} of the "
        f"excitation falls within one cell, where {hidden}"
    )
    return [Notice("near_resolution", text, within_cell=float(inside))]
