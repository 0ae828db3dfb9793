"""The paper's algorithm: grow a kernel level by level, then compare with maximum likelihood."""

import dataclasses
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..aliases import Seed, Span
from ..effects import Effects, Parameters
from ..errors import require_count, require_number
from ..events import Events, as_modelled
from ..kernels import BASES, Structure
from ..likelihood import table_solver
from ..notices import Notice, gravest_first
from .estimate import DEFAULT_GRID, DEFAULT_QUANTILE, KernelEstimate, enough_events, estimate_kernel
from .fits import DirectFit, PointFit, ResidueFit
from .likelihood_fit import DIRECT, maximize
from .residue import fit_addition, fit_residue
from .result import Decomposition
from .rule import choose_by_likelihood, choose_by_residue

#: A factor multiplies every term, so a seventh level could exceed the 12 bases of a structure.
MAX_DEPTH = 6
_FEW_EVENTS = 200


def decompose(
    events: Events,
    grid: int = DEFAULT_GRID,
    *,
    quantile: float = DEFAULT_QUANTILE,
    horizon: Span | None = None,
    eta: float = 1.2,
    depth: int = 2,
    seed: Seed = 0,
) -> Decomposition:
    """Choose a kernel by the algorithm of de Lima and Choi, with no sampling.

    K1 is the base kernel nearest to the discretized estimate, and K2 the nearest of its eight
    expansions. Stationarity and `eta` decide between them, and that choice then meets the
    maximum-likelihood EXP and PWL. The background is constant, and marks are ignored.

    Parameters
    ----------
    events, grid, quantile, horizon, seed
        As in `estimate_kernel`. Rounded times have the likelihood of their counts.
    eta : float
        A deeper fit is taken when its residue is below the present one divided by `eta`.
    depth : int
        The number of levels, from 1 to 6.

    Returns
    -------
    Decomposition
    """
    eta, depth = require_number("eta", eta), require_count("depth", depth, 1, MAX_DEPTH)
    events = as_modelled(enough_events(events), seed)
    estimate = estimate_kernel(events, grid, quantile=quantile, horizon=horizon)
    levels, leaders, reasons = grow(estimate, depth)
    chosen, by_residue = choose_by_residue(leaders, eta)
    likelihood = table_solver(events, Effects.bind(events))
    direct = {name: maximize(likelihood, events, name) for name in DIRECT}
    value = likelihood.terms(Parameters(chosen.mu, chosen.kernel)).item() if chosen else -math.inf
    final, log_likelihood, by_likelihood = choose_by_likelihood(chosen, value, direct)
    warnings = [
        *events.notes,
        *_estimate_warnings(events, estimate, quantile if horizon is None else None),
        *_fit_warnings(chosen, direct.values(), final),
    ]
    return Decomposition(
        estimate=estimate,
        eta=eta,
        levels=levels,
        leaders=leaders,
        residue_fit=chosen,
        direct=direct,
        choice=final.name,
        kernel=final.kernel,
        mu=final.mu,
        log_likelihood=log_likelihood,
        reason=" ".join([*reasons, *by_residue, *by_likelihood]),
        warnings=tuple(gravest_first(warnings)),
    )


def grow(
    estimate: KernelEstimate, depth: int
) -> tuple[tuple[tuple[ResidueFit, ...], ...], tuple[ResidueFit, ...], list[str]]:
    """Return every fit by level, the leader of each level, and remarks on exponential limits."""
    levels, leaders, remarks = [], [], []
    parent: ResidueFit | None = None
    for level in range(1, depth + 1):
        steps = [sign + base for base in BASES for sign in "+*"] if parent else list(BASES)
        fits = {step: _take(estimate, parent, step) for step in steps}
        # Residues that differ by rounding alone are tied, and the earlier step wins.
        least = min(fit.residue for fit in fits.values())
        best = next(fit for fit in fits.values() if fit.residue <= least * (1 + 1e-6))
        if best.counts_as != best.name:
            remarks.append(
                f"At level {level}, {best.name} ran to its exponential limit "
                f"and counts as {best.counts_as}."
            )
        while best.counts_as != best.name:
            twin = fits[best.step.replace("PWL", "EXP")]
            if twin.name != best.counts_as:
                twin = dataclasses.replace(fit_residue(estimate, best.counts_as), step=best.step)
            best = twin
        levels.append(tuple(fits.values()))
        leaders.append(parent := best)
    return tuple(levels), tuple(leaders), remarks


def _take(estimate: KernelEstimate, parent: ResidueFit | None, step: str) -> ResidueFit:
    if parent is None:
        return fit_residue(estimate, step)
    sign, base = step[0], step[1:]
    if sign == "+":
        fit = fit_addition(estimate, parent, base)
    else:
        terms = Structure.parse(parent.name).terms
        fit = fit_residue(estimate, Structure.of((*term, base) for term in terms))
    return dataclasses.replace(fit, step=step)


def _estimate_warnings(
    events: Events, estimate: KernelEstimate, quantile: float | None
) -> Iterator[Notice]:
    if len(events) < _FEW_EVENTS:
        yield Notice(
            "poor_estimate",
            f"with only {len(events)} events, the discretized estimate is mostly noise",
        )
    if quantile is not None and estimate.step > max(
        np.quantile(events.rows.gaps, quantile), events.resolution
    ):
        yield (
            Notice(
                "poor_estimate",
                f"a few long gaps stretch the horizon to {estimate.horizon:.4g}, so that one step "
                f"is longer than {quantile:.0%} of the gaps; pass a horizon, or split the record "
                "there",
            )
        )
    elif not events.binned and estimate.masses[0] > max(0.75 * estimate.branching_ratio, 0.1):
        yield (
            Notice(
                "poor_estimate",
                f"most of the estimate lies in its first step ({estimate.step:.4g}), where all "
                "shapes look alike; pass a larger grid or a shorter horizon",
            )
        )


def _fit_warnings(
    chosen: ResidueFit | None, direct: Iterable[DirectFit], final: PointFit
) -> Iterator[Notice]:
    if chosen is None:
        yield Notice(
            "not_stationary",
            "no level has a stationary best fit, so the choice rests on maximum likelihood alone",
        )
    for fit in direct:
        if not fit.converged:
            yield Notice(
                "not_converged",
                f"the direct {fit.name} fit did not converge, so its likelihood may be too low",
                kernel=fit.name,
            )
    if not final.stationary:
        yield (
            Notice(
                "not_stationary",
                f"the chosen {final.name} kernel is not stationary (branching ratio "
                f"{final.stationarity:.3g}): it describes this record, but not a steady process",
            )
        )
