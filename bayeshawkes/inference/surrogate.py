"""The surrogate likelihood as a target for the sampler, and the probes that it is built from."""

from collections.abc import Mapping

import numpy as np

from ..likelihood import Surrogate
from ..sampling.pcn import DelayedAcceptance
from ..sampling.population import Target
from .density import Density

#: The distance, in log lag, between the probes of a cutoff that ranges widely.
_PROBE_STEP = 0.12
#: Within so many mean gaps, a jump gets twice the probes. Few events feel it there, so the coreset
#: is noisy in every shape that the probes leave free.
_SHORT_LAG = 10
#: A cutoff whose draws span less than this, in log lag, is also probed far to each side.
_LOCATED = 0.02


def surrogate_target(
    density: Density, points: np.ndarray | None, rng: np.random.Generator, omitted: range = range(0)
) -> Target:
    """Return a cheap stand-in for the target around some points, or a rough one for anywhere."""
    probes, cutoffs = None, density.cutoffs
    low, high = np.full(len(cutoffs), -np.inf), np.full(len(cutoffs), np.inf)
    if points is not None:
        short = np.log(_SHORT_LAG / density.specification.events.rate)
        dense_below = {column: short if column in density.rough else -np.inf for column in cutoffs}
        points = _probes(points, 160 + 5 * density.specification.size, dense_below)
        _, valid, probes = density.prior(points)
        low, high = points[valid][:, cutoffs].min(axis=0), points[valid][:, cutoffs].max(axis=0)
    surrogate = Surrogate(density.solver, probes, density.plan.surrogate_events, rng, omitted)

    def target(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Beyond the probes' cutoffs lie jumps that the coreset knows nothing of, so there the
        # target keeps the likelihood of the nearest probe's cutoff, and falls away.
        inside = points.copy()
        inside[:, cutoffs] = np.clip(points[:, cutoffs], low, high)
        prior, valid, parameters = density.prior(inside)
        likelihood = np.full(len(points), -np.inf)
        if valid.any():
            likelihood[valid] = surrogate(parameters)
        excess = abs(points - inside)[:, cutoffs] / (high - low + 1e-12)
        if (outside := excess.any(axis=1)).any():
            # The fall goes with the prior, so that tempering does not flatten it.
            prior[outside] = density.prior(points[outside])[0] - 10 * excess[outside].sum(axis=1)
        return prior, likelihood

    return target


def delayed_acceptance(
    density: Density, rng: np.random.Generator, omitted: range = range(0)
) -> DelayedAcceptance | None:
    """Return what the chains need to follow a surrogate, if the plan has one.

    `omitted` must be whole blocks.
    """
    if not density.plan.surrogate_events:
        return None
    cuts = density.specification.cuts
    kept = [start not in omitted for start in [0, *cuts.tolist()]]

    def exact(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        prior, terms = density(points, cuts)
        return terms, prior + terms[kept].sum(axis=0)

    def surrogate(points: np.ndarray) -> Target:
        return surrogate_target(density, points, rng, omitted)

    return DelayedAcceptance(exact, surrogate, first_is_sound=density.plan.start == "prior")


def _probes(points: np.ndarray, count: int, dense_below: Mapping[int, float]) -> np.ndarray:
    """Return the first points, and more that cover each cutoff's range and a little beyond.

    `dense_below` gives for each cutoff's coordinate the value below which they lie twice as close.
    """
    probes, more = points[:count].copy(), []
    for column, limit in dense_below.items():
        x = points[:, column]
        steps = np.arange(x.min() - 0.5, x.max() + 0.5, max(_PROBE_STEP, np.ptp(x) / 150))
        bins = steps.searchsorted(x)
        scattered = np.flatnonzero(np.bincount(bins)[bins] < len(x) / 10)
        if np.ptp(x) > 1 and len(scattered):
            # Chance would leave gaps between the probes of such a cutoff. So each step borrows the
            # nearest point outside the clusters, whose cutoffs the data would not let move.
            steps = np.r_[steps, steps[steps < limit] + (steps[1] - steps[0]) / 2]
            nearest = abs(np.subtract.outer(steps, x[scattered])).argmin(axis=1)
            more.append(points[scattered[nearest]])
            more[-1][:, column] = steps
        else:
            probes[::5, column] += 0.6 * (probes[::5, column] - np.median(x))
            more.append(points[[x.argmin(), x.argmax()]])
        if np.ptp(x) < _LOCATED:
            # The points may be at a lesser mode, and the surrogate would keep them in its range.
            offsets = np.outer(np.geomspace(0.6, 5, 12) * np.ptp(x), [-1, 1]).ravel()
            more.append(points[np.arange(len(offsets)) % len(points)])
            more[-1][:, column] = np.median(x) + offsets
    return np.vstack([probes, *more])
