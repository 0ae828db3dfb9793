"""Prior and posterior predictive counts, in the form that ArviZ's plots take."""

from __future__ import annotations

import secrets
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Draws
from ..effects import Intensity
from ..errors import InputError, require_count
from ..events import Events, Sequence
from ..inference import Fit
from ..inference.compat import InferenceData, inference_data
from ..models import Specification
from ..prediction.ensemble import Ensemble, best_fit, mixed_draws
from ..priors import Priors
from ..progress import shows_progress
from ..simulation.counting import suits_counting
from ..simulation.records import Replica, new_levels, replicas

#: A simulated sequence stops at so many times its observed events, and a few more.
_LIMIT, _MORE = 30, 1000
#: The arguments of `fit` that name effects.
_EFFECTS = {"background", "excitation", "modulator", "gap_effect", "reference", "mark_effects"}
_EFFECTS |= {"stationary", "reach", "shocks", "completeness", "space"}
#: About the most simulated events that are held in memory at once.
_HELD = 20_000_000


@shows_progress("Simulating from the prior")
def prior_predictive(
    events: Events,
    kernel: str,
    *,
    seed: int | None = None,
    draws: int = 400,
    bins: int = 50,
    priors: Priors | None = None,
    **effects: Any,
) -> InferenceData:
    """Draw parameters from the priors, and simulate the record under each draw.

    Parameters
    ----------
    events : Events
        They give the windows, any history and marks, and the scale of the default priors.
    kernel : str
        A structure's name, such as ``"PWL"``.
    seed, draws, bins
        As in `posterior_predictive`.
    priors, **effects
        As in `fit`: ``background``, ``excitation``, ``gap_effect``, ``stationary`` and so on.

    Returns
    -------
    InferenceData or DataTree
        With the groups ``prior`` and ``prior_predictive``, and otherwise as that of the posterior.
    """
    if unknown := sorted(set(effects) - _EFFECTS):
        raise InputError(
            f"prior_predictive takes no {unknown[0]}=; it takes one type of event, and the "
            "arguments of bh.fit that name its model"
        )
    seed = _checked(seed, draws, bins)
    rng = np.random.default_rng(seed)
    specification = Specification.from_arguments(events, kernel, None, effects, priors, seed)
    values = _prior_draws(specification, draws, rng)
    intensity = Intensity(specification.effects, specification.parameters(values))
    levels = new_levels(intensity, len(specification.events.sequences), rng)
    cut = _Bins.of(specification.events, bins)
    return _for_arviz("prior", specification, values, cut, *cut.simulate(intensity, levels, rng))


@shows_progress("Simulating from the posterior")
def posterior_predictive(
    result: Fit | Ensemble, *, seed: int | None = None, draws: int = 400, bins: int = 50
) -> InferenceData:
    """Simulate the record again under posterior draws, and count its events in bins of time.

    Each simulation has the record's windows, history and shocks, and if its counts begin high, its
    first three cells. So compare how the counts are distributed, and do not expect bursts to come
    at the same times.

    Parameters
    ----------
    result : Fit or Search
        A search shares the draws among its candidates by their posterior probability.
    seed : int, optional
    draws : int
        The number of simulated records.
    bins : int
        The observed time, with its sequences end to end, is cut into so many equal parts. For
        counts they are whole cells, and the last may have fewer.

    Returns
    -------
    InferenceData or DataTree
        ``counts`` by ``bin`` is in ``posterior_predictive`` and in ``observed_data``, and each
        bin's ``start`` is in ``constant_data``, on the events' own axis. ``posterior`` has the
        draws behind them; for a search, the variables that all its candidates share.
    """
    fit, rng = best_fit(result), np.random.default_rng(_checked(seed, draws, bins))
    cut, parts, values = _Bins.of(fit.events, bins), [], []
    for own, some in mixed_draws(result, draws):
        intensity = Intensity(own.specification.effects, own.parameters.take(some))
        parts.append(cut.simulate(intensity, own.level_draws[:, some], rng))
        values.append({name: x[some] for name, x in own.draws.items()})
    shared = {
        name: np.concatenate([own[name] for own in values])
        for name, x in fit.draws.items()
        if all(name in own and own[name].shape[1:] == x.shape[1:] for own in values)
    }
    counts, capped = map(np.concatenate, zip(*parts, strict=True))
    return _for_arviz("posterior", fit.specification, shared, cut, counts, capped)


def _prior_draws(specification: Specification, count: int, rng: np.random.Generator) -> Draws:
    """Draw every variable. The model gives no weight to a kernel that ends before it begins."""
    from ..inference.graph import BatchedModel  # it imports PyMC

    model, plenty = BatchedModel(specification), 10 * count + 100
    values = specification.draw(rng, plenty)
    possible = np.flatnonzero(np.isfinite(model.prior_and_inputs(values)[1]).all(axis=0))
    if len(possible) < count:
        raise InputError("under these priors nearly every kernel ends before its delay; check them")
    values |= {name: np.broadcast_to(x, plenty) for name, x in model.deterministics(values).items()}
    return {name: x[possible[:count]] for name, x in values.items()}


def _checked(seed: int | None, draws: int, bins: int) -> int:
    require_count("draws", draws, 1, 20_000)
    require_count("bins", bins, 1, 10_000)
    return secrets.randbelow(2**31) if seed is None else require_count("seed", seed, 0)


class _Bins(NamedTuple):
    """Parts of some events' observed time, on a clock that runs only while they are observed."""

    events: Events
    #: That clock at the start of each observed window, and at the limits of the bins.
    so_far: np.ndarray
    limits: np.ndarray

    @classmethod
    def of(cls, events: Events, count: int) -> _Bins:
        _, starts, ends = events.windows
        so_far, cell = np.r_[0, np.cumsum(ends - starts)], events.resolution * events.binned
        if not cell:
            return cls(events, so_far[:-1], np.linspace(0, so_far[-1], count + 1))
        if events.uneven:
            raise InputError("predictive counts need bins of one width; use bh.check")
        cells = round(so_far[-1] / cell)
        limits = np.r_[0 : cells : -(-cells // count), cells]
        return cls(events, so_far[:-1], limits * cell)

    @property
    def starts(self) -> np.ndarray:
        """The start of each bin, on the events' own axis."""
        window = self.so_far.searchsorted(self.limits[:-1], side="right") - 1
        return self.events.windows.starts[window] + self.limits[:-1] - self.so_far[window]

    def clock(self, times: np.ndarray, index: int) -> np.ndarray:
        """Return how much time has been observed by some times of one sequence."""
        _, starts, ends = windows = self.events.windows
        window = np.maximum(windows.last_begun(times, np.full(len(times), index)), 0)
        return self.so_far[window] + np.minimum(times, ends[window]) - starts[window]

    def counts(self, sequence: Sequence, index: int) -> np.ndarray:
        """Return the scored events of one sequence by bin."""
        middles = sequence.times[sequence.scored] + self.events.resolution * self.events.binned / 2
        weights = sequence.row_counts[sequence.scored]
        return np.histogram(self.clock(middles, index), self.limits, weights=weights)[0]

    def simulate(
        self, intensity: Intensity, levels: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the simulated counts by draw and bin, and which draws met the limit on events."""
        sizes = np.array([own.row_counts.sum() for own in self.events.sequences])
        limits = np.minimum(_LIMIT * sizes + _MORE, _HELD)
        draws = intensity.parameters.size
        counts, capped = np.zeros((draws, len(self.limits) - 1)), np.zeros(draws, bool)
        groups = min(draws * limits.max() // _HELD + 1, draws)
        if suits_counting(self.events, {None: intensity}, self.events.longest):
            groups = 1  # counts take little room, however large
        for some in np.array_split(np.arange(draws), groups):
            simulated = replicas(self.events, intensity.take(some), levels[:, some], limits, rng)
            for index, of_sequence in enumerate(simulated):
                counts[some] += [self._completed(replica, index) for replica in of_sequence]
                capped[some] |= [stop < own.end for own, stop in of_sequence]
        return np.rint(counts).astype(np.int64), capped

    def _completed(self, replica: Replica, index: int) -> np.ndarray:
        """Return its counts by bin. One that was stopped goes on at its mean rate until then."""
        own, counts = replica.sequence, self.counts(replica.sequence, index)
        if replica.stop >= own.end:
            return counts
        start, stop, end = self.clock(np.array([own.start, replica.stop, own.end]), index)
        rate = counts.sum() / max(stop - start, 1e-9 * (end - start), 1e-300)
        return counts + rate * np.diff(np.clip(self.limits, stop, end))


def _for_arviz(
    group: str,
    specification: Specification,
    values: Draws,
    cut: _Bins,
    counts: np.ndarray,
    capped: np.ndarray,
) -> InferenceData:
    if capped.any():
        warnings.warn(
            f"{capped.sum():,} of {len(capped):,} simulated records were stopped at {_LIMIT} times "
            "the observed events, and their later counts carry on at their mean rate until then",
            stacklevel=4,
        )
    sequences, axes = enumerate(specification.events.sequences), specification.coordinates
    groups = {
        group: {name: x[None] for name, x in values.items() if name not in specification.fixed},
        f"{group}_predictive": {"counts": counts[None]},
        "observed_data": {"counts": np.sum([cut.counts(x, at) for at, x in sequences], axis=0)},
        "constant_data": {"start": cut.starts},
    }
    dims = {name: [dim] for name, (dim, _) in axes.items()} | {"counts": ["bin"], "start": ["bin"]}
    return inference_data(groups, dict(axes.values()), dict.fromkeys(groups, dims))
